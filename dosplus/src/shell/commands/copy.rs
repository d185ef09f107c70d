//! COPY.

use std::collections::VecDeque;

use dosplus_bdos::kernel::{DosError, DosPath};

use crate::shell::Context;
use crate::shell::arguments::{self, Token};
use crate::shell::fault::{Done, Fault};
use crate::shell::paths::is_wild;
use crate::shell::questions::Overwriting;
use crate::shell::task::Progress;
use crate::shell::transfer::{Operand, Transfer};

/// What a command asks for.
struct Request {
    sources: Vec<Operand>,
    destination: Operand,
    /// Whether there was a `+`, or there is a pattern and one file to make of it.
    joins: bool,
    overwriting: Overwriting,
}

/// COPY.
pub(super) fn copy(context: &mut Context<'_>, text: &[u8]) -> Done {
    let request = parse(context, text)?;
    // Each with whether it may go ahead, once that is known.
    let mut transfers: VecDeque<_> = (plan(context, &request)?.into_iter())
        .map(|(sources, to)| (Transfer::new(sources, to, request.joins), false))
        .collect();
    let (mut overwriting, mut count) = (request.overwriting, 0);
    context.start_task(move |context| {
        let progress = context.step_first(&mut transfers, |context, (transfer, allowed)| {
            if !*allowed {
                *allowed = overwriting.allows(context, transfer.destination())?;
                return Ok(Progress::ended_if(!*allowed));
            }
            let progress = transfer.step(context)?;
            count += usize::from(progress == Progress::Ended);
            Ok(progress)
        })?;
        if progress == Progress::Ended {
            context.print_line(format!("{count:9} File(s) copied"))?;
        }
        Ok(progress)
    })
}

/// A switch holds for the name before it and for all those after it.
fn parse(context: &mut Context<'_>, text: &[u8]) -> Done<Request> {
    let spaced = text
        .split(|&byte| byte == b'+')
        .collect::<Vec<_>>()
        .join(&b" + "[..]);
    let (mut sources, mut destination) = (Vec::<Operand>::new(), None::<Operand>);
    let (mut mode, mut wants_source, mut others) = (None, true, Vec::new());
    for token in arguments::tokens(&spaced, arguments::one_of("A B V Y -Y"))? {
        match token {
            Token::Switch(switch) if switch == b"A" || switch == b"B" => {
                mode = Some(switch == b"A");
                if let Some(last) = destination.as_mut().or(sources.last_mut()) {
                    last.text = mode;
                }
            }
            Token::Switch(switch) => others.push(switch),
            Token::Word(word) if destination.is_some() => {
                return Err(Fault::about("Too many parameters", &word));
            }
            Token::Word(word) if word == b"+" => wants_source = true,
            Token::Word(word) => {
                let operand = |path| Operand { path, text: mode };
                match std::mem::take(&mut wants_source) {
                    true => sources.push(operand(context.pattern(&word)?)),
                    false => destination = Some(operand(context.template(&word)?)),
                }
            }
        }
    }
    let first = sources.first().ok_or(Fault::MISSING_PARAMETER)?;
    let here = Operand {
        path: context.pattern(b".")?,
        text: mode,
    };
    let destination = destination.unwrap_or(here);
    Ok(Request {
        joins: text.contains(&b'+') || is_wild(&first.path) && !is_wild(&destination.path),
        sources,
        destination,
        overwriting: Overwriting::new(context, &others),
    })
}

/// The files to be made, each with its sources.
fn plan(context: &mut Context<'_>, request: &Request) -> Done<Vec<(Vec<Operand>, Operand)>> {
    let Request {
        sources,
        destination,
        ..
    } = request;
    let at = |operand: &Operand, path: DosPath| Operand {
        path,
        text: operand.text,
    };
    let filled = |context: &mut Context<'_>, operand: &Operand, source: &DosPath| {
        (context.fill(&operand.path, source)).map(|path| at(operand, path))
    };
    let first = &sources[0];
    if is_wild(&first.path) && is_wild(&destination.path) {
        // As in `COPY *.LST + *.REF *.PRN`.
        let paths = context
            .files(&first.path)
            .map_err(Fault::over(&first.path.to_bytes()))?;
        let job = |path: DosPath| {
            let mut parts = vec![at(first, path.clone())];
            for source in &sources[1..] {
                parts.push(filled(context, source, &path)?);
            }
            Ok((parts, filled(context, destination, &path)?))
        };
        return paths.into_iter().map(job).collect();
    }
    let destination = filled(context, destination, &first.path)?;
    let mut parts = Vec::new();
    for source in sources {
        let paths = match context.files(&source.path) {
            Err(DosError::FileNotFound) if sources.len() > 1 => continue,
            paths => paths.map_err(Fault::over(&source.path.to_bytes()))?,
        };
        // `COPY *.TXT ALL.TXT` leaves out the result of the last time.
        let wanted = paths
            .into_iter()
            .filter(|path| !is_wild(&source.path) || *path != destination.path);
        parts.extend(wanted.map(|path| at(source, path)));
    }
    Ok(vec![(parts, destination)])
}
