//! Mending what a check finds, keeping all the data that can be kept.

use alloc::collections::BTreeSet;
use alloc::string::ToString;
use alloc::vec::Vec;

use crate::check::{Item, Survey};
use crate::directory::{Directories, Place, ROOT};
use crate::entry::Slot;
use crate::layout::boot;
use crate::table::{Cluster, Link};
use crate::{Attributes, BlockDevice, Damage, Error, FileSystem, Layout, Name, Result, Timestamp};

/// Mending one thing can uncover another, but not for long.
const MOST_PASSES: usize = 12;

impl<D: BlockDevice> FileSystem<D> {
    /// Mends all that [`Self::check`] finds.
    ///
    /// A second FAT is preferred if it alone is sound. Crossed files each get a copy of the
    /// clusters that they share, while there is room. A broken chain is ended at the break, and a
    /// false directory removed. Bad names become `FILEnnnn.REN`. Lost chains become
    /// `FILEnnnn.CHK`, dated `now`, in the root; what it has no slots for is freed.
    pub fn repair(&mut self, now: Timestamp) -> Result<()> {
        self.require_writable()?;
        self.flush()?;
        let open = self.open_entries()?;
        let mended = self.mend(now);
        self.reread(open)?;
        mended
    }

    /// Rewrites the boot sector's parameters, if they are absurd, as those with which the volume
    /// was opened by [`Self::open_as`]. Tells whether it did.
    pub fn repair_boot_sector(&mut self) -> Result<bool> {
        self.require_writable()?;
        let mut sector = self.disk.read_vec(0, boot::SIZE)?;
        if self.format().is_none_or(|format| format.is_acorn()) || Layout::parse(&sector).is_ok() {
            return Ok(false);
        }
        self.shape.layout.store(&mut sector);
        self.disk.write(0, &sector)?;
        self.disk.flush()?;
        Ok(true)
    }

    fn mend(&mut self, now: Timestamp) -> Result<()> {
        self.choose_table()?;
        for _ in 0..MOST_PASSES {
            let survey = self.fresh_survey()?;
            let needs_work = |item: &&Item| {
                let misfiled = item.bad_name || item.wrong_parent || item.arriving;
                misfiled || item.damage.is_some() || self.has_surplus(item)
            };
            let faulty: Vec<_> = survey.items.iter().filter(needs_work).collect();
            if faulty.is_empty() && !self.reveal_entries(&survey)? {
                self.save_lost_chains(&survey, now)?;
                self.table.touch_all();
                self.store_table()?;
                let survey = self.fresh_survey()?;
                let flaws = self.flaws(&survey)?;
                if flaws.is_empty() {
                    return Ok(());
                }
                self.mend_flaws(flaws)?;
            }
            self.mend_items(&faulty)?;
        }
        Err(Error::NeedsRepair)
    }

    fn fresh_survey(&mut self) -> Result<Survey> {
        self.directories = Directories::default();
        self.survey()
    }

    fn choose_table(&mut self) -> Result<()> {
        if !self.fresh_survey()?.is_damaged() {
            return Ok(());
        }
        for copy in (1..self.shape.layout.fats).chain([0]) {
            self.table = self.load_table(copy)?;
            if !self.fresh_survey()?.is_damaged() {
                self.table.touch_all();
                break;
            }
        }
        self.store_table()
    }

    fn mend_items(&mut self, faulty: &[&Item]) -> Result<()> {
        // A broken chain may lead to a free cluster, which a copy could then take: so all that
        // is to be copied is worked out before anything changes.
        let mut room = self.table.free() as usize;
        let plans: Vec<_> = faulty
            .iter()
            .map(|item| self.plan(item, &mut room))
            .collect();
        let mut number = 0;
        for (item, (mut chain, shared)) in faulty.iter().zip(plans) {
            let mut slot = item.slot;
            if item.damage == Some(Damage::CutOff) {
                slot.set_size(self.stored_size(item)?);
            }
            for cluster in shared {
                chain.push(self.copy_cluster(cluster)?);
            }
            self.table.set_chain(&chain);
            self.store_table()?;
            if slot.is_directory() && chain.is_empty() {
                self.delete_slot(item.place)?;
                continue;
            }
            let capacity = self.capacity(&chain);
            slot.set_cluster(chain.first().copied().unwrap_or(0));
            slot.set_size(if slot.is_directory() {
                0
            } else {
                slot.size().min(capacity)
            });
            if item.bad_name {
                slot.set_name(self.spare_name(item.place.directory, b"REN", &mut number)?);
                self.drop_long_name(item.place)?;
            }
            self.finish_move(item.place, slot)?;
        }
        Ok(self.disk.flush()?)
    }

