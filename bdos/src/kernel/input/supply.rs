//! How much of redirected input a poll may see.

/// A call that asks for input and does not wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Poll {
    /// It takes nothing, and "no" may be read as the end of a file: DOS's function 0Bh.
    Status,
    /// It takes what it finds, and "no" may be read as the end of a file: DOS's function 06h.
    Take,
    /// One of the BDOS's, to which "no" only means "not yet".
    Bdos,
}

/// Where a program is in its input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::kernel) enum Supply {
    /// It has read nothing yet.
    #[default]
    Fresh,
    /// It is inside a line, or reads by polling as a filter does.
    Flowing,
    /// It turned to its files before it read anything.
    AtWork,
    /// It has read an answer, and the next is not typed until it is asked for.
    Answered,
    /// It has tried to empty the keyboard, and so may do that after any key.
    Draining,
    /// It has been seen to wait, and so one key is typed.
    Offered {
        /// Whether the wait cannot be a short loop of an interpreter's.
        is_sure: bool,
    },
}

impl Supply {
    /// Whether a poll of standard input sees its next byte.
    pub(in crate::kernel) fn shows(self, poll: Poll) -> bool {
        match (self, poll) {
            (Self::Fresh | Self::Flowing, _) | (_, Poll::Status) => true,
            (Self::AtWork | Self::Answered | Self::Draining, _) => false,
            (Self::Offered { is_sure }, _) => is_sure || poll == Poll::Take,
        }
    }

    /// The same for a file that the guest has redirected. Only a CP/M program has any of it held
    /// back, as PIP would take the line after its command for a key to stop with.
    pub(in crate::kernel) fn shows_file(self, poll: Poll) -> bool {
        poll != Poll::Bdos || self.shows(poll)
    }

    /// The same for a poll of the keyboard, for which standard input stands in.
    pub(in crate::kernel) fn shows_key(self) -> bool {
        matches!(self, Self::Offered { .. })
    }

    /// Follows a byte of standard input that was read, or else taken by [`Poll::Take`].
    pub(in crate::kernel) fn take(&mut self, byte: u8, is_polled: bool) {
        *self = match *self {
            Self::Draining => Self::Draining,
            Self::Offered { .. } => Self::Answered,
            _ if byte == b'\r' && !is_polled => Self::Answered,
            _ => Self::Flowing,
        };
    }

    /// Follows a poll that was shown nothing.
    pub(super) fn refuse(&mut self, poll: Poll) {
        if poll == Poll::Take {
            *self = Self::Draining;
        }
    }

    pub(super) fn use_fcb(&mut self) {
        if *self == Self::Fresh {
            *self = Self::AtWork;
        }
    }

    pub(super) fn offer(&mut self, is_sure: bool) {
        *self = Self::Offered { is_sure };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What 0Bh, 06h, the BDOS and the keyboard see.
    fn seen(supply: Supply) -> [bool; 4] {
        let [status, take, bdos] =
            [Poll::Status, Poll::Take, Poll::Bdos].map(|poll| supply.shows(poll));
        [status, take, bdos, supply.shows_key()]
    }

    #[test]
    fn the_next_answer_is_held_until_the_program_waits() {
        let mut supply = Supply::default();
        supply.take(b'y', false);
        assert_eq!(seen(supply), [true, true, true, false]);
        supply.take(b'\r', false);
        assert_eq!(seen(supply), [true, false, false, false]);
        supply.offer(false);
        assert_eq!(seen(supply), [true, true, false, true]);
        supply.offer(true);
        assert_eq!(seen(supply), [true; 4]);
        supply.take(b'n', true);
        assert_eq!(supply, Supply::Answered);
    }

    #[test]
    fn a_program_that_has_emptied_the_keyboard_is_held_inside_a_line_too() {
        let mut supply = Supply::Answered;
        supply.refuse(Poll::Take);
        supply.take(b'n', false);
        assert_eq!(seen(supply), [true, false, false, false]);
    }

    #[test]
    fn a_filter_that_polls_is_never_held() {
        let mut supply = Supply::default();
        supply.take(b'\r', true);
        supply.use_fcb();
        assert_eq!(supply, Supply::Flowing);
    }

    #[test]
    fn work_on_files_holds_input_but_never_a_redirected_file_from_dos() {
        let mut supply = Supply::default();
        supply.use_fcb();
        assert_eq!(seen(supply), [true, false, false, false]);
        assert!(supply.shows_file(Poll::Take) && !supply.shows_file(Poll::Bdos));
    }
}
