//! Function 44h: what handles and drives are.

use dosplus_bdos::console::Stream;
use dosplus_bdos::kernel::{Device, DosError, Drive, OpenFile, Target};

use super::{Call, Reply, all_ones_if, characters, disk, tracks};

/// Bits of a handle's information word.
const RAW: u16 = 0x0020;
const NOT_WRITTEN: u16 = 0x0040;
const IS_DEVICE: u16 = 0x0080;

/// The subfunctions that DOS Plus has.
const ON_MASTER_512: [u8; 4] = [0x00, 0x01, 0x06, 0x07];

pub(super) fn call(call: &mut Call) -> Reply {
    if call.is_master512() && !ON_MASTER_512.contains(&call.cpu.al()) {
        return Err(DosError::InvalidFunction.into());
    }
    match call.cpu.al() {
        0x00 => information(call),
        0x01 => set_information(call),
        0x02 | 0x03 | 0x0C => no_control_for_handle(call),
        0x04 | 0x05 => no_control_for_drive(call),
        0x06 => input_status(call),
        0x07 => output_status(call),
        0x08 => is_fixed(call),
        0x09 => drive_attributes(call),
        0x0A => handle_attributes(call),
        0x0B => Ok(()), // Sharing retries: a conflict is reported at once.
        0x0D => generic_for_drive(call),
        0x0E | 0x0F => logical_drive(call),
        0x11 if call.dos.version.major >= 5 => query_generic(call),
        _ => call.unknown_subfunction(),
    }
}

fn drive_in_bl(call: &Call) -> Result<Drive, DosError> {
    call.kernel.drives.numbered(call.cpu.bl())
}

fn information_word(call: &mut Call) -> Result<u16, DosError> {
    let mut open = *call.kernel.files.get(call.file_in_bx()?)?;
    // LHA takes its list of names from a handle 0 that is not the console.
    if open.target == Target::Stream(Stream::Input) && call.kernel.console.is_without_input() {
        open.target = Target::Device(Device::Console);
    }
    Ok(information_of(&open))
}

pub(super) fn information_of(open: &OpenFile) -> u16 {
    let of_file =
        |drive: Drive| u16::from(drive.index()) | if open.written { 0 } else { NOT_WRITTEN };
    let of_device = |word: u16| word | if open.raw { RAW } else { 0 };
    match open.target {
        Target::Disk(drive, _) => of_file(drive),
        // DOS cannot redirect handle 2, so programs take it for the console.
        Target::Stream(Stream::Error) | Target::Device(Device::Console) => of_device(0x80D3),
        Target::Stream(_) => of_file(Drive::C),
        Target::Device(Device::Null) => of_device(0x80C4),
        Target::Device(Device::Clock) => of_device(0x80C8),
        _ => of_device(0x80C0),
    }
}

/// AX mirrors DX, as the VAL linker relies on.
fn information(call: &mut Call) -> Reply {
    let word = information_word(call)?;
    call.cpu.set_dx(word);
    call.cpu.set_ax(word);
    Ok(())
}

fn set_information(call: &mut Call) -> Reply {
    let is_device = information_word(call)? & IS_DEVICE != 0;
    let file = call.file_in_bx()?;
    let open = call.kernel.files.get(file)?;
    if call.cpu.dh() != 0 {
        return Err(DosError::InvalidData.into());
    }
    open.raw = call.cpu.dx() & RAW != 0;
    // A pipe stands in for the console, so a program that takes it for one is humoured.
    match is_device || matches!(open.target, Target::Stream(_)) || call.is_master512() {
        true => Ok(()),
        false => Err(DosError::InvalidFunction.into()),
    }
}

/// None of the devices takes control strings or generic requests.
fn no_control_for_handle(call: &mut Call) -> Reply {
    information_word(call)?;
    Err(DosError::InvalidFunction.into())
}

fn no_control_for_drive(call: &mut Call) -> Reply {
    drive_in_bl(call)?;
    Err(DosError::InvalidFunction.into())
}

fn input_status(call: &mut Call) -> Reply {
    information_word(call)?;
    let file = call.file_in_bx()?;
    let open = *call.kernel.files.get(file)?;
    let ready = match open.target {
        Target::Disk(..) => open.position < call.kernel.size(file)?,
        // To a program this asks whether a file has ended, which a slow pipe has not.
        Target::Stream(Stream::Input) => call.kernel.console.has_more()?,
        _ => characters::is_ready(call, file)?,
    };
    call.cpu.set_al(all_ones_if(ready));
    Ok(())
}

fn output_status(call: &mut Call) -> Reply {
    information_word(call)?;
    call.cpu.set_al(0xFF);
    Ok(())
}

fn is_fixed(call: &mut Call) -> Reply {
    let parameters = disk::Parameters::of(call, drive_in_bl(call)?)?;
    call.cpu.set_ax(parameters.is_fixed().into());
    Ok(())
}

/// A local drive whose driver knows removable media and generic requests.
fn drive_attributes(call: &mut Call) -> Reply {
    const SUBSTITUTED: u16 = 0x8000;

    let drive = drive_in_bl(call)?;
    let is_substitute = (call.kernel.drives.substitutes()).any(|(other, _)| other == drive);
    call.cpu
        .set_dx(0x0840 | if is_substitute { SUBSTITUTED } else { 0 });
    Ok(())
}

/// No handle is remote.
fn handle_attributes(call: &mut Call) -> Reply {
    let word = information_word(call)?;
    call.cpu.set_dx(word & 0x00FF);
    Ok(())
}

/// The handler of the generic request in CX. Only an image has tracks.
fn generic_request(call: &mut Call, drive: Drive) -> Option<fn(&mut Call, Drive) -> Reply> {
    Some(match call.cpu.cx() {
        0x0860 => tracks::parameters,
        0x0866 => disk::media_id,
        _ if tracks::image(call, drive).is_none() => return None,
        0x0840 => tracks::set_parameters,
        0x0841 => tracks::write,
        0x0842 => tracks::format,
        0x0846 => tracks::set_media_id,
        0x0847 => tracks::set_access,
        0x0861 => tracks::read,
        0x0862 => tracks::verify,
        0x0867 => tracks::access,
        0x0868 => tracks::media_type,
        _ => return None,
    })
}

fn generic_for_drive(call: &mut Call) -> Reply {
    let drive = drive_in_bl(call)?;
    match generic_request(call, drive) {
        Some(handler) => handler(call, drive),
        None => call.unknown_subfunction(),
    }
}

/// Says whether a drive takes a generic request.
fn query_generic(call: &mut Call) -> Reply {
    let drive = drive_in_bl(call)?;
    if generic_request(call, drive).is_none() {
        return Err(DosError::AccessDenied.into());
    }
    call.cpu.set_ax(0);
    Ok(())
}

/// Each drive has one letter.
fn logical_drive(call: &mut Call) -> Reply {
    drive_in_bl(call)?;
    call.cpu.set_al(0);
    Ok(())
}
