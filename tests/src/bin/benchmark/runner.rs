//! How each runner is started, at its best settings.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use clap::ValueEnum;
use tempfile::TempDir;

use crate::workload::Workload;

/// A fixed cycle count beyond the host's reach is about twice as fast as `cycles=max`.
/// Each DOSBox ignores the other's keys.
const DOSBOX_SETTINGS: &str = "\
[sdl]
output=surface
waitonerror=false
[dosbox]
startup_verbosity=quiet
[render]
frameskip=10
[cpu]
core=dynamic
cycles=fixed 2000000
[mixer]
nosound=true
[midi]
mpu401=none
mididevice=none
[serial]
serial1=disabled
serial2=disabled
[ipx]
ipx=false
[ethernet]
ne2000=false
[autoexec]
@echo off
mount c c
mount o .
c:
";

/// A column of the table.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Kind {
    /// The JIT, with a cache that is kept from run to run
    Jit,
    /// The JIT, with an empty cache to fill
    Cold,
    /// The JIT, with no cache
    Uncached,
    Interp,
    /// An earlier dosplus
    Baseline,
    Emu2,
    Ntvdm,
    Dosbox,
    Staging,
    Native,
}

impl Kind {
    pub(crate) fn is_ours(self) -> bool {
        matches!(self, Self::Jit | Self::Cold | Self::Uncached | Self::Interp)
    }

    pub(crate) fn is_peer(self) -> bool {
        self.is_dosbox() || matches!(self, Self::Emu2 | Self::Ntvdm)
    }

    pub(crate) fn is_dosbox(self) -> bool {
        matches!(self, Self::Dosbox | Self::Staging)
    }

    /// Why this runner cannot take a workload, as its cell in the table says.
    pub(crate) fn excuse(self, workload: &Workload) -> Option<&'static str> {
        match self {
            _ if self.is_peer() && workload.needs_dpmi => Some("no DPMI"),
            Self::Emu2 | Self::Ntvdm if workload.needs_8087 => Some("no 8087"),
            Self::Emu2 | Self::Ntvdm if workload.is_batch_file() => Some("no shell"),
            Self::Native if workload.native.is_none() => Some(""),
            _ => None,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// A temporary folder for one run: drive C: and, outside it, the guest's standard output.
pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new(files: Option<&Path>) -> io::Result<Self> {
        let scratch = Self(tempfile::tempdir()?);
        fs::create_dir(scratch.drive())?;
        if let Some(files) = files {
            copy_in_upper_case(files, &scratch.drive())?;
        }
        Ok(scratch)
    }

    fn drive(&self) -> PathBuf {
        self.0.path().join("c")
    }

    fn standard_output(&self) -> PathBuf {
        self.0.path().join("OUTPUT")
    }

    /// What a workload printed, or left in its output file. Runners differ in that name's case.
    pub(crate) fn answer(&self, workload: &Workload) -> io::Result<Vec<u8>> {
        let Some(name) = &workload.output else {
            return fs::read(self.standard_output());
        };
        let read = |name| fs::read(self.drive().join(name));
        read(name.to_uppercase()).or_else(|_| read(name.to_lowercase()))
    }
}

/// ntvdm finds files in only one letter case.
fn copy_in_upper_case(from: &Path, to: &Path) -> io::Result<()> {
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let copy = to.join(entry.file_name().to_ascii_uppercase());
        if entry.path().is_dir() {
            fs::create_dir(&copy)?;
            copy_in_upper_case(&entry.path(), &copy)?;
        } else {
            fs::write(copy, fs::read(entry.path())?)?;
        }
    }
    Ok(())
}

pub(crate) struct Runner {
    pub(crate) kind: Kind,
    program: PathBuf,
    /// Taken off the time of each long workload.
    pub(crate) start_up: Duration,
    /// Stands in for the user's cache folder.
    home: TempDir,
}

impl Runner {
    /// A bare name is left for the host's PATH to find.
    pub(crate) fn new(kind: Kind, program: &Path) -> io::Result<Self> {
        let program = match program.components().count() {
            0 | 1 => program.to_owned(),
            _ => std::path::absolute(program)?,
        };
        Ok(Self {
            kind,
            program,
            start_up: Duration::ZERO,
            home: tempfile::tempdir()?,
        })
    }

    /// The host command that runs a workload and leaves its output in the scratch folder.
    pub(crate) fn command(&self, workload: &Workload, scratch: &Scratch) -> io::Result<Command> {
        let words = workload.command.split_whitespace().skip(1);
        let program = workload.program().replace('\\', "/");
        let env = assignments(&workload.env);
        let mut command = Command::new(&self.program);
        match self.kind {
            Kind::Jit | Kind::Cold | Kind::Uncached | Kind::Interp | Kind::Baseline => {
                let (home, option) = match self.kind {
                    Kind::Cold => (&scratch.0, None),
                    Kind::Uncached => (&self.home, Some("--no-cache")),
                    Kind::Interp => (&self.home, Some("--engine=interp")),
                    _ => (&self.home, None),
                };
                command.env("DOSPLUS_CACHE", home.path().join("cache"));
                command.arg("run").args(option);
                command.args(workload.needs_dpmi.then_some("--cpu=386"));
                command.args(env.iter().flat_map(|pair| ["--env", pair]));
                command.arg(program).args(words);
            }
            Kind::Emu2 => {
                command.arg(program).args(words).arg("--").args(env);
            }
            Kind::Ntvdm => {
                command.args(["-u", "-c", "-r:."]);
                command.args((!env.is_empty()).then(|| format!("-e:{}", env.join(","))));
                command.arg(program).args(words);
            }
            Kind::Dosbox | Kind::Staging => {
                let mut lines: String = env.iter().map(|pair| format!("set {pair}\n")).collect();
                if workload.dosbox_interprets {
                    lines += "config -set \"cpu core=normal\"\n";
                }
                lines += &if workload.is_batch_file() {
                    format!("call {}", workload.command)
                } else {
                    format!("{}>O:\\OUTPUT", workload.command)
                };
                return self.dosbox(&lines, scratch);
            }
            Kind::Native => command = Command::new(workload.native.clone().unwrap_or_default()),
        }
        command.current_dir(scratch.drive());
        command.stdout(File::create(scratch.standard_output())?);
        Ok(command)
    }

    /// The host command that starts DOSBox with no window, runs some lines and ends.
    pub(crate) fn dosbox(&self, lines: &str, scratch: &Scratch) -> io::Result<Command> {
        let home = scratch.0.path();
        let settings = format!("{DOSBOX_SETTINGS}{lines}\nexit\n");
        fs::write(home.join("dosbox.conf"), settings)?;
        let mut command = Command::new(&self.program);
        command
            .args(["-conf", "dosbox.conf"])
            .current_dir(home)
            .envs([("HOME", home), ("XDG_CONFIG_HOME", home)])
            .envs([("SDL_VIDEODRIVER", "dummy"), ("SDL_AUDIODRIVER", "dummy")])
            .stdout(Stdio::null());
        Ok(command)
    }
}

fn assignments(env: &BTreeMap<String, String>) -> Vec<String> {
    env.iter()
        .map(|(name, value)| format!("{name}={value}"))
        .collect()
}
