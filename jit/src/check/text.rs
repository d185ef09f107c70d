//! The text form of a [`Case`]: a header, then a line for each event. `docs/checking.md` has it.

use std::fmt::{self, Write};
use std::str::FromStr;

use dosplus_bus::{Linear, Linear32, Memory};
use dosplus_cpu::internals;
use dosplus_cpu::{Cpu, Descriptor, DescriptorTable, Model, Reg16, Reg32, Sreg};

use super::case::{Case, Event};
use super::difference::{Hex, name, registers};
use crate::heat::MAX_THRESHOLD;
use crate::options::{MAX_BLOCK_SIZE, Options};

const FORMAT: &str = "dosplus-check";
/// Version 1 had only the 80186 and its 1 MiB.
const VERSION: u8 = 2;

const TABLES: [&str; 2] = ["GDT", "LDT"];

/// Text that is not a [`Case`] of a version that this crate reads.
#[derive(Debug, thiserror::Error)]
#[error("line {line} is not valid in a file of the format `{FORMAT}`, version 1 or {VERSION}")]
pub struct ParseCaseError {
    line: usize,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{FORMAT} {VERSION}")?;
        for event in &self.events {
            match event {
                Event::Jit(options) => write_options(f, options)?,
                Event::Memory(capacity) => write!(f, "memory {capacity:X}")?,
                Event::Size(size) => write!(f, "size {size:X}")?,
                Event::A20(open) => write!(f, "a20 {}", u8::from(*open))?,
                Event::Write(at, bytes) => write!(f, "write {:05X} {}", at.0, Hex(bytes))?,
                Event::Cpu(cpu) => write_cpu(f, cpu)?,
                Event::Run { budget, inputs } if inputs.is_empty() => write!(f, "run {budget}")?,
                Event::Run { budget, inputs } => write!(f, "run {budget} {}", Hex(inputs))?,
            }
            f.write_char('\n')?;
        }
        Ok(())
    }
}

/// Leaves out what has its default, but for the size of a block.
fn write_options(f: &mut fmt::Formatter<'_>, options: &Options) -> fmt::Result {
    let settings = [
        ("threshold", options.threshold.map(usize::from)),
        ("block", Some(options.block_size)),
        ("cache", options.cache_size),
        ("exact", options.exact.then_some(1)),
        ("adapts", (!options.adapts).then_some(0)),
    ];
    f.write_str("jit")?;
    (settings.iter())
        .try_for_each(|(name, value)| value.map_or(Ok(()), |value| write!(f, " {name}={value}")))
}

/// Leaves out what is zero.
fn write_cpu(f: &mut fmt::Formatter<'_>, cpu: &Cpu) -> fmt::Result {
    f.write_str(match (cpu.model(), cpu.is_protected()) {
        (Model::I80186, _) => "cpu",
        (_, false) => "cpu 386",
        (_, true) => "cpu 386 protected",
    })?;
    for (name, value) in registers(cpu) {
        if value.contains(|digit| digit != '0') {
            write!(f, " {name}={value}")?;
        }
    }
    for register in Sreg::ALL {
        let descriptor = cpu.descriptor(register);
        if cpu.is_protected() && descriptor != Descriptor::default() {
            write!(f, " [{}]={}", name(register), Hex(&descriptor.to_bytes()))?;
        }
    }
    for (name, table) in TABLES.iter().zip(cpu.descriptor_tables()) {
        if table != DescriptorTable::default() {
            write!(f, " {name}={:X}:{:X}", table.base.0, table.limit)?;
        }
    }
    for (name, is_set) in [("EM", cpu.emulates_fpu()), ("shadow", cpu.interrupt_shadow)] {
        if is_set {
            write!(f, " {name}=1")?;
        }
    }
    if cpu.instructions != 0 {
        write!(f, " instructions={}", cpu.instructions)?;
    }
    if cpu.has_fpu() {
        write!(f, " x87={}", Hex(&cpu.fpu.snapshot()))?;
    }
    Ok(())
}

impl FromStr for Case {
    type Err = ParseCaseError;

    fn from_str(text: &str) -> Result<Self, ParseCaseError> {
        let mut lines = (1..)
            .zip(text.lines().map(str::trim))
            .filter(|(_, text)| !text.is_empty());
        let (line, header) = lines.next().unwrap_or((1, ""));
        let version = (1..=VERSION)
            .find(|version| header == format!("{FORMAT} {version}"))
            .ok_or(ParseCaseError { line })?;
        let mut events = Vec::new();
        for (line, text) in lines {
            match parse_event(text).ok_or(ParseCaseError { line })? {
                Event::Write(at, bytes) if version == 1 => events.extend(wrapped(at, &bytes)),
                event => events.push(event),
            }
        }
        Ok(Self { events })
    }
}

