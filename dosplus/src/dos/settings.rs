//! Vectors, the date and time, the version, and DOS's switches.

use dosplus_bdos::clock::DateTime;
use dosplus_bdos::kernel::{DosError, Psp};
use dosplus_bdos::traps::vector_address;
use dosplus_cpu::{Reg16, Seg};

use super::{Call, Reply};

/// 25h: sets an interrupt vector.
pub(super) fn set_vector(call: &mut Call) -> Reply {
    call.memory
        .write_far(vector_address(call.cpu.al()), call.ds_dx());
    Ok(())
}

/// 35h: gets an interrupt vector.
pub(super) fn vector(call: &mut Call) -> Reply {
    let handler = call.memory.read_far(vector_address(call.cpu.al()));
    call.cpu.set_far(Seg::Es, Reg16::Bx, handler);
    Ok(())
}

/// 2Ah: gets the date.
pub(super) fn date(call: &mut Call) -> Reply {
    let now = call.kernel.time.now();
    let (year, month, day) = now.ymd();
    call.cpu.set_cx(year);
    call.cpu.set_dx(u16::from_be_bytes([month, day]));
    call.cpu.set_al(now.weekday());
    Ok(())
}

/// 2Bh: sets the date. DESQview's and others' installation checks are this call with an impossible
/// date.
pub(super) fn set_date(call: &mut Call) -> Reply {
    let (cpu, time) = (&call.cpu, &mut call.kernel.time);
    let day = DateTime::new((cpu.cx(), cpu.dh(), cpu.dl()), (0, 0, 0));
    let day = day
        .filter(|_| (1980..=2099).contains(&cpu.cx()))
        .ok_or(DosError::InvalidData)?;
    let time_of_day = time.now().since_midnight();
    time.set(day.after(time_of_day));
    Ok(())
}

/// 2Ch: gets the time.
pub(super) fn time(call: &mut Call) -> Reply {
    let now = call.kernel.time.now();
    let (hour, minute, second) = now.hms();
    call.cpu.set_cx(u16::from_be_bytes([hour, minute]));
    call.cpu
        .set_dx(u16::from_be_bytes([second, now.hundredths()]));
    call.cpu.set_al(0);
    Ok(())
}

/// 2Dh: sets the time.
pub(super) fn set_time(call: &mut Call) -> Reply {
    let (cpu, time) = (&call.cpu, &mut call.kernel.time);
    let moment = time.now().at((cpu.ch(), cpu.cl(), cpu.dh()), cpu.dl());
    time.set(moment.ok_or(DosError::InvalidData)?);
    // The tick count follows the clock between slices.
    call.control.end_slice();
    Ok(())
}

/// 2Eh: sets the flag for verifying writes. DOS Plus ignores it.
pub(super) fn set_verify(call: &mut Call) -> Reply {
    call.dos.switches.verify = call.cpu.al() & 1 != 0 && !call.is_master512();
    Ok(())
}

/// 54h: gets the flag for verifying writes.
pub(super) fn verify(call: &mut Call) -> Reply {
    call.cpu.set_al(call.dos.switches.verify.into());
    Ok(())
}

/// 30h: gets the version.
pub(super) fn version(call: &mut Call) -> Reply {
    let version = call.dos.version;
    call.cpu.set_ax(match version.major {
        // From DOS 5 on, each process has a version in its prefix, for SETVER and others to edit.
        5.. => (call.memory).read_u16(call.kernel.process.current.field(Psp::VERSION)),
        _ => u16::from_le_bytes([version.major, version.minor]),
    });
    call.cpu.set_bx(0);
    call.cpu.set_cx(0);
    Ok(())
}

/// 33h: gets or sets the flag for checking Ctrl-C, or gets the boot drive or true version.
pub(super) fn break_check(call: &mut Call) -> Reply {
    let (master512, version) = (call.is_master512(), call.dos.version);
    let (cpu, flag) = (&mut call.cpu, &mut call.dos.switches.break_check);
    match cpu.al() {
        0 => cpu.set_dl((*flag).into()),
        1 => *flag = cpu.dl() & 1 != 0,
        _ if master512 => cpu.set_al(1),
        2 => cpu.set_dl(std::mem::replace(flag, cpu.dl() & 1 != 0).into()),
        3 | 4 => {}
        5 => cpu.set_dl(call.kernel.drives.current().number()),
        6 if version.major >= 5 => {
            cpu.set_bx(u16::from_le_bytes([version.major, version.minor]));
            cpu.set_dx(0);
        }
        _ => cpu.set_al(0xFF),
    }
    Ok(())
}

/// 37h: gets or sets the character that starts a switch. Subfunctions 2 and 3 are about the `\DEV\`
/// prefix, which is always optional.
pub(super) fn switch_character(call: &mut Call) -> Reply {
    let subfunction = call.cpu.al();
    match subfunction {
        0 => call.cpu.set_dl(call.dos.switch_character),
        1 => call.dos.switch_character = call.cpu.dl(),
        2 => call.cpu.set_dl(0xFF),
        _ => {}
    }
    call.cpu.set_al(super::all_ones_if(subfunction > 3));
    Ok(())
}

/// 64h: sets the look-ahead flag. It tunes how DOS polls its device drivers, of which there are
/// none.
pub(super) fn set_lookahead(_call: &mut Call) -> Reply {
    Ok(())
}
