//! Files that hold a disk in some other form than its raw sectors. They are unpacked whole, and
//! never written.

mod imagedisk;
mod lzhuf;
mod teledisk;
mod tracks;

use std::io::{self, Read};
use std::ops::Range;

use dosplus_fatfs::BlockDevice;

use crate::memory::{Budget, Content};

/// The most that a gzip file may unpack to.
const LARGEST_DISK: u64 = 128 << 20;
/// The most that a floppy's container may be, or unpack to. A 2.88M disk needs 3 MiB.
const LARGEST_FLOPPY: usize = 8 << 20;
/// A larger disk is unpacked to a temporary file.
const MEMORY_LIMIT: u64 = 8 << 20;
/// Enough of a file to hold every signature.
const HEAD: usize = 0x60;

const LIBDSK: &str = "dsktrans -otype raw, from libdsk";
const QEMU: &str = "qemu-img convert -O raw";
const HXC: &str = "hxcfe, from the HxC tools";
const PCE: &str = "the psi and pri tools of PCE";

/// Offset, signature, description and converter of the containers that we do not read.
const FOREIGN: &[(usize, &[u8], &str, &str)] = &[
    (0, b"\x1F\x9D", "compressed with compress", "uncompress"),
    (0, b"BZh", "compressed with bzip2", "bunzip2"),
    (0, b"\xFD7zXZ", "compressed with xz", "unxz"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd", "unzstd"),
    (0, b"PK\x03\x04", "a zip archive", "unzip"),
    (0, b"7z\xBC\xAF", "a 7z archive", "7z x"),
    (0, b"Rar!", "a RAR archive", "unrar x"),
    (0, b"CQ\x14", "a CopyQM image", LIBDSK),
    (0, b"MV - CPC", "a CPCEMU disk image", LIBDSK),
    (0, b"EXTENDED CPC", "an extended CPCEMU disk image", LIBDSK),
    (0, b"ACT Apricot disk", "an ApriDisk image", LIBDSK),
    (0, b"LBS\x01", "an LDBS image", LIBDSK),
    (0, b"QRST", "a Compaq QRST image", LIBDSK),
    (0, b"QFI\xFB", "a QCOW image", QEMU),
    (0, b"KDMV", "a VMDK image", QEMU),
    (0, b"conectix", "a dynamic VHD image", QEMU),
    (0, b"vhdxfile", "a VHDX image", QEMU),
    (0x40, b"\x7F\x10\xDA\xBE", "a VDI image", QEMU),
    (0, b"HXCPICFE", "an HFE image", HXC),
    (0, b"HXCHFEV3", "an HFE image", HXC),
    (0, b"HXCMFM", "an HxC MFM image", HXC),
    (0, b"SCP", "a SuperCard Pro flux image", HXC),
    (0, b"86BF", "an 86F image", "86Box"),
    (0, b"MAMEFLOPPYIMAGE", "an MFI image", "floptool, from MAME"),
    (0, b"MESSFLOPPYIMAGE", "an MFI image", "floptool, from MAME"),
    (0, b"PSI ", "a PCE sector image", PCE),
    (0, b"PRI ", "a PCE raw image", PCE),
];

/// The raw image that a container holds.
#[derive(Debug)]
pub(super) struct Unpacked {
    /// The name of the container's format.
    pub(super) container: &'static str,
    bytes: Content,
    /// The sectors that are bad or missing, in order.
    pub(super) bad: Vec<Range<u64>>,
}

impl Unpacked {
    fn new(container: &'static str, source: &mut dyn Read) -> io::Result<Self> {
        let mut source = Tap(source, None);
        let bytes = Content::read_from(&mut source, &mut Budget::new(u64::MAX, MEMORY_LIMIT));
        let bytes = bytes.map_err(|error| source.1.unwrap_or(io::Error::other(error)))?;
        Ok(Self {
            container,
            bytes,
            bad: Vec::new(),
        })
    }
}

/// Keeps the words of a stream's error, which a volume's error has no room for.
struct Tap<'a>(&'a mut dyn Read, Option<io::Error>);

impl Read for Tap<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.0.read(buffer)).map_err(|error| self.1.insert(error).kind().into())
    }
}

