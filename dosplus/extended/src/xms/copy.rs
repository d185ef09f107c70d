//! Function 0Bh, which copies between blocks and the caller's own memory.

use dosplus_bus::{Linear32, Memory};

use super::{Failure, Reply, Xms};
use crate::pool::Block;
use crate::system::copy_with_a20;

pub(crate) struct Request {
    length: u32,
    source: Place,
    destination: Place,
}

#[derive(Clone, Copy)]
enum Place {
    /// The caller's own memory, unless its pointer leads nowhere.
    Address(Option<Linear32>),
    Block {
        handle: u16,
        offset: u32,
    },
}

impl Request {
    /// `resolve` gives the address for an offset that goes with handle 0.
    pub(crate) fn read(bytes: [u8; 16], resolve: impl Fn(u32) -> Option<Linear32>) -> Self {
        let long = |at: usize| u32::from_le_bytes([0, 1, 2, 3].map(|index| bytes[at + index]));
        let place = |at| match (long(at) as u16, long(at + 2)) {
            (0, offset) => Place::Address(resolve(offset)),
            (handle, offset) => Place::Block { handle, offset },
        };
        Self {
            length: long(0),
            source: place(4),
            destination: place(10),
        }
    }
}

impl Xms {
    /// Copies whatever the state of A20. The two ranges may overlap.
    pub(crate) fn copy(&mut self, memory: &mut Memory, request: Request) -> Reply {
        let length = request.length;
        let mut address = |place, bad_handle, bad_offset| {
            let (block, offset) = match place {
                Place::Address(at) => {
                    let (start, length) = (0, memory.size());
                    (Block { start, length }, at.ok_or(bad_offset)?.0)
                }
                Place::Block { handle, offset } => {
                    let handle = self.entry(handle).and_then(|entry| *entry);
                    (handle.ok_or(bad_handle)?.block, offset)
                }
            };
            match block.length.checked_sub(offset).ok_or(bad_offset)? {
                0 if length > 0 => Err(bad_offset),
                room if room < length || length % 2 == 1 => Err(Failure::InvalidLength),
                _ => Ok(Linear32(block.start + offset)),
            }
        };
        let from = address(
            request.source,
            Failure::InvalidSourceHandle,
            Failure::InvalidSourceOffset,
        )?;
        let to = address(
            request.destination,
            Failure::InvalidDestinationHandle,
            Failure::InvalidDestinationOffset,
        )?;
        copy_with_a20(memory, from, to, length).or(Err(Failure::A20Error))
    }
}
