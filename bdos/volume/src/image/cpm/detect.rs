//! Telling a CP/M disk's format: each is tried, and judged by the directory and the files that it
//! would show. Under a wrong one, entries make no sense, or hold blocks that were never written.

use std::io;

use dosplus_fatfs::BlockDevice;

use super::directory::Directory;
use super::layout::{CpmLayout, CpmParameters};
use super::slot::{Block, RECORD, SLOT_SIZE, STAMPS, Slot, UNUSED};

/// The contents of only this many entries are looked at.
const SAMPLED_ENTRIES: usize = 256;
/// The first bytes of a block that decide whether it was ever written.
type Record = [u8; RECORD];

#[derive(Debug, Default)]
struct Evidence {
    /// Entries that make sense, erased ones and the label among them.
    sound: usize,
    /// Entries with a file's name, whose blocks do not fit the disk or their sizes.
    flawed: usize,
    absurd: usize,
    /// The directory seems to start elsewhere, or to go on past its end.
    misplaced: bool,
    /// Records of files that were looked at, and those of them that were never written.
    records: usize,
    unwritten: usize,
    /// Files that start or end as files of their kind do.
    familiar: usize,
}

struct Trial<'a, D> {
    device: &'a mut D,
    size: u64,
    parameters: &'static CpmParameters,
}

/// The formats that fit an image best, among ours and `defined`. None, if none is convincing.
pub(crate) fn likeliest(
    device: &mut impl BlockDevice,
    defined: &[CpmLayout],
) -> io::Result<Vec<CpmLayout>> {
    let size = device.size()?;
    let built_in = CpmLayout::ALL.iter().map(|&(format, _)| format);
    let mut scored: Vec<(isize, CpmLayout)> = Vec::new();
    for format in built_in.chain(defined.iter().copied()) {
        let parameters = format.parameters();
        if !scored
            .iter()
            .any(|(_, it)| reads_alike(it.parameters(), parameters))
        {
            let mut trial = Trial {
                device: &mut *device,
                size,
                parameters,
            };
            scored.extend(trial.score(format).map(|score| (score, format)));
        }
    }
    let best = scored.iter().map(|&(score, _)| score).max();
    scored.retain(|&(score, _)| Some(score) == best);
    Ok(scored.into_iter().map(|(_, format)| format).collect())
}

fn reads_alike(a: &CpmParameters, b: &CpmParameters) -> bool {
    let shape = |it: &CpmParameters| {
        let places = [0, it.blocks() - 1].map(|block| it.runs(block, 0, it.block_size));
        (places, it.data_blocks(), it.slots, it.span(), it.size())
    };
    shape(a) == shape(b)
}

fn is_uniform(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| Some(byte) == bytes.first())
}

