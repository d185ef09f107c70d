//! A mounted volume: opening it, its label and its raw sectors.

use alloc::string::String;

use crate::check::Health;
use crate::detect::{Shape, detect};
use crate::directory::{Directories, Place, ROOT};
use crate::disk::{Disk, Placement};
use crate::entry::Slot;
use crate::file::OpenFiles;
use crate::layout::boot;
use crate::table::Table;
use crate::{Attributes, BlockDevice, Entry, Error, Format, Layout, Name, Result, Timestamp};

/// A FAT12 or FAT16 volume on a device.
///
/// A path is a slice of [`Name`]s from the root down. Every change is on the device when its
/// method returns, apart from writes to an open file, which are there once it is committed or
/// closed. Dropping the volume commits open files; [`FileSystem::flush`] also reports failure.
pub struct FileSystem<D: BlockDevice> {
    pub(crate) disk: Disk<D>,
    pub(crate) shape: Shape,
    pub(crate) table: Table,
    pub(crate) directories: Directories,
    pub(crate) files: OpenFiles,
    /// Worked out when first needed.
    pub(crate) health: Option<Health>,
    /// See [`Self::offer_long_name`].
    pub(crate) offered: Option<(Name, String)>,
}

impl<D: BlockDevice> FileSystem<D> {
    /// Opens a volume, telling its format from its contents.
    pub fn open(mut device: D) -> Result<Self> {
        let shape = detect(&mut device)?;
        Self::mount(device, shape)
    }

    /// Opens a volume as `format`, whatever its boot sector says.
    pub fn open_as(device: D, format: Format) -> Result<Self> {
        format.validate()?;
        Self::mount(device, format.into())
    }

    /// Makes a blank volume, and opens it.
    pub fn create(mut device: D, format: Format) -> Result<Self> {
        format.write_blank(&mut device)?;
        Self::mount(device, format.into())
    }

    fn mount(device: D, shape: Shape) -> Result<Self> {
        let mut disk = Disk::new(device, shape.placement);
        let table = Table::load(&mut disk, &shape.layout, 0)?;
        let (directories, files) = Default::default();
        Ok(Self {
            disk,
            shape,
            table,
            directories,
            files,
            health: None,
            offered: None,
        })
    }

    /// The volume's shape.
    pub fn layout(&self) -> Layout {
        self.shape.layout
    }

    /// The standard format that it has, if any.
    pub fn format(&self) -> Option<Format> {
        self.shape.format
    }

    /// Where on the device it starts: 0 unless it is a partition.
    pub fn start(&self) -> u64 {
        match self.shape.placement {
            Placement::From(start) => start,
            Placement::Interleaved => 0,
        }
    }

    /// Clusters that no file has.
    pub fn free_clusters(&self) -> u32 {
        self.table.free()
    }

    /// The device.
    pub fn device(&self) -> &D {
        self.disk.device()
    }

    /// Closes all files, and hands the device back.
    pub fn into_inner(mut self) -> Result<D> {
        self.close_all()?;
        Ok(self.disk.take_device()?)
    }

    /// The label in the root directory.
    pub fn label(&mut self) -> Result<Option<Entry>> {
        let slots = (0..=u16::MAX).zip(&self.directory(ROOT)?.slots);
        let mut labels = slots.filter(|(_, slot)| slot.is_label());
        Ok(labels.next().map(|(index, slot)| Entry {
            index,
            ..slot.entry()
        }))
    }

    /// Sets or removes the label, in the boot sector too if that has one.
    pub fn set_label(&mut self, label: Option<Name>, now: Timestamp) -> Result<()> {
        self.begin_change()?;
        if label.is_some_and(|name| !name.is_sound()) {
            return Err(Error::InvalidName);
        }
        let index = self.directory(ROOT)?.slots.iter().position(Slot::is_label);
        let old = index.map(|index| Place {
            directory: ROOT,
            index,
        });
        if let Some(name) = label {
            let place = old.map_or_else(|| self.vacancy(ROOT), Ok)?;
            self.set_slot(place, Slot::new(name, Attributes::LABEL, now))?;
        } else if let Some(place) = old {
            self.delete_slot(place)?;
        }
        let sector = self.disk.read_vec(0, boot::SIZE)?;
        if Layout::parse(&sector).is_ok() && sector[boot::EXTENSION] == boot::EXTENDED {
            self.disk.write(
                boot::LABEL as u64,
                &label.map_or(boot::NO_LABEL, |name| name.0),
            )?;
        }
        Ok(self.disk.flush()?)
    }

    /// Reads whole sectors, counted from the start of the volume. Open files are committed first.
    pub fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        let offset = self.sector_range(first, buffer.len())?;
        self.flush()?;
        Ok(self.disk.read(offset, buffer)?)
    }

    /// Writes whole sectors, and takes the volume to be whatever they make it. An open file whose
    /// entry has gone is from then on empty and nameless.
    pub fn write_sectors(&mut self, first: u32, data: &[u8]) -> Result<()> {
        let offset = self.sector_range(first, data.len())?;
        self.require_writable()?;
        self.flush()?;
        let open = self.open_entries()?;
        self.disk.write(offset, data)?;
        self.disk.flush()?;
        if first == 0 && !self.format().is_some_and(Format::is_acorn) {
            let sector = self.disk.read_vec(0, boot::SIZE)?;
            // A partition must not be made to spill into its neighbour.
            let limit = if self.start() == 0 {
                u64::MAX
            } else {
                self.shape.layout.size()
            };
            let shape = Shape::from_boot_sector(&sector, self.shape.placement).ok();
            self.shape = shape
                .filter(|shape| shape.layout.size() <= limit)
                .unwrap_or(self.shape);
        }
        if offset < self.shape.layout.root_offset() {
            self.table = self.load_table(0)?;
        }
        self.reread(open)
    }

    fn sector_range(&self, first: u32, length: usize) -> Result<u64> {
        let layout = &self.shape.layout;
        let offset = layout.sector_offset(first);
        let whole = length.is_multiple_of(layout.sector_size.into());
        let inside = offset + length as u64 <= layout.size();
        if whole && inside {
            Ok(offset)
        } else {
            Err(Error::SectorNotFound)
        }
    }

    pub(crate) fn load_table(&mut self, copy: u8) -> Result<Table> {
        Ok(Table::load(&mut self.disk, &self.shape.layout, copy)?)
    }

    pub(crate) fn require_writable(&self) -> Result<()> {
        if self.disk.device().is_read_only() {
            Err(Error::ReadOnly)
        } else {
            Ok(())
        }
    }

    /// Stores the table as a write of its own, so that it cannot be reordered with the next.
    pub(crate) fn store_table(&mut self) -> Result<()> {
        self.table.store(&mut self.disk, &self.shape.layout)?;
        Ok(self.disk.flush()?)
    }
}

impl<D: BlockDevice> Drop for FileSystem<D> {
    fn drop(&mut self) {
        // Nobody is left to tell, and a failed commit leaves the volume sound.
        let _ = self.close_all();
    }
}
