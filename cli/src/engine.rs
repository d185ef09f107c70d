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
    /// Translate code once it has run N times; 0, the default for check, translates all at once
    #[arg(long, value_name = "N")]
    jit_threshold: Option<u32>,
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
            Kind::Check => {
                let builder = self.jit()?.threshold(self.jit_threshold.unwrap_or(0));
                Ok(Box::new(builder.build_checker()))
            }
            #[cfg(not(feature = "jit"))]
            Kind::Check => Err(Failure::usage(
                "--engine check needs the JIT, which this build lacks; use --engine interp",
            )),
        }
    }

    /// Whether one engine may serve many machines. A checker's log must start with its machine.
    pub(crate) fn is_reusable(&self) -> bool {
        self.engine != Kind::Check
    }

    #[cfg(feature = "jit")]
    fn jit(&self) -> Result<dosplus_jit::JitBuilder, Failure> {
        let mut builder = dosplus_jit::Jit::builder();
        if let Some(threshold) = self.jit_threshold {
            builder = builder.threshold(threshold);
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
