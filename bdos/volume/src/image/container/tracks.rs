//! The sectors that were found on a floppy, and the raw image that they make.
//!
//! The shape is that of most tracks. So a sector that is missing leaves a gap where it belongs,
//! and the extra sectors of copy protection displace nothing.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use super::{LARGEST_FLOPPY, refusal, too_large};

/// The sectors of a track by number and size. `None` is one that could not be read.
type Track = BTreeMap<(u8, usize), Option<Vec<u8>>>;

#[derive(Default)]
pub(super) struct Tracks {
    /// By cylinder and head.
    tracks: BTreeMap<(u8, u8), Track>,
    spent: usize,
    /// How many more sectors say that they are on half their cylinder than on their own.
    double_stepping: isize,
}

/// The size that a sector's header gives.
pub(super) fn sector_size(code: u8) -> io::Result<usize> {
    match code {
        0..=6 => Ok(128 << code),
        _ => Err(refusal("a sector has an impossible size")),
    }
}

/// The commonest of some values, or of equals the greatest.
fn commonest<T: Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
    commonest.map(|(value, _)| value)
}

/// The lowest number among a track's sectors of one size, and how many numbers they span.
fn span(track: &Track, size: usize) -> Option<(u8, usize)> {
    let mut numbers = track.keys().filter(|key| key.1 == size).map(|key| key.0);
    let first = numbers.next()?;
    let last = numbers.next_back().unwrap_or(first);
    Some((first, usize::from(last - first) + 1))
}

#[derive(Clone, Copy)]
struct Shape {
    cylinders: usize,
    heads: u8,
    sectors: usize,
}

impl Tracks {
    /// Counts bytes that are unpacked against the limit. Each may be counted twice.
    pub(super) fn spend(&mut self, size: usize) -> io::Result<()> {
        self.spent += size.max(128);
        match self.spent <= 2 * LARGEST_FLOPPY {
            true => Ok(()),
            false => Err(too_large(LARGEST_FLOPPY as u64)),
        }
    }

    /// Adds a sector. Of two with one number, a good one is kept unless both are good and differ.
    pub(super) fn add(
        &mut self,
        track: (u8, u8),
        (named_cylinder, number): (u8, u8),
        size: usize,
        data: Option<Vec<u8>>,
    ) -> io::Result<()> {
        self.spend(size)?;
        self.double_stepping +=
            isize::from(named_cylinder == track.0 / 2) - isize::from(named_cylinder == track.0);
        let track = self.tracks.entry(track).or_default();
        let kept = track.entry((number, size)).or_default();
        match (kept.as_mut(), data) {
            (Some(old), Some(new)) if *old != new => old.clear(),
            (None, new) => *kept = new,
            _ => {}
        }
        Ok(())
    }

    fn sector(&self, track: (u8, u8), number: usize, size: usize) -> Option<&[u8]> {
        let data = self
            .tracks
            .get(&track)?
            .get(&(number.try_into().ok()?, size));
        data?.as_deref().filter(|data| data.len() == size)
    }

    /// The raw image, and where its sectors are bad.
    pub(super) fn lay_out(mut self) -> io::Result<(Vec<u8>, Vec<Range<u64>>)> {
        // A disk of 40 cylinders that was read in a drive of 80 is on every other one.
        if self.double_stepping > 0 {
            let even = self
                .tracks
                .into_iter()
                .filter(|((cylinder, _), _)| cylinder % 2 == 0);
            self.tracks = even
                .map(|((cylinder, head), it)| ((cylinder / 2, head), it))
                .collect();
        }
        let usual_size = |track: &Track| commonest(track.keys().map(|key| key.1));
        let size = commonest(self.tracks.values().filter_map(usual_size));
        let size = size.filter(|&size| size >= 128);
        let size = size.ok_or_else(|| refusal("it has no sectors"))?;
        let spans = self.tracks.iter();
        let spans: Vec<_> = spans
            .filter_map(|(&at, it)| Some((at, span(it, size)?)))
            .collect();
        // Some machines go on numbering the second side's sectors after the first's.
        let first_on = |head| {
            let on_side = spans.iter().filter(|((_, side), _)| *side == head);
            commonest(on_side.map(|(_, (first, _))| std::cmp::Reverse(*first))).map(|it| it.0)
        };
        let firsts = [first_on(0), first_on(1)];
        let found = Shape {
            cylinders: spans
                .last()
                .map_or(0, |((last, _), _)| usize::from(*last) + 1),
            heads: 1 + u8::from(firsts[1].is_some()),
            sectors: commonest(spans.iter().map(|(_, (_, count))| *count)).unwrap_or(0),
        };
        let shape = self.claimed(size, found).unwrap_or(found);
        let (mut raw, mut bad) = (Vec::new(), Vec::new());
        for cylinder in (0..=u8::MAX).take(shape.cylinders) {
            for head in 0..shape.heads {
                let usual = (size, firsts[usize::from(head)].unwrap_or(1), shape.sectors);
                // A double-density 8-inch disk starts with a track of single density.
                let own = self.tracks.get(&(cylinder, head)).and_then(|track| {
                    let own_size = usual_size(track).filter(|&own| cylinder == 0 && own != size)?;
                    span(track, own_size).map(|(first, count)| (own_size, first, count))
                });
                let (size, first, count) = own.unwrap_or(usual);
                if raw.len() + size * count > LARGEST_FLOPPY {
                    return Err(too_large(LARGEST_FLOPPY as u64));
                }
                for number in (usize::from(first)..).take(count) {
                    let start = raw.len();
                    match self.sector((cylinder, head), number, size) {
                        Some(data) => raw.extend_from_slice(data),
                        None => bad.push(start as u64..(start + size) as u64),
                    }
                    raw.resize(start + size, 0);
                }
            }
        }
        Ok((raw, bad))
    }

    /// The shape that a PC's disk says it has, if that is nearly what was found. A disk that was
    /// formatted again with one side or eight sectors still has the others.
    fn claimed(&self, size: usize, found: Shape) -> Option<Shape> {
        let from_boot_sector = self.sector((0, 0), 1, size).and_then(|boot| {
            let word = |at: usize| usize::from(u16::from_le_bytes([boot[at], boot[at + 1]]));
            let (total, sectors, heads) = (word(0x13), word(0x18), word(0x1A));
            (word(0x0B) == size && matches!(heads, 1 | 2) && sectors > 0).then(|| Shape {
                cylinders: total.div_ceil(sectors * heads),
                heads: heads as u8,
                sectors,
            })
        });
        let shape = from_boot_sector.or_else(|| match self.sector((0, 0), 2, 512)? {
            [media @ 0xFC..=0xFF, 0xFF, 0xFF, ..] => Some(Shape {
                cylinders: 40,
                heads: 1 + (media & 1),
                sectors: if *media < 0xFE { 9 } else { 8 },
            }),
            _ => None,
        })?;
        // The dummy parameters of a CP/M disk are far from its own.
        let is_near = shape.sectors.abs_diff(found.sectors) <= 1
            && (1..=shape.cylinders + 4).contains(&found.cylinders);
        Some(shape).filter(|_| is_near)
    }
}
