//! `--trace cpu`: an engine that makes another take one instruction at a time.

use dosplus_bus::{Memory, Ports};
use dosplus_cpu::{Cpu, Engine, EngineError, Exit, Model, Reg32, Sreg, Stats};

/// The longest 80186 instruction, with two prefixes, and the longest that a 386 takes.
const LONGEST: usize = 8;
const LONGEST_386: usize = 15;
/// Tracing is slow, so the caller is let back in this often to look at its limits.
const STEPS_BETWEEN_YIELDS: u64 = 1000;

pub(crate) struct Stepper(pub(crate) Box<dyn Engine>);

impl Engine for Stepper {
    fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Result<Exit, EngineError> {
        for _ in 0..budget.min(STEPS_BETWEEN_YIELDS) {
            match cpu.model() {
                Model::I80186 => trace_80186(cpu, memory),
                _ => trace_386(cpu, memory),
            }
            match self.0.run(cpu, memory, ports, 1)? {
                Exit::Budget => {}
                exit => return Ok(exit),
            }
        }
        Ok(if budget > STEPS_BETWEEN_YIELDS {
            Exit::Yield
        } else {
            Exit::Budget
        })
    }

    fn finish(&mut self, cpu: &Cpu, memory: &Memory) -> Result<(), EngineError> {
        self.0.finish(cpu, memory)
    }

    fn enter_program(&mut self, identity: u64) {
        self.0.enter_program(identity);
    }

    fn flush(&mut self) {
        self.0.flush();
    }

    fn stats(&self) -> Stats {
        self.0.stats()
    }
}

fn trace_80186(cpu: &Cpu, memory: &Memory) {
    let instruction = disassemble(&memory.read_array::<LONGEST>(cpu.pc()), 16, cpu.ip.into());
    tracing::debug!(target: "cpu", "{} {instruction:<28} {}", cpu.pc(), registers(cpu));
}

fn trace_386(cpu: &Cpu, memory: &Memory) {
    use Reg32::{Eax, Ebp, Ebx, Ecx, Edi, Edx, Esi, Esp};
    use Sreg::{Ds, Es, Fs, Gs, Ss};

    let (code, eip) = (cpu.descriptor(Sreg::Cs), cpu.eip());
    let bytes = memory.slice(code.base().plus(eip), LONGEST_386);
    let instruction = disassemble(bytes, if code.is_big() { 32 } else { 16 }, eip);
    let general = [Eax, Ebx, Ecx, Edx, Esi, Edi, Ebp, Esp]
        .map(|register| format!("{register:?}={:08X}", cpu.reg32(register)));
    let segments = [Ds, Es, Fs, Gs, Ss].map(|at| format!("{at:?}={:04X}", cpu.selector(at)));
    let registers = [&general[..], &segments].concat().join(" ").to_uppercase();
    let (cs, flags) = (cpu.cs(), cpu.flags.bits());
    tracing::debug!(target: "cpu", "{cs:04X}:{eip:08X} {instruction:<28} {registers} F={flags:04X}");
}

fn registers(cpu: &Cpu) -> String {
    let values = [
        ("AX", cpu.ax()),
        ("BX", cpu.bx()),
        ("CX", cpu.cx()),
        ("DX", cpu.dx()),
        ("SI", cpu.si()),
        ("DI", cpu.di()),
        ("BP", cpu.bp()),
        ("SP", cpu.sp()),
        ("DS", cpu.ds()),
        ("ES", cpu.es()),
        ("SS", cpu.ss()),
        ("F", cpu.flags.bits()),
    ];
    values
        .map(|(name, value)| format!("{name}={value:04X}"))
        .join(" ")
}

/// The instruction with which `bytes` begin.
#[cfg(feature = "jit")]
pub(crate) fn disassemble(bytes: &[u8], bits: u32, ip: u32) -> String {
    use iced_x86::{Decoder, DecoderOptions, Formatter, NasmFormatter};
    let instruction = Decoder::with_ip(bits, bytes, ip.into(), DecoderOptions::NONE).decode();
    let mut text = String::new();
    NasmFormatter::new().format(&instruction, &mut text);
    text
}

/// The disassembler comes with the JIT.
#[cfg(not(feature = "jit"))]
pub(crate) fn disassemble(bytes: &[u8], _bits: u32, _ip: u32) -> String {
    let pairs: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    pairs.join(" ")
}
