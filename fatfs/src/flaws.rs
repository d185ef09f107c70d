//! Faults that put no file's contents in doubt, and the bytes that mend each.

use alloc::vec;
use alloc::vec::Vec;

use crate::check::{Problem, Survey};
use crate::directory::{Directories, Place, ROOT};
use crate::entry::{SLOT, Slot};
use crate::layout::{Layout, boot, word};
use crate::table::Cluster;
use crate::{Attributes, BlockDevice, FileSystem, Name, Result, long_name};

/// In the boot sector's [`boot::STATE`]: Windows NT or Linux has the volume mounted.
const MOUNTED: u8 = 0x01;
/// In the high byte of FAT16's second entry: Windows 95 has unmounted it.
const UNMOUNTED: u8 = 0x80;

pub(crate) enum Remedy {
    /// Bytes, and their offset in the volume.
    Write(u64, Vec<u8>),
    Set(Place, Slot),
    /// As `Set`, once the entry that is there has moved to another slot.
    Evict(Place, Slot),
}

pub(crate) type Flaw = (Problem, Vec<Remedy>);

fn flaw(problem: impl FnOnce() -> Problem, remedies: Vec<Remedy>) -> Option<Flaw> {
    (!remedies.is_empty()).then(|| (problem(), remedies))
}

impl<D: BlockDevice> FileSystem<D> {
    pub(crate) fn flaws(&mut self, survey: &Survey) -> Result<Vec<Flaw>> {
        let mut flaws = Vec::new();
        flaws.extend(flaw(|| Problem::WrongParameters, self.parameters()));
        flaws.extend(flaw(|| Problem::BadFatStart, self.fat_start()?));
        flaws.extend(flaw(|| Problem::NotUnmounted, self.mount_marks()?));
        flaws.extend(flaw(|| Problem::BadLabel, self.labels()?));
        // Entries past an end mark may be what the lost clusters belong to.
        let has_lost_clusters = !self.lost_clusters(survey).is_empty();
        let directories = survey.items.iter().filter(|item| item.slot.is_directory());
        let sound = directories.filter(|item| item.damage.is_none() && !item.arriving);
        for item in [None].into_iter().chain(sound.map(Some)) {
            let id = item.map_or(ROOT, |item| item.slot.cluster());
            let path = || item.map_or_else(Vec::new, |item| survey.path(item));
            let dots = self.dots(id, item.map(|item| (item.slot, item.place.directory)))?;
            flaws.extend(flaw(|| Problem::BadDots(path()), dots));
            flaws.extend(flaw(|| Problem::BadLongName(path()), self.long_parts(id)?));
            if !has_lost_clusters {
                flaws.extend(flaw(|| Problem::PastEnd(path()), self.past_end(id)?));
            }
            if let Some(item) = item.filter(|item| item.slot.size() != 0) {
                let mut slot = item.slot;
                slot.set_size(0);
                let remedy = Remedy::Set(item.place, slot);
                flaws.push((Problem::DirectorySize(path()), vec![remedy]));
            }
        }
        let last = self.shape.layout.size() - 1;
        if self.has_boot_sector() && !self.disk.holds(last)? {
            flaws.push((Problem::CutShort, vec![Remedy::Write(last, vec![0])]));
        }
        Ok(flaws)
    }

    pub(crate) fn mend_flaws(&mut self, flaws: Vec<Flaw>) -> Result<()> {
        let remedies = flaws.into_iter().flat_map(|(_, remedies)| remedies);
        // Evictions come last, since they move slots that other remedies are for.
        let (evictions, others): (Vec<_>, Vec<_>) =
            remedies.partition(|remedy| matches!(remedy, Remedy::Evict(..)));
        for remedy in others.into_iter().chain(evictions) {
            match remedy {
                Remedy::Write(offset, bytes) => self.disk.write(offset, &bytes)?,
                Remedy::Set(place, slot) => self.set_slot(place, slot)?,
                Remedy::Evict(place, slot) => {
                    let evicted = self.slot(place)?;
                    let vacancy = self.vacancy(place.directory)?;
                    self.set_slot(vacancy, evicted)?;
                    self.set_slot(place, slot)?;
                }
            }
        }
        self.directories = Directories::default();
        self.disk.flush()?;
        self.table = self.load_table(0)?;
        Ok(())
    }