/// A write that wraps at 1 MiB.
fn wrapped(at: Linear32, mut bytes: &[u8]) -> impl Iterator<Item = Event> {
    let mut at = Linear::new(at.0);
    std::iter::from_fn(move || {
        let room = bytes.len().min(Memory::SIZE - at.get() as usize);
        let piece = bytes.split_off(..room).filter(|piece| !piece.is_empty())?;
        Some(Event::Write(std::mem::take(&mut at).into(), piece.to_vec()))
    })
}

fn parse_event(line: &str) -> Option<Event> {
    Some(match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["jit", ref settings @ ..] => Event::Jit(parse_options(settings)?),
        ["memory", capacity] => Event::Memory(number(capacity)?),
        ["size", size] => Event::Size(number(size)?),
        ["a20", open @ ("0" | "1")] => Event::A20(open == "1"),
        ["write", at, bytes] => Event::Write(Linear32(number(at)?), parse_hex(bytes)?),
        ["cpu", ref fields @ ..] => Event::Cpu(Box::new(parse_cpu(fields)?)),
        ["run", budget] => Event::Run {
            budget: budget.parse().ok()?,
            inputs: Vec::new(),
        },
        ["run", budget, inputs] => Event::Run {
            budget: budget.parse().ok()?,
            inputs: parse_hex(inputs)?,
        },
        _ => return None,
    })
}

fn parse_options(settings: &[&str]) -> Option<Options> {
    let mut options = Options::default();
    for setting in settings {
        let (name, value) = setting.split_once('=')?;
        let value: usize = value.parse().ok()?;
        match name {
            "threshold" => options.threshold = Some(value.min(MAX_THRESHOLD.into()) as u16),
            "block" => options.block_size = value.clamp(1, MAX_BLOCK_SIZE),
            "cache" => options.cache_size = Some(value),
            "exact" => options.exact = value != 0,
            "adapts" => options.adapts = value != 0,
            _ => return None,
        }
    }
    Some(options)
}

fn parse_cpu(words: &[&str]) -> Option<Cpu> {
    let (model, is_protected, fields) = match words {
        ["386", "protected", fields @ ..] => (Model::I80386, true, fields),
        ["386", fields @ ..] => (Model::I80386, false, fields),
        fields => (Model::I80186, false, fields),
    };
    let mut cpu = Cpu::with_model(model);
    cpu.set_protected(is_protected);
    for register in Sreg::ALL {
        internals::set_descriptor(&mut cpu, register, Descriptor::default());
    }
    for field in fields {
        let (name, value) = field.split_once('=')?;
        parse_field(&mut cpu, name, value)?;
    }
    Some(cpu)
}

fn parse_field(cpu: &mut Cpu, field: &str, value: &str) -> Option<()> {
    let segment = |wanted: &str| Sreg::ALL.into_iter().find(|&found| name(found) == wanted);
    match field {
        "IP" => cpu.ip = number(value)?,
        "EIP" => cpu.set_eip(number(value)?),
        "FLAGS" => cpu.set_eflags(number::<u16>(value)?.into()),
        "EFLAGS" => cpu.set_eflags(number(value)?),
        "EM" => cpu.set_emulates_fpu(number::<u16>(value)? != 0),
        "shadow" => cpu.interrupt_shadow = number::<u16>(value)? != 0,
        "instructions" => cpu.instructions = value.parse().ok()?,
        "8087" | "x87" => {
            cpu.set_fpu(true);
            cpu.fpu.restore(&parse_hex(value)?)?;
        }
        _ if let Some(index) = TABLES.iter().position(|&table| table == field) => {
            let (mut tables, (base, limit)) = (cpu.descriptor_tables(), value.split_once(':')?);
            (tables[index].base, tables[index].limit) = (Linear32(number(base)?), number(limit)?);
            cpu.set_descriptor_tables(tables);
        }
        _ if let Some(cached) = field.strip_prefix('[') => {
            let descriptor = Descriptor::from_bytes(*parse_hex(value)?.as_array()?);
            internals::set_descriptor(cpu, segment(cached.strip_suffix(']')?)?, descriptor);
        }
        _ if let Some(register) = segment(field) => cpu.segs[register as usize] = number(value)?,
        _ if let Some(register) = Reg16::ALL.into_iter().find(|&found| name(found) == field) => {
            cpu.set_reg16(register, number(value)?);
        }
        _ => {
            let register = Reg32::ALL.into_iter().find(|&found| name(found) == field);
            cpu.set_reg32(
                register.filter(|_| cpu.model() != Model::I80186)?,
                number(value)?,
            );
        }
    }
    Some(())
}

fn number<T: TryFrom<u32>>(text: &str) -> Option<T> {
    u32::from_str_radix(text, 16).ok()?.try_into().ok()
}

fn parse_hex(text: &str) -> Option<Vec<u8>> {
    let pairs = (0..text.len()).step_by(2).map(|at| text.get(at..at + 2));
    pairs.map(|pair| number(pair?)).collect()
}
