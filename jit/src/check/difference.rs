//! The parts of the state, by name, and which of them differ.

use std::fmt;

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Flags, Model, Reg16, Reg32, Seg, Sreg};

use super::shadow::differing_bytes;

/// The most bytes of memory that a report lists.
const MOST_BYTES: usize = 16;

/// A name, and a value written out.
pub(super) type Field = (String, String);

pub(super) struct Hex<'a>(pub(super) &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

/// Something on which the engines differ.
#[derive(Debug)]
pub(super) struct Difference {
    pub(super) what: String,
    pub(super) interpreter: String,
    pub(super) jit: String,
}

impl Difference {
    /// Adds to `list` if the two values differ.
    #[inline]
    pub(super) fn note<T: PartialEq + fmt::Debug>(
        list: &mut Vec<Self>,
        what: &str,
        interpreter: T,
        jit: T,
    ) {
        if interpreter != jit {
            list.push(Self {
                what: what.into(),
                interpreter: format!("{interpreter:X?}"),
                jit: format!("{jit:X?}"),
            });
        }
    }
}

/// A register's name, as assemblers spell it.
pub(super) fn name(register: impl fmt::Debug) -> String {
    format!("{register:?}").to_uppercase()
}

/// The registers that this model has.
pub(super) fn registers(cpu: &Cpu) -> Vec<Field> {
    let word = |name: String, value: u16| (name, format!("{value:04X}"));
    let double = |name: String, value: u32| (name, format!("{value:08X}"));
    let mut fields = Vec::new();
    if cpu.model() == Model::I80186 {
        fields.extend(Reg16::ALL.map(|register| word(name(register), cpu.reg16(register))));
        fields.extend(Seg::ALL.map(|register| word(name(register), cpu.seg(register))));
        fields.extend([
            word("IP".into(), cpu.ip),
            word("FLAGS".into(), cpu.flags.to_word()),
        ]);
    } else {
        fields.extend(Reg32::ALL.map(|register| double(name(register), cpu.reg32(register))));
        fields.extend(Sreg::ALL.map(|register| word(name(register), cpu.selector(register))));
        fields.extend([
            double("EIP".into(), cpu.eip()),
            double("EFLAGS".into(), cpu.eflags()),
        ]);
    }
    fields
}

/// What each segment register has cached, in protected mode.
pub(super) fn descriptors(cpu: &Cpu) -> impl Iterator<Item = Field> {
    let cached = Sreg::ALL.into_iter().filter(|_| cpu.is_protected());
    cached.map(|register| (name(register), format!("{:?}", cpu.descriptor(register))))
}

pub(super) fn fpu_fields(cpu: &Cpu) -> impl Iterator<Item = Field> {
    let fpu = &cpu.fpu;
    let words = [
        ("CW", fpu.control()),
        ("host CW", fpu.host_control()),
        ("SW", fpu.status()),
        ("tags", fpu.tags()),
    ];
    let words = words.map(|(name, word)| (format!("x87 {name}"), format!("{word:04X}")));
    let stack = (0..).zip(fpu.registers()).map(|(index, &(mut bytes))| {
        bytes.reverse();
        (format!("ST{index}"), Hex(&bytes).to_string())
    });
    words.into_iter().chain(stack)
}

/// The parts of the processor that a report names.
fn fields(cpu: &Cpu) -> impl Iterator<Item = Field> {
    let flags = (Flags::all().iter_names())
        .map(|(name, flag)| (name.into(), u8::from(cpu.flags.contains(flag)).to_string()));
    let others = [
        ("shadow".into(), cpu.interrupt_shadow.to_string()),
        ("instructions".into(), cpu.instructions.to_string()),
    ];
    (registers(cpu).into_iter().chain(flags).chain(others))
        .chain(fpu_fields(cpu))
        .chain(descriptors(cpu))
}

#[inline]
pub(super) fn cpu_differences(interpreter: &Cpu, jit: &Cpu) -> Vec<Difference> {
    match interpreter == jit {
        true => Vec::new(),
        false => list_cpu_differences(interpreter, jit),
    }
}

#[cold]
fn list_cpu_differences(interpreter: &Cpu, jit: &Cpu) -> Vec<Difference> {
    let pairs = fields(interpreter).zip(fields(jit)).filter(|(a, b)| a != b);
    let mut list: Vec<_> = pairs
        .map(|((what, interpreter), (_, jit))| Difference {
            what,
            interpreter,
            jit,
        })
        .collect();
    if list.is_empty() {
        Difference::note(&mut list, "processor", interpreter, jit);
    }
    list
}

#[cold]
pub(super) fn memory_differences(interpreter: &Memory, jit: &Memory) -> Vec<Difference> {
    let listed = differing_bytes(interpreter, jit).take(MOST_BYTES);
    listed
        .map(|(at, interpreter, jit)| Difference {
            what: format!("[{at:05X}]"),
            interpreter: format!("{interpreter:02X}"),
            jit: format!("{jit:02X}"),
        })
        .collect()
}
