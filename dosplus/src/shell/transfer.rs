//! Making one file from others, a piece at a time, for COPY, XCOPY and MOVE.

use std::collections::VecDeque;
use std::io::SeekFrom;

use dosplus_bdos::kernel::{CTRL_Z, Device, Disposition, DosError, DosPath, FileNo, OpenMode};
use dosplus_bdos::volume::{Attributes, Timestamp};

use super::Context;
use super::fault::{self, Done, Fault};
use super::source::{PIECE, Source};
use super::task::Progress;

/// A source or the destination.
#[derive(Clone)]
pub(super) struct Operand {
    pub(super) path: DosPath,
    /// Whether `/A` or `/B` applies, if either does.
    pub(super) text: Option<bool>,
}

/// Where the bytes go.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    /// Into an emptied destination.
    Replace,
    /// After the first source, which is the destination.
    Append,
    /// Into a scratch file first, because a later source is the destination.
    Stage,
}

pub(super) struct Transfer {
    /// The sources that have yet to be opened.
    sources: VecDeque<Operand>,
    destination: Operand,
    /// Whether this is a join, whose sources are text unless `/B` says otherwise.
    joins: bool,
    /// Chosen at the first step.
    route: Option<Route>,
    source: Option<Source>,
    /// Whether any source could be opened.
    has_source: bool,
    /// Bytes on their way. The destination is untouched until there is a piece's worth, or the end.
    pending: Vec<u8>,
    output: Option<FileNo>,
    has_written: bool,
    /// How long the destination was, if it is written to without being emptied.
    kept: Option<u32>,
    modified: Option<Timestamp>,
}

impl Transfer {
    pub(super) fn new(sources: Vec<Operand>, destination: Operand, joins: bool) -> Self {
        Self {
            sources: sources.into(),
            destination,
            joins,
            route: None,
            source: None,
            has_source: false,
            pending: Vec::new(),
            output: None,
            has_written: false,
            kept: None,
            modified: None,
        }
    }

    /// A copy of every byte of a file, and of its time.
    pub(super) fn exact(from: DosPath, to: DosPath) -> Self {
        let binary = |path| Operand {
            path,
            text: Some(false),
        };
        Self::new(vec![binary(from)], binary(to), false)
    }

    pub(super) fn destination(&self) -> &DosPath {
        &self.destination.path
    }

    /// Whether the destination has been opened, so that a failure is one of writing.
    pub(super) fn has_begun_to_write(&self) -> bool {
        self.has_written
    }

    /// Moves one piece. After a failure, no half-made file is left.
    pub(super) fn step(&mut self, context: &mut Context<'_>) -> Done<Progress> {
        let progress = self.advance(context);
        if matches!(progress, Err(Fault::Failed(_) | Fault::Break)) {
            let undone = self.undo(context).map_err(self.blame());
            context.tolerate(undone)?;
        }
        progress
    }

    fn advance(&mut self, context: &mut Context<'_>) -> Done<Progress> {
        if self.route.is_none() {
            self.route = Some(self.choose_route(context)?);
        }
        let Some(source) = self.source.as_mut().filter(|source| !source.has_ended()) else {
            return self.open_next(context);
        };
        let piece = source.read(context)?;
        if self.route == Some(Route::Append) && self.output.is_none() {
            // The first source is there already, and is read only to find where its text ends.
            *self.kept.get_or_insert(0) += piece.len() as u32;
            if source.has_ended() {
                self.write_pending(context).map_err(self.blame())?;
            }
        } else {
            self.pending.extend(piece);
            if self.pending.len() >= PIECE {
                self.write_pending(context).map_err(self.blame())?;
            }
        }
        Ok(Progress::Going)
    }

    fn choose_route(&mut self, context: &mut Context<'_>) -> Done<Route> {
        let destination = &self.destination.path;
        let last = (self.sources.iter())
            .rposition(|source| context.is_same_file(&source.path, destination));
        match last.filter(|_| !self.is_to_device()) {
            None => Ok(Route::Replace),
            Some(_) if !self.joins => Err(Fault::about(
                "File cannot be copied onto itself",
                &destination.to_bytes(),
            )),
            Some(0) => Ok(Route::Append),
            Some(_) => Ok(Route::Stage),
        }
    }

    fn is_to_device(&self) -> bool {
        let name = self.destination.path.name();
        name.and_then(Device::named).is_some()
    }

