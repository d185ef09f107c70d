//! Batch files.

use dosplus_bdos::CodePage;
use dosplus_bdos::kernel::{CTRL_Z, DosError, DosPath};

use super::fault::{self, Done, Fault};
use super::{Context, Frame, syntax, variables};

/// A file up to this size is read again for each line, since batch files add to themselves.
const LARGEST_REREAD: usize = 32 * 1024;
const LARGEST: usize = 16 << 20;

/// DOS looks no further into a label.
const LABEL_LENGTH: usize = 8;

/// A batch file that is running.
pub(super) struct Batch {
    path: DosPath,
    text: Vec<u8>,
    /// Where the next line starts.
    place: usize,
    /// The values of `%0` onwards.
    parameters: Vec<Vec<u8>>,
    /// What ECHO was before the file started, if it is to be put back.
    outer_echo: Option<bool>,
}

impl Batch {
    pub(super) fn shift(&mut self) {
        self.parameters.drain(..self.parameters.len().min(1));
    }

    pub(super) fn skip_to_end(&mut self) {
        self.place = usize::MAX;
    }

    /// Moves to a label, and says whether there is one. A label that matches in full is preferred.
    pub(super) fn go_to(&mut self, label: &[u8]) -> bool {
        let find = |length: usize| {
            let significant = |label: &[u8]| label[..label.len().min(length)].to_ascii_uppercase();
            let (wanted, mut place) = (significant(label), 0);
            while let Some(line) = next_line(&self.text, &mut place) {
                if label_of(line).is_some_and(|label| significant(label) == wanted) {
                    return Some(place);
                }
            }
            None
        };
        let found = find(usize::MAX).or_else(|| find(LABEL_LENGTH));
        self.place = found.unwrap_or(self.place);
        found.is_some()
    }

    /// The next line that is neither blank nor a label.
    fn next_command(&mut self) -> Option<Vec<u8>> {
        std::iter::from_fn(|| next_line(&self.text, &mut self.place))
            .find(|line| !syntax::skip_delimiters(line).is_empty() && label_of(line).is_none())
            .map(<[u8]>::to_vec)
    }
}

fn next_line<'a>(text: &'a [u8], place: &mut usize) -> Option<&'a [u8]> {
    let rest = text.get(*place..).filter(|rest| !rest.is_empty())?;
    let (line, end) = syntax::split_where(rest, |byte| matches!(byte, b'\r' | b'\n'));
    *place += line.len() + end.len().min(1);
    Some(line)
}

fn label_of(line: &[u8]) -> Option<&[u8]> {
    Some(syntax::first_word(syntax::skip_delimiters(line).strip_prefix(b":")?).0)
}

/// A file's text up to any Ctrl-Z, turned from Unicode to the code page if a mark says it is that.
fn decode(file: Vec<u8>, page: CodePage) -> Vec<u8> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(unit)
                .collect::<Vec<_>>(),
        )
    };
    let encode = |text: &str| {
        text.chars()
            .map(|character| page.encode(character).unwrap_or(b'?'))
            .collect()
    };
    let mut text = match &file[..] {
        [0xEF, 0xBB, 0xBF, rest @ ..] => {
            str::from_utf8(rest).map_or_else(|_| rest.to_vec(), encode)
        }
        [0xFF, 0xFE, rest @ ..] => encode(&wide(rest, u16::from_le_bytes)),
        [0xFE, 0xFF, rest @ ..] => encode(&wide(rest, u16::from_be_bytes)),
        _ => file,
    };
    text.truncate(syntax::split_where(&text, |byte| byte == CTRL_Z).0.len());
    text
}

impl Context<'_> {
    /// The innermost batch file.
    pub(super) fn batch(&mut self) -> Option<&mut Batch> {
        self.shell
            .frames
            .iter_mut()
            .rev()
            .find_map(|frame| match frame {
                Frame::Batch(batch) => Some(batch),
                _ => None,
            })
    }

    /// Ends any FOR on the present line of the innermost batch file, and says where that file is.
    pub(super) fn leave_line(&mut self) -> Option<usize> {
        let frames = &mut self.shell.frames;
        let depth = frames
            .iter()
            .rposition(|frame| matches!(frame, Frame::Batch(_)))?;
        frames
            .extract_if(depth.., |frame| matches!(frame, Frame::Loop(_)))
            .for_each(drop);
        Some(depth)
    }

    /// Starts a batch file, which takes the place of the present one unless it is `called`.
    pub(super) fn start_batch(
        &mut self,
        path: DosPath,
        name: &[u8],
        tail: &[u8],
        called: bool,
    ) -> Done {
        let text = self
            .read_batch(&path)
            .map_err(|error| unreadable(&path, error))?;
        let mut outer_echo = self.batch().is_none().then_some(self.shell.echo);
        if !called
            && let Some(depth) = self.leave_line()
            && let Frame::Batch(replaced) = self.shell.frames.remove(depth)
        {
            outer_echo = replaced.outer_echo;
        }
        let parameters = std::iter::once(name)
            .chain(syntax::words(tail))
            .map(<[u8]>::to_vec)
            .collect();
        self.shell.frames.push(Frame::Batch(Batch {
            path,
            text,
            place: 0,
            parameters,
            outer_echo,
        }));
        Ok(())
    }

    /// Runs the next line.
    pub(super) fn continue_batch(&mut self, mut batch: Batch) -> Done {
        // A file that has deleted itself goes on as it was.
        if batch.place > 0
            && batch.text.len() <= LARGEST_REREAD
            && let Ok(text) = self.read_batch(&batch.path)
        {
            batch.text = text;
        }
        let Some(line) = batch.next_command() else {
            self.end_batch(&batch);
            return Ok(());
        };
        let line = variables::expand_all(&line, &batch.parameters, &self.environment());
        self.shell.frames.push(Frame::Batch(batch));
        self.check_break()?;
        self.echo_command(&line)?;
        self.run_line(&line)
    }

    pub(super) fn end_batch(&mut self, batch: &Batch) {
        self.shell.echo = batch.outer_echo.unwrap_or(self.shell.echo);
    }

    fn read_batch(&mut self, path: &DosPath) -> Result<Vec<u8>, DosError> {
        let file = self.kernel.read_file(path, |_| LARGEST + 1)?;
        match file.len() {
            ..=LARGEST => Ok(decode(file, self.kernel.drives.code_page)),
            _ => Err(DosError::OutOfMemory),
        }
    }
}

fn unreadable(path: &DosPath, error: DosError) -> Fault {
    Fault::Fatal(fault::naming(&fault::describe(error), &path.to_bytes()))
}
