//! COPY. All the sources of a file are read before it is touched, so none can be lost to it.

use std::io::SeekFrom;

use dosplus_bdos::kernel::{CTRL_Z, Device, Disposition, DosError, DosPath, FileNo, OpenMode};
use dosplus_bdos::volume::{Attributes, Name};

use super::files::{self, Content};
use crate::shell::Context;
use crate::shell::arguments::{self, Token};
use crate::shell::fault::{Done, Fault};

/// A source or the destination.
#[derive(Clone)]
struct Operand {
    path: DosPath,
    /// Whether `/A` or `/B` applies, if either does.
    text: Option<bool>,
}

impl Operand {
    fn is_wild(&self) -> bool {
        self.path.name().is_some_and(|name| name.has_wildcards())
    }

    fn is_device(&self) -> bool {
        self.path.name().and_then(Device::named).is_some()
    }

    fn at(&self, path: DosPath) -> Self {
        Self {
            path,
            text: self.text,
        }
    }
}

/// What a command asks for.
struct Request {
    sources: Vec<Operand>,
    destination: Operand,
    /// Whether there was a `+`.
    joins: bool,
}

/// A switch holds for the name before it and for all those after it.
fn parse(context: &mut Context<'_>, text: &[u8]) -> Done<Request> {
    let spaced = text
        .split(|&byte| byte == b'+')
        .collect::<Vec<_>>()
        .join(&b" + "[..]);
    let (mut sources, mut destination) = (Vec::<Operand>::new(), None::<Operand>);
    let (mut mode, mut wants_source) = (None, true);
    for token in arguments::tokens(&spaced, b"ABVY")? {
        match token {
            Token::Switch(letter @ (b'A' | b'B')) => {
                mode = Some(letter == b'A');
                if let Some(last) = destination.as_mut().or(sources.last_mut()) {
                    last.text = mode;
                }
            }
            Token::Switch(_) => {}
            Token::Word(word) if destination.is_some() => {
                return Err(Fault::about("Too many parameters", &word));
            }
            Token::Word(word) if word == b"+" => wants_source = true,
            Token::Word(word) => {
                let operand = Operand {
                    path: context.pattern(&word)?,
                    text: mode,
                };
                match std::mem::take(&mut wants_source) {
                    true => sources.push(operand),
                    false => destination = Some(operand),
                }
            }
        }
    }
    if sources.is_empty() {
        return Err(Fault::MISSING_PARAMETER);
    }
    let here = Operand {
        path: context.pattern(b".")?,
        text: mode,
    };
    Ok(Request {
        sources,
        destination: destination.unwrap_or(here),
        joins: text.contains(&b'+'),
    })
}

/// COPY.
pub(super) fn copy(context: &mut Context<'_>, text: &[u8]) -> Done {
    let request = parse(context, text)?;
    let (first, mut count) = (&request.sources[0], 0);
    let jobs = plan(context, &request)?;
    let joins = request.joins || (first.is_wild() && !request.destination.is_wild());
    context.for_each(jobs, |context, (sources, destination)| {
        make(context, &sources, &destination, joins)?;
        count += 1;
        Ok(())
    })?;
    context.print_line(format!("{count:9} File(s) copied"))
}

