//! The way from the terminal or a script to the type-ahead ring, and INT 9 and 16h.
//!
//! A key goes straight into the ring unless the program has hooked INT 9. Then it is pressed and
//! released, with its modifiers, one interrupt at a time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use dosplus_bdos::console::{Input, Key, Modifiers, Stream};
use dosplus_bdos::kernel::{Abort, CTRL_C, CTRL_Z, KeyRing, Sign};
use dosplus_bdos::traps::{has_handler, is_hooked};
use dosplus_cpu::Flags;

use super::pit::TICK;
use super::ports::Line;
use super::{data, display};
use crate::{Pc, Stop};

pub(super) const VECTOR: u8 = 0x09;
const BREAK_VECTOR: u8 = 0x1B;
const CTRL_F4: u16 = 0x6100;
const RELEASED: u8 = 0x80;
const MODIFIER_KEYS: [(Modifiers, u8); 3] = [
    (Modifiers::CTRL, 0x1D),
    (Modifiers::ALT, 0x38),
    (Modifiers::SHIFT, 0x2A),
];
/// A Ctrl-C that the program leaves unread for this long becomes Ctrl-Break, or stops the run.
const UNREAD_CTRL_C_LIMIT: Duration = Duration::from_millis(500);
/// Beyond this many unread keys, the rest wait in the terminal.
const MAX_TYPED: usize = 4096;

/// One code from the keyboard, and what the BIOS's handler makes of it.
#[derive(Clone, Copy, Debug)]
struct Event {
    code: u8,
    held: Modifiers,
    key: Option<Key>,
}

#[derive(Debug, Default)]
pub(super) struct Keyboard {
    /// Keys that are given one at a time, when the program waits.
    script: VecDeque<Key>,
    /// Keys that enter the ring as it empties.
    typed: VecDeque<Key>,
    events: VecDeque<Event>,
    /// The event whose interrupt is being served.
    current: Option<Event>,
    /// A key stays down until the program asks for the next, or until this time.
    down_until: u64,
    /// The same for a key that went straight into the ring. QuickPascal looks at the shift state
    /// only after it has read the key.
    left_down: Modifiers,

    /// Ctrl-F4 changes the disks, as in DOSBox.
    pub(super) changes_disks: bool,
    /// The changes of disk that have been typed, and not yet made.
    pub(super) disk_changes: VecDeque<Option<u8>>,

    has_terminal: bool,
    /// The terminal is left alone until the program shows an interest in keys.
    wanted: bool,
    unread_ctrl_c: Option<Instant>,
    /// A Ctrl-C has become Ctrl-Break, and the program has not waited for a key since.
    broke_in: bool,
    gave_ctrl_z: bool,
}

impl Keyboard {
    pub(super) fn has_terminal(&self) -> bool {
        self.has_terminal
    }

    /// The key that is next to be typed.
    pub(super) fn next(&self) -> Option<Key> {
        self.typed.front().or(self.script.front()).copied()
    }

    pub(super) fn has_events(&self) -> bool {
        !self.events.is_empty()
    }
}

pub(super) fn install(pc: &mut Pc) {
    KeyRing::install(pc.memory);
    pc.bios.keyboard.has_terminal = pc.console.is_terminal(Stream::Input);
    note_sources(pc);
}

pub(crate) fn script(pc: &mut Pc, keys: Vec<Key>) {
    if !keys.is_empty() {
        pc.bios.keyboard.script.extend(keys);

        note_sources(pc);
    }
}

/// Whether the program has a keyboard handler of its own.
pub(super) fn is_watched(pc: &Pc) -> bool {
    pc.bios.diversion.keyboard || is_hooked(pc.memory, VECTOR)
}

fn note_sources(pc: &mut Pc) {
    let keyboard = &pc.bios.keyboard;
    let queued = !keyboard.script.is_empty() || !keyboard.typed.is_empty() || keyboard.has_events();
    pc.console.set_typist(keyboard.has_terminal || queued);
}

/// Queues keys that do not come from the user, such as the answer to an escape sequence.
pub(super) fn type_text(pc: &mut Pc, text: &[u8]) {
    let typed = &mut pc.bios.keyboard.typed;
    if typed.len() < MAX_TYPED {
        typed.extend(text.iter().map(|&byte| Key::from_byte(byte)));
    }
    feed(pc);
}