    /// The clusters that an item keeps, and those of others that it gets copies of.
    fn plan(&self, item: &Item, room: &mut usize) -> (Vec<Cluster>, Vec<Cluster>) {
        let needed = match item.slot.is_directory() {
            true => item.owned,
            false => self.shape.layout.clusters_for(item.slot.size()),
        };
        let mut seen = BTreeSet::new();
        let chain = self
            .table
            .chain(item.slot.cluster())
            .take(needed.min(item.owned + *room));
        let mut own: Vec<_> = chain.take_while(|&cluster| seen.insert(cluster)).collect();
        let shared = own.split_off(item.owned.min(own.len()));
        *room -= shared.len();
        (own, shared)
    }

    fn copy_cluster(&mut self, from: Cluster) -> Result<Cluster> {
        let layout = self.shape.layout;
        let to = self.table.take().ok_or(Error::DiskFull)?;
        let bytes = self
            .disk
            .read_vec(layout.cluster_offset(from), layout.cluster_size() as usize)?;
        self.disk.write(layout.cluster_offset(to), &bytes)?;
        Ok(to)
    }

    fn capacity(&self, chain: &[Cluster]) -> u32 {
        (chain.len() as u32).saturating_mul(self.shape.layout.cluster_size())
    }

    /// A name whose first byte is zeroed ends its directory early. Where entries after the end
    /// account for lost clusters, this brings them back, and tells so.
    fn reveal_entries(&mut self, survey: &Survey) -> Result<bool> {
        let lost: BTreeSet<_> = self.lost_clusters(survey).into_iter().collect();
        let directories = survey.items.iter().filter(|item| item.slot.is_directory());
        let mut revealed = false;
        for id in directories.map(|item| item.slot.cluster()).chain([ROOT]) {
            let directory = self.directory(id)?;
            let (mut ends, beyond) = (Vec::new(), directory.slots.len()..directory.capacity);
            for index in beyond {
                let offset = self.slot_offset(Place {
                    directory: id,
                    index,
                })?;
                let mut slot = Slot::default();
                self.disk.read(offset, &mut slot.0)?;
                if slot.is_end() {
                    ends.push((offset, slot));
                } else if slot.is_member() && slot.is_plausible() && lost.contains(&slot.cluster())
                {
                    revealed = true;
                    for (offset, slot) in ends.drain(..) {
                        self.disk.write(offset, &slot.deleted().0)?;
                    }
                }
            }
        }
        Ok(revealed)
    }

    fn save_lost_chains(&mut self, survey: &Survey, now: Timestamp) -> Result<()> {
        let lost = self.lost_clusters(survey);
        let links: BTreeSet<_> = lost
            .iter()
            .map(|&cluster| self.table.link(cluster))
            .collect();
        let mut left: BTreeSet<_> = lost.iter().copied().collect();
        let heads = lost
            .iter()
            .filter(|&&cluster| !links.contains(&Link::Next(cluster)));
        let mut number = 0;
        // What is left after the heads are rings, which may be opened anywhere.
        for &first in heads.chain(&lost) {
            let chain: Vec<_> = self
                .table
                .chain(first)
                .take_while(|next| left.remove(next))
                .collect();
            if chain.is_empty() {
                continue;
            }
            match self.vacancy(ROOT) {
                Ok(place) => self.save_chain(place, &chain, now, &mut number)?,
                Err(Error::DirectoryFull) => self.table.release(&chain),
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn save_chain(
        &mut self,
        place: Place,
        chain: &[Cluster],
        now: Timestamp,
        number: &mut u32,
    ) -> Result<()> {
        self.table.set_chain(chain);
        self.store_table()?;
        let mut slot = Slot::new(
            self.spare_name(ROOT, b"CHK", number)?,
            Attributes::ARCHIVE,
            now,
        );
        slot.set_cluster(chain[0]);
        slot.set_size(self.capacity(chain));
        self.set_slot(place, slot)
    }

    fn spare_name(
        &mut self,
        directory: Cluster,
        extension: &[u8; 3],
        number: &mut u32,
    ) -> Result<Name> {
        loop {
            let mut name = Name(*b"FILE0000   ");
            let digits = number.to_string();
            name.0[8 - digits.len()..8].copy_from_slice(digits.as_bytes());
            name.0[8..].copy_from_slice(extension);
            *number += 1;
            if self.directory(directory)?.find(name).is_none() {
                return Ok(name);
            }
        }
    }
}
