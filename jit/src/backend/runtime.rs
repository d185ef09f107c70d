//! The routines at the start of the cache that all translations share.

use std::hash::BuildHasher;
use std::mem::offset_of;

use dosplus_cpu::internals::Fpu;
use dosplus_cpu::{Cpu, Reg16, Sreg};
use rustc_hash::FxBuildHasher;

use super::audit;
use super::code::{Code, Host, JRCXZ, Mem, Place, R10, RAX, RCX, Transfer};
use super::segment::{loaded_slot, segment_base, selector_field};
use crate::context::{LOOKUP_ENTRIES, Profile, Reason, field};
use crate::frontend::ir::{STATUS, Width};
use crate::host::Offset;
use crate::mode::Mode;
use crate::slot::slot_field;

/// The routines for a return that does not go back to the latest call.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Returns {
    /// Jumps to the translation of the target in R10.
    lookup: Offset,
    /// For a call whose target the table lacks. Its return will be looked up.
    call_miss: Offset,
    /// The return address under all others, for a return that no call went before.
    pub(crate) stack_bottom: Offset,
}

/// Where each routine is.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Runtime {
    pub(crate) profile: Profile,
    /// Loads the guest from the context in RDI, and jumps to RSI. The top of the host's stack,
    /// which is aligned for a call, says where to go on afterwards. No register is kept.
    pub(crate) enter: Offset,
    /// Stores the guest and goes on as `enter` was told. R10 has the packed CS:IP, and ECX the exit code.
    pub(crate) exit: Offset,
    /// Called in place of a jump to `exit`, so that the engine learns which block is running.
    pub(super) out_of_fuel: Offset,
    /// Exits to the CS:IP in R10, which the lookup table lacks.
    pub(crate) lookup_miss: Offset,
    /// Looks up the tag in the context's `exit_tag`, as the target of `enter`.
    pub(crate) go_back: Offset,
    /// For 16-bit and for 32-bit code.
    pub(crate) returns: [Returns; 2],
    /// Runs the repetition in ECX. Returns zero in ECX, or an exit code.
    pub(super) repeat: Offset,
    /// Of the routines, which hold the layout of what they share with Rust.
    pub(crate) checksum: u64,
}

impl Runtime {
    /// The routines, and their code, which goes at offset 0.
    pub(crate) fn assemble(profile: Profile) -> (Self, Vec<u8>) {
        let mut code = Code::new(16, profile);
        let mut runtime = Self {
            profile,
            enter: code.here(),
            ..Self::default()
        };
        enter(&mut code, profile);

        runtime.lookup_miss = code.here();
        code.constant(RCX, Reason::LookupMiss.code(STATUS));
        runtime.exit = code.here();
        exit(&mut code, profile);

        runtime.out_of_fuel = code.here();
        asm!(code; pop QWORD [r15 + field!(exit_site)]);
        code.transfer(Transfer::Jump, Place::Runtime(runtime.exit));

        for is_big in [false, true] {
            let call_miss = code.here();
            code.transfer(Transfer::Call, Place::Runtime(runtime.lookup_miss));
            asm!(code; jmp >lookup);
            // By a call, so that the host predicts the next such return too.
            let stack_bottom = code.here();
            asm!(code; bottom:; call >lookup; jmp <bottom; lookup:);
            let lookup = code.here();
            runtime.returns[usize::from(is_big)] = Returns {
                lookup,
                call_miss,
                stack_bottom,
            };
            runtime.emit_lookup(
                &mut code,
                Bias {
                    is_big,
                    known: None,
                },
            );
        }

        runtime.go_back = code.here();
        asm!(code; mov r10, [r15 + field!(exit_tag)]);
        runtime.emit_lookup(
            &mut code,
            Bias {
                is_big: false,
                known: None,
            },
        );

        runtime.repeat = code.here();
        repeat(&mut code, profile);
        let code = code.finish();
        runtime.checksum = FxBuildHasher.hash_one(&code);
        (runtime, code)
    }

    /// Where code in `mode` looks up a return that was not foreseen.
    pub(super) fn return_lookup(&self, mode: Mode) -> Offset {
        self.returns[usize::from(mode.has_big_code())].lookup
    }

    /// Emits a jump through the lookup table to the target in R10.
    pub(super) fn emit_lookup(&self, code: &mut Code, bias: Bias) {
        scaled_index(code, bias);
        self.emit_table_jump(code, bias.is_big);
    }

    /// The same, as a call.
    pub(super) fn emit_lookup_call(&self, code: &mut Code, bias: Bias) {
        scaled_index(code, bias);
        load_entry(code, bias.is_big);
        let miss = self.returns[usize::from(bias.is_big)].call_miss;
        code.jump_if_rcx_zero(Place::Runtime(miss));
        asm!(code; call rcx);
    }

    /// Emits the end of a look-up, given four times the unwrapped index in ECX.
    pub(super) fn emit_table_jump(&self, code: &mut Code, is_big: bool) {
        load_entry(code, is_big);
        const JMP_RCX: [u8; 2] = [0xFF, 0xE1];
        code.bytes(&[JRCXZ, JMP_RCX.len() as u8]);
        code.bytes(&JMP_RCX);
        code.transfer(Transfer::Jump, Place::Runtime(self.lookup_miss));
    }
}