/// Notes that the program looks for keys, and gives it the next that has been typed, if any.
pub(super) fn feed_on_demand(pc: &mut Pc) -> bool {
    pc.bios.keyboard.wanted = true;
    pc.bios.keyboard.down_until = 0;
    let released = std::mem::take(&mut pc.bios.keyboard.left_down);
    if !released.is_empty() {
        let state = pc.memory.read_u8(data::SHIFT_STATE);
        pc.memory
            .write_u8(data::SHIFT_STATE, state & !released.bits());
    }
    feed(pc)
}

/// Moves a typed key towards the ring if there is room, and says whether one is on its way.
fn feed(pc: &mut Pc) -> bool {
    if pc.bios.keyboard.has_events() {
        return true;
    }
    if pc.bios.keyboard.typed.is_empty() || KeyRing::first(pc.memory).is_some() {
        return false;
    }
    let key = pc.bios.keyboard.typed.pop_front();
    key.map(|key| press(pc, key)).is_some()
}

/// Gives a waiting program its next key, if there is one, and says whether there was. One with a
/// buffer of its own may never empty the ring.
pub(super) fn serve_waiting(pc: &mut Pc, has_own_buffer: bool) -> bool {
    pc.bios.keyboard.broke_in = false;
    if feed_on_demand(pc) {
        return true;
    }
    if !has_own_buffer && KeyRing::first(pc.memory).is_some() {
        return false;
    }
    let keyboard = &mut pc.bios.keyboard;
    let key = keyboard
        .typed
        .pop_front()
        .or_else(|| keyboard.script.pop_front());
    key.map(|key| press(pc, key)).is_some()
}

/// Takes what the user has typed, waiting no longer than `wait` for the first key.
pub(super) fn read_terminal(pc: &mut Pc, mut wait: Duration) {
    pc.bios.keyboard.wanted |= is_watched(pc) || pc.bios.screen.is_taken_over();
    while pc.bios.keyboard.has_terminal
        && pc.bios.keyboard.wanted
        && pc.bios.keyboard.typed.len() < MAX_TYPED
    {
        match pc.console.device_key(std::mem::take(&mut wait)) {
            Input::Ready(Key::BREAK) => press(pc, Key::BREAK),
            Input::Ready(key) => pc.bios.keyboard.typed.push_back(key),
            Input::Pending => break,
            Input::Ended => pc.bios.keyboard.has_terminal = false,
        }
    }
    note_sources(pc);
    feed(pc);
    watch_ctrl_c(pc);
}

fn watch_ctrl_c(pc: &mut Pc) {
    let keyboard = &mut pc.bios.keyboard;
    let mut unread = keyboard
        .typed
        .iter()
        .copied()
        .chain(KeyRing::first(pc.memory));
    if !unread.any(|key| key.ascii == CTRL_C) {
        keyboard.unread_ctrl_c = None;
    } else if keyboard
        .unread_ctrl_c
        .get_or_insert_with(Instant::now)
        .elapsed()
        > UNREAD_CTRL_C_LIMIT
    {
        interrupt_program(pc);
    }
}

/// BASIC stops its program only for Ctrl-Break, and must not lose it. If that has been tried
/// already, or there is no handler, the run ends.
fn interrupt_program(pc: &mut Pc) {
    let handled = has_break_handler(pc) || is_watched(pc);
    if handled && !std::mem::replace(&mut pc.bios.keyboard.broke_in, true) {
        pc.bios.keyboard.unread_ctrl_c = None;
        press(pc, Key::BREAK);
    } else {
        pc.stop(Stop::Interrupted);
    }
}

fn has_break_handler(pc: &Pc) -> bool {
    has_handler(pc.memory, BREAK_VECTOR)
}

pub(super) fn press(pc: &mut Pc, key: Key) {
    pc.console.observe(Sign::Keystroke, pc.cpu, pc.memory);
    let is_shortcut = pc.bios.keyboard.changes_disks && key.word() == CTRL_F4;
    if let Some(letter) = key.disk_change().or(is_shortcut.then_some(None)) {
        pc.bios.keyboard.disk_changes.push_back(letter);
        pc.end_slice();
        return note_sources(pc);
    }
    if key == Key::BREAK {
        pc.bios.keyboard.typed.clear();
    }
    if KeyRing::first(pc.memory).is_none() {
        pc.bios.keyboard.unread_ctrl_c = None;
    }
    if key.make != 0 && is_watched(pc) || key == Key::BREAK {
        pc.bios.keyboard.events.extend(events(key));
        pc.end_slice();
    } else {
        pc.bios.keyboard.left_down = key.modifiers;
        apply(
            pc,
            Event {
                code: key.make,
                held: key.modifiers,
                key: Some(key),
            },
        );
    }
    note_sources(pc);
}

