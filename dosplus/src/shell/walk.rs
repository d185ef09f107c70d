//! Going through a tree of directories, one at a step.

use dosplus_bdos::kernel::DosPath;
use dosplus_bdos::volume::{Attributes, Name};

use super::Context;
use super::fault::{Done, Fault};

/// The host's links can make a tree endless.
const MOST_NESTED_LINKS: u8 = 3;
/// So can a copy into itself, by way of a second drive that shows the same folder.
const DEEPEST: usize = 64;

/// A directory, before or after those in it.
#[derive(Clone)]
pub(super) enum Visit {
    Enter(DosPath),
    Leave(DosPath),
}

pub(super) struct Walk {
    /// The next is last. Each has the number of links on the way to it.
    pending: Vec<(Visit, u8)>,
    /// The special kinds of directory to enter as well as plain ones, or `None` to enter none.
    descends: Option<Attributes>,
}

impl Walk {
    pub(super) fn new(root: DosPath, descends: Option<Attributes>) -> Self {
        Self {
            pending: vec![(Visit::Enter(root), 0)],
            descends,
        }
    }

    /// The next visit, with subdirectories in the order of their names. A directory that cannot
    /// be read is reported and left out.
    pub(super) fn next(&mut self, context: &mut Context<'_>) -> Done<Option<Visit>> {
        while let Some((visit, links)) = self.pending.pop() {
            if let Visit::Enter(directory) = &visit {
                let entered = self.enter(context, directory, links);
                if context.tolerate(entered)?.is_none() {
                    continue;
                }
            }
            return Ok(Some(visit));
        }
        Ok(None)
    }

    /// Leaves out all that is in the directory just entered, and the visit that would leave it.
    pub(super) fn skip(&mut self, directory: &DosPath) {
        self.pending
            .retain(|(Visit::Enter(path) | Visit::Leave(path), _)| !path.starts_with(directory));
    }

    fn enter(&mut self, context: &mut Context<'_>, directory: &DosPath, links: u8) -> Done {
        let Some(attributes) = self.descends else {
            self.pending.push((Visit::Leave(directory.clone()), links));
            return Ok(());
        };
        let (name, links) = (
            directory.to_bytes(),
            links + u8::from(context.is_link(directory)),
        );
        if links > MOST_NESTED_LINKS || directory.names.len() > DEEPEST {
            return Err(Fault::about(
                "Too many levels of directories or links",
                &name,
            ));
        }
        let mut entries = context
            .entries(
                &directory.join(Name::ANY),
                attributes | Attributes::DIRECTORY,
            )
            .map_err(Fault::over(&name))?;
        entries.retain(|entry| entry.is_dir() && entry.name.is_valid());
        entries.sort_by_key(|entry| *entry.name.as_bytes());
        self.pending.push((Visit::Leave(directory.clone()), links));
        let inner = entries.iter().rev().map(|entry| directory.join(entry.name));
        self.pending
            .extend(inner.map(|path| (Visit::Enter(path), links)));
        Ok(())
    }
}
