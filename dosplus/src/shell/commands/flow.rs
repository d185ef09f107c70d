//! The commands that decide what runs next.

use std::collections::VecDeque;

use dosplus_bdos::volume::Attributes;

use crate::shell::fault::{self, Done, Fault};
use crate::shell::{Context, Frame, arguments, syntax};

/// A FOR that is running.
pub(in crate::shell) struct Loop {
    variable: u8,
    /// The words of the set that are still to come.
    words: VecDeque<Vec<u8>>,
    /// The files that are still to come of the last word, if that was a pattern.
    files: VecDeque<Vec<u8>>,
    command: Vec<u8>,
}

impl Loop {
    /// Reads `%V IN (SET) DO COMMAND`.
    fn parse(text: &[u8]) -> Option<Self> {
        // A line tried in a batch file is often pasted to the prompt with its `%%`.
        let ([b'%', variable] | [b'%', b'%', variable], rest) = syntax::first_word(text) else {
            return None;
        };
        let (keyword, rest) = syntax::split_where(rest, |byte| byte == b'(');
        syntax::after_keyword(keyword, "IN").filter(|rest| rest.trim_ascii().is_empty())?;
        let (set, rest) = syntax::split_unquoted(rest.get(1..)?, |byte| byte == b')');
        let command = syntax::skip_delimiters(syntax::after_keyword(rest.get(1..)?, "DO")?);
        let doubled = syntax::skip_delimiters(text).starts_with(b"%%");
        let command = if doubled {
            replace(command, &[b'%', b'%', *variable], &[b'%', *variable])
        } else {
            command.to_vec()
        };
        let words = syntax::words(set).map(<[u8]>::to_vec).collect();
        (!command.is_empty()).then_some(Self {
            variable: *variable,
            words,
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
            if let Some(file) = turns.files.pop_front() {
                break file;
            }
            match turns.words.pop_front() {
                Some(word) if word.iter().any(|byte| b"*?".contains(byte)) => {
                    turns.files = self.matches(&word)
                }
                Some(word) => break word,
                None => return Ok(()),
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
        self.run_command(&command)
    }

    /// The files that match a pattern, each with the directory as the pattern has it.
    fn matches(&mut self, word: &[u8]) -> VecDeque<Vec<u8>> {
        let word = syntax::unquoted(word);
        let pattern = self.kernel.drives.resolve_pattern(&word);
        let entries = pattern.and_then(|pattern| self.entries(&pattern, Attributes::empty()));
        let directory = arguments::split_directory(&word).0.iter().copied();
        entries
            .iter()
            .flatten()
            .map(|entry| directory.clone().chain(entry.name.dotted()).collect())
            .collect()
    }
}

/// FOR.
pub(super) fn for_each(context: &mut Context<'_>, text: &[u8]) -> Done {
    context
        .shell
        .frames
        .push(Frame::Loop(Loop::parse(text).ok_or(Fault::SYNTAX)?));
    Ok(())
}

/// IF.
pub(super) fn condition(context: &mut Context<'_>, text: &[u8]) -> Done {
    let negated = syntax::after_keyword(text, "NOT").filter(|rest| !rest.starts_with(b"=="));
    let (holds, command) = test(context, negated.unwrap_or(text)).ok_or(Fault::SYNTAX)?;
    if syntax::skip_delimiters(command).is_empty() {
        return Err(Fault::SYNTAX);
    }
    if holds != negated.is_some() {
        context.run_next(command);
    }
    Ok(())
}

/// Whether a condition holds, and what follows it.
fn test<'a>(context: &mut Context<'_>, text: &'a [u8]) -> Option<(bool, &'a [u8])> {
    let (left, rest) = syntax::split_unquoted(text.trim_ascii_start(), syntax::is_delimiter);
    let (right, command) = syntax::first_word(rest);
    let compares = rest.trim_ascii_start().starts_with(b"==");
    let holds = match &left.to_ascii_uppercase()[..] {
        b"ERRORLEVEL" => u32::from(context.shell.errorlevel) >= syntax::number(right)?,
        b"EXIST" if !compares => exists(context, &syntax::unquoted(right)),
        [_, ..] if compares => left == right,
        _ => return None,
    };
    Some((holds, command))
}

/// As in DOS, a directory does not count, but `DIRECTORY\NUL` does.
fn exists(context: &mut Context<'_>, word: &[u8]) -> bool {
    let kernel = &mut context.kernel;
    let pattern = kernel.drives.resolve_pattern(word);
    pattern
        .and_then(|path| kernel.find_first(&path, Attributes::HIDDEN | Attributes::SYSTEM))
        .is_ok()
}

/// GOTO, which does nothing outside a batch file.
pub(super) fn go_to(context: &mut Context<'_>, text: &[u8]) -> Done {
    let text = syntax::skip_delimiters(text);
    let (label, _) = syntax::first_word(text.strip_prefix(b":").unwrap_or(text));
    context.leave_line();
    let Some(batch) = context.batch() else {
        return Ok(());
    };
    if label.is_empty() || !batch.go_to(label) {
        if !label.eq_ignore_ascii_case(b"EOF") {
            return Err(Fault::Fatal(fault::naming("Label not found", label)));
        }
        batch.skip_to_end();
    }
    Ok(())
}

/// CALL.
pub(super) fn call(context: &mut Context<'_>, text: &[u8]) -> Done {
    let command = syntax::skip_to_command(text);
    if command.is_empty() || super::find(command).is_some() {
        context.run_next(command);
        return Ok(());
    }
    context.run_program(command, true)
}

/// SHIFT.
pub(super) fn shift(context: &mut Context<'_>, _: &[u8]) -> Done {
    if let Some(batch) = context.batch() {
        batch.shift();
    }
    Ok(())
}

/// EXIT, which ends the shell, or with `/B` only the batch file.
pub(super) fn exit(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = arguments::Arguments::parse(text, b"B")?;
    let batch = arguments.has(b'B').then(|| context.leave_line()).flatten();
    if let Some(word) = arguments.optional()? {
        // A code that does not fit must not read as success.
        let code: i64 =
            syntax::number(&word).ok_or_else(|| Fault::about("Invalid exit code", &word))?;
        context.shell.errorlevel = code.try_into().unwrap_or(u8::MAX);
    }
    context.unwind(batch.unwrap_or(0));
    Ok(())
}

/// PAUSE.
pub(super) fn pause(context: &mut Context<'_>, _: &[u8]) -> Done {
    context.ask("Press any key to continue . . .")?;
    if !context.is_unattended() {
        context.read_key()?;
    }
    context.print_line("")
}
