//! The text form of a [`Case`]: a header, then a line for each event. `docs/checking.md` has it.

use std::fmt::{self, Write};
use std::str::FromStr;

use dosplus_bus::Linear;
use dosplus_cpu::{Cpu, Flags, Reg16, Seg};

use super::case::{Case, Event};
use crate::Jit;
use crate::options::Options;

const HEADER: &str = "dosplus-check 1";

/// Text that is not a [`Case`] of a version that this crate reads.
#[derive(Debug, thiserror::Error)]
#[error("line {line} is not valid in a file of the format `{HEADER}`")]
pub struct ParseCaseError {
    line: usize,
}

pub(super) struct Hex<'a>(pub(super) &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

/// The name and value of each 16-bit register.
pub(super) fn registers(cpu: &Cpu) -> impl Iterator<Item = (String, u16)> {
    let name = |register: &dyn fmt::Debug| format!("{register:?}").to_uppercase();
    let general = Reg16::ALL.map(|register| (name(&register), cpu.reg16(register)));
    let segments = Seg::ALL.map(|register| (name(&register), cpu.seg(register)));
    let others = [("IP".into(), cpu.ip), ("FLAGS".into(), cpu.flags.to_word())];
    general.into_iter().chain(segments).chain(others)
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{HEADER}")?;
        for event in &self.events {
            match event {
                Event::Jit(Options {
                    threshold,
                    block_size,
                    cache_size,
                    ..
                }) => write!(
                    f,
                    "jit threshold={threshold} block={block_size} cache={cache_size}"
                )?,
                Event::Write(at, bytes) => write!(f, "write {at} {}", Hex(bytes))?,
                Event::Cpu(cpu) => write_cpu(f, cpu)?,
                Event::Run { budget, inputs } if inputs.is_empty() => write!(f, "run {budget}")?,
                Event::Run { budget, inputs } => write!(f, "run {budget} {}", Hex(inputs))?,
            }
            f.write_char('\n')?;
        }
        Ok(())
    }
}

/// Leaves out what is zero.
fn write_cpu(f: &mut fmt::Formatter<'_>, cpu: &Cpu) -> fmt::Result {
    f.write_str("cpu")?;
    for (name, value) in registers(cpu).filter(|(_, value)| *value != 0) {
        write!(f, " {name}={value:04X}")?;
    }
    if cpu.interrupt_shadow {
        f.write_str(" shadow=1")?;
    }
    if cpu.instructions != 0 {
        write!(f, " instructions={}", cpu.instructions)?;
    }
    if cpu.has_fpu() {
        write!(f, " 8087={}", Hex(&cpu.fpu.snapshot()))?;
    }
    Ok(())
}

impl FromStr for Case {
    type Err = ParseCaseError;

    fn from_str(text: &str) -> Result<Self, ParseCaseError> {
        let mut lines = (1..)
            .zip(text.lines().map(str::trim))
            .filter(|(_, text)| !text.is_empty());
        match lines.next() {
            Some((_, HEADER)) => {}
            other => {
                return Err(ParseCaseError {
                    line: other.map_or(1, |(line, _)| line),
                });
            }
        }
        let events = lines.map(|(line, text)| parse_event(text).ok_or(ParseCaseError { line }));
        Ok(Self {
            events: events.collect::<Result<_, _>>()?,
        })
    }
}

fn parse_event(line: &str) -> Option<Event> {
    Some(match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["jit", ref settings @ ..] => Event::Jit(parse_options(settings)?),
        ["write", at, bytes] => Event::Write(
            Linear::new(u32::from_str_radix(at, 16).ok()?),
            parse_hex(bytes)?,
        ),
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
    let builder = settings
        .iter()
        .try_fold(Jit::builder(), |builder, setting| {
            match setting.split_once('=')? {
                ("threshold", value) => Some(builder.threshold(value.parse().ok()?)),
                ("block", value) => Some(builder.block_size(value.parse().ok()?)),
                ("cache", value) => Some(builder.cache_size(value.parse().ok()?)),
                _ => None,
            }
        });
    Some(builder?.options)
}

fn parse_cpu(fields: &[&str]) -> Option<Cpu> {
    let mut cpu = Cpu::new();
    for field in fields {
        let (name, value) = field.split_once('=')?;
        let word = u16::from_str_radix(value, 16).ok();
        match name {
            "IP" => cpu.ip = word?,
            "FLAGS" => cpu.flags = Flags::from_word(word?),
            "shadow" => cpu.interrupt_shadow = word? != 0,
            "instructions" => cpu.instructions = value.parse().ok()?,
            "8087" => {
                cpu.set_fpu(true);
                cpu.fpu.restore(&parse_hex(value)?)?;
            }
            _ => {
                let index = registers(&cpu).position(|(known, _)| known == name)?;
                match index.checked_sub(cpu.regs.len()) {
                    None => cpu.regs[index] = word?.into(),
                    Some(index) => *cpu.segs[..4].get_mut(index)? = word?,
                }
            }
        }
    }
    Some(cpu)
}

fn parse_hex(text: &str) -> Option<Vec<u8>> {
    let pairs = (0..text.len()).step_by(2).map(|at| text.get(at..at + 2));
    pairs
        .map(|pair| u8::from_str_radix(pair?, 16).ok())
        .collect()
}