impl BlockDevice for Unpacked {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let next = self.bad.partition_point(|sector| sector.end <= offset);
        let end = offset.saturating_add(buffer.len() as u64);
        if self.bad.get(next).is_some_and(|sector| sector.start < end) {
            return Err(refusal("a sector is bad or missing"));
        }
        let offset = u32::try_from(offset).unwrap_or(u32::MAX);
        let count = self.bytes.read(offset, buffer).map_err(io::Error::other)?;
        buffer[count..].fill(0);
        Ok(())
    }

    fn write_at(&mut self, _: u64, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::ReadOnlyFilesystem.into())
    }

    fn size(&mut self) -> io::Result<u64> {
        Ok(self.bytes.size().into())
    }

    fn is_read_only(&self) -> bool {
        true
    }
}

fn refusal(reason: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason.into())
}

fn too_large(limit: u64) -> io::Error {
    refusal(format!("it unpacks to more than {} MiB", limit >> 20))
}

/// Unpacks a container. `None` for a raw image.
pub(super) fn unpack(file: &mut impl BlockDevice) -> io::Result<Option<Unpacked>> {
    let mut head = [0; 3];
    file.read_at(0, &mut head)?;
    if head != *b"\x1F\x8B\x08" {
        return unpack_floppy(file);
    }
    let mut inner = gunzip(file)?;
    inner.read_at(0, &mut head)?;
    if head == *b"\x1F\x8B\x08" {
        return Err(refusal("it is compressed twice; unpack it with gunzip"));
    }
    Ok(unpack_floppy(&mut inner)?.or(Some(inner)))
}

fn unpack_floppy(file: &mut impl BlockDevice) -> io::Result<Option<Unpacked>> {
    let mut head = [0; HEAD];
    file.read_at(0, &mut head)?;
    let (name, parse): (_, fn(&[u8]) -> _) = match head {
        [b'I', b'M', b'D', b' ', ..] => ("ImageDisk", imagedisk::parse),
        _ if teledisk::is_signed(&head) => ("Teledisk", teledisk::parse),
        _ => {
            let mut foreign = FOREIGN.iter();
            return match foreign.find(|(at, mark, ..)| head[*at..].starts_with(mark)) {
                Some((.., what, tool)) => Err(refusal(format!(
                    "this is {what}; unpack it first, with {tool}"
                ))),
                None => Ok(None),
            };
        }
    };
    let size = file.size()?;
    if size > LARGEST_FLOPPY as u64 {
        return Err(too_large(LARGEST_FLOPPY as u64));
    }
    let mut bytes = vec![0; size as usize];
    file.read_at(0, &mut bytes)?;
    let laid_out = parse(&bytes).and_then(|tracks: tracks::Tracks| tracks.lay_out());
    let (raw, bad) = laid_out.map_err(|error| refusal(format!("{name} file: {error}")))?;
    let unpacked = Unpacked::new(name, &mut &raw[..])?;
    Ok(Some(Unpacked { bad, ..unpacked }))
}

fn gunzip(file: &mut impl BlockDevice) -> io::Result<Unpacked> {
    let size = file.size()?;
    let stream = Stream(file, 0..size);
    let mut unpacking = flate2::read::MultiGzDecoder::new(stream).take(LARGEST_DISK + 1);
    let unpacked = Unpacked::new("gzip", &mut unpacking)
        .map_err(|error| refusal(format!("gzip file: {error}")))?;
    match u64::from(unpacked.bytes.size()) {
        0..=LARGEST_DISK => Ok(unpacked),
        _ => Err(too_large(LARGEST_DISK)),
    }
}

/// What is left to read of a device.
struct Stream<'a, D>(&'a mut D, Range<u64>);

impl<D: BlockDevice> Read for Stream<'_, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (self.1.end - self.1.start).min(buffer.len() as u64);
        self.0
            .read_at(self.1.start, &mut buffer[..count as usize])?;
        self.1.start += count;
        Ok(count as usize)
    }
}

/// What is left to parse of a container.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize) -> io::Result<&'a [u8]> {
        let taken = self.0.split_off(..count);
        taken.ok_or_else(|| refusal("it is cut short"))
    }

    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        self.take(N)
            .map(|bytes| std::array::from_fn(|at| bytes[at]))
    }

    fn byte(&mut self) -> io::Result<u8> {
        self.array().map(|[byte]| byte)
    }

    fn word(&mut self) -> io::Result<usize> {
        self.array().map(|bytes| u16::from_le_bytes(bytes).into())
    }
}
