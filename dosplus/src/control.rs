//! What a layer may ask of the run loop.

use dosplus_bdos::kernel::Psp;

use crate::Error;
use crate::limits::Limits;

/// The requests that are waiting for the run loop, and the limits of the run.
pub(crate) struct Control {
    pub(crate) limits: Limits,
    /// The instruction count at which the engine next stops for the limits and the timer.
    pub(crate) slice_end: u64,
    /// Whether there is a DPMI host, which must hear of each process that ends.
    pub(crate) notes_endings: bool,
    pub(crate) ended: Option<Psp>,
    /// The identity of a program that has started or resumed, until the engine is told.
    pub(crate) entered: Option<u64>,
    result: Option<Result<u8, Error>>,
}

impl Control {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            limits,
            slice_end: 0,
            notes_endings: false,
            ended: None,
            entered: None,
            result: None,
        }
    }

    /// Ends the run after the current call, with the guest's exit code.
    pub(crate) fn exit(&mut self, code: u8) {
        self.finish(Ok(code));
    }

    /// Ends the run after the current call, with a failure of ours.
    pub(crate) fn fail(&mut self, error: Error) {
        self.finish(Err(error));
    }

    /// Has the limits, the timer and the background tasks looked at before the next instruction.
    pub(crate) fn end_slice(&mut self) {
        self.slice_end = 0;
    }

    /// Says that a process has ended, and has not stayed resident.
    pub(crate) fn note_ending(&mut self, psp: Psp) {
        if self.notes_endings {
            self.ended = Some(psp);
            self.end_slice();
        }
    }

    /// Says which program runs from instruction `now` on. The slice only pauses there, so that no
    /// interrupt moves.
    pub(crate) fn note_program(&mut self, identity: u64, now: u64) {
        self.entered = Some(identity);
        self.slice_end = self.slice_end.min(now);
    }

    pub(crate) fn is_over(&self) -> bool {
        self.result.is_some()
    }

    pub(crate) fn take_result(&mut self) -> Option<Result<u8, Error>> {
        self.result.take()
    }

    /// The first reason given stands.
    fn finish(&mut self, result: Result<u8, Error>) {
        self.result.get_or_insert(result);
        self.end_slice();
    }
}
