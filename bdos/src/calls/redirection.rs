//! Redirection as DOS Plus's own COMMAND.COM does it: not by handles, but by a word in the process
//! descriptor, which is the segment of an open FCB. Here it becomes a change of handle.

use std::io::SeekFrom;

use dosplus_bus::FarPtr;

use super::fcb::Fcb;
use super::{Call, descriptors};
use crate::kernel::{Disposition, DosError, DosPath, FileNo, Handle, OpenMode};
use crate::volume::Name;

/// The offset in the descriptor of each handle's word.
const WORDS: [(u16, Handle); 2] = [(0x76, Handle::INPUT), (0x78, Handle::OUTPUT)];

/// The segment starts with a device's number, which counts if the FCB after it names no drive.
const FCB: u16 = 1;
const DEVICES: [&[u8]; 6] = [b"CON", b"CON", b"AUX", b"AUX", b"PRN", b"NUL"];

/// For each handle that is redirected, the file that it had.
pub(super) type Redirected = [Option<FileNo>; WORDS.len()];

/// Redirects or restores each handle whose word has changed.
pub(super) fn heed(call: &mut Call) {
    for (index, (offset, handle)) in WORDS.into_iter().enumerate() {
        let segment = call.memory.read_u16(descriptors::field(None, offset));
        match (segment, call.bdos.redirected[index]) {
            (0, Some(file)) => {
                call.bdos.redirected[index] = None;
                // A failure is noted in `Files::lost`.
                let _ = exchange(call, handle, file).and_then(|other| call.kernel.close(other));
            }
            (1.., None) => {
                let file = open(call, segment, handle);
                call.bdos.redirected[index] =
                    file.and_then(|file| exchange(call, handle, file)).ok();
            }
            _ => {}
        }
    }
}

fn open(call: &mut Call, segment: u16, handle: Handle) -> Result<FileNo, DosError> {
    let fcb = Fcb(FarPtr::new(segment, FCB));
    if fcb.drive(call.memory) == 0 {
        let number = call.memory.read_u8(FarPtr::new(segment, 0));
        let name = DEVICES
            .get(usize::from(number))
            .ok_or(DosError::InvalidData)?;
        let path = DosPath::root(call.default_drive()).join(Name::from_parts(name, b""));
        return call
            .kernel
            .open(&path, OpenMode::READ_WRITE, Disposition::Existing);
    }
    let token = fcb.token(call.memory);
    let file = call.kernel.fcb_held(token).ok_or(DosError::InvalidHandle)?;
    let start = match handle {
        Handle::INPUT => SeekFrom::Start(0),
        _ => SeekFrom::End(0),
    };
    call.kernel.seek(file, start)?;
    call.kernel.files.share(file).map(|()| file)
}

/// Points a handle at a file, and returns the one that it had.
fn exchange(call: &mut Call, handle: Handle, file: FileNo) -> Result<FileNo, DosError> {
    let (psp, before) = (
        call.kernel.process.current,
        call.kernel.file(call.memory, handle)?,
    );
    psp.set_file(call.memory, handle, Some(file))?;
    Ok(before)
}
