//! Keeps translations between processes, in one entry of a [`DiskCache`] for each program.
//!
//! Nothing here decides that a translation is right for the guest's bytes. A record that passes
//! its checksum joins the code cache as an inactive block, and is compared with memory as they are.

mod file;
mod shelf;
#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod tests;
mod wire;

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::LazyLock;

use dosplus_bus::Linear32;
use dosplus_cpu::Model;
use rustc_hash::FxBuildHasher;

use self::file::Place;
use self::shelf::Shelf;
use self::wire::Wire;
use crate::backend::Translation;
use crate::backend::runtime::Runtime;
use crate::cache::Origin;
use crate::disk::DiskCache;
use crate::frontend::coprocessor::Coprocessor;
use crate::mode::CodeSegment;
use crate::options::Options;

/// Each holds a descriptor.
const MOST_SHELVES: usize = 8;

/// Tells this build from any other. Without it nothing is kept.
static BUILD: LazyLock<Option<u64>> = LazyLock::new(|| {
    #[cfg(target_os = "linux")]
    if let Ok(it) = rustix::fs::stat("/proc/self/exe") {
        let file = (
            it.st_dev,
            it.st_ino,
            it.st_size,
            it.st_mtime,
            it.st_mtime_nsec,
        );
        return Some(FxBuildHasher.hash_one((file, env!("CARGO_PKG_VERSION"))));
    }
    None
});

/// A hash of what a translation takes for granted that can change within a run. It seeds the
/// record's checksum, so one for another host or coprocessor is refused as a damaged one is.
#[derive(Clone, Copy)]
pub(crate) struct Assumptions(u64);

impl Assumptions {
    pub(crate) fn new(runtime: &Runtime, coprocessor: Coprocessor, is_exact: bool) -> Self {
        let model = coprocessor.model.map(|model| model as u8);
        let coprocessor = (model, coprocessor.response as u8);
        Self(FxBuildHasher.hash_one((runtime.checksum, runtime.profile, coprocessor, is_exact)))
    }
}

pub(crate) struct Store {
    disk: Option<DiskCache>,
    options: Options,
    /// The program that has started or resumed since [`Store::open`].
    entered: Option<u64>,
    /// The running program's is the last.
    shelves: Vec<Shelf>,
}

impl Store {
    pub(crate) fn new(disk: Option<DiskCache>, options: Options) -> Self {
        Self {
            disk,
            options,
            entered: None,
            shelves: Vec::new(),
        }
    }

    pub(crate) fn enter_program(&mut self, identity: u64) {
        self.entered = self.disk.is_some().then_some(identity);
    }

    #[inline]
    pub(crate) fn has_entered(&self) -> bool {
        self.entered.is_some()
    }

    /// Turns to the entry of the program that was last entered.
    pub(crate) fn open(&mut self, model: Model) {
        let (Some(identity), Some(disk), Some(build)) = (self.entered.take(), &self.disk, *BUILD)
        else {
            return;
        };
        let settings = (model, self.options.threshold, self.options.block_size);
        let name = FxBuildHasher.hash_one((identity, build, settings));
        let shelf = match self.shelves.iter().position(|shelf| shelf.name == name) {
            Some(index) => self.shelves.remove(index),
            None => Shelf::open(disk, name, self.options.cache_bytes(model) as usize / 2),
        };
        if self.shelves.len() == MOST_SHELVES {
            self.shelves.remove(0).save(disk);
        }
        self.shelves.push(shelf);
    }

    fn stored(&self) -> Option<&file::Stored> {
        self.shelves.last()?.stored.as_ref()
    }

    /// How many times the running program's entry has been written.
    pub(crate) fn generation(&self) -> u32 {
        self.stored().map_or(0, |stored| stored.header.generation)
    }

    /// Every address at which the running program has a stored translation.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = Linear32> {
        let places = self.stored().into_iter().flat_map(file::Stored::places);
        places.map(|place| place.address)
    }

    /// The numbers of its places at one address, the oldest first.
    pub(crate) fn rows(&self, address: Linear32) -> Range<usize> {
        self.stored().map_or(0..0, |stored| stored.rows_at(address))
    }

    pub(crate) fn place(&self, row: usize) -> Option<Place> {
        self.stored()?.place(row)
    }

    /// How many ways in its translations have.
    pub(crate) fn entries(&self) -> usize {
        self.stored().map_or(0, |stored| stored.rows().len())
    }

    /// Gives `adopt` the translation at `place`, and those that are likely to be wanted next, each
    /// with its checksum. It stops once that refuses one.
    pub(crate) fn read(
        &mut self,
        place: Place,
        assumed: Assumptions,
        mut adopt: impl FnMut(u64, Translation, Origin) -> Option<()>,
    ) -> Option<()> {
        let shelf = self.shelves.last_mut()?;
        let seed = assumed.0 ^ shelf.name;
        let records = shelf.stored.as_mut()?.records_from(place)?;
        for (checksum, mut record) in records {
            (file::checksum(seed, record) == checksum).then_some(())?;
            let (translation, origin) = Wire::take(&mut record)?;
            adopt(checksum, translation, origin)?;
        }
        Some(())
    }

    /// Notes a new translation, for offset 0, to be written. Gives its checksum if it will be.
    pub(crate) fn add(
        &mut self,
        translation: &mut Translation,
        origin: &Origin,
        assumed: Assumptions,
    ) -> Option<u64> {
        let shelf = self.shelves.last_mut();
        let shelf = shelf.filter(|shelf| shelf.new_records.len() < shelf.capacity)?;
        let start = shelf.new_records.len();
        // Marks are only for listings, and would be a fifth of the record.
        let marks = std::mem::take(&mut translation.marks);
        let checksum = file::add_record(&mut shelf.new_records, assumed.0 ^ shelf.name, |record| {
            translation.put(record);
            origin.put(record);
        });
        translation.marks = marks;
        let length = shelf.new_records.len() - start;
        let CodeSegment { base, .. } = origin.segment;
        shelf
            .new_places
            .extend(translation.entries.iter().map(|entry| Place {
                address: base.plus(entry.key.pc.offset),
                start,
                length,
                checksum,
            }));
        Some(checksum)
    }

    pub(crate) fn save(&mut self) {
        if let Some(disk) = &self.disk {
            self.shelves.iter_mut().for_each(|shelf| shelf.save(disk));
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.save();
    }
}
