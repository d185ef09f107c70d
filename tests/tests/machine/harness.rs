//! Runs the guest programs of `tests/guest` on a machine that lives in memory.

use std::path::Path;

use dosplus::clock::FixedClock;
use dosplus::console::{Console, Key, MemoryConsole};
use dosplus::volume::MemoryVolume;
use dosplus::{Builder, Error, Machine, Outcome};

/// The bytes of a built guest program, such as `dos/files.com`.
pub(crate) fn guest(path: &str) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("guest")
        .join(path);
    std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// A machine to be: drive C: in memory, a clock fixed at noon on 1 June 1987, and a limit.
pub(crate) struct Setup {
    builder: Builder,
    disk: MemoryVolume,
    input: Vec<u8>,
    keys: Vec<Key>,
}

/// What a run left.
pub(crate) struct Run {
    pub(crate) result: Result<u8, Error>,
    pub(crate) console: MemoryConsole,
    pub(crate) disk: MemoryVolume,
    pub(crate) machine: Machine,
}

impl Setup {
    /// Puts guest programs, such as `dos/files.com`, in the root of C:.
    pub(crate) fn with(programs: &[&str]) -> Self {
        let disk = MemoryVolume::new();
        let builder = crate::engines::builder()
            .drive('C', disk.clone())
            .clock(FixedClock::new("1987-06-01T12:00:00".parse().unwrap()))
            .max_instructions(200_000_000);
        let empty = Self {
            builder,
            disk,
            input: Vec::new(),
            keys: Vec::new(),
        };
        programs.iter().fold(empty, |setup, path| {
            setup.file(path.rsplit('/').next().unwrap(), guest(path))
        })
    }

    pub(crate) fn file(self, path: &str, bytes: impl Into<Vec<u8>>) -> Self {
        self.disk.put(path, bytes.into()).unwrap();
        self
    }

    pub(crate) fn input(self, input: impl Into<Vec<u8>>) -> Self {
        Self {
            input: input.into(),
            ..self
        }
    }

    pub(crate) fn keys(self, keys: &[Key]) -> Self {
        Self {
            keys: keys.into(),
            ..self
        }
    }

    /// The machine, on a console of the test's own.
    pub(crate) fn on(self, console: impl Console + 'static) -> Machine {
        self.builder.console(console).build().unwrap()
    }

    pub(crate) fn configure(self, change: impl FnOnce(Builder) -> Builder) -> Self {
        Self {
            builder: change(self.builder),
            ..self
        }
    }

    /// Runs a program's name and its arguments.
    pub(crate) fn run(self, command: &str) -> Run {
        let (program, arguments) = command.split_once(' ').unwrap_or((command, ""));
        self.start(|machine| machine.run(program, arguments))
    }

    /// Runs the command interpreter, on one line or else on the input.
    pub(crate) fn shell(self, line: Option<&str>) -> Run {
        self.start(|machine| machine.run_shell(line))
    }

    /// Builds the machine, and has `run` run something on it.
    fn start(self, run: impl FnOnce(&mut Machine) -> Result<Outcome, Error>) -> Run {
        let console = MemoryConsole::with_input(self.input);
        let mut machine = self.builder.console(console.clone()).build().unwrap();
        machine.type_keys(self.keys);
        let result = run(&mut machine).map(|outcome| outcome.code);
        Run {
            result,
            console,
            disk: self.disk,
            machine,
        }
    }
}

impl Run {
    pub(crate) fn output(&self) -> String {
        String::from_utf8_lossy(&self.console.output()).into_owned()
    }

    /// Asserts that a program made with `check.inc` reached its end.
    #[track_caller]
    pub(crate) fn passes(self) -> Self {
        let output = self.output();
        assert!(
            matches!(self.result, Ok(0)) && output.ends_with("ok\r\n"),
            "{:?}: {output}",
            self.result
        );
        self
    }
}

/// Runs one program made with `check.inc`, and asserts that it reached its end.
#[track_caller]
pub(crate) fn check(program: &str) -> Run {
    Setup::with(&[program])
        .run(program.rsplit('/').next().unwrap())
        .passes()
}
