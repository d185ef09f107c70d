//! Loading CMD programs and RSXs into memory, and finding their files.

use std::io::SeekFrom;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Flags as CpuFlags, Reg16, Seg};

use super::cmd::{CODE, CmdFile, DATA, EXTRA, Flags, GROUP_KINDS, Unloadable};
use super::console::Mode;
use super::error::{Code, Stop};
use super::memory::{self, SYSTEM};
use super::{Call, RECORD, Reply, VECTOR, files, media, parse, rsx, system};
use crate::kernel::{DosError, DosPath, Drive, FileNo, Handle, Psp};
use crate::volume::Name;

/// Offsets in the base page. It starts with six bytes for each kind of group.
const BASE_PAGE_SIZE: u16 = 0x100;
const GROUP_ENTRY_SIZE: u16 = 6;
const IS_8080_MODEL: u16 = 0x05;
const LOAD_DRIVE: u16 = 0x50;
const PASSWORDS: [u16; 2] = [0x51, 0x54];
const FCBS: [u16; 2] = [Psp::FIRST_FCB, Psp::SECOND_FCB];

/// A group in memory.
#[derive(Clone, Copy, Default)]
struct Place {
    segment: u16,
    size: u16,
}

/// A file in memory.
#[derive(Default)]
struct Image {
    /// By kind. The segment of one that is absent is 0.
    groups: [Place; GROUP_KINDS],
    /// The arena's blocks that hold them.
    blocks: Vec<u16>,
}

impl Image {
    /// The segment of a group, or else of the one that stands in for it.
    fn segment(&self, kind: usize) -> u16 {
        let mut segments = self.groups[..=kind].iter().map(|group| group.segment);
        segments.rfind(|&segment| segment != 0).unwrap_or_default()
    }

    fn base_page(&self, offset: u16) -> FarPtr {
        FarPtr::new(self.segment(DATA), offset)
    }

    fn free(&self, call: &mut Call) {
        for &block in &self.blocks {
            // They have only just been allocated.
            let _ = call.kernel.arena.free(call.memory, block);
        }
    }
}

impl From<Unloadable> for Stop {
    fn from(cause: Unloadable) -> Self {
        Self::Refused(match cause {
            Unloadable::Dos(DosError::OutOfMemory)
            | Unloadable::NoMemory(..)
            | Unloadable::Occupied(_) => Code::NoMemory,
            Unloadable::Dos(_) | Unloadable::Empty | Unloadable::Truncated => Code::CannotRead,
            Unloadable::Script | Unloadable::NoCodeGroup => Code::NoCodeGroup,
            Unloadable::BadFixup => Code::BadFixup,
            Unloadable::IsRsx | Unloadable::BadRsx(_) => Code::BadRsx,
            Unloadable::Needs8087 => Code::No8087,
        })
    }
}

/// Gives each group its minimum, and shares what is spare among those that want more.
fn share(file: &CmdFile, free: u16) -> Result<[u16; GROUP_KINDS], Unloadable> {
    let limits = file.groups.each_ref().map(|group| {
        let movable = group.as_ref().filter(|group| group.base == 0);
        movable.map_or((0, 0), |group| (group.least, group.most - group.least))
    });
    let needed = limits.iter().map(|&(least, _)| u32::from(least)).sum();
    let spare = u32::from(free).checked_sub(needed);
    let mut spare = spare.ok_or(Unloadable::NoMemory(needed, free.into()))? as u16;
    // The modest come first, so that what they leave goes to the others.
    let mut kinds: [usize; GROUP_KINDS] = std::array::from_fn(|kind| kind);
    kinds.sort_by_key(|&kind| limits[kind].1);
    let mut sizes = [0; GROUP_KINDS];
    for (kind, unserved) in kinds.into_iter().zip((1..=GROUP_KINDS as u16).rev()) {
        let extra = limits[kind].1.min(spare / unserved);
        sizes[kind] = limits[kind].0 + extra;
        spare -= extra;
    }
    Ok(sizes)
}

fn allocate(
    call: &mut Call,
    file: &CmdFile,
    owner: u16,
    image: &mut Image,
) -> Result<(), Unloadable> {
    let groups = || (0..GROUP_KINDS).filter_map(|kind| Some((kind, file.groups[kind].as_ref()?)));
    let mut fixed: Vec<_> = groups().filter(|(_, group)| group.base != 0).collect();
    fixed.sort_by_key(|(_, group)| group.base);
    for (index, &(kind, group)) in fixed.iter().enumerate() {
        let room = fixed
            .get(index + 1)
            .map_or(u16::MAX, |(_, next)| next.base - group.base);
        let most = group.most.min(room).max(group.least);
        let (block, size) = memory::claim(call, group.base, group.least, most, owner)
            .or(Err(Unloadable::Occupied(group.base)))?;
        image
            .blocks
            .extend((block.owner == 0).then_some(block.segment));
        image.groups[kind] = Place {
            segment: group.base,
            size,
        };
    }
    let sizes = share(file, call.kernel.arena.largest(call.memory)?)?;
    let mut segment = call
        .kernel
        .arena
        .allocate(call.memory, sizes.iter().sum(), owner)?
        .segment;
    image.blocks.push(segment);
    for (kind, _) in groups().filter(|(_, group)| group.base == 0) {
        image.groups[kind] = Place {
            segment,
            size: sizes[kind],
        };
        segment += sizes[kind];
    }
    Ok(())
}

