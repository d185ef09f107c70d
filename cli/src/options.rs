//! The options that describe a machine, shared by `run`, `shell` and `batch`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};
use dosplus::clock::{DateTime, FixedClock};
use dosplus::{Builder, CodePage, DosVersion, Model, System};

use dosplus::console::InputMode;

use regex_lite::Regex;
use serde::{Deserialize, Serialize};

use crate::drives::DriveOptions;
use crate::engine::EngineOptions;
use crate::failure::Failure;
use crate::trace::Subject;

/// The variable that stands in for `--cpu`.
pub(crate) const CPU_VARIABLE: &str = "DOSPLUS_CPU";

#[derive(Clone, Debug, Args)]
pub(crate) struct Options {
    #[command(flatten, next_help_heading = "Drives")]
    pub(crate) drives: DriveOptions,
    #[command(flatten, next_help_heading = "Guest")]
    pub(crate) guest: GuestOptions,
    #[command(flatten, next_help_heading = "Limits and failure")]
    pub(crate) limits: LimitOptions,
    #[command(flatten, next_help_heading = "Engine and diagnosis")]
    pub(crate) engine: EngineOptions,
    /// Print one JSON line of counters on standard error
    #[arg(long)]
    pub(crate) stats: bool,
    /// Print a trace on standard error
    #[arg(long, value_name = "SUBJECTS", value_delimiter = ',')]
    pub(crate) trace: Vec<Subject>,
}

#[derive(Clone, Debug, Args)]
pub(crate) struct GuestOptions {
    /// The drive and directory to start in, such as 'B:\SRC'
    #[arg(long, value_name = "DOSPATH")]
    pub(crate) cwd: Option<String>,
    /// For makefiles: start in the current folder if it lies in a drive, turn host paths in
    /// arguments into DOS paths, let new files keep long names, and serve the long-name calls
    #[arg(long)]
    pub(crate) host_paths: bool,
    /// Set a variable for the guest; the host's are not inherited
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_variable)]
    pub(crate) env: Vec<(String, String)>,
    /// The system to be
    #[arg(long, value_enum, default_value_t)]
    system: SystemName,
    /// The processor. DOSPLUS_CPU does the same [default: 186]
    #[arg(long)]
    pub(crate) cpu: Option<CpuName>,
    /// The size of a 386's extended memory, for XMS and DPMI [default: 64]
    #[arg(long, value_name = "MIB")]
    pub(crate) extended: Option<u32>,
    /// The size of EMS [default: none, or 16 with a 386]
    #[arg(long, value_name = "MIB")]
    pub(crate) ems: Option<u32>,
    /// The DOS version to report
    #[arg(long, value_name = "X.Y")]
    dos_version: Option<DosVersion>,
    /// The size of memory [default: 640]
    #[arg(long, value_name = "KIB")]
    memory: Option<u32>,
    /// Whether there is an 8087 or 387
    #[arg(long)]
    fpu: Option<Switch>,
    /// The code page of the screen, arguments and file names [default: 437]
    #[arg(long, value_name = "N", value_parser = parse_code_page)]
    codepage: Option<CodePage>,
    /// Start the clock at a time such as 1987-06-01T12:00:00 and drive it by instructions, so that
    /// the run repeats exactly. SOURCE_DATE_EPOCH does the same
    #[arg(long, value_name = "TIME")]
    clock: Option<DateTime>,
    /// Show files that are newer than the fixed clock's start as that old, so that two checkouts
    /// build the same bytes
    #[arg(long)]
    clamp_times: bool,

    /// What standard input is [default: both, according to how the program reads it]
    #[arg(long, value_name = "KIND")]
    pub(crate) input: Option<InputKind>,
    /// Let a read of piped input end after a line, to drive a program through pipes
    #[arg(long)]
    line_input: bool,
    /// Connect AUX to a file: the guest reads what it holds, and what it writes is appended
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(crate) aux: Option<PathBuf>,
    /// Append what the guest prints on PRN to a file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(crate) printer: Option<PathBuf>,
}