    fn open_next(&mut self, context: &mut Context<'_>) -> Done<Progress> {
        let Some(Operand { path, text }) = self.sources.pop_front() else {
            return self.finish(context);
        };
        let text = text.unwrap_or(self.joins || self.is_to_device());
        let source = Source::open(context, &path, text);
        // As in DOS, the other sources of a join are still joined.
        let is_one_of_many = self.has_source || !self.sources.is_empty();
        self.source = match is_one_of_many && !context.is_same_file(&path, self.destination()) {
            true => context.tolerate(source)?,
            false => Some(source?),
        };
        if let Some(source) = &self.source {
            self.has_source = true;
            self.modified = match self.route {
                _ if !self.joins => source.modified(context)?,
                // `COPY FILE+,,` writes nothing, and is how a file's time is set to now.
                Some(Route::Append) => Some(context.kernel.time.timestamp()),
                _ => None,
            };
        }
        Ok(Progress::Going)
    }

    fn write_pending(&mut self, context: &mut Context<'_>) -> Result<FileNo, DosError> {
        let file = match self.output {
            Some(file) => file,
            None => self.open_output(context)?,
        };
        context.write_all(file, &self.pending)?;
        self.pending.clear();
        Ok(file)
    }

    fn open_output(&mut self, context: &mut Context<'_>) -> Result<FileNo, DosError> {
        let how = match self.kept {
            Some(_) => Disposition::Existing,
            None => Disposition::Create(Attributes::ARCHIVE),
        };
        let file = match self.route {
            Some(Route::Stage) => context.open_scratch_file()?,
            _ => context.open(&self.destination.path, OpenMode::WRITE, how)?,
        };
        (self.output, self.has_written) = (Some(file), true);
        if let Some(kept) = self.kept {
            context.kernel.seek(file, SeekFrom::Start(kept.into()))?;
        }
        Ok(file)
    }

    fn finish(&mut self, context: &mut Context<'_>) -> Done<Progress> {
        let name = self.destination.path.to_bytes();
        if !self.has_source {
            return Err(Fault::about("Nothing to copy", &name));
        }
        if self.route == Some(Route::Stage) {
            self.unstage(context)?;
            // In one step, or a limit or Ctrl-C would leave neither the source nor the result.
            while self.advance(context)? == Progress::Going {}
            return Ok(Progress::Ended);
        }
        if self.destination.text.unwrap_or(self.joins) && !self.is_to_device() {
            self.pending.push(CTRL_Z);
        }
        let file = self.write_pending(context).map_err(self.blame())?;
        if self.kept.is_some() {
            let end = context.kernel.seek(file, SeekFrom::Current(0))?;
            context.kernel.set_size(file, end).map_err(self.blame())?;
        }
        // All the bytes must be stored before a failure can be put down to the time alone.
        context.kernel.commit(file).map_err(self.blame())?;
        let stamped = (self.modified).map(|time| context.kernel.set_modified(file, time));
        self.output = None;
        context.close(file).map_err(self.blame())?;
        // Only its owner may set the time of a host's file, though others may write to it.
        if let Some(Err(error)) = stamped {
            let warning = format!("Copied, but cannot set the time ({error})");
            context.complain(&fault::naming(&warning, &name));
        }
        Ok(Progress::Ended)
    }

    /// Turns to writing the scratch file over the destination. That is a source too, so room for
    /// the result is claimed before any of it is lost.
    fn unstage(&mut self, context: &mut Context<'_>) -> Done {
        let staged = self.write_pending(context).map_err(self.blame())?;
        let needed = context.kernel.seek(staged, SeekFrom::Current(0))?;
        context.kernel.seek(staged, SeekFrom::Start(0))?;
        let path = &self.destination.path;
        self.source = Some(Source::new(context, staged, false, path.to_bytes())?);
        let file = context.open(path, OpenMode::WRITE, Disposition::Existing);
        let file = file.map_err(self.blame())?;
        let size = context.kernel.size(file)?;
        (self.route, self.output, self.kept) = (Some(Route::Replace), Some(file), Some(size));
        let room = size.max(needed.saturating_add(1));
        context.kernel.set_size(file, room).map_err(self.blame())
    }

    /// Removes what was written: the file, or what was added to it.
    fn undo(&mut self, context: &mut Context<'_>) -> Result<(), DosError> {
        let Some(file) = self.output.take() else {
            return Ok(());
        };
        if let Some(size) = self.kept {
            return context.kernel.set_size(file, size).and(context.close(file));
        }
        // What cannot be stored now was to be removed anyway.
        let _ = context.close(file);
        match self.route == Some(Route::Stage) || self.is_to_device() {
            true => Ok(()),
            false => context.kernel.remove(&self.destination.path),
        }
    }

    fn blame(&self) -> impl Fn(DosError) -> Fault + use<> {
        let name = self.destination.path.to_bytes();
        move |error| Fault::over(&name)(error)
    }
}
