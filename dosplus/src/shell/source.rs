//! Reading a file, a device or standard input a piece at a time.

use dosplus_bdos::console::Stream;
use dosplus_bdos::kernel::{
    Abort, CTRL_Z, Device, Disposition, DosPath, FileNo, Handle, OpenMode, Target,
};
use dosplus_bdos::volume::Timestamp;

use super::fault::{Done, Fault};
use super::{Context, syntax};

/// The most that is read in one step.
pub(super) const PIECE: usize = 60 * 1024;

/// What is being read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// A file, with the bytes that are left of those it had at the start. What is added later is
    /// not read, or `TYPE A >> A` would never end.
    File(usize),
    /// The host's standard input.
    Stream,
    /// CON, which gives edited lines.
    Console,
    Device,
}

pub(super) struct Source {
    file: FileNo,
    kind: Kind,
    /// Whether a Ctrl-Z ends it.
    text: bool,
    ended: bool,
    name: Vec<u8>,
}

impl Source {
    /// Opens a file for the present task. A device is always read as text.
    pub(super) fn open(context: &mut Context<'_>, path: &DosPath, text: bool) -> Done<Self> {
        let name = path.to_bytes();
        let file = context.open(path, OpenMode::READ, Disposition::Existing);
        Self::new(context, file.map_err(Fault::over(&name))?, text, name)
    }

    /// Standard input, as text.
    pub(super) fn input(context: &mut Context<'_>) -> Done<Self> {
        let file = context.shell.psp.file(context.memory, Handle::INPUT)?;
        Self::new(context, file, true, b"standard input".into())
    }

    /// The file that `path` names as text, or else standard input.
    pub(super) fn text(context: &mut Context<'_>, path: Option<&DosPath>) -> Done<Self> {
        match path {
            Some(path) => Self::open(context, path, true),
            None => Self::input(context),
        }
    }

    pub(super) fn new(
        context: &mut Context<'_>,
        file: FileNo,
        text: bool,
        name: Vec<u8>,
    ) -> Done<Self> {
        let kind = match context.kernel.files.get(file)?.target {
            Target::Disk(..) => Kind::File(context.kernel.size(file)? as usize),
            Target::Stream(Stream::Input) => Kind::Stream,
            Target::Stream(_) | Target::Device(Device::Console) => Kind::Console,
            _ => Kind::Device,
        };
        Ok(Self {
            file,
            kind,
            text: text || !matches!(kind, Kind::File(_)),
            ended: false,
            name,
        })
    }

    /// When it was last written, if it is a file.
    pub(super) fn modified(&self, context: &mut Context<'_>) -> Done<Option<Timestamp>> {
        let time = matches!(self.kind, Kind::File(_)).then(|| context.kernel.modified(self.file));
        time.transpose().map_err(Fault::over(&self.name))
    }

    /// Whether all has been read. The file is then closed.
    pub(super) fn has_ended(&self) -> bool {
        self.ended
    }

    /// The next piece, which is empty only at the end.
    pub(super) fn read(&mut self, context: &mut Context<'_>) -> Done<Vec<u8>> {
        if self.ended {
            return Ok(Vec::new());
        }
        let mut piece = match self.kind {
            Kind::Console => context.read_console_line()?.unwrap_or_default(),
            Kind::File(left) => self.take(context, left.min(PIECE))?,
            Kind::Stream | Kind::Device => self.take(context, PIECE)?,
        };
        self.ended = match &mut self.kind {
            Kind::File(left) => {
                *left -= piece.len();
                *left == 0 || piece.is_empty()
            }
            Kind::Stream | Kind::Console => piece.is_empty(),
            Kind::Device => piece.len() < PIECE,
        };
        if self.text && piece.contains(&CTRL_Z) {
            piece.truncate(syntax::split_where(&piece, |byte| byte == CTRL_Z).0.len());
            self.ended = true;
        }
        if self.ended {
            context.close(self.file).map_err(Fault::over(&self.name))?;
        }
        Ok(piece)
    }

    fn take(&self, context: &mut Context<'_>, count: usize) -> Done<Vec<u8>> {
        match context.kernel.take(context.memory, self.file, count) {
            Ok(bytes) => Ok(bytes.to_vec()),
            Err(Abort::NoInput) => Ok(Vec::new()),
            Err(Abort::Error(error)) => Err(Fault::over(&self.name)(error)),
            Err(abort) => Err(abort.into()),
        }
    }
}

/// A source cut into lines, which end in LF or CR LF.
pub(super) struct Lines {
    source: Source,
    unfinished: Vec<u8>,
}

impl Lines {
    /// A line that has no end by now is cut, so that no input needs endless memory.
    const LONGEST: usize = 4 * PIECE;

    pub(super) fn new(source: Source) -> Self {
        Self {
            source,
            unfinished: Vec::new(),
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.source.has_ended()
    }

    /// Reads a piece, and gives the lines that it completes, without their ends.
    pub(super) fn read(&mut self, context: &mut Context<'_>) -> Done<Vec<Vec<u8>>> {
        let piece = self.source.read(context)?;
        let mut lines = Vec::new();
        for part in piece.split_inclusive(|&byte| byte == b'\n') {
            self.unfinished.extend(part);
            if self.unfinished.pop_if(|byte| *byte == b'\n').is_some() {
                self.unfinished.pop_if(|byte| *byte == b'\r');
                lines.push(std::mem::take(&mut self.unfinished));
            }
        }
        let is_last = self.has_ended() && !matches!(self.unfinished[..], [] | [CTRL_Z]);
        if is_last || self.unfinished.len() >= Self::LONGEST {
            lines.push(std::mem::take(&mut self.unfinished));
        }
        Ok(lines)
    }
}

/// Adds text with each tab turned to spaces, given the column at which it starts.
pub(super) fn expand_tabs(text: &[u8], column: &mut usize, expanded: &mut Vec<u8>) {
    const TAB_WIDTH: usize = 8;

    for &byte in text {
        let (shown, count) = match byte {
            b'\t' => (b' ', TAB_WIDTH - *column % TAB_WIDTH),
            _ => (byte, 1),
        };
        expanded.extend(std::iter::repeat_n(shown, count));
        *column = match byte {
            b'\r' | b'\n' => 0,
            _ => *column + count,
        };
    }
}
