//! Checking and mending a CP/M directory.

use dosplus_fatfs::BlockDevice;

use super::CpmVolume;
use super::slot::{BLOCKS_PER_SLOT, SLOTS};
use crate::{Name, Result};

impl<D: BlockDevice> CpmVolume<D> {
    /// Describes what is wrong with the disk, in a line for each thing.
    #[doc(hidden)]
    pub fn check(&self) -> Vec<String> {
        let directory = &self.directory;
        let absurd = (0..SLOTS).filter(|&index| !directory.slots[index].is_plausible());
        let damaged = directory.files().filter(|&key| directory.is_damaged(key));
        let absurd = absurd.map(|index| format!("directory entry {index} makes no sense"));
        let damaged = damaged.map(|key| {
            format!(
                "{}:{}: it has a block that is shared or outside the disk",
                key.user, key.name
            )
        });
        absurd.chain(damaged).collect()
    }

    /// Mends what [`Self::check`] finds. A shared block is copied while there is room; otherwise,
    /// like one outside the disk, it becomes a hole. A file whose name has control characters
    /// gets `_` for them, and any other senseless entry is freed.
    #[doc(hidden)]
    pub fn repair(&mut self) -> Result<()> {
        self.change(|volume| {
            let mut seen = [false; 256];
            for index in 0..SLOTS {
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

    fn mend_blocks(&mut self, index: usize, seen: &mut [bool; 256]) -> Result<()> {
        let format = self.format();
        for place in 0..BLOCKS_PER_SLOT {
            let block = self.directory.slots[index].blocks()[place];
            let mut own = Some(block).filter(|&block| format.is_data(block));
            if own.is_some() && std::mem::replace(&mut seen[usize::from(block)], true) {
                own = self.directory.free_blocks().next();
                if let Some(copy) = own {
                    let mut bytes = vec![0; format.block_size()];
                    self.device
                        .read_at(format.block_offset(block) as u64, &mut bytes)?;
                    self.write_at(format.block_offset(copy), &bytes)?;
                }
            }
            self.directory.slots[index].blocks_mut()[place] = own.unwrap_or(0);
        }
        Ok(())
    }
}
