//! Function 71h: the long-name calls of Windows 95.
//!
//! The kernel reads long names in any path, so the calls that only take one are the old calls.

use std::time::Duration;

use dosplus_bdos::clock::DateTime;
use dosplus_bdos::kernel::{Disposition, DosError, DosPath, Drive, OpenMode, Query, cut_name};
use dosplus_bdos::volume::{Attributes, Entry, Name, Timestamp};
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Reg16, Seg};

use super::functions::{Convention::Carry, Function};
use super::{Call, Reply, attributes, directories, disk, handles, long_search};

const LONGEST_NAME: u16 = 255;
const LONGEST_PATH: u16 = 260;

/// A subfunction's handler, convention and form in a trace.
#[rustfmt::skip]
pub(super) fn function(number: u8) -> Option<Function> {
    Some(match number {
        0x0D => (disk::reset, Carry, "long_reset_drive({dx})"),
        0x39 => (directories::make, Carry, "long_mkdir({path})"),
        0x3A => (directories::remove, Carry, "long_rmdir({path})"),
        0x3B => (directories::change, Carry, "long_chdir({path})"),
        0x41 => (delete, Carry, "long_delete({path})"),
        0x43 => (attributes, Carry, "long_attributes({path}, {bl}, {cx}) = {cx}"),
        0x47 => (current_directory, Carry, "long_getcwd({dl}) = {si_path}"),
        0x4E => (long_search::first, Carry, "long_find_first({path}, {cx}) = {ax:d} {long_found}"),
        0x4F => (long_search::next, Carry, "long_find_next({bx:d}) = {long_found}"),
        0x56 => (directories::rename, Carry, "long_rename({path}, {di_path})"),
        0x60 => (true_name, Carry, "long_true_name({si_path}, {cl}) = {di_path}"),
        0x6C | 0xA9 => (handles::open_or_create, Carry, "long_open({si_path}, {bx}, {dx}) = {ax:d}"),
        0xA0 => (volume_information, Carry, "volume_information({path}) = {bx}"),
        0xA1 => (long_search::close, Carry, "long_find_close({bx:d})"),
        0xA6 => (file_information, Carry, "file_information({bx:d})"),
        0xA7 => (convert_time, Carry, "convert_time({bl})"),
        0xA8 => (make_short_name, Carry, "make_short_name({si_path})"),
        0xAA => (substitute, Carry, "substitute({bh}, {bl})"),
        _ => return None,
    })
}

/// 7141h: deletes a file or, if SI is not 0, those that match a pattern and the attributes in CX.
fn delete(call: &mut Call) -> Reply {
    if call.cpu.si() == 0 {
        return directories::delete(call);
    }
    let text = call.string_at(call.ds_dx());
    let mut directory = call.kernel.drives.resolve_long_pattern(&text)?;
    let query = Query {
        pattern: directory.names.pop().ok_or(DosError::FileNotFound)?,
        attributes: Attributes::from_bits_truncate(call.cpu.cl())
            - (Attributes::DIRECTORY | Attributes::LABEL),
    };
    let required = Attributes::from_bits_truncate(call.cpu.ch());
    let entries = call.kernel.list(&directory, query)?;
    let results = (entries.iter())
        .filter(|entry| entry.attributes.contains(required))
        .map(|entry| call.kernel.remove(&directory.join(entry.name)));
    Ok((results.reduce(Result::and)).unwrap_or(Err(DosError::FileNotFound))?)
}

/// 7143h: gets or sets attributes, the size or a time, as BL says. A file has one time, which
/// stands for those of its last use and its making too.
fn attributes(call: &mut Call) -> Reply {
    let path = call.path_at(call.ds_dx())?;
    let entry = call.kernel.entry(&path)?;
    match call.cpu.bl() {
        0 => call.cpu.set_cx(entry.attributes.bits().into()),
        1 => return attributes::set(call, &path),
        2 => {
            call.cpu.set_ax(entry.size as u16);
            call.cpu.set_dx((entry.size >> 16) as u16);
        }
        3 => {
            let (date, time) = (call.cpu.di(), call.cpu.cx());
            let file = (call.kernel).open(&path, OpenMode::READ, Disposition::Existing)?;
            let set = call.kernel.set_modified(file, Timestamp { date, time });
            call.kernel.close(file).and(set)?;
        }
        action @ (4 | 6 | 8) => {
            call.cpu.set_di(entry.modified.date);
            if action != 6 {
                call.cpu.set_cx(entry.modified.time);
            }
            if action == 8 {
                call.cpu.set_si(0);
            }
        }
        5 | 7 => {}
        _ => return Err(DosError::InvalidFunction.into()),
    }
    Ok(())
}

