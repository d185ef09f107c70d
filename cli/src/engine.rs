//! The choice of what executes the guest's code.

use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};
use dosplus_cpu::{Engine, EngineError, Interpreter};

use crate::failure::Failure;
#[cfg(feature = "jit")]
use crate::fallback;

#[derive(Clone, Debug, Args)]
pub(crate) struct EngineOptions {
    /// What executes the guest's code
    #[arg(long, value_enum, default_value_t)]
    engine: Kind,
    /// Translate code once it has run N times; 64 by default, 16 on a 386, and 0 translates all at once
    #[arg(long, value_name = "N")]
    jit_threshold: Option<u32>,
    /// Neither use nor keep translations in the cache on disk
    #[arg(long)]
    no_cache: bool,
    /// Name generated code for Linux's perf, in /tmp/perf-PID.map
    #[arg(long)]
    perf_map: bool,
    /// The map, which all the engines of a batch write to.
    #[arg(skip)]
    #[cfg(feature = "jit")]
    perf_file: std::sync::Arc<std::sync::OnceLock<std::io::Result<std::fs::File>>>,
    /// If check finds a difference, save a case that a test can replay
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    check_dump: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
enum Kind {
    /// Translate hot code to x86-64, or interpret where the host cannot run that
    #[default]
    Jit,
    /// Interpret
    Interp,
    /// Run both in lockstep, and stop with status 125 if they differ
    Check,
}

impl EngineOptions {
    pub(crate) fn build(&self) -> Result<Box<dyn Engine>, Failure> {
        if self.check_dump.is_some() && self.engine != Kind::Check {
            return Err(Failure::usage("--check-dump needs --engine check"));
        }
        match self.engine {
            #[cfg(feature = "jit")]
            Kind::Jit => Ok(Box::new(fallback::Announced(self.jit()?.build()))),
            #[cfg(not(feature = "jit"))]
            Kind::Jit => Ok(Box::new(Interpreter::new())),
            Kind::Interp => Ok(Box::new(Interpreter::new())),
            #[cfg(feature = "jit")]
            Kind::Check => Ok(Box::new(self.jit()?.build_checker())),
            #[cfg(not(feature = "jit"))]
            Kind::Check => Err(Failure::usage(
                "--engine check needs the JIT, which this build lacks; use --engine interp",
            )),
        }
    }

    #[cfg(feature = "jit")]
    fn jit(&self) -> Result<dosplus_jit::JitBuilder, Failure> {
        let mut builder = dosplus_jit::Jit::builder();
        if let Some(threshold) = self.jit_threshold {
            builder = builder.threshold(threshold);
        }
        if let Some(folder) = crate::cache::folder().filter(|_| !self.no_cache) {
            builder = builder.disk_cache(dosplus_jit::DiskCache::new(folder));
        }
        if self.perf_map {
            let path = format!("/tmp/perf-{}.map", std::process::id());
            // Never an existing file: anyone can plant a link under that name.
            let file = self
                .perf_file
                .get_or_init(|| std::fs::File::create_new(&path));
            let failure =
                |error: &std::io::Error| Failure::fatal(format!("cannot create {path}: {error}"));
            let map = file
                .as_ref()
                .map_err(failure)?
                .try_clone()
                .map_err(|error| failure(&error))?;
            builder = builder.perf_map(std::io::LineWriter::new(map));
        }
        Ok(builder)
    }

    /// Words a failure of the engine's own.
    pub(crate) fn explain(&self, error: &EngineError) -> Failure {
        #[cfg(feature = "jit")]
        if let Some(divergence) = error.downcast_ref::<dosplus_jit::Divergence>() {
            return Failure::in_lines(
                Failure::CANNOT_GO_ON,
                format!(
                    "{divergence}\n\nThis is a fault in dosplus, which --engine interp avoids. {}",
                    self.save(divergence.case())
                ),
            );
        }
        Failure::fatal(error)
    }

    /// Writes the dump if one was asked for, and says what became of it.
    #[cfg(feature = "jit")]
    fn save(&self, case: &dosplus_jit::Case) -> String {
        let Some(path) = &self.check_dump else {
            return "--check-dump FILE saves a case for a bug report.".into();
        };
        match std::fs::write(path, case.to_string()) {
            Ok(()) => format!("The case is saved in {}.", path.display()),
            Err(error) => format!("The case cannot be saved in {}: {error}", path.display()),
        }
    }
}

#[cfg(all(test, feature = "jit", target_os = "linux", target_arch = "x86_64"))]
mod tests {
    use clap::Parser;
    use dosplus_bus::{FarPtr, Memory, NoPorts};
    use dosplus_cpu::Cpu;

    use super::*;

    #[derive(Parser)]
    struct CommandLine {
        #[command(flatten)]
        engine: EngineOptions,
    }

    /// Makes the engines differ, by hiding a write from the checker.
    fn diverge(options: &[&str]) -> Failure {
        let words = [&["dosplus", "--engine", "check", "--no-cache"], options].concat();
        let options = CommandLine::parse_from(words).engine;
        let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
        cpu.jump(FarPtr::new(0x1000, 0));
        // hlt; mov ax, [bx]; hlt
        memory.write_bytes(cpu.pc(), &[0xF4, 0x8B, 0x07, 0xF4]);
        let mut engine = options.build().unwrap();
        engine
            .run(&mut cpu, &mut memory, &mut NoPorts, 1000)
            .unwrap();
        memory.write_u16(FarPtr::default(), 0x1234);
        memory.dirty_pages().fill(false);
        options.explain(
            &engine
                .run(&mut cpu, &mut memory, &mut NoPorts, 1000)
                .unwrap_err(),
        )
    }

    #[test]
    fn a_divergence_is_reported_in_full_with_a_remedy() {
        let Failure { status, message } = diverge(&[]);
        assert_eq!(status, 125);
        let is_difference = |line: &str| line.split_whitespace().eq(["AX", "1234", "0000"]);
        assert!(message.lines().any(is_difference), "{message}");
        for part in [
            "block at 1000:0001",
            "mov ax,[bx]",
            "--engine interp",
            "--check-dump FILE",
        ] {
            assert!(message.contains(part), "{message}");
        }
    }

    #[test]
    fn a_divergence_is_saved_as_a_case_or_the_message_says_why_not() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("case.txt").display().to_string();
        let message = diverge(&["--check-dump", &path]).message;
        assert!(message.ends_with(&format!("The case is saved in {path}.")));
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(text.contains("write 10000 F48B07F4"), "{text}");
        text.parse::<dosplus_jit::Case>().unwrap().replay().unwrap();

        let failure = diverge(&["--check-dump", &format!("{path}/inside")]);
        assert_eq!(failure.status, 125);
        assert!(failure.message.contains("1234") && failure.message.contains("cannot be saved"));
    }
}