#[derive(Clone, Debug, Args)]
pub(crate) struct LimitOptions {
    /// Stop with status 124 after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub(crate) timeout: Option<Duration>,
    /// Stop with status 124 after this many instructions
    #[arg(long, value_name = "N")]
    pub(crate) max_instructions: Option<u64>,
    /// Give status 1 if a line of output matches, for tools that set no exit code
    #[arg(long, value_name = "REGEX")]
    pub(crate) fail_on: Vec<Regex>,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum SystemName {
    /// DOS Plus with every MS-DOS call to 4.0, reporting 3.30, with an 8087
    #[default]
    Extended,
    /// DOS Plus 2.1 as specified, reporting 2.11, with no 8087
    Master512,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
pub(crate) enum CpuName {
    /// An 80186, in real mode alone
    #[value(name = "186")]
    I80186,
    /// An 80386 with a 387, XMS, EMS and DPMI, under a DOS that reports 5.0
    #[value(name = "386")]
    I80386,
}

impl CpuName {
    pub(crate) fn parse(text: &str) -> Result<Self, &'static str> {
        Self::from_str(text, false).or(Err("expected 186 or 386"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum InputKind {
    /// A file, as after < in DOS
    Bytes,
    /// The keyboard: each key is typed when the program waits for one
    Keys,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Switch {
    On,
    Off,
}

impl GuestOptions {
    pub(crate) fn code_page(&self) -> CodePage {
        self.codepage.unwrap_or_default()
    }

    /// Whether times are clamped to SOURCE_DATE_EPOCH. That is in UTC, so the files' must be too.
    pub(crate) fn clamps_to_epoch(&self) -> bool {
        self.clamp_times && self.clock.is_none()
    }

    /// Where the clock starts, if it is not to be the host's.
    pub(crate) fn fixed_clock(&self) -> Result<Option<DateTime>, Failure> {
        /// 1980-01-01. Builds often use 0 or 1, which is before DOS's time.
        const DOS_EPOCH: u64 = 315_532_800;
        let epoch = std::env::var_os("SOURCE_DATE_EPOCH").filter(|value| !value.is_empty());
        let (None, Some(epoch)) = (self.clock, epoch) else {
            return Ok(self.clock);
        };
        let seconds = epoch.to_str().and_then(|text| text.parse::<u64>().ok());
        let start = seconds.and_then(|seconds| DateTime::from_unix_seconds(seconds.max(DOS_EPOCH)));
        start.filter(|start| start.ymd().0 < 2100).map(Some).ok_or_else(|| {
            Failure::usage(format!(
                "SOURCE_DATE_EPOCH is {epoch:?}; set it to the seconds from 1970 to a time before 2100"
            ))
        })
    }

    pub(crate) fn model(&self) -> Result<Model, Failure> {
        let name = match (self.cpu, std::env::var_os(CPU_VARIABLE)) {
            (None, Some(text)) if !text.is_empty() => CpuName::parse(&text.to_string_lossy())
                .map_err(|why| Failure::usage(format!("{CPU_VARIABLE} is {text:?}; {why}")))?,
            (given, _) => given.unwrap_or(CpuName::I80186),
        };
        Ok(match name {
            CpuName::I80186 => Model::I80186,
            CpuName::I80386 => Model::I80386,
        })
    }

    pub(crate) fn apply(&self, mut builder: Builder) -> Result<Builder, Failure> {
        builder = builder
            .code_page(self.code_page())
            .cpu(self.model()?)
            .system(match self.system {
                SystemName::Extended => System::Extended,
                SystemName::Master512 => System::Master512,
            });
        builder = self
            .env
            .iter()
            .fold(builder, |builder, (name, value)| builder.env(name, value));
        builder = set(builder, self.cwd.as_ref(), Builder::cwd);
        builder = builder.input_mode(match self.input {
            None => InputMode::Auto,
            Some(InputKind::Bytes) => InputMode::Bytes,
            Some(InputKind::Keys) => InputMode::Keys,
        });
        builder = set(builder, self.dos_version, Builder::dos_version);
        builder = set(builder, self.memory, Builder::memory_kib);
        builder = set(builder, self.extended, Builder::extended_mib);
        builder = set(builder, self.ems, Builder::ems_mib);
        builder = set(builder, self.fpu.map(|fpu| fpu == Switch::On), Builder::fpu);
        let clock = self.fixed_clock()?;
        if self.clamp_times && clock.is_none() {
            return Err(Failure::usage(
                "--clamp-times needs a fixed clock; give --clock, or set SOURCE_DATE_EPOCH",
            ));
        }
        builder = set(builder, clock.map(FixedClock::new), Builder::clock)
            .clamp_times(self.clamp_times)
            .long_names(self.host_paths);
        Ok(builder.line_input(self.line_input))
    }
}

impl LimitOptions {
    pub(crate) fn apply(&self, builder: Builder) -> Builder {
        let builder = set(builder, self.timeout, Builder::timeout);
        set(builder, self.max_instructions, Builder::max_instructions)
    }
}

fn set<T>(
    builder: Builder,
    value: Option<T>,
    setter: impl FnOnce(Builder, T) -> Builder,
) -> Builder {
    match value {
        Some(value) => setter(builder, value),
        None => builder,
    }
}

fn parse_variable(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.into(), value.into())),
        _ => Err("expected NAME=VALUE"),
    }
}

fn parse_code_page(text: &str) -> Result<CodePage, &'static str> {
    let page = text.parse().ok().and_then(CodePage::new);
    page.ok_or("expected a single-byte DOS code page, such as 437, 850, 852 or 866")
}

pub(crate) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("expected a number of seconds above 0")
}