/// The files to be made, each with its sources.
fn plan(context: &mut Context<'_>, request: &Request) -> Done<Vec<(Vec<Operand>, Operand)>> {
    let Request {
        sources,
        destination,
        ..
    } = request;
    let filled = |operand: &Operand, name| operand.at(arguments::fill(&operand.path, name));
    let name_of = |path: &DosPath| path.name().unwrap_or(Name::BLANK);
    let first = &sources[0];
    if first.is_wild() && destination.is_wild() {
        // As in `COPY *.LST + *.REF *.PRN`.
        let paths = context
            .files(&first.path)
            .map_err(Fault::over(&first.path.to_bytes()))?;
        let job = |name| {
            (
                sources.iter().map(|source| filled(source, name)).collect(),
                filled(destination, name),
            )
        };
        return Ok(paths.iter().map(name_of).map(job).collect());
    }
    let destination = filled(destination, name_of(&first.path));
    let mut parts = Vec::new();
    for source in sources {
        let paths = match context.files(&source.path) {
            Err(DosError::FileNotFound) if sources.len() > 1 => continue,
            paths => paths.map_err(Fault::over(&source.path.to_bytes()))?,
        };
        // `COPY *.TXT ALL.TXT` leaves out the result of the last time.
        let wanted = paths
            .into_iter()
            .filter(|path| !source.is_wild() || *path != destination.path);
        parts.extend(wanted.map(|path| source.at(path)));
    }
    Ok(vec![(parts, destination)])
}

/// Makes one file. Sources that are joined are text unless `/B` says otherwise.
fn make(
    context: &mut Context<'_>,
    sources: &[Operand],
    destination: &Operand,
    joins: bool,
) -> Done {
    let (name, to_device) = (destination.path.to_bytes(), destination.is_device());
    let onto_itself = !to_device
        && sources
            .first()
            .is_some_and(|first| first.path == destination.path);
    if onto_itself && !joins {
        return Err(Fault::about("File cannot be copied onto itself", &name));
    }
    let (mut whole, mut kept) = (None::<Content>, None);
    for (index, source) in sources.iter().enumerate() {
        let part = match files::read(
            context,
            &source.path,
            source.text.unwrap_or(joins || to_device),
        ) {
            // As in DOS, the others are still joined.
            Err(fault @ Fault::Failed(_))
                if sources.len() > 1 && source.path != destination.path =>
            {
                context.report(fault);
                continue;
            }
            part => part?,
        };
        kept = kept.or((onto_itself && index == 0).then_some(part.bytes.len()));
        match &mut whole {
            Some(whole) if whole.bytes.len() + part.bytes.len() > files::LARGEST => {
                return Err(DosError::OutOfMemory.into());
            }
            Some(whole) => whole.bytes.extend(part.bytes),
            None => whole = Some(part),
        }
    }
    let mut content = whole.ok_or_else(|| Fault::about("Nothing to copy", &name))?;
    content
        .bytes
        .extend((destination.text.unwrap_or(joins) && !to_device).then_some(CTRL_Z));
    if joins {
        content.modified = kept.map(|_| context.kernel.time.timestamp());
    }
    store(context, &destination.path, &content, kept).map_err(Fault::over(&name))
}

/// Writes a file, whose first `kept` bytes are there already. One that does not fit is removed, or
/// cut back to those.
fn store(
    context: &mut Context<'_>,
    path: &DosPath,
    content: &Content,
    kept: Option<usize>,
) -> Result<(), DosError> {
    let how = kept.map_or(Disposition::Create(Attributes::ARCHIVE), |_| {
        Disposition::Existing
    });
    let file = context.kernel.open(path, OpenMode::WRITE, how)?;
    let written = write(context, file, content, kept.unwrap_or(0));
    let kernel = &mut context.kernel;
    if let (Err(_), Some(size)) = (written, kept) {
        let _ = kernel.set_size(file, size as u32);
    }
    let closed = kernel.close(file);
    if let (Err(_), None) = (written, kept) {
        let _ = kernel.remove(path);
    }
    written.and(closed)
}

fn write(
    context: &mut Context<'_>,
    file: FileNo,
    content: &Content,
    from: usize,
) -> Result<(), DosError> {
    context.kernel.seek(file, SeekFrom::Start(from as u64))?;
    context.write_all(file, &content.bytes[from..])?;
    let kernel = &mut context.kernel;
    if kernel.size(file)? as usize > content.bytes.len() {
        kernel.set_size(file, content.bytes.len() as u32)?;
    }
    content
        .modified
        .map_or(Ok(()), |time| kernel.set_modified(file, time))
}
