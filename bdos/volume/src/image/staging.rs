//! Writes to an image that are held back, and storing them in one step.
//!
//! No order of writes can replace a file safely on a disk that has no room for both. So the new
//! image is made beside the old, and takes its name.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use cap_std::fs::Dir;
use dosplus_fatfs::BlockDevice;

use crate::host::{Draft, close};
use crate::memory::{Budget, Content};

const PAGE: usize = 4096;
/// Beyond this many bytes, the pages wait in a temporary file.
const MEMORY_LIMIT: u64 = 4 << 20;

#[derive(Debug)]
pub(super) struct Staged {
    /// By a page's offset in the image, its offset in `data`.
    pages: BTreeMap<u64, u32>,
    data: Content,
    budget: Budget,
    size: u64,
}

/// Splits a range at page boundaries: each page's offset, and the range's part of it.
fn pieces(
    offset: u64,
    length: usize,
) -> impl Iterator<Item = (u64, usize, std::ops::Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let at = offset + done as u64;
        let within = (at % PAGE as u64) as usize;
        let part = done..length.min(done + PAGE - within);
        done = part.end;
        (!part.is_empty()).then_some((at - within as u64, within, part))
    })
}

impl Staged {
    pub(super) fn new(size: u64) -> Self {
        Self {
            pages: BTreeMap::new(),
            data: Content::default(),
            budget: Budget::new(u64::MAX, MEMORY_LIMIT),
            size,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.pages.is_empty()
    }

    pub(super) fn size(&self) -> u64 {
        self.size
    }

    pub(super) fn read(
        &self,
        base: &mut dyn BlockDevice,
        offset: u64,
        buffer: &mut [u8],
    ) -> io::Result<()> {
        base.read_at(offset, buffer)?;
        for (page, within, part) in pieces(offset, buffer.len()) {
            if let Some(at) = self.pages.get(&page) {
                let read = self.data.read(at + within as u32, &mut buffer[part]);
                read.map_err(io::Error::other)?;
            }
        }
        Ok(())
    }

    pub(super) fn write(
        &mut self,
        base: &mut dyn BlockDevice,
        offset: u64,
        data: &[u8],
    ) -> io::Result<()> {
        for (page, within, part) in pieces(offset, data.len()) {
            let mut bytes = [0; PAGE];
            if part.len() < PAGE {
                self.read(base, page, &mut bytes)?;
            }
            bytes[within..][..part.len()].copy_from_slice(&data[part]);
            let at = self.pages.get(&page).copied().unwrap_or(self.data.size());
            if self.data.write(at, &bytes, &mut self.budget) != Ok(PAGE) {
                return Err(io::ErrorKind::StorageFull.into());
            }
            self.pages.insert(page, at);
        }
        self.size = self.size.max(offset + data.len() as u64);
        Ok(())
    }

    /// Hands over each page with its offset. The last may be short.
    fn for_each(&self, mut take: impl FnMut(u64, &[u8]) -> io::Result<()>) -> io::Result<()> {
        self.pages.iter().try_for_each(|(&page, &at)| {
            let mut bytes = [0; PAGE];
            self.data.read(at, &mut bytes).map_err(io::Error::other)?;
            take(page, &bytes[..(self.size - page).min(PAGE as u64) as usize])
        })
    }
}

/// An image's new contents, ready to be made final. Dropping it leaves the image as it was.
#[derive(Debug)]
#[must_use = "dropping it discards the writes"]
pub struct Publication(Option<Method>);

#[derive(Debug)]
enum Method {
    Rename(Draft, Dir, PathBuf),
    /// No other file could pass for the image, so it has been written. This is what it held.
    InPlace(File, Staged),
}

impl Publication {
    pub(super) fn prepare(path: &Path, staged: Option<Staged>) -> io::Result<Self> {
        let Some(staged) = staged else {
            return Ok(Self(None));
        };
        let path = path.canonicalize()?;
        let image = OpenOptions::new().read(true).write(true).open(&path)?;
        if let Ok(publication) = Self::draft(&path, &image, &staged) {
            return Ok(publication);
        }
        let mut old = Staged::new((&image).seek(SeekFrom::End(0))?);
        let mut reader =
            dosplus_fatfs::ImageFile::open_read_only(&path).map_err(io::Error::other)?;
        for &page in staged
            .pages
            .keys()
            .filter(|&&page| page < old.size)
            .collect::<Vec<_>>()
        {
            let mut first = [0];
            reader.read_at(page, &mut first)?;
            old.write(&mut reader, page, &first)?;
        }
        let publication = Self(Some(Method::InPlace(image.try_clone()?, old)));
        staged.for_each(|page, bytes| image.write_all_at(bytes, page))?;
        close(image).map(|()| publication)
    }

    fn draft(path: &Path, image: &File, staged: &Staged) -> io::Result<Self> {
        let (own, parent) = (image.metadata()?, path.parent().unwrap_or(path));
        // A file that is mounted by itself, as containers have them, cannot be renamed over.
        if !own.is_file() || own.nlink() > 1 || own.dev() != parent.metadata()?.dev() {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let dir = Dir::open_ambient_dir(parent, cap_std::ambient_authority())?;
        let draft = Draft::create(&dir)?;
        let filled = (draft.imitate(image))
            .and_then(|()| copy_sparsely(image, &draft.file))
            .and_then(|()| staged.for_each(|page, bytes| draft.file.write_all_at(bytes, page)));
        let name = path.file_name().unwrap_or_default().into();
        let publication = Self(Some(Method::Rename(draft, dir, name)));
        filled.map(|()| publication)
    }

    /// Makes the new contents the image's.
    pub fn publish(mut self) -> io::Result<()> {
        match self.0.take() {
            Some(Method::Rename(draft, dir, name)) => draft.publish(&dir, &name),
            Some(Method::InPlace(..)) | None => Ok(()),
        }
    }
}

impl Drop for Publication {
    fn drop(&mut self) {
        match self.0.take() {
            Some(Method::Rename(draft, dir, _)) => draft.discard(&dir),
            Some(Method::InPlace(image, old)) => {
                // Whatever led here is being reported, and nothing more can be done.
                let _ = old.for_each(|page, bytes| image.write_all_at(bytes, page));
                let _ = image.set_len(old.size);
            }
            None => {}
        }
    }
}

/// Copies a file but for its holes, which is all but a little of a new hard disk.
fn copy_sparsely(mut from: &File, mut to: &File) -> io::Result<()> {
    let (size, mut offset) = (from.metadata()?.len(), 0);
    while let Some(data) = next_data(from, offset, size) {
        from.seek(SeekFrom::Start(data.start))?;
        to.seek(SeekFrom::Start(data.start))?;
        io::copy(&mut from.take(data.end - data.start), &mut to)?;
        offset = data.end;
    }
    to.set_len(size)
}

fn next_data(file: &File, offset: u64, size: u64) -> Option<std::ops::Range<u64>> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::fs::{SeekFrom, seek};

        let find = |start| Ok(start..seek(file, SeekFrom::Hole(start))?);
        match seek(file, SeekFrom::Data(offset)).and_then(find) {
            Ok(data) if !data.is_empty() => return Some(data),
            Err(rustix::io::Errno::NXIO) => return None,
            _ => {}
        }
    }
    Some(offset..size).filter(|rest| !rest.is_empty())
}
