//! How well an image bears out a layout. A parameter block or a size is only a claim.

use crate::detect::Shape;
use crate::disk::Disk;
use crate::entry::{SLOT, Slot};
use crate::table::Table;
use crate::{BlockDevice, Result};

/// What the FAT and the root directory look like, if they are where a layout puts them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    /// The copies of the FAT that start with the layout's media byte.
    pub(crate) marked_fats: u8,
    /// Some copy starts with a media byte, if not the right one.
    has_fat: bool,
    /// Some copy has few links that lead out of the volume.
    is_tame: bool,
    /// Root entries with sensible names.
    sensible: usize,
    absurd: usize,
    /// Files whose chains fit their sizes, and directories that start with `.`.
    fitting: usize,
    misfits: usize,
    /// Files that start with data, rather than with what formatting left.
    written: usize,
    /// Clusters are in use, and the root has no entry for any.
    orphans: bool,
}

impl Evidence {
    pub(crate) fn gather(device: &mut impl BlockDevice, shape: &Shape) -> Result<Self> {
        let (layout, mut evidence) = (&shape.layout, Self::default());
        let mut disk = Disk::new(device, shape.placement);
        // What cannot be read is no evidence.
        let read = |disk: &mut Disk<_>, at, length| disk.read_vec(at, length).unwrap_or_default();
        let mut tame = None;
        for copy in 0..layout.fats {
            let start = read(&mut disk, layout.fat_offset(copy), 3);
            evidence.marked_fats += u8::from(start == [layout.media, 0xFF, 0xFF]);
            evidence.has_fat |= matches!(start[..], [0xF0..=0xFF, 0xFF, _]);
            tame = tame.or_else(|| {
                let table = Table::load(&mut disk, layout, copy).ok()?;
                let wild = table.clusters().filter(|&cluster| table.is_wild(cluster));
                (wild.count() <= layout.clusters() as usize / 8).then_some(table)
            });
        }
        evidence.is_tame = tame.is_some();
        for index in 0..u64::from(layout.root_entries) {
            let bytes = read(&mut disk, layout.root_offset() + index * SLOT as u64, SLOT);
            let Some(slot) = Slot::all_in(&bytes).next().filter(|slot| !slot.is_end()) else {
                break;
            };
            if slot.is_deleted() {
                continue;
            } else if !slot.is_plausible() {
                evidence.absurd += 1;
                continue;
            }
            evidence.sensible += 1;
            if let Some(table) = tame.as_ref().filter(|_| slot.is_member()) {
                let length = table.chain(slot.cluster()).count();
                let fits = match slot.is_directory() && length > 0 {
                    true => read(&mut disk, layout.cluster_offset(slot.cluster()), 2) == b". ",
                    false => length == layout.clusters_for(slot.size()),
                };
                let start = (length > 0)
                    .then(|| read(&mut disk, layout.cluster_offset(slot.cluster()), SLOT));
                evidence.written +=
                    usize::from(start.is_some_and(|it| it.windows(2).any(|two| two[0] != two[1])));
                evidence.fitting += usize::from(fits && length > 0);
                evidence.misfits += usize::from(!fits);
            }
        }
        let in_use = |table: Table| table.clusters().any(|cluster| table.is_in_use(cluster));
        evidence.orphans = evidence.fitting + evidence.misfits == 0 && tame.is_some_and(in_use);
        Ok(evidence)
    }

    /// Some nonsense is let through, so that a damaged disk still opens.
    fn has_root(&self) -> bool {
        self.absurd <= self.sensible + 1
    }

    /// Whether a layout that nothing else vouches for may be believed.
    pub(crate) fn is_convincing(&self) -> bool {
        self.marked_fats > 0 && self.is_tame && self.has_root()
    }

    /// Whether a parameter block may be believed.
    pub(crate) fn is_credible(&self) -> bool {
        let signs = [self.has_fat, self.is_tame, self.has_root()];
        signs.into_iter().filter(|&sign| sign).count() >= 2 || self.sensible > self.absurd + 1
    }

    pub(crate) fn score(&self) -> isize {
        let support = self.sensible
            + 2 * (self.fitting + self.written.min(1))
            + 4 * usize::from(self.marked_fats);
        let doubt = 4 * self.absurd + 3 * self.misfits + 4 * usize::from(self.orphans);
        support as isize - doubt as isize
    }
}
