//! FOR.

use std::collections::VecDeque;

use dosplus_bdos::kernel::{DosError, DosPath};

use crate::shell::fault::{Done, Fault};
use crate::shell::{Context, Frame, paths, syntax};

/// A FOR that is running.
pub(in crate::shell) struct Loop {
    variable: u8,
    /// What is left of the set.
    set: Vec<u8>,
    /// The files that are still to come of the last word, if that was a pattern, with their texts.
    files: VecDeque<(DosPath, Vec<u8>)>,
    command: Vec<u8>,
}

/// FOR.
pub(super) fn for_each(context: &mut Context<'_>, text: &[u8]) -> Done {
    let turns = Loop::parse(text).ok_or(Fault::SYNTAX)?;
    context.shell.frames.push(Frame::Loop(turns));
    Ok(())
}

impl Loop {
    /// Reads `%V IN (SET) DO COMMAND`.
    fn parse(text: &[u8]) -> Option<Self> {
        // A line tried in a batch file is often pasted to the prompt with its `%%`.
        let (word @ ([b'%', variable] | [b'%', b'%', variable]), rest) = syntax::first_word(text)
        else {
            return None;
        };
        let (keyword, rest) = syntax::split_where(rest, |byte| byte == b'(');
        syntax::after_keyword(keyword, "IN")
            .filter(|rest| syntax::skip_delimiters(rest).is_empty())?;
        // A member of the set may hold a bracket, so the set ends at the one before DO.
        let (end, command) = (0..rest.len())
            .filter(|&index| rest[index] == b')')
            .find_map(|index| Some((index, syntax::after_keyword(&rest[index + 1..], "DO")?)))?;
        let command = replace(syntax::skip_delimiters(command), word, &[b'%', *variable]);
        (!command.is_empty()).then(|| Self {
            variable: *variable,
            set: rest[1..end].to_vec(),
            files: VecDeque::new(),
            command,
        })
    }
}

fn replace(mut text: &[u8], from: &[u8], to: &[u8]) -> Vec<u8> {
    let mut result = Vec::new();
    while let [first, rest @ ..] = text
        && result.len() <= syntax::LONGEST_LINE
    {
        let found = text.strip_prefix(from);
        result.extend(if found.is_some() {
            to
        } else {
            std::slice::from_ref(first)
        });
        text = found.unwrap_or(rest);
    }
    result
}

impl Context<'_> {
    /// Runs a loop's command for the next member of its set.
    pub(in crate::shell) fn continue_loop(&mut self, mut turns: Loop) -> Done {
        let value = loop {
            match turns.files.pop_front() {
                // As in DOS, a file that an earlier turn has removed is passed over.
                Some((path, _)) if self.kernel.entry(&path).is_err_and(paths::is_absence) => {
                    continue;
                }
                Some((_, text)) => break text,
                None => {}
            }
            let (word, rest) = self.first_member(&turns.set);
            let word = word.to_vec();
            turns.set.drain(..turns.set.len() - rest.len());
            match word {
                _ if word.is_empty() => return Ok(()),
                _ if word.iter().any(|byte| b"*?".contains(byte)) => {
                    turns.files = self.matches(&word)?
                }
                _ => break word,
            }
        };
        let command = replace(&turns.command, &[b'%', turns.variable], &value);
        if command.len() > syntax::LONGEST_LINE {
            return Err(Fault::Fatal("The line is too long".into()));
        }
        self.shell.frames.push(Frame::Loop(turns));
        self.check_break()?;
        if self.batch().is_some() || matches!(self.shell.frames[0], Frame::Prompt) {
            self.echo_command(&command)?;
        }
        self.shell.calling = false;
        self.run_command(&command)
    }

    /// The first member of a set, and the rest. A slash parts words and the character after it
    /// stands alone, which is how batch files take the first character off a string.
    fn first_member<'t>(&mut self, set: &'t [u8]) -> (&'t [u8], &'t [u8]) {
        match syntax::skip_delimiters(set) {
            [b'/', rest @ ..] => {
                let rest = syntax::skip_delimiters(rest);
                rest.split_at(rest.len().min(1))
            }
            set => set.split_at(self.before_switch(syntax::first_word(set).0).len()),
        }
    }

    /// The files that match a pattern, each with the directory as the pattern has it.
    fn matches(&mut self, word: &[u8]) -> Done<VecDeque<(DosPath, Vec<u8>)>> {
        let word = syntax::unquoted(word);
        let encoded = self.in_code_page(&word)?;
        let pattern = self.kernel.drives.resolve_pattern(&encoded);
        let files = pattern.and_then(|pattern| self.files(&pattern));
        let files = files.or_else(|error: DosError| match paths::is_absence(error) {
            true => Ok(Vec::new()),
            false => Err(Fault::over(&word)(error)),
        });
        let directory = paths::split_directory(&word).0.iter().copied();
        let with_text = |path: DosPath| {
            let text = directory
                .clone()
                .chain(paths::name_of(&path).dotted())
                .collect();
            (path, text)
        };
        Ok(self
            .tolerate(files)?
            .into_iter()
            .flatten()
            .map(with_text)
            .collect())
    }
}