/// What is known of where a target is in the lookup table, apart from its offset.
#[derive(Clone, Copy)]
pub(super) struct Bias {
    pub(super) is_big: bool,
    pub(super) known: Option<usize>,
}

/// Scaling by four before cutting to sixteen bits leaves the fourteen of `lookup_index`.
fn scaled_index(code: &mut Code, bias: Bias) {
    match bias.known {
        Some(bias) => asm!(code; lea ecx, [r10 * 4 + bias as i32 * 4]),
        None if bias.is_big => {
            asm!(code; mov ecx, [r15 + field!(big_bias)]; lea ecx, [rcx + r10 * 4])
        }
        None => asm!(code; mov ecx, r10d; bswap ecx; lea ecx, [rcx + r10]; lea ecx, [rcx * 4]),
    }
}

fn load_entry(code: &mut Code, is_big: bool) {
    let half = i32::from(is_big) * size_of::<[usize; LOOKUP_ENTRIES]>() as i32;
    asm!(code; movzx ecx, cx; mov rcx, [r15 + rcx * 2 + field!(lookup) + half]);
}

const FPU_IMAGE: i32 = (offset_of!(Cpu, fpu) + Fpu::IMAGE_OFFSET) as i32;

/// A general register of the `Cpu` that R10 points at.
fn cpu_register(register: Reg16) -> Mem {
    Mem::at(R10, (offset_of!(Cpu, regs) + 4 * register as usize) as i32)
}

/// A segment register of the `Cpu` that `cpu` points at.
fn cpu_segment(cpu: Host, segment: Sreg) -> Mem {
    Mem::at(cpu, (offset_of!(Cpu, segs) + 2 * segment as usize) as i32)
}

fn register_width(profile: Profile) -> Width {
    Width::of_segment(profile.is_wide())
}

/// Keeps RCX.
fn load_registers(code: &mut Code, profile: Profile) {
    code.load_status_changing_eax();
    asm!(code; mov r10, [r15 + field!(cpu)]; mov r11, [r15 + field!(fuel)]; not r11);
    for register in Reg16::ALL {
        code.movzx(
            register_width(profile),
            register.into(),
            cpu_register(register),
        );
    }
}

/// Keeps RCX, and leaves the address of the `Cpu` in R10.
fn store_registers(code: &mut Code, profile: Profile) {
    code.save_status_keeping_eax_in_r10();
    asm!(code; mov r10, [r15 + field!(cpu)]; not r11; mov [r15 + field!(fuel)], r11);
    for register in Reg16::ALL {
        // Rust may load all 32 bits, which would wait for a narrower store.
        code.store(Width::Dword, cpu_register(register), Host::from(register));
    }
    if profile.is_wide() {
        // Rust takes a 386's segment registers from the context.
        return;
    }
    for segment in [Sreg::Ds, Sreg::Ss, Sreg::Es] {
        code.movzx(Width::Word, RAX, selector_field(segment));
        code.store(Width::Word, cpu_segment(R10, segment), RAX);
    }
}

fn enter(code: &mut Code, profile: Profile) {
    asm!(code
        ; mov r15, rdi
        ; mov [r15 + field!(host_stack_pointer)], rsp
        ; mov rsp, [r15 + field!(stack_pointer)]
        ; mov rax, [r15 + field!(cpu)]
        ; cmp BYTE [r15 + field!(uses_fpu)], 0
        ; je >no_fpu
        ; fnstcw [r15 + field!(host_fpu_control)]
        ; frstor [rax + FPU_IMAGE]
        ; no_fpu:
    );
    for segment in Sreg::ALL {
        let Some(base) = segment_base(segment) else {
            continue;
        };
        if profile.is_wide() && segment == Sreg::Ss {
            code.mov64(base, Mem::context(field!(stack_base)));
        } else if profile.is_wide() {
            code.mov64(base, loaded_slot(segment).plus(slot_field!(origin)));
        } else {
            code.movzx(Width::Word, RCX, cpu_segment(RAX, segment));
            code.store(Width::Word, selector_field(segment), RCX);
            code.set_segment_base(base);
        }
    }
    asm!(code; mov rcx, rsi);
    load_registers(code, profile);
    asm!(code; jmp rcx);
}

fn exit(code: &mut Code, profile: Profile) {
    asm!(code; mov [r15 + field!(exit_tag)], r10; mov [r15 + field!(exit_code)], ecx);
    audit::store_pinned(code);
    store_registers(code, profile);
    asm!(code
        ; cmp BYTE [r15 + field!(uses_fpu)], 0
        ; je >no_fpu
        ; fnsave [r10 + FPU_IMAGE]
        ; fldcw [r15 + field!(host_fpu_control)]
        ; no_fpu:
        ; mov [r15 + field!(stack_pointer)], rsp
        ; mov rsp, [r15 + field!(host_stack_pointer)]
        ; jmp QWORD [rsp]
    );
}

fn repeat(code: &mut Code, profile: Profile) {
    store_registers(code, profile);
    asm!(code
        ; mov rbx, rsp
        ; mov rsp, [r15 + field!(host_stack_pointer)]
        ; mov rdi, [r15 + field!(repeat_argument)]
        ; mov esi, ecx
        ; call QWORD [r15 + field!(repeat)]
        ; mov rsp, rbx
        ; mov ecx, eax
    );
    load_registers(code, profile);
    asm!(code; ret);
}
