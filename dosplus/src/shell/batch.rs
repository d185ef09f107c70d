//! Running batch files.

use std::io::SeekFrom;
use std::ops::Range;

use dosplus_bdos::kernel::{Disposition, DosError, DosPath, Kernel, OpenMode};

use super::fault::{self, Done, Fault};
use super::script::Script;
use super::submit::{self, Dialect};
use super::{Context, Frame, syntax};

const LARGEST: usize = 16 << 20;

/// A batch file that is running.
pub(super) struct Batch {
    path: DosPath,
    script: Script,
    dialect: Dialect,
    /// Where the next line starts.
    place: usize,
    /// Whether the present line is [still in UTF-8](super::script::Line::is_unicode).
    in_unicode: bool,
    /// The values of `%0` onwards.
    parameters: Vec<Vec<u8>>,
    /// What ECHO was before the file started, and will be after it.
    outer_echo: bool,
}

impl Batch {
    pub(super) fn shift(&mut self) {
        self.parameters.drain(..self.parameters.len().min(1));
    }

    pub(super) fn skip_to_end(&mut self) {
        self.place = usize::MAX;
    }

    /// Moves to a label, and says whether there is one.
    pub(super) fn go_to(&mut self, kernel: &mut Kernel, label: &[u8]) -> bool {
        let mut found = self.script.find_label(label);
        if self.catch_up(kernel, found.clone().unwrap_or(0..usize::MAX)) {
            found = self.script.find_label(label);
        }
        self.place = found.as_ref().map_or(self.place, |line| line.end);
        found.is_some()
    }

    /// Reads the file again if its size or a part of it has changed, and says whether it did.
    /// Batch files rewrite themselves, but to read all for each line would make long ones slow.
    /// One that can no longer be read, as when it has deleted itself, goes on as it was.
    fn catch_up(&mut self, kernel: &mut Kernel, part: Range<usize>) -> bool {
        let has_changed = self.has_changed(kernel, part) == Ok(true);
        let file = has_changed.then(|| read(kernel, &self.path).ok()).flatten();
        file.map(|file| self.script.replace(file)).is_some()
    }

    fn has_changed(&self, kernel: &mut Kernel, part: Range<usize>) -> Result<bool, DosError> {
        let file = kernel.open(&self.path, OpenMode::READ, Disposition::Existing)?;
        let stored = self.script.stored(part.clone());
        let changed = kernel.size(file).and_then(|size| {
            kernel.seek(file, SeekFrom::Start(part.start as u64))?;
            Ok(size as usize != self.script.size()
                || kernel.take_from_disk(file, stored.len())? != stored)
        });
        kernel.close(file).and(changed)
    }
}

fn read(kernel: &mut Kernel, path: &DosPath) -> Result<Vec<u8>, DosError> {
    let file = kernel.read_file(path, |_| LARGEST + 1)?;
    match file.len() {
        ..=LARGEST => Ok(file),
        _ => Err(DosError::OutOfMemory),
    }
}

/// The innermost batch file.
pub(super) fn innermost(frames: &mut [Frame]) -> Option<&mut Batch> {
    frames.iter_mut().rev().find_map(|frame| match frame {
        Frame::Batch(batch) => Some(&mut **batch),
        _ => None,
    })
}

impl Context<'_> {
    pub(super) fn batch(&mut self) -> Option<&mut Batch> {
        innermost(&mut self.shell.frames)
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

    /// Starts a batch file, which takes the place of the present one unless it is called.
    pub(super) fn start_batch(
        &mut self,
        path: DosPath,
        name: &[u8],
        tail: &[u8],
        dialect: Dialect,
    ) -> Done {
        let file = read(self.kernel, &path).map_err(|error| {
            Fault::Fatal(fault::naming(&fault::describe(error), &path.to_bytes()))
        })?;
        let mut outer_echo = self.shell.echo;
        if !self.shell.calling
            && let Some(depth) = self.leave_line()
            && let Frame::Batch(replaced) = self.shell.frames.remove(depth)
        {
            outer_echo = replaced.outer_echo;
        }
        let parameters = std::iter::once(name)
            .chain(syntax::words(tail))
            .map(<[u8]>::to_vec)
            .collect();
        self.shell.frames.push(Frame::Batch(Box::new(Batch {
            path,
            script: Script::new(file, self.kernel.drives.code_page),
            dialect,
            place: 0,
            in_unicode: false,
            parameters,
            outer_echo,
        })));
        Ok(())
    }

    /// Runs the next line.
    pub(super) fn continue_batch(&mut self, mut batch: Box<Batch>) -> Done {
        let mut next = batch.script.next_command(batch.place);
        let end = next.as_ref().map_or(usize::MAX, |(_, end)| *end);
        if batch.place > 0 && batch.catch_up(self.kernel, batch.place..end) {
            next = batch.script.next_command(batch.place);
        }
        let Some((line, end)) = next else {
            self.end_batch(&batch);
            return Ok(());
        };
        (batch.place, batch.in_unicode) = (end, line.is_unicode);
        let line = match batch.dialect {
            Dialect::Dos => self.expand_all(&line.text, &batch.parameters),
            Dialect::CpM => submit::expand(&line.text, &batch.parameters),
        };
        self.shell.frames.push(Frame::Batch(batch));
        self.check_break()?;
        self.echo_command(&line)?;
        self.run_line(&line)
    }

    pub(super) fn end_batch(&mut self, batch: &Batch) {
        self.shell.echo = batch.outer_echo;
    }

    /// A part of the present line that names files, in the code page. A character that the page
    /// lacks is a failure here, though it does no harm in a remark or a message.
    pub(super) fn in_code_page(&mut self, text: &[u8]) -> Done<Vec<u8>> {
        if !self.batch().is_some_and(|batch| batch.in_unicode) {
            return Ok(text.to_vec());
        }
        let (page, mut encoded) = (self.kernel.drives.code_page, Vec::new());
        // What is not UTF-8 has come from a variable or a parameter.
        for chunk in text.utf8_chunks() {
            encoded.extend(page.encode_text(chunk.valid()).map_err(|missing| {
                let (number, missing) = (page.number(), u32::from(missing));
                let message =
                    format!("Code page {number} has no U+{missing:04X}; choose another code page");
                Fault::NotRun(1, fault::naming(&message, text.trim_ascii()))
            })?);
            encoded.extend(chunk.invalid());
        }
        Ok(encoded)
    }
}
