//! Setting a [`Machine`] up.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use dosplus_bdos::CodePage;
use dosplus_bdos::clock::{Clock, SystemClock};
use dosplus_bdos::console::{Console, InputMode, StreamConsole};
use dosplus_bdos::kernel::{Drive, Drives, Kernel, Port};
use dosplus_bdos::volume::Volume;
use dosplus_bus::{Memory, Ports};
use dosplus_cpu::{Cpu, Engine, Model};
use dosplus_extended::MemoryManager;

use super::Spares;
use super::embedding::Handler;
use super::{Machine, Settings, encode};
use crate::limits::Limits;
use crate::{DosVersion, Error, System};

/// From the least in which a COM file has its whole segment, to the start of video memory.
const MEMORY_KIB: RangeInclusive<u32> = 96..=736;

const DEFAULT_EXTENDED_MIB: u32 = 64;
const DEFAULT_EMS_MIB: u32 = 16;
/// DOS/32A refuses a DOS older than 4.0.
const VERSION_ON_A_386: DosVersion = DosVersion::new(5, 0);

/// The settings of a [`Machine`]. Mistakes in them are reported by [`build`](Self::build).
#[derive(Default)]
#[must_use]
pub struct Builder {
    drives: Vec<(char, Box<dyn Volume>)>,
    next_disks: Vec<(char, Box<dyn Volume>)>,
    read_only: Vec<char>,
    cwd: Option<String>,
    environment: Vec<(String, String)>,
    system: System,
    version: Option<DosVersion>,
    memory_kib: Option<u32>,
    fpu: Option<bool>,
    cpu: Model,
    extended_mib: Option<u32>,
    ems_mib: Option<u32>,
    code_page: CodePage,
    limits: Limits,
    clock: Option<Box<dyn Clock>>,
    console: Option<Box<dyn Console>>,
    line_input: bool,
    long_names: bool,
    clamp_times: bool,
    input_mode: InputMode,
    engine: Option<Box<dyn Engine>>,
    spares: Option<Spares>,
    handlers: BTreeMap<u8, Handler>,
    devices: Vec<(RangeInclusive<u16>, Box<dyn Ports>)>,
    auxiliary: Port,
    printer: Port,
}

impl Builder {
    /// Mounts a volume, in place of any that has the same letter.
    pub fn drive(self, letter: char, volume: impl Volume + 'static) -> Self {
        self.boxed_drive(letter, Box::new(volume))
    }

    /// As [`drive`](Self::drive), for a volume whose type is chosen at run time.
    pub fn boxed_drive(mut self, letter: char, volume: Box<dyn Volume>) -> Self {
        self.drives.push((letter, volume));
        self
    }

    /// Keeps a further disk ready for a drive. [`Key::next_disk`](crate::console::Key::next_disk),
    /// Ctrl-F4 or the shell's SWAPDISK puts it in.
    pub fn next_disk(mut self, letter: char, volume: Box<dyn Volume>) -> Self {
        self.next_disks.push((letter, volume));
        self
    }

    /// Forbids writes to a drive.
    pub fn read_only(mut self, letter: char) -> Self {
        self.read_only.push(letter);
        self
    }

    /// The drive and directory to start in, such as `B:\SRC`. The default is the root of `C:`, or
    /// failing that of the first drive.
    pub fn cwd(mut self, path: impl Into<String>) -> Self {
        self.cwd = Some(path.into());
        self
    }

    /// Has new files keep the long names that they are given, on volumes that can hold them, and
    /// serves the long-name calls, INT 21h 71xxh. An argument that is a file's long name then
    /// reaches the program as its 8.3 alias. Files that exist are found by their long names anyway.
    pub fn long_names(mut self, keep: bool) -> Self {
        self.long_names = keep;
        self
    }

    /// Shows a file that is newer than the start of the [clock](Self::clock) as that old, unless
    /// the guest has given it its time.
    pub fn clamp_times(mut self, clamp: bool) -> Self {
        self.clamp_times = clamp;
        self
    }

