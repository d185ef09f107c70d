//! Checking and mending a CP/M directory.

use dosplus_fatfs::BlockDevice;

use super::CpmVolume;
use crate::{Name, Result};

impl<D: BlockDevice> CpmVolume<D> {
    /// Describes what is wrong with the disk, in a line for each thing.
    pub fn check(&self) -> Vec<String> {
        let directory = &self.directory;
        let absurd =
            (0..directory.slots.len()).filter(|&index| !directory.slots[index].is_plausible());
        let damaged = directory.files().filter(|&key| directory.is_damaged(key));
        let absurd = absurd.map(|index| format!("directory entry {index} makes no sense"));
        let damaged = damaged.map(|key| {
            format!(
                "{}:{}: it has a block that is shared or outside the disk",
                key.user, key.name
            )
        });
        let cut = directory.cut_off(self.size).into_iter();
        let mut cut: Vec<_> = cut.map(|index| directory.slots[index].key()).collect();
        cut.dedup();
        let cut = cut.iter().map(|key| {
            format!(
                "{}:{}: the image is cut short, and lacks some of it",
                key.user, key.name
            )
        });
        absurd.chain(damaged).chain(cut).collect()
    }

    /// Mends what [`Self::check`] finds. A shared block is copied while there is room; otherwise,
    /// like one outside the disk, it becomes a hole. A file whose name has control characters
    /// gets `_` for them, and any other senseless entry is freed. A file ends where the image does.
    pub fn repair(&mut self) -> Result<()> {
        while let Some(&index) = self.directory.cut_off(self.size).first() {
            let (slot, directory) = (self.directory.slots[index], &mut self.directory);
            let lost = directory.bytes_in(&slot) - directory.stored_bytes(&slot, self.size);
            directory.truncate(slot.key(), slot.end() - lost);
        }
        self.change(|volume| {
            let mut seen = vec![false; volume.parameters().blocks()];
            for index in 0..volume.directory.slots.len() {
                let slot = &mut volume.directory.slots[index];
                if slot.is_file() {
                    let legible = slot
                        .name()
                        .as_bytes()
                        .map(|byte| if byte < b' ' { b'_' } else { byte });
                    slot.set_name(Name::from_bytes(legible));
                    volume.mend_blocks(index, &mut seen)?;
                } else if !slot.is_plausible() {
                    volume.directory.free(index);
                }
            }
            Ok(())
        })
    }

    fn mend_blocks(&mut self, index: usize, seen: &mut [bool]) -> Result<()> {
        let (parameters, slot) = (self.parameters(), self.directory.slots[index]);
        for (place, block) in slot.blocks(parameters.is_wide()).enumerate() {
            let mut own = Some(block).filter(|block| parameters.data_blocks().contains(block));
            if own.is_some() && std::mem::replace(&mut seen[block], true) {
                own = self.directory.free_blocks().next();
                if let Some(copy) = own {
                    let mut bytes = vec![0; parameters.block_size];
                    self.make_whole()?;
                    self.read_block(block, 0, &mut bytes)?;
                    self.write_block(copy, 0, &bytes)?;
                }
            }
            self.directory.slots[index].set_block(parameters.is_wide(), place, own.unwrap_or(0));
        }
        Ok(())
    }
}
