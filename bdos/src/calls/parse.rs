//! Function 98h, and the command tail: reading `d:name.typ;password` into an FCB.

use dosplus_bus::{FarPtr, Memory};

use super::error::Code;
use super::{Call, RECORD, Reply};
use crate::volume::Name;
use crate::volume::image::Password;

const LAST_DRIVE: u8 = b'P';

/// A file specification.
pub(super) struct Parsed {
    /// From 1 for A, or 0.
    pub(super) drive: u8,
    pub(super) name: Name,
    password: Password,
    /// Where the password is in the text.
    password_place: std::ops::Range<usize>,
    /// Where the text goes on, unless it has ended.
    pub(super) next: Option<usize>,
}

impl Parsed {
    pub(super) const BLANK: Self = Self {
        drive: 0,
        name: Name::BLANK,
        password: Password::NONE,
        password_place: 0..0,
        next: None,
    };

    /// Writes the first sixteen bytes of an FCB.
    pub(super) fn store(&self, memory: &mut Memory, at: FarPtr) {
        memory.fill(at, 16, 0);
        memory.write_u8(at, self.drive);
        memory.write_bytes(at.plus(1), self.name.as_bytes());
    }

    /// Writes the password's offset and length, given the offset of the text. Zeros if it has none.
    pub(super) fn store_password_place(&self, memory: &mut Memory, at: FarPtr, text: u16) {
        let place = &self.password_place;
        let offset = if place.is_empty() {
            0
        } else {
            text.wrapping_add(place.start as u16)
        };
        memory.write_u16(at, offset);
        memory.write_u8(at.plus(2), place.len() as u8);
    }
}

fn is_delimiter(byte: u8) -> bool {
    b"\0\t\r !,./:;<=>[]".contains(&byte)
}

struct Scanner<'a> {
    text: &'a [u8],
    place: usize,
}

impl Scanner<'_> {
    fn peek(&self, ahead: usize) -> u8 {
        self.text
            .get(self.place + ahead)
            .map_or(0, u8::to_ascii_uppercase)
    }

    fn accept(&mut self, byte: u8) -> bool {
        let found = self.peek(0) == byte;
        self.place += usize::from(found);
        found
    }

    fn skip_blanks(&mut self) {
        while self.accept(b' ') || self.accept(b'\t') {}
    }

    fn drive(&mut self, last: u8) -> Result<u8, Code> {
        let letter = self.peek(0);
        if is_delimiter(letter) || self.peek(1) != b':' {
            return Ok(0);
        }
        self.place += 2;
        (b'A'..=last)
            .contains(&letter)
            .then(|| letter - b'@')
            .ok_or(Code::IllegalDrive)
    }

    /// Fills a field up to the next delimiter. In a name, `*` stands for the rest of it.
    fn field(&mut self, field: &mut [u8], error: Code) -> Result<(), Code> {
        let (mut length, mut starred) = (0, false);
        while !is_delimiter(self.peek(0)) {
            match self.peek(0) {
                ..b' ' => return Err(Code::IllegalName),
                _ if starred => {}
                b'*' if error != Code::IllegalPassword => {
                    field[length..].fill(b'?');
                    starred = true;
                }
                byte => {
                    *field.get_mut(length).ok_or(error)? = byte;
                    length += 1;
                }
            }
            self.place += 1;
        }
        Ok(())
    }
}

/// Reads a specification from a place in the text, with drives up to the letter `last`.
pub(super) fn parse(text: &[u8], place: usize, last: u8) -> Result<Parsed, Code> {
    let (mut scanner, mut parsed) = (Scanner { text, place }, Parsed::BLANK);
    let mut name = *Name::BLANK.as_bytes();
    scanner.skip_blanks();
    parsed.drive = scanner.drive(last)?;
    scanner.field(&mut name[..8], Code::IllegalName)?;
    if scanner.accept(b'.') {
        scanner.field(&mut name[8..], Code::IllegalType)?;
    }
    parsed.name = Name::from_bytes(name);
    if scanner.accept(b';') {
        let start = scanner.place;
        scanner.field(&mut parsed.password.0, Code::IllegalPassword)?;
        parsed.password_place = start..scanner.place;
    }
    let end = scanner.place;
    scanner.skip_blanks();
    parsed.next = match scanner.peek(0) {
        0 | b'\r' => None,
        byte if is_delimiter(byte) => Some(scanner.place),
        _ => Some(end),
    };
    Ok(parsed)
}

/// The first two arguments of a command tail. One that is no file's name is blank.
pub(super) fn arguments(tail: &[u8]) -> [Parsed; 2] {
    let read = |place| parse(tail, place, b'Z').ok();
    let first = read(0);
    let second = match &first {
        Some(first) => first
            .next
            .map(|place| place + usize::from(b"=,".contains(&tail[place]))),
        None => {
            let start = tail.len() - tail.trim_ascii_start().len();
            (start..tail.len()).find(|&place| tail[place] == b' ')
        }
    };
    [first, second.and_then(read)].map(|parsed| parsed.unwrap_or(Parsed::BLANK))
}

/// 98h: parses a file name into an FCB. The block holds the offsets of the text and of the FCB.
pub(super) fn file_name(call: &mut Call) -> Reply {
    const PASSWORD: u16 = 16;
    const PASSWORD_PLACE: u16 = 24;

    let [text, fcb] = call
        .words()
        .map(|offset| FarPtr::new(call.cpu.ds(), offset));
    let bytes: [u8; RECORD] = call.memory.read_array(text);
    let result = parse(&bytes, 0, LAST_DRIVE);
    let parsed = result.as_ref().unwrap_or(&Parsed::BLANK);
    parsed.store(call.memory, fcb);
    call.memory
        .write_bytes(fcb.plus(PASSWORD), &parsed.password.0);
    parsed.store_password_place(call.memory, fcb.plus(PASSWORD_PLACE), text.offset);
    Ok(result?
        .next
        .map_or(0, |place| text.offset.wrapping_add(place as u16)))
}