    /// Sets a variable in the guest's environment, or removes it if `value` is empty. The name is
    /// raised to upper case. The host's environment is never inherited.
    pub fn env(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    /// The set of calls and limits, and the defaults for the version and the 8087.
    pub fn system(mut self, system: System) -> Self {
        self.system = system;
        self
    }

    /// The version that DOS reports.
    pub fn dos_version(mut self, version: DosVersion) -> Self {
        self.version = Some(version);
        self
    }

    /// The size of conventional memory, from 96 to 736 KiB. The default is 640.
    pub fn memory_kib(mut self, kib: u32) -> Self {
        self.memory_kib = Some(kib);
        self
    }

    /// The processor. A 386 comes with a 387, XMS, EMS and a DPMI host, and DOS reports 5.0.
    pub fn cpu(mut self, model: Model) -> Self {
        self.cpu = model;
        self
    }

    /// The size of a 386's extended memory, which XMS and DPMI share: from 1 to 1023 MiB. The
    /// default is 64.
    pub fn extended_mib(mut self, mib: u32) -> Self {
        self.extended_mib = Some(mib);
        self
    }

    /// The size of expanded memory, up to 32 MiB. By default an 80186 has none, and a 386 has
    /// 16 MiB, or as much as its extended memory if that is less.
    pub fn ems_mib(mut self, mib: u32) -> Self {
        self.ems_mib = Some(mib);
        self
    }

    /// Whether there is an 8087, or with a 386 a 387.
    pub fn fpu(mut self, present: bool) -> Self {
        self.fpu = Some(present);
        self
    }

    /// The code page for arguments, the environment and names. Streams are never converted.
    pub fn code_page(mut self, page: CodePage) -> Self {
        self.code_page = page;
        self
    }

    /// Ends a run with [`Error::TimeLimit`] after this much of the host's time.
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.limits.time = Some(limit);
        self
    }

    /// Ends a run with [`Error::InstructionLimit`] after this many instructions.
    pub fn max_instructions(mut self, limit: u64) -> Self {
        self.limits.instructions = Some(limit);
        self
    }

    /// Ends a run with [`Error::Stopped`] once another thread or a signal handler sets `flag`.
    pub fn stop_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.limits.stop = Some(flag);
        self
    }

    /// Has each run last until its CP/M background tasks have ended, within its limits. One that
    /// only waits is ended, with a message. By default they stop, and go on with the next run.
    pub fn finish_tasks(mut self, finish: bool) -> Self {
        self.limits.includes_tasks = finish;
        self
    }

    /// The guest's clock. The default is the host's.
    pub fn clock(mut self, clock: impl Clock + 'static) -> Self {
        self.clock = Some(Box::new(clock));
        self
    }

    /// The standard streams. By default there is no input, and output is thrown away.
    pub fn console(mut self, console: impl Console + 'static) -> Self {
        self.console = Some(Box::new(console));
        self
    }

    /// What standard input is to the guest. By default that follows from how the guest reads it.
    pub fn input_mode(mut self, mode: InputMode) -> Self {
        self.input_mode = mode;
        self
    }

    /// Lets a read of piped input return as soon as it has a whole line and no more is at hand, or
    /// on a fixed clock with each line. By default it waits for its full count, as a filter may
    /// take a short one for the end.
    pub fn line_input(mut self, by_line: bool) -> Self {
        self.line_input = by_line;
        self
    }

    /// What executes the guest's code. The default is the interpreter.
    pub fn engine(mut self, engine: Box<dyn Engine>) -> Self {
        self.engine = Some(engine);
        self
    }

    /// Uses the memory of an earlier machine, and its engine unless [another](Self::engine) is given.
    pub fn spares(mut self, spares: Spares) -> Self {
        self.spares = Some(spares);
        self
    }

    /// Serves an interrupt, in place of any earlier handler for it. The handler finds the processor
    /// as after the return to the caller. If it gives `false`, DOS or the BIOS has the call as usual.
    pub fn interrupt(
        mut self,
        vector: u8,
        handler: impl FnMut(&mut Cpu, &mut Memory) -> bool + 'static,
    ) -> Self {
        self.handlers.insert(vector, Box::new(handler));
        self
    }

    /// Gives a range of ports to a device, in place of the PC's own or any earlier one. It sees
    /// reads and writes, of bytes and words, and cannot interrupt.
    pub fn ports(mut self, range: RangeInclusive<u16>, device: impl Ports + 'static) -> Self {
        self.devices.push((range, Box::new(device)));
        self
    }

    /// What the guest reads from `AUX`.
    pub fn aux_input(mut self, input: impl Read + 'static) -> Self {
        self.auxiliary.connect_input(Box::new(input));
        self
    }

    /// Where the guest's writes to `AUX` go.
    pub fn aux_output(mut self, output: impl Write + 'static) -> Self {
        self.auxiliary.connect_output(Box::new(output));
        self
    }

    /// Where the guest's writes to `PRN` go.
    pub fn printer(mut self, output: impl Write + 'static) -> Self {
        self.printer.connect_output(Box::new(output));
        self
    }

    /// Starts the machine, or returns [`Error::Usage`].
    pub fn build(self) -> Result<Machine, Error> {
        let memory_kib = self.memory_kib.unwrap_or(640);
        if !MEMORY_KIB.contains(&memory_kib) {
            let (least, most) = MEMORY_KIB.into_inner();
            return usage(format!(
                "memory must be from {least} to {most} KiB, not {memory_kib}"
            ));
        }
        let (extended_mib, ems_mib) = self.extended_and_ems_mib()?;
        let settings = Settings {
            system: self.system,
            version: self.version.unwrap_or(match self.cpu {
                Model::I80186 => self.system.version(),
                _ => VERSION_ON_A_386,
            }),
            cpu: self.cpu,
            extended_mib,
            ems_mib,
            memory_kib: memory_kib as u16,
            fpu: self.fpu.unwrap_or(self.system == System::Extended),
        };
        let mut kernel = Kernel::new(
            self.console
                .unwrap_or_else(|| Box::new(StreamConsole::new(io::sink(), io::sink()))),
            self.clock.unwrap_or_else(|| Box::new(SystemClock::new())),
            self.code_page,
        );
        kernel.set_input_mode(self.input_mode);
        if self.line_input {
            kernel.console.read_by_line();
        }
        (kernel.auxiliary, kernel.printer) = (self.auxiliary, self.printer);
        kernel.drives.keep_long_names(self.long_names);
        if self.clamp_times {
            kernel.clamp_times();
        }
        for (letter, volume) in self.drives {
            kernel.drives.mount(drive(letter)?, volume);
        }
        for (letter, volume) in self.next_disks {
            if kernel.drives.add_disk(drive(letter)?, volume).is_err() {
                return usage(format!(
                    "drive {letter}: has a next disk, but is not mounted"
                ));
            }
        }
        for letter in self.read_only {
            if kernel.drives.protect(drive(letter)?).is_err() {
                return usage(format!(
                    "drive {letter}: is to be read-only, but is not mounted"
                ));
            }
        }
        enter(&mut kernel.drives, self.cwd.as_deref())?;
        let environment = self
            .environment
            .iter()
            .map(|(name, value)| variable(name, value, self.code_page))
            .collect::<Result<Vec<_>, _>>()?;
        let is_one_of_many = self.spares.is_some() && self.engine.is_none();
        let spares = self.spares.unwrap_or_default();
        let spares = Spares {
            engine: self.engine.unwrap_or(spares.engine),
            memory: spares.memory,
        };
        let mut machine = Machine::install(
            settings,
            kernel,
            spares,
            self.limits,
            &environment,
            self.handlers,
        )?;
        machine.is_one_of_many = is_one_of_many;
        for (range, device) in self.devices {
            machine.bios.attach(range, device);
        }
        Ok(machine)
    }

    fn extended_and_ems_mib(&self) -> Result<(u32, u32), Error> {
        let (most, most_ems) = (MemoryManager::MAX_EXTENDED_MIB, MemoryManager::MAX_EMS_MIB);
        let extended = match (self.cpu, self.extended_mib) {
            (Model::I80186, None) => 0,
            (Model::I80186, _) => return usage("extended memory needs a 386 (--cpu 386)".into()),
            _ if self.system == System::Master512 => {
                return usage(
                    "a Master 512 has an 80186; for a 386, use the extended system".into(),
                );
            }
            (_, Some(mib)) if !(1..=most).contains(&mib) => {
                return usage(format!(
                    "extended memory must be from 1 to {most} MiB, not {mib}"
                ));
            }
            (_, mib) => mib.unwrap_or(DEFAULT_EXTENDED_MIB),
        };
        match self.ems_mib.unwrap_or(extended.min(DEFAULT_EMS_MIB)) {
            ems if ems > most_ems => usage(format!("EMS can be up to {most_ems} MiB, not {ems}")),
            ems => Ok((extended, ems)),
        }
    }
}

