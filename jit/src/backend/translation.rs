//! What the backend makes of a region: code that holds no host address, and so can go anywhere.

use super::exit::SideExit;
use crate::host::Offset;
use crate::mode::{Key, Pc};

/// How much care has gone into a translation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tier {
    #[default]
    First,
    /// For the hottest code: larger, with routines inlined and stores forwarded.
    Second,
}

/// A way into a translation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) key: Key,
    pub(crate) direct: Offset,
    /// Compares R10 with its key first, for the lookup table.
    pub(crate) verifying: Offset,
    /// The displacement of the jump that is taken if they differ, which the cache patches.
    pub(crate) mismatch: Offset,
}

/// A jump or call to another translation, which the cache patches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// Where its 32-bit displacement is.
    pub(crate) site: Offset,
    /// Where it leads while there is no such translation.
    pub(crate) stub: Offset,
}

#[derive(Debug, Default)]
pub(crate) struct Translation {
    pub(crate) code: Vec<u8>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) links: Vec<(Key, Link)>,
    /// The displacements that lead to the runtime.
    pub(crate) relocations: Vec<Offset>,
    /// Those that lead from the body to a stub, or back.
    pub(crate) crossings: Vec<Offset>,
    /// Each guest instruction, and where its host code starts.
    pub(crate) marks: Vec<(Pc, Offset)>,
    /// Where the out-of-line stubs start.
    pub(crate) stubs: Offset,
    /// Where the guest stands if the host traps at an offset or before the next one.
    pub(crate) traps: Vec<(Offset, SideExit)>,
    pub(crate) uses_fpu: bool,
    pub(crate) tier: Tier,
}

impl Translation {
    /// Makes a translation for offset 0 right for a body at `body`, and stubs at `stubs`. Apart,
    /// the stubs leave more of the host's caches to the code that runs.
    pub(crate) fn move_to(&mut self, body: Offset, stubs: Offset) {
        let (first_stub, gap) = (self.stubs, stubs.wrapping_sub(body + self.stubs));
        let shift = |at: Offset| {
            if at < first_stub {
                body
            } else {
                body.wrapping_add(gap)
            }
        };
        let outward = (self.relocations.iter()).map(|&site| (site, shift(site).wrapping_neg()));
        let across = (self.crossings.iter()).map(|&site| {
            (
                site,
                if site < first_stub {
                    gap
                } else {
                    gap.wrapping_neg()
                },
            )
        });
        for (site, change) in outward.chain(across) {
            let field = (self.code[site as usize..].first_chunk_mut())
                .expect("a displacement lies within the code");
            *field = u32::from_le_bytes(*field)
                .wrapping_add(change)
                .to_le_bytes();
        }
        let entries = (self.entries.iter_mut())
            .flat_map(|it| [&mut it.direct, &mut it.verifying, &mut it.mismatch]);
        let links = (self.links.iter_mut()).flat_map(|(_, it)| [&mut it.site, &mut it.stub]);
        let marks = self.marks.iter_mut().map(|mark| &mut mark.1);
        let traps = self.traps.iter_mut().map(|trap| &mut trap.0);
        (entries.chain(links).chain(marks).chain(traps))
            .for_each(|offset| *offset = offset.wrapping_add(shift(*offset)));
    }
}
