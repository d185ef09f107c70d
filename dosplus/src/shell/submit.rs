//! CP/M's batch files: .SUB files, and the `$$$.SUB` that its own SUBMIT makes of them.

use std::io::SeekFrom;

use dosplus_bdos::kernel::{Disposition, DosError, DosPath, Kernel, OpenMode};

use super::fault::{Done, Fault};
use super::{Context, Frame, Role, paths, syntax};

/// `$$$.SUB` has a line in each record, after its length. The last record is the next line.
const RECORD: u32 = 128;

/// Replaces `$0` to `$9`, `$$` and `^A` to `^Z` in a line of a .SUB file. One that starts with a
/// semicolon is a comment, and gives nothing.
pub(super) fn expand(mut line: &[u8], parameters: &[Vec<u8>]) -> Vec<u8> {
    let mut result = Vec::new();
    while result.len() <= syntax::LONGEST_LINE && !is_comment(&result) {
        line = match line {
            [b'$', digit @ b'0'..=b'9', rest @ ..] => {
                result.extend(
                    parameters
                        .get(usize::from(digit - b'0'))
                        .into_iter()
                        .flatten(),
                );
                rest
            }
            [b'^', letter, rest @ ..] if letter.is_ascii_alphabetic() => {
                result.push(letter.to_ascii_uppercase() - b'@');
                rest
            }
            [byte @ b'$', b'$', rest @ ..] | [byte @ b'^', b'^', rest @ ..] | [byte, rest @ ..] => {
                result.push(*byte);
                rest
            }
            [] => return result,
        };
    }
    if is_comment(&result) {
        Vec::new()
    } else {
        result
    }
}

fn is_comment(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b";")
}

/// SUBMIT.
pub(super) fn submit(context: &mut Context<'_>, text: &[u8]) -> Done {
    let (word, tail) = syntax::first_word(text);
    let mut name = syntax::unquoted(word);
    match paths::split_directory(&name).1 {
        [] => return Err(Fault::MISSING_PARAMETER),
        last if !last.contains(&b'.') => name.extend(b".SUB"),
        _ => {}
    }
    let path = context.resolve(&name)?;
    context.kernel.entry(&path).map_err(Fault::over(&name))?;
    // From here on it is a shell like any other, whose exit code is its last program's.
    context.shell.role = Role::Child;
    context.start_batch(path, word, tail, Dialect::CpM)
}

/// The language of a batch file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Dos,
    CpM,
}

impl Dialect {
    pub(super) fn of(path: &DosPath) -> Self {
        match paths::name_of(path).extension() {
            b"SUB" => Self::CpM,
            _ => Self::Dos,
        }
    }
}

impl Context<'_> {
    /// Runs the next line of `$$$.SUB`. The lines stay in the file until they are run, since a
    /// program ends the job by removing it.
    pub(super) fn continue_submitted(&mut self, path: DosPath) -> Done {
        let line = match take_last_line(self.kernel, &path) {
            Err(error) if paths::is_absence(error) => return Ok(()),
            line => line.map_err(Fault::over(&path.to_bytes()))?,
        };
        self.shell.frames.push(Frame::Submitted(path));
        self.check_break()?;
        if is_comment(&line) || line.is_empty() {
            return Ok(());
        }
        self.echo_command(&line)?;
        self.run_line(&line)
    }
}

/// Cuts the last record off the file, and removes the file with its last.
fn take_last_line(kernel: &mut Kernel, path: &DosPath) -> Result<Vec<u8>, DosError> {
    let file = kernel.open(path, OpenMode::READ_WRITE, Disposition::Existing)?;
    let taken = kernel.size(file).and_then(|size| {
        let start = size.saturating_sub(1) / RECORD * RECORD;
        kernel.seek(file, SeekFrom::Start(start.into()))?;
        let line = match kernel.take_from_disk(file, RECORD as usize)? {
            [length, text @ ..] => text[..text.len().min((*length).into())].to_vec(),
            [] => Vec::new(),
        };
        kernel.set_size(file, start).map(|()| (line, start))
    });
    let (line, left) = kernel.close(file).and(taken)?;
    if left == 0 {
        kernel.remove(path)?;
    }
    Ok(line)
}
