//! MOVE.

use std::collections::VecDeque;

use dosplus_bdos::kernel::{DosError, DosPath};
use dosplus_bdos::volume::Attributes;

use super::deltree;
use crate::shell::Context;
use crate::shell::arguments::Arguments;
use crate::shell::fault::{Done, Fault};
use crate::shell::paths;
use crate::shell::questions::Overwriting;
use crate::shell::task::Progress;
use crate::shell::transfer::Transfer;

struct Move {
    from: DosPath,
    to: DosPath,
    /// A copy that is under way, and the attributes that it is to have.
    copy: Option<(Transfer, Attributes)>,
}

/// MOVE.
pub(super) fn move_files(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, "Y -Y")?;
    let [sources @ .., last] = arguments.some()? else {
        return Err(Fault::MISSING_PARAMETER);
    };
    if sources.is_empty() {
        return Err(Fault::MISSING_PARAMETER);
    }
    let destination = context.resolve(last)?;
    if paths::is_wild(&destination) {
        return Err(Fault::about("Invalid destination", last));
    }
    let files = context.all_files(sources)?;
    let exists = context.is_directory(&destination);
    let is_directory = exists || files.len() > 1 || paths::ends_in_separator(last);
    let plan = |from: DosPath| Move {
        to: match is_directory {
            true => destination.join(paths::name_of(&from)),
            false => destination.clone(),
        },
        from,
        copy: None,
    };
    let mut moves: VecDeque<_> = files.into_iter().map(plan).collect();
    let mut overwriting = Overwriting::new(context, &arguments.switches);
    let mut is_missing = is_directory && !exists && !moves.is_empty();
    context.start_task(move |context| {
        if is_missing {
            let name = destination.to_bytes().to_ascii_lowercase();
            let question = [b"Make directory \"", &name[..], b"\"? [yn] "].concat();
            if overwriting.asks() && !context.confirm(&question, &destination)? {
                return Err(Fault::over(&name)(DosError::PathNotFound));
            }
            is_missing = false;
            return context
                .make_directories(&destination)
                .map(|()| Progress::Going);
        }
        context.step_first(&mut moves, |context, job| {
            job.step(context, &mut overwriting)
        })
    })
}

impl Move {
    fn step(&mut self, context: &mut Context<'_>, overwriting: &mut Overwriting) -> Done<Progress> {
        let Some((transfer, attributes)) = &mut self.copy else {
            return self.begin(context, overwriting);
        };
        if transfer.step(context)? == Progress::Going {
            return Ok(Progress::Going);
        }
        if attributes.contains(Attributes::READ_ONLY) {
            let protected = context.kernel.set_attributes(&self.to, *attributes);
            protected.map_err(Fault::over(&self.to.to_bytes()))?;
        }
        deltree::remove(context, &self.from, *attributes)?;
        self.announce(context)
    }

    fn begin(
        &mut self,
        context: &mut Context<'_>,
        overwriting: &mut Overwriting,
    ) -> Done<Progress> {
        let [from, to] = [&self.from, &self.to].map(DosPath::to_bytes);
        let entry = context
            .kernel
            .entry(&self.from)
            .map_err(Fault::over(&from))?;
        if context.is_same_file(&self.from, &self.to) {
            return Err(Fault::about("Source and destination are the same", &from));
        }
        // The source would be removed with no copy of it anywhere.
        if context.kernel.device_at(&self.to) != Ok(None) {
            return Err(Fault::about("Invalid destination", &to));
        }
        if !overwriting.allows(context, &self.to)? {
            return Ok(Progress::Ended);
        }
        match context.kernel.rename(&self.from, &self.to) {
            Ok(()) => self.announce(context),
            // A file that is written over keeps the host's spelling of its name.
            Err(DosError::FileExists | DosError::NotSameDevice) if !entry.is_dir() => {
                let transfer = Transfer::exact(self.from.clone(), self.to.clone());
                self.copy = Some((transfer, entry.attributes));
                Ok(Progress::Going)
            }
            Err(error) => Err(Fault::over(&[&from[..], b" => ", &to].concat())(error)),
        }
    }

    fn announce(&self, context: &mut Context<'_>) -> Done<Progress> {
        let line = [
            &self.from.to_bytes()[..],
            b" => ",
            &self.to.to_bytes(),
            b" [ok]",
        ]
        .concat();
        context
            .print_line(line.to_ascii_lowercase())
            .map(|()| Progress::Ended)
    }
}