fn usage<T>(message: String) -> Result<T, Error> {
    Err(Error::Usage(message))
}

fn drive(letter: char) -> Result<Drive, Error> {
    match u8::try_from(letter).ok().and_then(Drive::from_letter) {
        Some(drive) => Ok(drive),
        None => usage(format!("{letter:?} is not a drive letter; use A to Z")),
    }
}

/// Selects the drive and directory to start in.
fn enter(drives: &mut Drives, cwd: Option<&str>) -> Result<(), Error> {
    let first = drives.mounted().min_by_key(|&drive| drive != Drive::C);
    if first.is_none_or(|drive| drives.select(drive).is_err()) {
        return usage("no drive is mounted; mount at least one".into());
    }
    let Some(cwd) = cwd else { return Ok(()) };
    drives
        .resolve(&encode(cwd, drives.code_page)?)
        .and_then(|path| drives.select(path.drive).and(drives.change_directory(path)))
        .or_else(|_| {
            usage(format!(
                "cannot start in {cwd}: no mounted drive has that directory"
            ))
        })
}

fn variable(name: &str, value: &str, page: CodePage) -> Result<(Vec<u8>, Vec<u8>), Error> {
    if name.is_empty() || name.contains(['=', '\0']) || value.contains('\0') {
        return usage(format!(
            "{name:?}={value:?} cannot be put in the environment"
        ));
    }
    Ok((
        encode(&name.to_ascii_uppercase(), page)?,
        encode(value, page)?,
    ))
}