/// Puts a file's groups in memory, and applies its fixups.
fn place(call: &mut Call, file: &CmdFile, owner: u16) -> Result<Image, Unloadable> {
    if file.flags.contains(Flags::NEEDS_8087) && !call.cpu.has_fpu() {
        return Err(Unloadable::Needs8087);
    }
    let mut image = Image::default();
    allocate(call, file, owner, &mut image).inspect_err(|_| image.free(call))?;
    for (group, place) in file.groups.iter().zip(image.groups) {
        if let Some(group) = group {
            let start = FarPtr::new(place.segment, 0);
            call.memory.fill(start, usize::from(group.least) * 16, 0);
            call.memory
                .write_bytes(start, &file.bytes[group.contents.clone()]);
        }
    }
    for fixup in file.fixups() {
        let paragraph = image.groups[fixup.holder]
            .segment
            .wrapping_add(fixup.paragraph);
        let at = FarPtr::new(paragraph, fixup.offset.into());
        let word = call
            .memory
            .read_u16(at)
            .wrapping_add(image.groups[fixup.target].segment);
        call.memory.write_u16(at, word);
    }
    // An RSX's prefix is where the base page would be.
    if !(file.flags.contains(Flags::IS_RSX) && file.is_8080_model()) {
        write_base_page(call.memory, file, &image);
    }
    Ok(image)
}

fn write_base_page(memory: &mut Memory, file: &CmdFile, image: &Image) {
    memory.fill(image.base_page(0), BASE_PAGE_SIZE.into(), 0);
    let mut groups = image.groups;
    groups[DATA] = groups[file.base_page_group()];
    for (kind, group) in (0..).zip(groups).filter(|(_, group)| group.segment != 0) {
        let entry = image.base_page(kind * GROUP_ENTRY_SIZE);
        memory.write_u32(entry, (u32::from(group.size) * 16).saturating_sub(1));
        memory.write_u16(entry.plus(3), group.segment);
    }
    memory.write_u8(image.base_page(IS_8080_MODEL), file.is_8080_model().into());
    write_tail(memory, image, &[]);
}

fn write_tail(memory: &mut Memory, image: &Image, tail: &[u8]) {
    let tail = tail[..tail.len().min(RECORD - 2)].to_ascii_uppercase();
    memory.write_u8(image.base_page(Psp::TAIL), tail.len() as u8);
    memory.write_bytes(image.base_page(Psp::TAIL + 1), &tail);
    for (index, parsed) in parse::arguments(&tail).iter().enumerate() {
        parsed.store(memory, image.base_page(FCBS[index]));
        parsed.store_password_place(memory, image.base_page(PASSWORDS[index]), Psp::TAIL + 1);
    }
}

fn load_rsx(call: &mut Call, file: &CmdFile) -> Result<(), Unloadable> {
    let image = place(call, file, SYSTEM)?;
    rsx::attach(call, image.segment(CODE), image.segment(DATA), image.blocks);
    Ok(())
}

/// Loads a program and its RSXs, which come first since it may want all the memory there is.
fn load_program(call: &mut Call, file: &CmdFile, home: &DosPath) -> Result<Image, Unloadable> {
    let loaded = call.bdos.extensions.len();
    let attached = file.attached().try_for_each(|(name, inside)| {
        let bytes = inside.map(<[u8]>::to_vec).or_else(|| {
            let path = find(call, None, name).unwrap_or_else(|| home.join(name));
            call.kernel.read_file(&path, |_| CmdFile::LARGEST).ok()
        });
        let rsx = bytes.and_then(|bytes| CmdFile::parse(bytes).ok());
        load_rsx(call, &rsx.ok_or(Unloadable::BadRsx(name))?)
    });
    let image = attached.and_then(|()| place(call, file, call.kernel.process.current.0));
    image.inspect_err(|_| rsx::remove_since(call, loaded))
}

impl CmdFile {
    /// The paragraphs of a CMD program's first block: a prefix, so that it can call DOS too, and
    /// the stack that it starts on.
    pub const PREFIX_PARAGRAPHS: u16 = Psp::PARAGRAPHS + 0x10;
}

