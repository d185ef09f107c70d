//! The questions that commands ask before they act.

use dosplus_bdos::console::Input;
use dosplus_bdos::kernel::DosPath;

use super::Context;
use super::fault::{Done, Fault};

impl Context<'_> {
    /// Asks a question that one of some capital letters answers. Gives `None` if the input ends
    /// first. The answer is the first character of a line, so that `ECHO Y|` can give it.
    pub(super) fn choose(&mut self, question: &[u8], letters: &[u8]) -> Done<Option<u8>> {
        self.ask(question)?;
        while let Some(answer) = self.read_answer()? {
            let letter = answer.trim_ascii().first().map(u8::to_ascii_uppercase);
            if letter.is_some_and(|letter| letters.contains(&letter)) {
                return Ok(letter);
            }
            self.print(question)?;
            self.check_limits()?;
        }
        self.print_line("").map(|()| None)
    }

    /// As [`choose`](Self::choose), but the answer is one key, with no Enter.
    pub(super) fn choose_key(&mut self, question: &[u8], letters: &[u8]) -> Done<Option<u8>> {
        self.ask(question)?;
        loop {
            match self.poll_key()? {
                Input::Ready(key) if letters.contains(&key.to_ascii_uppercase()) => {
                    return self
                        .print_line([key])
                        .map(|()| Some(key.to_ascii_uppercase()));
                }
                Input::Ready(_) => self.check_limits()?,
                Input::Pending => return Err(Fault::Wait),
                Input::Ended => return self.print_line("").map(|()| None),
            }
        }
    }

    /// Asks whether to act on a file. With nobody to answer, the command fails.
    pub(super) fn confirm(&mut self, question: &[u8], subject: &DosPath) -> Done<bool> {
        Ok(self
            .choose(question, b"YN")?
            .ok_or_else(|| unanswered(subject))?
            == b'Y')
    }

    /// Waits for a key, unless standard input is meant for the programs.
    pub(super) fn pause(&mut self, message: &str) -> Done {
        self.ask(message)?;
        if !self.is_unattended() {
            self.read_key()?;
        }
        self.print_line("")
    }

    /// Ends a long step early if a limit has been reached, for the machine to find that.
    fn check_limits(&self) -> Done {
        (self.limits.check(self.kernel.time.instructions)).or(Err(Fault::Wait))
    }
}

pub(super) fn unanswered(subject: &DosPath) -> Fault {
    Fault::about(
        "Left alone, as there is no input to answer",
        &subject.to_bytes(),
    )
}

/// Whether COPY, XCOPY or MOVE asks before it replaces a file. As in a batch file of MS-DOS 6, it
/// does so only for `/-Y`, on the line or in the variable COPYCMD.
pub(super) struct Overwriting {
    asks: bool,
}

impl Overwriting {
    pub(super) fn new(context: &Context<'_>, switches: &[Vec<u8>]) -> Self {
        let preset = context
            .environment()
            .get(b"COPYCMD")
            .map(<[u8]>::to_ascii_uppercase);
        let preset = preset
            .iter()
            .flat_map(|text| text.split(|&byte| byte == b'/'));
        let last = (preset.map(<[u8]>::trim_ascii))
            .chain(switches.iter().map(Vec::as_slice))
            .rfind(|switch| matches!(*switch, b"Y" | b"-Y"));
        Self {
            asks: last == Some(b"-Y"),
        }
    }

    pub(super) fn asks(&self) -> bool {
        self.asks
    }

    pub(super) fn allows(&mut self, context: &mut Context<'_>, path: &DosPath) -> Done<bool> {
        if !self.asks || context.kernel.entry(path).is_err() {
            return Ok(true);
        }
        let question = [b"Overwrite ", &path.to_bytes()[..], b" (Yes/No/All)?"].concat();
        let answer = context
            .choose(&question, b"YNA")?
            .ok_or_else(|| unanswered(path))?;
        self.asks = answer != b'A';
        Ok(answer != b'N')
    }
}
