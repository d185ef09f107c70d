//! The model of input: what standard input is, how much of it a poll may see, and whether the guest
//! is waiting.
//!
//! The same bytes may be a filter's data or a person's answers. A read that waits gets the next of
//! them either way, and is never cut short. A poll is harder, since programs poll both to read and
//! to throw away what was typed ahead. [`Supply`] is the state that decides what a poll sees, and
//! [`Activity`] is what the guest is judged to be doing. `docs/input.md` has both as tables.

mod polls;
mod slices;
mod snapshot;
mod supply;
mod trial;
mod watch;

use std::time::Duration;

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;
pub use supply::Poll;
pub(super) use supply::Supply;
use watch::Watch;
pub use watch::{Activity, Seeking, Sign, Wait};

use super::{Abort, Device, FileNo, Kernel, Streams, Target};
use crate::console::{Input, InputMode, Stream};

/// How long DOS's polls wait for the first byte of a pipe, before they take it for one that the run
/// has merely inherited.
const FIRST_BYTE_LIMIT: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct Model {
    pub(super) mode: InputMode,
    /// A read through a handle ends with a line.
    pub(super) by_line: bool,
    /// The clock is driven by instructions, so nothing may depend on when bytes arrive.
    pub(super) is_repeatable: bool,
    /// A terminal or a script may yet put keys in the ring.
    pub(super) has_typist: bool,
    pub(super) supply: Supply,
    /// What the current call has shown.
    pub(super) sign: Option<Sign>,
    /// A poll of DOS's was told on a guess that there is no input, and nothing was read since.
    pub(super) refused: bool,
    pub(super) watch: Watch,
}

impl Kernel {
    /// Says what standard input is. It is to be called before any program runs.
    pub fn set_input_mode(&mut self, mode: InputMode) {
        self.console.model.mode = mode;
        if mode == InputMode::Keys {
            self.expect_keys();
        }
    }

    /// Makes the guest's standard input the keyboard, unless it has been declared to be bytes.
    pub fn expect_keys(&mut self) {
        if self.console.model.mode != InputMode::Bytes
            && let Ok(input) = self.files.get(FileNo::STANDARD[0])
        {
            input.target = Target::Device(Device::Console);
            self.console.model.mode = InputMode::Keys;
        }
    }

    /// Whether a poll finds a character in a file or device. Nothing is taken.
    pub fn poll(&mut self, memory: &mut Memory, file: FileNo, poll: Poll) -> Result<bool, Abort> {
        let found = match self.files.get(file).map(|open| open.target) {
            Ok(Target::Stream(Stream::Input)) => return self.poll_standard_input(poll),
            Ok(Target::Stream(_) | Target::Device(Device::Console)) => {
                return Ok(self.has_scan_code() || self.console.peek_key(memory)?.is_some());
            }
            Ok(Target::Disk(..)) if !self.console.model.supply.shows_file(poll) => {
                self.console.note(Sign::NoKey);
                return Ok(false);
            }
            _ => self.peek_char(memory, file) != Input::Ended,
        };
        if !found {
            self.console.note(Sign::EndOfFile);
        }
        Ok(found)
    }

    /// Notes that the program reads a file through an FCB. Programs of CP/M's descent look at the
    /// console as they work on files, and swallow what they find: PIP, ASM86, dBASE II.
    pub fn note_fcb_use(&mut self) {
        self.console.model.supply.use_fcb();
    }

    fn poll_standard_input(&mut self, poll: Poll) -> Result<bool, Abort> {
        let model = &mut self.console.model;
        let is_data = model.mode == InputMode::Bytes;
        // DOS's programs take "nothing now" for the end of a file.
        let ends_file = matches!(poll, Poll::Status | Poll::Take);
        let next = if !is_data && !model.supply.shows(poll) {
            model.supply.refuse(poll);
            Input::Pending
        } else if self.console.has_untouched_input() {
            // Compilers ask as they work, and the command after ours may be counting on the pipe.
            return Ok(true);
        } else {
            match self.console.peek_byte() {
                Input::Pending if is_data || self.must_wait(ends_file) => return Err(Abort::Wait),
                next => next,
            }
        };
        match next {
            Input::Ready(_) => return Ok(true),
            Input::Ended if is_data => self.console.note(Sign::EndOfFile),
            Input::Ended => self.console.note(Sign::NoKey),
            Input::Pending => {
                self.console.model.refused |= ends_file;
                self.console.note(Sign::NoKey);
            }
        }
        Ok(false)
    }

    /// Whether a poll that may see standard input waits for a silent pipe, as it would for a disk.
    fn must_wait(&self, ends_file: bool) -> bool {
        let model = &self.console.model;
        let is_inherited = |silence| silence >= FIRST_BYTE_LIMIT || self.files.is_reading();
        model.is_repeatable
            || ends_file
                && !model.by_line
                && !self.console.silence_so_far().is_some_and(is_inherited)
    }
}

impl Streams {
    /// Lets a read of standard input through a handle end with a line, to drive a program by pipes.
    pub fn read_by_line(&mut self) {
        self.model.by_line = true;
    }

    /// Says whether a terminal or a script may yet put keys in the ring. Until it may not, standard
    /// input does not stand in for the keyboard.
    pub fn set_typist(&mut self, is_present: bool) {
        self.model.has_typist = is_present;
    }

    /// What standard input has been declared to be.
    pub fn input_mode(&self) -> InputMode {
        self.model.mode
    }

    /// Whether the run was given no input at all, and so should look like a line with no `<`.
    pub fn is_without_input(&mut self) -> bool {
        self.model.mode == InputMode::Auto && self.device.is_input_absent()
    }

    /// Whether input is left that a poll was refused, which a filter would take for the end. A pipe
    /// that polls have stopped waiting for may yet have some.
    pub fn has_withheld_input(&mut self) -> bool {
        let has_given_up = !self.model.by_line && self.silence_so_far() >= Some(FIRST_BYTE_LIMIT);
        self.model.refused
            && (self.has_untouched_input()
                || match self.peek_byte() {
                    Input::Ready(_) => true,
                    Input::Pending => has_given_up,
                    Input::Ended => false,
                })
    }

    /// Leaves a sign for whoever follows the current call.
    #[inline]
    pub fn note(&mut self, sign: Sign) {
        self.model.sign = Some(sign);
    }

    /// The last sign that the current call has left.
    #[inline]
    pub fn take_sign(&mut self) -> Option<Sign> {
        self.model.sign.take()
    }

    /// Whether there is any suspicion of waiting, for signs of work to dispel.
    #[inline]
    pub fn is_watching(&self) -> bool {
        self.model.watch.is_armed()
    }

    /// Weighs a sign. Now and then it finds that the guest is waiting.
    #[inline]
    pub fn observe(&mut self, sign: Sign, cpu: &Cpu, memory: &Memory) -> Option<Wait> {
        self.model.watch.observe(sign, cpu, memory)
    }

    /// The instruction count at which [`Sign::Slice`] is next wanted.
    pub fn next_review(&self) -> u64 {
        self.model.watch.next_review()
    }

    /// Lets the polls of a waiting program see one key of standard input.
    pub fn offer_key(&mut self, wait: Wait) {
        self.model.supply.offer(self.model.watch.is_sure(wait));
    }

    /// Whether a guest that is [idle](Activity::Idle), and to which no input can come, has been so
    /// for too long. `now` is the time elapsed.
    pub fn is_hopeless(&mut self, now: Duration, cpu: &Cpu, memory: &Memory) -> bool {
        self.model.watch.is_hopeless(now, cpu, memory)
    }
}