impl Call<'_> {
    /// Makes a first process, with the standard handles, and starts a program in it. This is for
    /// a kernel that has no DOS above it.
    pub fn launch(self, path: &DosPath, tail: &[u8]) -> Result<(), Unloadable> {
        let file = CmdFile::parse(self.kernel.read_file(path, |_| CmdFile::LARGEST)?)?;
        let prefix = self
            .kernel
            .arena
            .allocate(self.memory, CmdFile::PREFIX_PARAGRAPHS, SYSTEM)?;
        let psp = Psp(prefix.segment);
        self.memory.fill(psp.field(0), Psp::SIZE, 0);
        psp.clear_handles(self.memory);
        for (handle, file) in (0..).map(Handle).zip(FileNo::STANDARD) {
            psp.set_file(self.memory, handle, Some(file))?;
        }
        self.kernel.process.enter(psp);
        self.start(&file, path, tail)
    }

    /// Loads a program into the current process, which has only its prefix, and jumps to it.
    pub fn start(mut self, file: &CmdFile, path: &DosPath, tail: &[u8]) -> Result<(), Unloadable> {
        self.attend();
        if file.flags.contains(Flags::IS_RSX) {
            return Err(Unloadable::IsRsx);
        }
        let home = DosPath {
            drive: path.drive,
            names: path.parent().to_vec(),
        };
        let image = load_program(&mut self, file, &home)?;
        write_tail(self.memory, &image, tail);
        let drive = self.drive_for(home);
        self.memory
            .write_u8(image.base_page(LOAD_DRIVE), drive.number());
        self.enter(file, &image);
        let process = &mut self.bdos.process;
        (process.dma, process.console_mode) = (image.base_page(Psp::TAIL), Mode::empty());
        process.image = Some(image.blocks);
        Ok(())
    }

    /// A drive on which the program finds the files beside it, as HELP finds HELP.HLP.
    fn drive_for(&mut self, home: DosPath) -> Drive {
        let drives = &self.kernel.drives;
        if drives.directory(home.drive) == Ok(&home) || drives.directory(Drive::LOAD).is_ok() {
            return home.drive;
        }
        self.set_alias(Drive::LOAD, home);
        Drive::LOAD
    }

    fn enter(&mut self, file: &CmdFile, image: &Image) {
        /// XOR CX,CX; XOR DX,DX; INT E0h. A far return on the first stack leads here.
        const TERMINATE: [u8; 6] = [0x31, 0xC9, 0x31, 0xD2, 0xCD, VECTOR];

        let (cpu, psp) = (&mut *self.cpu, self.kernel.process.current);
        let exit = psp.field(CmdFile::PREFIX_PARAGRAPHS * 16 - TERMINATE.len() as u16);
        self.memory.write_bytes(exit, &TERMINATE);
        for register in dosplus_cpu::Reg32::ALL {
            cpu.set_reg32(register, 0);
        }
        cpu.set_far(Seg::Ss, Reg16::Sp, exit);
        cpu.push(self.memory, exit.segment);
        cpu.push(self.memory, exit.offset);
        cpu.set_seg(Seg::Ds, image.segment(DATA));
        cpu.set_seg(Seg::Es, image.segment(EXTRA));
        let start = if file.is_8080_model() {
            BASE_PAGE_SIZE
        } else {
            0
        };
        cpu.jump(FarPtr::new(image.segment(CODE), start));
        cpu.flags = CpuFlags::INTERRUPT;
    }
}

/// 3Bh: loads an open CMD or RSX file. The answer is the segment of the base page, or 0 for an RSX.
pub(super) fn load(call: &mut Call) -> Reply {
    let opened = files::opened(call)?.ok_or(Code::CannotRead)?;
    call.kernel.seek(opened, SeekFrom::Start(0))?;
    let bytes = call.kernel.take_from_disk(opened, CmdFile::LARGEST);
    let file = CmdFile::parse(bytes.or(Err(Code::CannotRead))?.to_vec())?;
    if file.flags.contains(Flags::IS_RSX) {
        load_rsx(call, &file)?;
        return Ok(0);
    }
    let home = call.target()?.0;
    Ok(load_program(call, &file, &home)?.segment(DATA))
}

/// Looks for a file on one drive, or else on those of the search order and then where the
/// caller came from.
fn find(call: &mut Call, drive: Option<u8>, name: Name) -> Option<DosPath> {
    let drives: Vec<_> = match drive {
        Some(drive) => vec![drive],
        None => system::search_order(call)
            .chain([Drive::LOAD.number()])
            .collect(),
    };
    drives.into_iter().find_map(|drive| {
        let path = call.directory(drive).ok()?.join(name);
        call.kernel
            .entry(&path)
            .is_ok_and(|entry| !entry.is_dir())
            .then_some(path)
    })
}

/// The program that a word of a command line names, and the user whose file it is.
pub(super) fn find_program(call: &mut Call, word: &[u8]) -> Result<(DosPath, u8), Code> {
    let parsed = parse::parse(word, 0, b'Z')?;
    let name = match parsed.name.extension() {
        b"" => Name::from_parts(parsed.name.stem(), b"CMD"),
        b"CMD" | b"COM" | b"EXE" => parsed.name,
        _ => return Err(Code::IllegalType),
    };
    let drive = (parsed.drive != 0).then_some(parsed.drive);
    let users = [call.kernel.user(), 0]
        .into_iter()
        .filter(|_| name.is_valid());
    let mut found = users.filter_map(|user| {
        Some((
            media::as_user(call, user, |call| find(call, drive, name))?,
            user,
        ))
    });
    found.next().ok_or(Code::CannotOpen)
}
