//! Function 57h, which moves and exchanges regions without mapping them.

use std::ops::Range;

use dosplus_bus::{FarPtr, Linear, Memory};

use super::store::{PAGE_SIZE, pieces};
use super::{Call, Reply, Status};

/// Offsets in the request, which opens with the length.
const SOURCE: u16 = 4;
const DESTINATION: u16 = 11;

/// Bytes of conventional memory, or of a handle's pages.
struct Region {
    handle: Option<u16>,
    range: Range<usize>,
}

fn intersect(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start.max(other.start) < one.end.min(other.end)
}

impl Region {
    fn described_at(call: &mut Call, at: FarPtr, length: usize) -> Result<Self, Status> {
        const CONVENTIONAL: u8 = 0;
        const EXPANDED: u8 = 1;

        let [handle, offset, base] = [1, 3, 5].map(|field| call.memory.read_u16(at.plus(field)));
        let (offset, base) = (usize::from(offset), usize::from(base));
        let (handle, start) = match call.memory.read_u8(at) {
            CONVENTIONAL if base * 16 + offset + length > Memory::SIZE => {
                return Err(Status::RegionWraps);
            }
            CONVENTIONAL => (None, base * 16 + offset),
            EXPANDED => {
                let pages = usize::from(call.store.handle(handle)?.pages());
                if offset >= PAGE_SIZE {
                    return Err(Status::OffsetPastPage);
                } else if base >= pages {
                    return Err(Status::InvalidLogicalPage);
                } else if offset + length > (pages - base) * PAGE_SIZE {
                    return Err(Status::RegionPastHandle);
                }
                (Some(handle), base * PAGE_SIZE + offset)
            }
            _ => return Err(Status::InvalidMemoryType),
        };
        let range = start..start + length;
        Ok(Self { handle, range })
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.handle == other.handle && intersect(&self.range, &other.range)
    }

    /// Whether this is expanded memory of which the frame shows a part inside `other`.
    fn shows_in(&self, call: &Call, other: &Self) -> bool {
        let (Some(handle), None) = (self.handle, other.handle) else {
            return false;
        };
        pieces(handle, self.range.clone()).any(|(page, within, _)| {
            call.store.shown_at(page).is_some_and(|at| {
                let base = at.linear().get() as usize;
                intersect(&(base + within.start..base + within.end), &other.range)
            })
        })
    }

    fn read(&self, call: &mut Call) -> Result<Vec<u8>, Status> {
        match self.handle {
            Some(handle) => call.store.read(call.memory, handle, self.range.clone()),
            None => Ok(call.memory.bytes()[self.range.clone()].to_vec()),
        }
    }

    fn write(&self, call: &mut Call, bytes: &[u8]) -> Reply {
        let start = self.range.start;
        match self.handle {
            Some(handle) => call.store.write(call.memory, handle, start, bytes)?,
            None => call.memory.write_bytes(Linear::new(start as u32), bytes),
        }
        Ok(())
    }
}

/// The source and the destination of the request at DS:SI.
fn request(call: &mut Call) -> Result<(Region, Region), Status> {
    let at = call.ds_si();
    let length = call.memory.read_u32(at) as usize;
    if length > Memory::SIZE {
        return Err(Status::RegionTooLong);
    }
    let source = Region::described_at(call, at.plus(SOURCE), length)?;
    let destination = Region::described_at(call, at.plus(DESTINATION), length)?;
    if source.shows_in(call, &destination) || destination.shows_in(call, &source) {
        return Err(Status::ConventionalOverlapsExpanded);
    }
    Ok((source, destination))
}

/// 5700h: copies a region. An overlap is reported, but the copy is still right.
pub(super) fn copy(call: &mut Call) -> Reply {
    let (source, destination) = request(call)?;
    let bytes = source.read(call)?;
    destination.write(call, &bytes)?;
    match source.handle.is_some() && source.overlaps(&destination) {
        true => Err(Status::SourceOverwritten),
        false => Ok(()),
    }
}

/// 5701h: exchanges two regions.
pub(super) fn exchange(call: &mut Call) -> Reply {
    let (one, other) = request(call)?;
    if one.overlaps(&other) {
        return Err(Status::ExchangeOverlaps);
    }
    let (ones, others) = (one.read(call)?, other.read(call)?);
    one.write(call, &others)?;
    other.write(call, &ones)
}
