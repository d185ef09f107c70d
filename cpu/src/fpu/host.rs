//! Running one instruction on the host's x87.

use super::IMAGE_SIZE;

/// Loads `image` into the x87, runs an instruction that takes any operand from `operand`, and
/// saves the outcome in `image`. The instruction must be one that `encoding` gives to the host.
///
/// An unmasked exception raises no signal: the host would deliver it at the next waiting
/// instruction, and FNSAVE clears it first.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub(super) fn execute(
    image: &mut [u8; IMAGE_SIZE],
    opcode: u8,
    modrm: u8,
    operand: &mut [u8; IMAGE_SIZE],
) {
    use super::encoding::{Action, Model};

    /// Each opcode has 64 stubs for its register forms, then 8 for its memory forms.
    const STUBS_PER_OPCODE: usize = 72;

    debug_assert!(matches!(
        Model::I387.decode(opcode, modrm),
        Some(Action::Registers | Action::Read(_) | Action::Write(_))
    ));

    let form = if modrm >= 0xC0 {
        modrm & 0x3F
    } else {
        64 + (modrm >> 3 & 7)
    };
    let stub = usize::from(opcode & 7) * STUBS_PER_OPCODE + usize::from(form);
    image[super::CONTROL] |= image[super::STATUS] & super::EXCEPTIONS as u8;
    let mut host_control = 0_u16;

    // SAFETY: `stub` is inside the table, whose entries are one x87 instruction and a return.
    // Those that reach here are valid, cannot trap since every flag that is set is masked, and
    // touch at most ten bytes, at `operand`. FNSAVE leaves the x87 stack empty, as the clobbers
    // demand, and the host's control word is then put back.
    unsafe {
        std::arch::asm!(
            "lea {table}, [rip + 2f]",
            "lea {table}, [{table} + {stub} * 4]",
            "fnstcw [{host_control}]",
            "frstor [{image}]",
            "call {table}",
            "fnsave [{image}]",
            "fldcw [{host_control}]",
            "jmp 3f",
            "2:",
            ".irp opcode, 0xD8, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD, 0xDE, 0xDF",
            ".irp reg, 0, 1, 2, 3, 4, 5, 6, 7",
            ".irp rm, 0, 1, 2, 3, 4, 5, 6, 7",
            r".byte \opcode, 0xC0 + \reg * 8 + \rm, 0xC3, 0xCC",
            ".endr",
            ".endr",
            ".irp reg, 0, 1, 2, 3, 4, 5, 6, 7",
            r".byte \opcode, \reg * 8 + 7, 0xC3, 0xCC", // r/m 7 is [rdi]
            ".endr",
            ".endr",
            "3:",
            table = out(reg) _,
            stub = in(reg) stub,
            image = in(reg) image.as_mut_ptr(),
            host_control = in(reg) &raw mut host_control,
            in("rdi") operand.as_mut_ptr(),
            out("st(0)") _, out("st(1)") _, out("st(2)") _, out("st(3)") _,
            out("st(4)") _, out("st(5)") _, out("st(6)") _, out("st(7)") _,
        );
    }
}

/// No coprocessor can be fitted on other hosts, so nothing comes here.
#[cfg(not(target_arch = "x86_64"))]
pub(super) fn execute(
    _: &mut [u8; IMAGE_SIZE],
    _opcode: u8,
    _modrm: u8,
    _operand: &mut [u8; IMAGE_SIZE],
) {
}