/// The long names of a path from the one at `first` on, between backslashes.
fn long_path(call: &mut Call, path: &DosPath, first: usize) -> Result<Vec<u8>, DosError> {
    let mut part = path.clone();
    let mut names = Vec::new();
    while part.names.len() > first {
        names.insert(0, call.kernel.drives.long_name(&part));
        part.names.pop();
    }
    let text = names.join(&b'\\');
    match text.len() + r"C:\".len() < LONGEST_PATH.into() {
        true => Ok(text),
        false => Err(DosError::PathNotFound),
    }
}

/// 7147h: gets the current directory of a drive, by its long names.
fn current_directory(call: &mut Call) -> Reply {
    let (drive, drives) = (call.drive_in_dl()?, &call.kernel.drives);
    let path = drives.directory(drive)?.clone();
    let above_root = path.names.len() - drives.shown_directory(drive)?.names.len();
    let text = long_path(call, &path, above_root)?;
    call.put_string(call.cpu.far(Seg::Ds, Reg16::Si), &text);
    Ok(())
}

/// 7160h: makes a path absolute. If CL is 1 it gets short names, and if 2 long ones, and must then
/// exist.
fn true_name(call: &mut Call) -> Reply {
    let given = call.string_at(call.cpu.far(Seg::Ds, Reg16::Si));
    let is_wild = given.iter().any(|byte| b"*?".contains(byte));
    let cut = given.iter().rposition(|byte| br"\/:".contains(byte));
    let (text, pattern) = match is_wild && call.cpu.cl() == 0 {
        true => given.split_at(cut.map_or(0, |place| place + 1)),
        false => (&given[..], &[][..]),
    };
    let path = call.kernel.drives.resolve_pattern(text)?;
    if call
        .kernel
        .device_at(&path)
        .is_ok_and(|device| device.is_some())
    {
        return directories::true_name(call);
    }
    match call.cpu.cl() {
        0 => {}
        1 | 2 => drop(call.kernel.entry(&path)?),
        _ => return Err(DosError::InvalidFunction.into()),
    }
    let mut text = match call.cpu.cl() {
        1 => path.to_bytes(),
        _ => [
            DosPath::root(path.drive).to_bytes(),
            long_path(call, &path, 0)?,
        ]
        .concat(),
    };
    text.extend((!pattern.is_empty() && !path.names.is_empty()).then_some(b'\\'));
    text.extend(pattern);
    text.truncate(LONGEST_PATH.into());
    call.put_string(call.cpu.far(Seg::Es, Reg16::Di), &text);
    Ok(())
}

/// 71A0h: says what kind of names a drive has.
fn volume_information(call: &mut Call) -> Reply {
    const KEEPS_CASE: u16 = 0x0002;
    const HAS_THESE_CALLS: u16 = 0x4000;
    const SYSTEM: &[u8] = b"FAT";

    let drive = call
        .path_at(call.ds_dx())
        .or(Err(DosError::InvalidDrive))?
        .drive;
    let (flags, longest) = match call.kernel.drives.volume(drive)?.long_names() {
        Some(_) => (HAS_THESE_CALLS | KEEPS_CASE, LONGEST_NAME),
        None => (HAS_THESE_CALLS, "FILENAME.EXT".len() as u16),
    };
    if usize::from(call.cpu.cx()) > SYSTEM.len() {
        call.put_string(call.cpu.far(Seg::Es, Reg16::Di), SYSTEM);
    }
    call.cpu.set_ax(0);
    call.cpu.set_bx(flags);
    call.cpu.set_cx(longest);
    call.cpu.set_dx(LONGEST_PATH);
    Ok(())
}

/// Writes the attributes and the three times with which Windows starts each account of a file.
pub(super) fn write_head(memory: &mut Memory, at: FarPtr, entry: &Entry, in_dos_form: bool) {
    let time = match in_dos_form {
        true => super::long(entry.modified.date, entry.modified.time).into(),
        false => to_file_time(entry.modified),
    };
    memory.write_u32(at, entry.attributes.bits().into());
    memory.write_bytes(at.plus(4), [time.to_le_bytes(); 3].as_flattened());
}

/// 71A6h: describes an open file.
fn file_information(call: &mut Call) -> Reply {
    const SERIAL_NUMBER: u16 = 0x1C;

    let (file, at) = (call.file_in_bx()?, call.ds_dx());
    let path = call.kernel.files.path(file).cloned();
    let path = path.ok_or(DosError::InvalidHandle)?;
    let mut entry = call.kernel.entry(&path).unwrap_or(Entry::ROOT);
    entry.attributes -= Attributes::DIRECTORY;
    entry.modified = call.kernel.modified(file)?;
    write_head(call.memory, at, &entry, false);
    // Programs tell files apart by this, as by an inode number.
    let identity = (path.to_bytes().iter()).fold(0u32, |hash, &byte| {
        hash.wrapping_mul(65_599).wrapping_add(byte.into())
    });
    let (serial, size, links) = (path.drive.number().into(), call.kernel.size(file)?, 1);
    let rest = [serial, 0, size, links, 0, identity].map(u32::to_le_bytes);
    (call.memory).write_bytes(at.plus(SERIAL_NUMBER), rest.as_flattened());
    Ok(())
}

