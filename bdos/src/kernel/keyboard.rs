//! The keyboard, which DOS, the BDOS and the BIOS all read here.
//!
//! Keys come from the type-ahead ring in guest memory, which the machine fills from the terminal
//! or a script. Where there is neither, standard input stands in for the keyboard.

use dosplus_bus::{FarPtr, Memory};

use super::{Abort, Sign, Streams};
use crate::console::{Input, InputMode, Key};

const BIOS_DATA: u16 = 0x40;
const HEAD: FarPtr = FarPtr::new(BIOS_DATA, 0x1A);
const TAIL: FarPtr = FarPtr::new(BIOS_DATA, 0x1C);
const START: FarPtr = FarPtr::new(BIOS_DATA, 0x80);
const END: FarPtr = FarPtr::new(BIOS_DATA, 0x82);
const USUAL_START: u16 = 0x1E;
const USUAL_END: u16 = 0x3E;

/// The BIOS's ring of keys that are typed and not yet read.
pub struct KeyRing;

impl KeyRing {
    /// Makes an empty ring in its usual place.
    pub fn install(memory: &mut Memory) {
        for pointer in [HEAD, TAIL, START] {
            memory.write_u16(pointer, USUAL_START);
        }
        memory.write_u16(END, USUAL_END);
    }

    /// Whether `address` is where a program would look to see if the ring is empty.
    pub fn is_pointer(address: dosplus_bus::Linear) -> bool {
        address == HEAD.linear() || address == TAIL.linear()
    }

    /// The key that is next to be read.
    #[inline]
    pub fn first(memory: &Memory) -> Option<Key> {
        let head = memory.read_u16(HEAD);
        (head != memory.read_u16(TAIL))
            .then(|| Key::from_word(memory.read_u16(FarPtr::new(BIOS_DATA, head))))
    }

    /// Adds a key, and says whether there was room.
    pub fn push(memory: &mut Memory, key: Key) -> bool {
        let tail = memory.read_u16(TAIL);
        let next = Self::after(memory, tail);
        let room = next != memory.read_u16(HEAD);
        if room {
            memory.write_u16(FarPtr::new(BIOS_DATA, tail), key.word());
            memory.write_u16(TAIL, next);
        }
        room
    }

    /// Throws all keys away.
    pub fn clear(memory: &mut Memory) {
        memory.write_u16(HEAD, memory.read_u16(TAIL));
    }

    fn pop(memory: &mut Memory) -> Option<Key> {
        let key = Self::first(memory)?;
        memory.write_u16(HEAD, Self::after(memory, memory.read_u16(HEAD)));
        Some(key)
    }

    fn after(memory: &Memory, pointer: u16) -> u16 {
        match pointer.checked_add(2) {
            Some(next) if next < memory.read_u16(END) => next,
            _ => memory.read_u16(START),
        }
    }
}

impl Streams {
    /// Polls the keyboard. The key stays where it is. Standard input shows only once the program has
    /// been seen to wait, for compilers that look for Ctrl-C as they work would eat it.
    pub fn peek_key(&mut self, memory: &Memory) -> Result<Option<Key>, Abort> {
        let may_look = self.model.supply.shows_key();
        match KeyRing::first(memory)
            .map(Input::Ready)
            .or_else(|| may_look.then(|| self.next_key(memory)))
        {
            Some(Input::Ready(key)) => return Ok(Some(key)),
            Some(Input::Pending) if self.model.is_repeatable && !self.model.has_typist => {
                self.model.sign = None;
                return Err(Abort::Wait);
            }
            _ => self.note(Sign::NoKey),
        }
        Ok(None)
    }

    /// Takes the next key, for a call that waits for one.
    pub fn take_key(&mut self, memory: &mut Memory) -> Input<Key> {
        let key = self.next_key(memory);
        if let Input::Ready(key) = key {
            match KeyRing::pop(memory) {
                Some(_) => self.model.supply.take(key.ascii, false),
                None => drop(self.take_byte(false)),
            }
            self.model.watch.note_work();
        }
        key
    }

    /// The key that [`take_key`](Self::take_key) would take.
    pub(super) fn next_key(&mut self, memory: &Memory) -> Input<Key> {
        let key = KeyRing::first(memory).map_or_else(|| self.peek_spare_key(), Input::Ready);
        if key == Input::Pending {
            self.note(Sign::NoKey);
        }
        key
    }

    /// The next key of standard input, which stands in for the keyboard once nobody else may type.
    pub fn peek_spare_key(&mut self) -> Input<Key> {
        match self.model.mode {
            _ if self.model.has_typist => Input::Pending,
            InputMode::Bytes => Input::Ended,
            _ => self.peek_byte().map(Key::from_byte),
        }
    }

    /// Takes the key that [`peek_spare_key`](Self::peek_spare_key) has shown.
    pub fn consume_spare_key(&mut self) {
        self.take_byte(false);
    }

    /// The next byte of standard input for a character call. Unless it is declared to be bytes, it
    /// is as if typed: a line ends in one CR, whether the stream has LF or CR LF.
    pub(super) fn peek_byte(&mut self) -> Input<u8> {
        loop {
            match self.peek(1).map(|bytes| bytes[0]) {
                next if self.model.mode == InputMode::Bytes => return next,
                Input::Ready(b'\n') if self.previous() == Some(b'\r') => self.consume(1),
                Input::Ready(b'\n') => return Input::Ready(b'\r'),
                next => return next,
            };
        }
    }

    pub(super) fn take_byte(&mut self, is_polled: bool) -> Input<u8> {
        let next = self.peek_byte();
        if let Input::Ready(byte) = next {
            self.consume(1);
            self.model.supply.take(byte, is_polled);
            self.model.refused = false;
        }
        next
    }
}