    pub(crate) fn has_boot_sector(&self) -> bool {
        !self.format().is_some_and(|format| format.is_acorn())
    }

    /// The boot sector, if it has the fields that DOS 4 added.
    fn extended_boot_sector(&mut self) -> Result<Option<Vec<u8>>> {
        let sector = self.disk.read_vec(0, boot::SIZE).unwrap_or_default();
        let has_fields = |sector: &Vec<u8>| {
            sector.get(boot::EXTENSION) == Some(&boot::EXTENDED) && Layout::parse(sector).is_ok()
        };
        Ok(Some(sector).filter(|sector| self.has_boot_sector() && has_fields(sector)))
    }

    /// Parameters that detection has overruled would still mislead other systems.
    fn parameters(&mut self) -> Vec<Remedy> {
        let layout = self.shape.layout;
        let Ok(mut sector) = self.disk.read_vec(0, boot::SIZE) else {
            return Vec::new();
        };
        let is_wrong = Layout::parse(&sector).is_ok_and(|claimed| !claimed.reads_like(&layout));
        if !is_wrong || !self.has_boot_sector() {
            return Vec::new();
        }
        layout.store(&mut sector);
        // The label has a remedy of its own.
        sector.truncate(boot::STATE);
        vec![Remedy::Write(0, sector)]
    }

    /// The first entry holds a media byte, and ones above it.
    fn fat_start(&mut self) -> Result<Vec<Remedy>> {
        let (layout, mut remedies) = (self.shape.layout, Vec::new());
        let ones = u16::MAX >> (16 - layout.fat_bits()) & 0xFFF0;
        for offset in (0..layout.fats).map(|copy| layout.fat_offset(copy)) {
            let start = word(&self.disk.read_vec(offset, 2)?, 0);
            if start & ones != ones {
                let mended = start & 0xFF00 | ones | u16::from(layout.media);
                remedies.push(Remedy::Write(offset, mended.to_le_bytes().into()));
            }
        }
        Ok(remedies)
    }

    fn mount_marks(&mut self) -> Result<Vec<Remedy>> {
        let (layout, mut remedies) = (self.shape.layout, Vec::new());
        let state = self.extended_boot_sector()?.map(|boot| boot[boot::STATE]);
        if let Some(state) = state.filter(|state| state & MOUNTED != 0) {
            remedies.push(Remedy::Write(boot::STATE as u64, vec![state & !MOUNTED]));
        }
        for copy in (0..layout.fats).filter(|_| layout.fat_bits() == 16) {
            let offset = layout.fat_offset(copy) + 3;
            let state = self.disk.read_vec(offset, 1)?[0];
            if state & UNMOUNTED == 0 {
                remedies.push(Remedy::Write(offset, vec![state | UNMOUNTED]));
            }
        }
        Ok(remedies)
    }

    /// A label has no data, and the boot sector's is a copy of the root's.
    fn labels(&mut self) -> Result<Vec<Remedy>> {
        let (mut remedies, mut label) = (Vec::new(), None);
        for (place, slot) in self.places(ROOT)?.into_iter().filter(|(_, s)| s.is_label()) {
            if label.is_some() || slot.name().0[0] == b' ' {
                remedies.push(Remedy::Set(place, slot.deleted()));
                continue;
            }
            let legible = |byte| {
                if byte == b' ' || Name::allows(byte) {
                    byte
                } else {
                    b'_'
                }
            };
            let name = Name(*label.insert(slot.name().0.map(legible)));
            if name != slot.name() || slot.size() != 0 || slot.cluster() != 0 || slot.is_directory()
            {
                let bare = Slot::new(name, Attributes::LABEL, slot.entry().modified);
                remedies.push(Remedy::Set(place, bare));
            }
        }
        let label = label.unwrap_or(boot::NO_LABEL);
        let differs = |sector: Vec<u8>| !sector[boot::LABEL..].starts_with(&label);
        if self.extended_boot_sector()?.is_some_and(differs) {
            remedies.push(Remedy::Write(boot::LABEL as u64, label.into()));
        }
        Ok(remedies)
    }

