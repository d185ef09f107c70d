//! Functions 5Dh to 5Fh, as DOS answers them with no network.

use dosplus_bdos::kernel::DosError;
use dosplus_cpu::{Reg16, Seg};

use super::errors::Extended;
use super::interrupts::{self, DISPATCHER};
use super::{Call, Reply, tables};

/// 5Dh: the calls that a file server makes.
pub(super) fn server(call: &mut Call) -> Reply {
    match call.cpu.al() {
        0x00 => indirect_call(call),
        0x01 => call.kernel.commit_all(),
        0x06 => swappable_area(call),
        0x0A => set_extended_error(call),
        _ => return absent(call),
    }
    Ok(())
}

/// AX, BX, CX, DX, SI, DI, DS and ES from the parameter list at DS:DX.
fn parameter_list(call: &Call) -> [u16; 8] {
    std::array::from_fn(|index| call.memory.read_u16(call.ds_dx().plus(2 * index as u16)))
}

fn indirect_call(call: &mut Call) {
    let [ax, bx, cx, dx, si, di, ds, es] = parameter_list(call);
    let cpu = &mut call.cpu;
    let values = [ax, cx, dx, bx, cpu.sp(), cpu.bp(), si, di];
    for (register, value) in dosplus_cpu::Reg16::ALL.into_iter().zip(values) {
        cpu.set_reg16(register, value);
    }
    cpu.set_ds(ds);
    cpu.set_es(es);
    interrupts::push_frame(call);
    call.cpu.jump(DISPATCHER);
}

fn swappable_area(call: &mut Call) {
    const DTA: u16 = 0x0C;
    const PSP: u16 = 0x10;

    let (area, process) = (tables::SWAPPABLE_AREA, &call.kernel.process);
    call.memory.write_far(area.plus(DTA), process.dta);
    call.memory.write_u16(area.plus(PSP), process.current.0);
    call.cpu.set_far(Seg::Ds, Reg16::Si, area);
    call.cpu.set_cx(tables::SWAPPABLE_SIZE);
    call.cpu.set_dx(tables::SWAPPABLE_SIZE);
}

fn set_extended_error(call: &mut Call) {
    let [code, bx, cx, ..] = parameter_list(call);
    let ([class, action], [locus, _]) = (bx.to_be_bytes(), cx.to_be_bytes());
    call.dos.last_error = Extended {
        code,
        class,
        action,
        locus,
    };
}

/// 5Eh: gets or sets the machine's name. The machine's name is kept by DOS itself, and the rest is
/// the network's.
pub(super) fn machine(call: &mut Call) -> Reply {
    let at = call.ds_dx();
    match call.cpu.al() {
        0 => {
            let (number, name) = call.dos.machine_name.unwrap_or((0, *b"               \0"));
            call.memory.write_bytes(at, &name);
            call.cpu.set_cl(number);
            call.cpu.set_ch(call.dos.machine_name.is_some().into());
        }
        1 => call.dos.machine_name = Some((call.cpu.cl(), call.memory.read_array(at))),
        _ => return absent(call),
    }
    Ok(())
}

/// 5Fh: redirects a drive or a printer to a network, of which there is none.
pub(super) fn absent(_call: &mut Call) -> Reply {
    Err(DosError::InvalidFunction.into())
}
