//! The file allocation table.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::BlockDevice;
use crate::disk::Disk;
use crate::io;
use crate::layout::{Layout, put, word};

pub(crate) type Cluster = u16;

pub(crate) const FIRST_CLUSTER: Cluster = 2;
const FREE: u16 = 0;
const END: u16 = 0xFFFF;

/// What the table says of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Link {
    Free,
    Next(Cluster),
    End,
    /// The medium is faulty there.
    Bad,
    /// A number outside the volume.
    Wild,
}

/// The table as it stands on the disk, and which clusters are spoken for. The two differ by
/// the clusters that open files have taken and not yet committed.
pub(crate) struct Table {
    bytes: Vec<u8>,
    bits: usize,
    /// One more than the last cluster.
    limit: Cluster,
    dirty: Option<Range<usize>>,
    taken: Vec<bool>,
    free: u32,
    /// Where the search for a free cluster goes on. It never turns back, which keeps filling a
    /// disk linear.
    rover: Cluster,
}

impl Table {
    pub(crate) fn load(
        disk: &mut Disk<impl BlockDevice>,
        layout: &Layout,
        copy: u8,
    ) -> io::Result<Self> {
        let mut table = Self {
            bytes: read_copy(disk, layout, copy)?,
            bits: layout.fat_bits() as usize,
            limit: layout.clusters() as Cluster + FIRST_CLUSTER,
            dirty: None,
            taken: Vec::new(),
            free: 0,
            rover: FIRST_CLUSTER,
        };
        let is_taken = |cluster| cluster < FIRST_CLUSTER || table.value(cluster) != FREE;
        table.taken = (0..table.limit).map(is_taken).collect();
        table.free = table.taken.iter().filter(|&&taken| !taken).count() as u32;
        Ok(table)
    }

    pub(crate) fn clusters(&self) -> Range<Cluster> {
        FIRST_CLUSTER..self.limit
    }

    pub(crate) fn free(&self) -> u32 {
        self.free
    }

    pub(crate) fn link(&self, cluster: Cluster) -> Link {
        let bad = (END >> (16 - self.bits)) - 8;
        match self.value(cluster) {
            FREE => Link::Free,
            next if self.clusters().contains(&next) => Link::Next(next),
            value if value == bad => Link::Bad,
            value if value > bad => Link::End,
            _ => Link::Wild,
        }
    }

    pub(crate) fn is_wild(&self, cluster: Cluster) -> bool {
        self.link(cluster) == Link::Wild
    }

    /// Whether `cluster` exists and belongs in some chain.
    pub(crate) fn is_in_use(&self, cluster: Cluster) -> bool {
        self.clusters().contains(&cluster) && !matches!(self.link(cluster), Link::Free | Link::Bad)
    }

    /// The clusters in use from `first` on. A chain that loops is cut at the size of the disk.
    pub(crate) fn chain(&self, first: Cluster) -> impl Iterator<Item = Cluster> {
        let start = self.is_in_use(first).then_some(first);
        core::iter::successors(start, |&cluster| match self.link(cluster) {
            Link::Next(next) if self.is_in_use(next) => Some(next),
            _ => None,
        })
        .take(self.clusters().len())
    }

    /// Reserves a cluster, in memory only.
    pub(crate) fn take(&mut self) -> Option<Cluster> {
        if self.free == 0 {
            return None;
        }
        let mut candidates = (self.rover..self.limit).chain(FIRST_CLUSTER..self.rover);
        let cluster = candidates.find(|&cluster| !self.taken[usize::from(cluster)])?;
        self.taken[usize::from(cluster)] = true;
        self.free -= 1;
        self.rover = cluster;
        Some(cluster)
    }

    pub(crate) fn release(&mut self, clusters: &[Cluster]) {
        for &cluster in clusters {
            self.set_value(cluster, FREE);
            self.free += u32::from(core::mem::take(&mut self.taken[usize::from(cluster)]));
        }
    }

    /// Links `clusters` in order, and ends the chain at the last.
    pub(crate) fn set_chain(&mut self, clusters: &[Cluster]) {
        for (index, &cluster) in clusters.iter().enumerate() {
            self.set_value(cluster, clusters.get(index + 1).copied().unwrap_or(END));
        }
    }

    pub(crate) fn set_next(&mut self, cluster: Cluster, next: Cluster) {
        self.set_value(cluster, next);
    }

    /// Writes what has changed to every copy, the first first.
    pub(crate) fn store(
        &mut self,
        disk: &mut Disk<impl BlockDevice>,
        layout: &Layout,
    ) -> io::Result<()> {
        if let Some(dirty) = &self.dirty {
            for copy in 0..layout.fats {
                let offset = layout.fat_offset(copy) + dirty.start as u64;
                disk.write(offset, &self.bytes[dirty.clone()])?;
            }
        }
        self.dirty = None;
        Ok(())
    }

    /// Has the next [`Self::store`] write the whole table.
    pub(crate) fn touch_all(&mut self) {
        self.dirty = Some(0..self.bytes.len());
    }

    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        (0..self.limit).all(|cluster| self.value(cluster) == other.value(cluster))
    }

    /// The offset of the word that holds an entry, and the entry's shift and mask in it.
    fn position(&self, cluster: Cluster) -> (usize, usize, u16) {
        let bit = usize::from(cluster) * self.bits;
        (bit / 8, bit % 8, END >> (16 - self.bits) << (bit % 8))
    }

    fn value(&self, cluster: Cluster) -> u16 {
        let (at, shift, mask) = self.position(cluster);
        (word(&self.bytes, at) & mask) >> shift
    }

    fn set_value(&mut self, cluster: Cluster, value: u16) {
        let (at, shift, mask) = self.position(cluster);
        let old = word(&self.bytes, at);
        let new = old & !mask | value << shift & mask;
        if new != old {
            put(&mut self.bytes, at, &new.to_le_bytes());
            let dirty = self.dirty.take().unwrap_or(at..at);
            self.dirty = Some(dirty.start.min(at)..dirty.end.max(at + 2));
        }
    }
}

/// Reads a copy of the table. Any other copy stands in for a bad sector.
fn read_copy(disk: &mut Disk<impl BlockDevice>, layout: &Layout, copy: u8) -> io::Result<Vec<u8>> {
    disk.read_vec(layout.fat_offset(copy), layout.fat_size())
        .or_else(|_| {
            let (mut bytes, size) = (vec![0; layout.fat_size()], layout.sector_size.into());
            for (sector, at) in bytes.chunks_mut(size).zip((0..).step_by(size)) {
                let mut read = |copy| disk.read(layout.fat_offset(copy) + at, sector);
                let first = read(copy);
                (0..layout.fats).fold(first, |outcome, other| outcome.or_else(|_| read(other)))?;
            }
            Ok(bytes)
        })
}