fn events(key: Key) -> Vec<Event> {
    let (mut held, mut events) = (Modifiers::empty(), Vec::new());
    let modifiers = MODIFIER_KEYS
        .iter()
        .filter(|(modifier, _)| key.modifiers.contains(*modifier));
    let mut send = |code, held, key| events.push(Event { code, held, key });
    for &(modifier, code) in modifiers.clone() {
        held |= modifier;
        send(code, held, None);
    }
    send(key.make, held, Some(key));
    send(key.make | RELEASED, held, None);
    for &(modifier, code) in modifiers.rev() {
        held -= modifier;
        send(code | RELEASED, held, None);
    }
    events
}

/// Enters INT 9 if a code is due and can be taken.
pub(super) fn deliver(pc: &mut Pc) {
    let now = pc.bios.devices.sample.time;
    if let Some(&event) = pc.bios.keyboard.events.front()
        && now >= pc.bios.keyboard.down_until
        && pc.accepts_interrupts()
        && pc.bios.devices.controller.begin(Line::Keyboard)
    {
        pc.bios.keyboard.events.pop_front();
        pc.bios.keyboard.current = Some(event);
        if event.key.is_some() {
            pc.bios.keyboard.down_until = now + TICK;
        }
        pc.bios.devices.scan_code = event.code;
        pc.raise(VECTOR, pc.bios.diversion.keyboard);
        note_sources(pc);
    }
}

/// INT 9.
pub(super) fn hardware_interrupt(pc: &mut Pc) {
    pc.bios.devices.controller.end(Line::Keyboard);
    if let Some(event) = pc.bios.keyboard.current.take() {
        apply(pc, event);
    }
}

fn apply(pc: &mut Pc, event: Event) {
    let locks = pc.memory.read_u8(data::SHIFT_STATE) & 0xF0;
    pc.memory
        .write_u8(data::SHIFT_STATE, locks | event.held.bits());
    pc.bios.devices.scan_code = event.code;
    match event.key {
        Some(Key::BREAK) => control_break(pc),
        Some(key) => drop(KeyRing::push(pc.memory, key)),
        None => {}
    }
}

fn control_break(pc: &mut Pc) {
    KeyRing::clear(pc.memory);
    pc.memory.write_u8(data::BREAK_FLAG, 0x80);
    if has_break_handler(pc) {
        KeyRing::push(pc.memory, Key::from_word(0));
        pc.cpu.interrupt(pc.memory, BREAK_VECTOR);
    } else {
        KeyRing::push(pc.memory, Key::from_byte(CTRL_C));
    }
}

/// INT 16h. The calls of the enhanced keyboard differ only in the shift state.
pub(super) fn interrupt(pc: &mut Pc) -> Result<(), Abort> {
    match pc.cpu.ah() {
        0x00 | 0x10 => return read_key(pc),
        0x01 | 0x11 => return peek_key(pc),
        0x02 => pc.cpu.set_al(pc.memory.read_u8(data::SHIFT_STATE)),
        0x05 => store_key(pc),
        0x12 => extended_shift_state(pc),
        _ => {}
    }
    Ok(())
}

fn read_key(pc: &mut Pc) -> Result<(), Abort> {
    // The prompt must come out alike whether or not the answer is there already.
    display::settle(pc);
    let key = match pc.console.take_key(pc.memory) {
        Input::Ready(key) => key,
        Input::Pending => return Err(Abort::Wait),
        Input::Ended if pc.bios.keyboard.gave_ctrl_z => return Err(Abort::NoInput),
        Input::Ended => {
            pc.bios.keyboard.gave_ctrl_z = true;
            Key::from_byte(CTRL_Z)
        }
    };

    pc.cpu.set_ax(key.word());
    Ok(())
}

fn peek_key(pc: &mut Pc) -> Result<(), Abort> {
    let key = pc.console.peek_key(pc.memory)?;
    pc.cpu.flags.insert(Flags::INTERRUPT);
    pc.cpu.flags.set(Flags::ZERO, key.is_none());
    if let Some(key) = key {
        pc.cpu.set_ax(key.word());
    }
    Ok(())
}

fn store_key(pc: &mut Pc) {
    let stored = KeyRing::push(pc.memory, Key::from_word(pc.cpu.cx()));
    pc.cpu.set_al(u8::from(!stored));
}

/// AH has Ctrl and Alt again, as the left-hand keys.
fn extended_shift_state(pc: &mut Pc) {
    let state = pc.memory.read_u8(data::SHIFT_STATE);
    pc.cpu.set_ax(u16::from_le_bytes([state, state >> 2 & 3]));
}