/// A file time counts tenths of a microsecond from 1601. The guest knows of no time zone.
const TICKS_PER_SECOND: u64 = 10_000_000;
const SECONDS_TO_1980: u64 = 11_960_006_400;

fn dos_epoch() -> DateTime {
    DateTime::new((1980, 1, 1), (0, 0, 0)).expect("it is a date")
}

fn to_file_time(time: Timestamp) -> u64 {
    let since = DateTime::new(time.ymd(), time.hms()).map(|time| time.since(dos_epoch()));
    (SECONDS_TO_1980 + since.unwrap_or_default().as_secs()) * TICKS_PER_SECOND
}

/// 71A7h: turns a file time into a DOS date and time, or with BL = 1 the reverse. BH has the
/// hundredths of a second that DOS's form lacks.
fn convert_time(call: &mut Call) -> Reply {
    const TICKS_PER_HUNDREDTH: u64 = TICKS_PER_SECOND / 100;
    const SECONDS_TO_2108: u64 = 15_999_292_800;

    match call.cpu.bl() {
        0 => {
            let ticks =
                u64::from_le_bytes(call.memory.read_array(call.cpu.far(Seg::Ds, Reg16::Si)));
            let seconds = ticks / TICKS_PER_SECOND;
            if !(SECONDS_TO_1980..SECONDS_TO_2108).contains(&seconds) {
                return Err(DosError::InvalidData.into());
            }
            let time = dos_epoch().after(Duration::from_secs(seconds - SECONDS_TO_1980));
            let Timestamp { date, time } = time.into();
            call.cpu.set_dx(date);
            call.cpu.set_cx(time);
            call.cpu.set_bh((ticks / TICKS_PER_HUNDREDTH % 200) as u8);
        }
        1 => {
            let (date, time) = (call.cpu.dx(), call.cpu.cx());
            let ticks = to_file_time(Timestamp { date, time })
                + u64::from(call.cpu.bh()) * TICKS_PER_HUNDREDTH;
            (call.memory).write_bytes(call.cpu.far(Seg::Es, Reg16::Di), &ticks.to_le_bytes());
        }
        _ => return Err(DosError::InvalidFunction.into()),
    }
    Ok(())
}

/// 71A8h: cuts a long name to 8.3, in an FCB's form if DH is 0. No directory is consulted.
fn make_short_name(call: &mut Call) -> Reply {
    let mut long = call.string_at(call.cpu.far(Seg::Ds, Reg16::Si));
    long.retain(|&byte| byte != b' ');
    let dot = long
        .iter()
        .rposition(|&byte| byte == b'.')
        .filter(|&dot| dot > 0);
    let (stem, extension) = long.split_at(dot.unwrap_or(long.len()));
    let [stem, extension] = [stem, extension].map(|part| {
        let kept = part.iter().filter(|&&byte| byte != b'.');
        Vec::from_iter(kept.map(|&byte| if Name::allows(byte) { byte } else { b'_' }))
    });
    let name = cut_name(&stem, &extension, call.kernel.drives.code_page);
    let to = call.cpu.far(Seg::Es, Reg16::Di);
    match call.cpu.dh() {
        0 => call.memory.write_bytes(to, name.as_bytes()),
        _ => call.put_string(to, &Vec::from_iter(name.dotted())),
    }
    Ok(())
}

/// 71AAh: makes, ends or asks about the substitution of drive BL, as BH is 0, 1 or 2.
fn substitute(call: &mut Call) -> Reply {
    let drive = Drive::from_index(call.cpu.bl().wrapping_sub(1)).ok_or(DosError::InvalidDrive)?;
    let root = match call.cpu.bh() {
        0 => Some(call.path_at(call.ds_dx())?),
        1 => None,
        2 => {
            let found = (call.kernel.drives.substitutes()).find(|(other, _)| *other == drive);
            let (_, root) = found.ok_or(DosError::InvalidDrive)?;
            call.put_string(call.ds_dx(), &root.to_bytes());
            return Ok(());
        }
        _ => return Err(DosError::InvalidFunction.into()),
    };
    Ok(call.kernel.drives.substitute(drive, root)?)
}