impl<D: BlockDevice> Trial<'_, D> {
    /// `None` if the format is not to be believed.
    fn score(&mut self, format: CpmLayout) -> Option<isize> {
        let whole = self.parameters.size() as u64;
        let (is_whole, is_marked) = (self.size == whole, self.is_marked());
        // An archivist reads a few cylinders more than there should be.
        if self.size > whole + whole / 16 || format == CpmLayout::DoublePc && !is_marked {
            return None;
        }
        let directory = Directory::load(self.device, self.size, format).ok()?;
        let it = self.weigh(&directory);
        let is_vouched_for = is_whole && is_marked;
        let credible = match it.sound + it.flawed {
            0 if it.absurd == 0 => self.is_blank() && (is_whole || self.is_new_pc_disk(format)),
            _ if it.absurd > self.parameters.slots / 8 => false,
            _ if is_vouched_for => true,
            _ if it.misplaced || it.unwritten * 3 > it.records => false,
            _ if is_whole => it.sound >= (it.flawed + it.absurd).max(1),
            _ => it.flawed + it.absurd == 0,
        };
        // cpmtools also writes, in its own order, to disks that a PC formatted. So that mark is
        // no evidence once there are files, unless the disk is one of ours and has nothing else.
        let is_marked = is_marked
            && (format != CpmLayout::DoublePc
                || !self.reaches_second_track(&directory)
                || self.is_ours());
        let support = 4 * it.sound + 2 * it.familiar + 6 * usize::from(is_whole);
        let doubt = 8 * (it.flawed + it.absurd) + 2 * it.unwritten;
        credible.then_some((support + usize::from(is_marked)) as isize - doubt as isize)
    }

    fn head(&mut self) -> [u8; 512] {
        let mut head = [UNUSED; 512];
        if self.device.read_at(0, &mut head).is_err() {
            head.fill(UNUSED);
        }
        head
    }

    fn is_marked(&mut self) -> bool {
        let (head, mark) = (self.head(), self.parameters.mark);
        // A PCW's specification ends with the sizes of gaps, which vary.
        mark.is_some_and(|(at, bytes)| head[at..].starts_with(&bytes[..bytes.len().min(8)]))
    }

    fn is_ours(&mut self) -> bool {
        is_uniform(&self.head()[..511])
    }

    /// Whether a file has a block past the directory's track, where the orders of sides part.
    fn reaches_second_track(&self, directory: &Directory) -> bool {
        let track = self.parameters.sectors_per_track * self.parameters.sector_size;
        let beyond = track / self.parameters.block_size;
        directory
            .claims()
            .iter()
            .skip(beyond)
            .any(|&count| count > 0)
    }

    /// `mkfs.cpm` ends a new image with its directory's track.
    fn is_new_pc_disk(&self, format: CpmLayout) -> bool {
        let it = self.parameters;
        let length = (it.boot_sectors + it.sectors_per_track) * it.sector_size;
        matches!(format, CpmLayout::Single | CpmLayout::Double) && self.size == length as u64
    }

    fn record(&mut self, block: Block, within: usize) -> Option<Record> {
        let mut record = [0; RECORD];
        let device = (&mut *self.device, self.size);
        let read = self.parameters.read(device, block, within, &mut record);
        read.ok().map(|()| record)
    }

    /// An empty directory is also what unused blocks look like, so it counts only if all is empty.
    fn is_blank(&mut self) -> bool {
        let mut blocks = self.parameters.data_blocks();
        blocks.all(|block| self.record(block, 0).is_none_or(|it| is_uniform(&it)))
    }

    fn weigh(&mut self, directory: &Directory) -> Evidence {
        let (mut it, claims) = (Evidence::default(), directory.claims());
        let mut has_gap = false;
        for (index, slot) in directory.slots.iter().enumerate() {
            match slot.kind() {
                STAMPS if index % 4 == 3 => continue,
                UNUSED if !slot.has_likely_name() => {
                    has_gap |= is_uniform(&slot.0);
                    continue;
                }
                UNUSED if !directory.fits(slot) => continue,
                UNUSED => it.sound += 1,
                _ if slot.kind() == STAMPS || !slot.is_plausible() => it.absurd += 1,
                _ if !directory.owns_blocks(slot) => it.sound += 1,
                _ if !directory.fits(slot) || !directory.has_own_blocks(slot, &claims) => {
                    it.flawed += 1;
                }
                _ => {
                    it.sound += 1;
                    if it.sound <= SAMPLED_ENTRIES {
                        self.sample(directory, slot, &mut it);
                    }
                }
            }
            // Entries are taken from the start.
            it.misplaced |= has_gap;
        }
        let first = self.parameters.data_blocks().start;
        if let Some(record) = self.record(first, 0).filter(|_| claims[first] == 0) {
            let mut slots = Slot::all_in(&record[..2 * SLOT_SIZE]);
            it.misplaced |=
                slots.any(|slot| slot.is_file() && slot.has_likely_name() && directory.fits(&slot));
        }
        it
    }

    /// Looks at the first and last record of each of an entry's blocks.
    fn sample(&mut self, directory: &Directory, slot: &Slot, it: &mut Evidence) {
        let (block_size, used) = (self.parameters.block_size, directory.bytes_in(slot));
        let blocks = directory.blocks(slot).zip((0..used).step_by(block_size));
        for (block, start) in blocks.filter(|&(block, _)| block != 0) {
            let last = ((used - start).min(block_size) - 1) / RECORD * RECORD;
            let (head, tail) = (self.record(block, 0), self.record(block, last));
            for record in [head, tail].into_iter().flatten() {
                it.records += 1;
                it.unwritten += usize::from(record == [UNUSED; RECORD]);
            }
            if start == 0 && slot.extent_start() < self.parameters.span() {
                it.familiar += usize::from(head.is_some_and(|head| starts_well(slot, &head)));
            }
            if start + block_size >= used && used < self.parameters.span() {
                it.familiar += usize::from(tail.is_some_and(|tail| ends_well(slot, &tail)));
            }
        }
    }
}

/// A CMD file starts with the descriptor of its code group, and its header is mostly zeros.
fn starts_well(slot: &Slot, record: &Record) -> bool {
    let is_header = matches!(record[0], 1 | 9) && record[0x48..0x78].iter().all(|&byte| byte == 0);
    slot.name().extension() == b"CMD" && is_header
}

/// A last record is filled up with zeros or Ctrl-Z.
fn ends_well(slot: &Slot, record: &Record) -> bool {
    let padding = match slot.end() % RECORD {
        0 => &record[RECORD - 4..],
        used => &record[used..],
    };
    is_uniform(padding) && matches!(padding[0], 0 | 0x1A) && !is_uniform(record)
}
