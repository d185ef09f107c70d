//! What the backend makes of a region: code that holds no host address, and so can go anywhere.

use super::exit::SideExit;
use crate::host::Offset;
use crate::mode::Key;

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
    /// Each guest instruction's offset, and where its host code starts.
    pub(crate) marks: Vec<(u32, Offset)>,
    /// Where the out-of-line stubs start.
    pub(crate) stubs: Offset,
    /// Where the guest stands if the host traps at an offset or before the next one.
    pub(crate) traps: Vec<(Offset, SideExit)>,
    pub(crate) uses_fpu: bool,
}

impl Translation {
    /// Makes a translation for offset 0 right for `start`.
    pub(crate) fn move_to(&mut self, start: Offset) {
        for &site in &self.relocations {
            let field = (self.code[site as usize..].first_chunk_mut())
                .expect("a displacement lies within the code");
            *field = u32::from_le_bytes(*field).wrapping_sub(start).to_le_bytes();
        }
        let entries = (self.entries.iter_mut())
            .flat_map(|it| [&mut it.direct, &mut it.verifying, &mut it.mismatch]);
        let links = (self.links.iter_mut()).flat_map(|(_, it)| [&mut it.site, &mut it.stub]);
        let marks = self.marks.iter_mut().map(|mark| &mut mark.1);
        let traps = self.traps.iter_mut().map(|trap| &mut trap.0);
        (entries.chain(links).chain(marks).chain(traps))
            .chain([&mut self.stubs])
            .for_each(|offset| *offset += start);
    }
}
