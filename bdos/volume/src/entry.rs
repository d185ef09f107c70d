//! What a volume says about its files and about itself.

pub use dosplus_fatfs::{Attributes, Timestamp};

use super::Name;

/// A file or directory, as a search finds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its name in its directory.
    pub name: Name,
    /// Its kind and protection.
    pub attributes: Attributes,
    /// Its length in bytes; 0 for a directory.
    pub size: u32,
    /// When it was last written.
    pub modified: Timestamp,
    /// Its first cluster, on a volume that has clusters; otherwise 0.
    pub cluster: u16,
    /// Its place in its directory, on a volume that stores entries in numbered slots; otherwise 0.
    pub index: u16,
}

impl Entry {
    /// The root directory, which has no name or time.
    pub const ROOT: Self = Self::new(Name::BLANK, Attributes::DIRECTORY, 0, Timestamp::EPOCH);

    /// An entry with no cluster.
    pub const fn new(name: Name, attributes: Attributes, size: u32, modified: Timestamp) -> Self {
        Self {
            name,
            attributes,
            size,
            modified,
            cluster: 0,
            index: 0,
        }
    }

    /// Whether this is a directory.
    pub const fn is_dir(&self) -> bool {
        self.attributes.contains(Attributes::DIRECTORY)
    }
}

/// A file's time, and how the file came by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stamp {
    /// The guest's clock when it was written. A volume with a finer clock may use that instead.
    Written(Timestamp),
    /// A time that a program asked for.
    Chosen(Timestamp),
}

/// A volume's size and free space, as INT 21h function 36h reports them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    /// The size of a sector.
    pub bytes_per_sector: u16,
    /// The size of a cluster, the unit of allocation.
    pub sectors_per_cluster: u16,
    /// The number of data clusters.
    pub total_clusters: u16,
    /// How many of them are unused.
    pub free_clusters: u16,
}

impl Space {
    pub(crate) fn cluster_size(self) -> u64 {
        (u64::from(self.bytes_per_sector) * u64::from(self.sectors_per_cluster)).max(1)
    }

    pub(crate) fn free_bytes(self) -> u64 {
        self.cluster_size() * u64::from(self.free_clusters)
    }

    /// A half-empty disk of 500 MiB, for volumes with no geometry. Programs that multiply these
    /// figures overflow on much more.
    pub const ROOMY: Self = Self {
        bytes_per_sector: 512,
        sectors_per_cluster: 32,
        total_clusters: 32_000,
        free_clusters: 16_000,
    };
}
