//! Moving bytes in and out of files, for all volumes.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;

use super::{Access, Attributes, Error, FileId, Name, Result, Stamp, Timestamp, Volume};

/// A copy's buffer grows between these, since every start-up stores a tiny file.
const FIRST_CHUNK: usize = 512;
const LARGEST_CHUNK: usize = 64 * 1024;

/// An open file as a stream, from its start.
pub(super) struct Reader<'a> {
    volume: &'a mut dyn Volume,
    file: FileId,
    offset: u32,
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self
            .volume
            .read(self.file, self.offset, buffer)
            .map_err(io::Error::other)?;
        self.offset = self.offset.saturating_add(count as u32);
        Ok(count)
    }
}

/// Opens a file, lends it to `consume` as a stream, and closes it.
pub(super) fn with_reader<T>(
    volume: &mut dyn Volume,
    path: &[Name],
    consume: impl FnOnce(&mut Reader) -> Result<T>,
) -> Result<T> {
    let file = volume.open(path, Access::Read)?;
    let result = consume(&mut Reader {
        volume,
        file,
        offset: 0,
    });
    volume.close(file, Timestamp::EPOCH).and(result)
}

/// The whole of an open file.
pub(super) fn read_all(volume: &mut dyn Volume, file: FileId) -> Result<Vec<u8>> {
    let mut bytes = vec![0; volume.size(file)? as usize];
    let count = volume.read(file, 0, &mut bytes)?;
    bytes.truncate(count);
    Ok(bytes)
}

/// Writes all of `source` to an open file, from its start.
pub(super) fn fill<V: Volume + ?Sized>(
    volume: &mut V,
    file: FileId,
    source: &mut dyn Read,
) -> Result<()> {
    let (mut chunk, mut offset) = (vec![0; FIRST_CHUNK], 0u32);
    loop {
        match source.read(&mut chunk)? {
            0 => return Ok(()),
            count if volume.write(file, offset, &chunk[..count])? < count => {
                return Err(Error::DiskFull);
            }
            count => {
                offset = offset.saturating_add(count as u32);
                chunk.resize((8 * count).clamp(chunk.len(), LARGEST_CHUNK), 0);
            }
        }
    }
}

/// [`Volume::replace`] in terms of the other methods. The new file is complete before the old goes.
pub(super) fn replace<V: Volume + ?Sized>(
    volume: &mut V,
    path: &[Name],
    content: &mut dyn Read,
    attributes: Attributes,
    stamp: Stamp,
) -> Result<()> {
    const STAGING: Name = Name::from_bytes(*b"~DOSPLUS$$$");
    match (volume.entry(path), path) {
        (Ok(old), [dir @ .., _]) if !old.is_dir() => {
            let staged = [dir, &[STAGING]].concat();
            store(volume, &staged, content, attributes, stamp)?;
            discard(volume, path)?;
            volume.rename(&staged, path)
        }
        _ => store(volume, path, content, attributes, stamp),
    }
}

/// Makes a whole file, or none.
fn store<V: Volume + ?Sized>(
    volume: &mut V,
    path: &[Name],
    content: &mut dyn Read,
    attributes: Attributes,
    stamp: Stamp,
) -> Result<()> {
    let (Stamp::Written(time) | Stamp::Chosen(time)) = stamp;
    let file = volume.create(path, attributes, time)?;
    let filled = fill(volume, file, content).and_then(|()| match stamp {
        Stamp::Chosen(time) => volume.set_modified(file, time),
        Stamp::Written(_) => Ok(()),
    });
    filled
        .and(volume.close(file, time))
        .or_else(|error| discard(volume, path).and(Err(error)))
}

/// Removes a file, even a read-only one.
pub(super) fn discard<V: Volume + ?Sized>(volume: &mut V, path: &[Name]) -> Result<()> {
    match volume.remove(path) {
        Err(Error::AccessDenied) => volume
            .set_attributes(path, Attributes::empty())
            .and_then(|()| volume.remove(path)),
        result => result,
    }
}

/// Copies what `source` has at `offset`, and returns the count.
pub(super) fn read_slice(source: &[u8], offset: u32, buffer: &mut [u8]) -> usize {
    let rest = source.get(offset as usize..).unwrap_or_default();
    let count = rest.len().min(buffer.len());
    buffer[..count].copy_from_slice(&rest[..count]);
    count
}

/// Reads a host file. One call is enough: a regular file gives a short count only at its end.
pub(super) fn read_host(file: &File, offset: u32, buffer: &mut [u8]) -> Result<usize> {
    loop {
        match file.read_at(buffer, offset.into()) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return Ok(result?),
        }
    }
}

/// Writes as much to a host file as its disk, and DOS's 32-bit sizes, have room for.
pub(super) fn write_host(file: &File, offset: u32, bytes: &[u8]) -> Result<usize> {
    let bytes = &bytes[..bytes.len().min((u32::MAX - offset) as usize)];
    let mut done = 0;
    while done < bytes.len() {
        match file
            .write_at(&bytes[done..], u64::from(offset) + done as u64)
            .map_err(Error::from)
        {
            Ok(0) | Err(Error::DiskFull) => break,
            Ok(count) => done += count,
            Err(Error::Io(io::ErrorKind::Interrupted)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}
