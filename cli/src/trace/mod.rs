//! `--trace`: writes the libraries' `tracing` events as plain lines.

mod steps;

use std::fmt::{self, Write};

use clap::ValueEnum;
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::DefaultGuard;
use tracing::{Event, Metadata, Subscriber};

pub(crate) use self::steps::{Stepper, disassemble};
use crate::output::escape_lines;

/// Each is the `target` of the events that it shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Subject {
    /// Each DOS call, with its arguments and result
    Dos,
    /// Each BDOS call
    Bdos,
    /// Each call of DPMI, XMS and EMS, and each exception and switch of mode
    Dpmi,
    /// Each instruction
    Cpu,
    /// Each translation and invalidation
    Jit,
}

impl Subject {
    fn target(self) -> &'static str {
        match self {
            Self::Dos => "dos",
            Self::Bdos => "bdos",
            Self::Dpmi => "dpmi",
            Self::Cpu => "cpu",
            Self::Jit => "jit",
        }
    }
}

/// Hands this thread's events to `sink` until the guard is dropped.
pub(crate) fn start(
    subjects: &[Subject],
    sink: impl Fn(&str) + Send + Sync + 'static,
) -> Option<DefaultGuard> {
    let tracer = || Tracer {
        subjects: subjects.to_vec(),
        sink,
    };
    (!subjects.is_empty()).then(|| tracing::subscriber::set_default(tracer()))
}

struct Tracer<S> {
    subjects: Vec<Subject>,
    sink: S,
}

impl<S: Fn(&str) + 'static> Subscriber for Tracer<S> {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        self.subjects
            .iter()
            .any(|subject| subject.target() == metadata.target())
    }

    fn event(&self, event: &Event<'_>) {
        let mut line = format!("{}:", event.metadata().target());
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            // Writing to a string cannot fail.
            let _ = match field.name() {
                "message" => write!(line, " {value:?}"),
                name => write!(line, " {name}={value:?}"),
            };
        });
        line.push('\n');
        (self.sink)(&escape_lines(&line));
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