    fn places(&mut self, directory: Cluster) -> Result<Vec<(Place, Slot)>> {
        let slots = self.directory(directory)?.slots.iter().enumerate();
        let placed = slots.map(|(index, &slot)| (Place { directory, index }, slot));
        Ok(placed.collect())
    }

    /// `.` and `..` are the first two entries of a subdirectory, and are nowhere else. Nor has it a
    /// label. `own` is its entry, and the directory that has that.
    fn dots(&mut self, id: Cluster, own: Option<(Slot, Cluster)>) -> Result<Vec<Remedy>> {
        let places = self.places(id)?;
        let mut remedies = Vec::new();
        let wanted = own.map(|(own, parent)| [(Name::DOT, id, own), (Name::DOT_DOT, parent, own)]);
        for (index, &(name, cluster, own)) in wanted.iter().flatten().enumerate() {
            let mut dot = Slot::new(name, Attributes::DIRECTORY, own.entry().modified);
            dot.set_cluster(cluster);
            let place = Place {
                directory: id,
                index,
            };
            match places.get(index).map(|(_, slot)| slot) {
                // A `..` that leads astray is reported as that.
                Some(slot) if slot.is_dot() && slot.name() == name => {
                    let is_wrong = index == 0 && slot.cluster() != id || slot.size() != 0;
                    remedies.extend(is_wrong.then_some(Remedy::Set(place, dot)));
                }
                Some(slot) if slot.is_member() => remedies.push(Remedy::Evict(place, dot)),
                _ => remedies.push(Remedy::Set(place, dot)),
            }
        }
        let rest = places.iter().skip(wanted.map_or(0, |dots| dots.len()));
        let strays = rest.filter(|(_, slot)| slot.is_dot() || slot.is_label() && id != ROOT);
        remedies.extend(strays.map(|(place, slot)| Remedy::Set(*place, slot.deleted())));
        Ok(remedies)
    }

    /// Each part of a long name belongs to a whole one, just before its entry.
    fn long_parts(&mut self, id: Cluster) -> Result<Vec<Remedy>> {
        let places = self.places(id)?;
        let slots = &self.directory(id)?.slots;
        let (mut remedies, mut owned_from) = (Vec::new(), usize::MAX);
        for (place, slot) in places.into_iter().rev() {
            if !slot.is_free() && !slot.is_long_name() {
                owned_from = place.index - long_name::parts(slots, place.index).len();
                let bare = slot
                    .without_long_name()
                    .filter(|_| owned_from == place.index);
                remedies.extend(bare.map(|slot| Remedy::Set(place, slot)));
            } else if slot.is_long_name() && place.index < owned_from {
                remedies.push(Remedy::Set(place, slot.deleted()));
            } else if slot.is_long_name() && slot != long_name::tidied(slot) {
                remedies.push(Remedy::Set(place, long_name::tidied(slot)));
            }
        }
        Ok(remedies)
    }

    /// DOS stops at a directory's end mark, but other systems read on.
    fn past_end(&mut self, id: Cluster) -> Result<Vec<Remedy>> {
        let directory = self.directory(id)?;
        let mut remedies = Vec::new();
        for index in directory.slots.len()..directory.capacity {
            let directory = id;
            let (offset, mut slot) = (
                self.slot_offset(Place { directory, index })?,
                Slot::default(),
            );
            if self.disk.read(offset, &mut slot.0).is_ok() && !slot.is_free() {
                remedies.push(Remedy::Write(offset, vec![0; SLOT]));
            }
        }
        Ok(remedies)
    }
}
