//! Timing runs and judging their output.

use std::fmt;
use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use crate::Result;
use crate::runner::{Runner, Scratch};
use crate::workload::Workload;

/// A run of a millisecond needs many more tries to find its best.
const SHORT_RUNS_FACTOR: u32 = 50;
/// How much of a bad run's output is quoted.
const QUOTED_CHARACTERS: usize = 200;

/// A cell of the table. The alternate format adds what a bad run printed.
#[derive(Clone)]
pub(crate) enum Outcome {
    Time(Duration),
    TimedOut(Duration),
    Wrong(String),
    Failed(String),
    Excused(&'static str),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Time(time) => {
                let seconds = time.as_secs_f64();
                let lost_digits = [0.1, 0.01, 0.001].iter().filter(|&&x| seconds < x).count();
                let decimals = if seconds < 1.0 { 3 + lost_digits } else { 2 };
                write!(f, "{seconds:.decimals$}")
            }
            Self::TimedOut(limit) => write!(f, "over {}", limit.as_secs_f64()),
            Self::Wrong(output) if f.alternate() => write!(f, "wrong: {output:?}"),
            Self::Wrong(_) => f.write_str("wrong"),
            Self::Failed(why) if f.alternate() => write!(f, "failed: {why:?}"),
            Self::Failed(_) => f.write_str("failed"),
            Self::Excused(why) => f.write_str(why),
        }
    }
}

/// How often and for how long to run.
pub(crate) struct Plan {
    pub(crate) runs: u32,
    pub(crate) enough: Duration,
    pub(crate) timeout: Duration,
}

impl Plan {
    /// The least time that a DOSBox takes to start and end. Other runners get no allowance.
    pub(crate) fn start_up(&self, runner: &Runner) -> Result<Duration> {
        if !runner.kind.is_dosbox() {
            return Ok(Duration::ZERO);
        }
        let mut best = Duration::MAX;
        for _ in 0..self.runs {
            let scratch = Scratch::new(None)?;
            match self.time(runner.dosbox("", &scratch)?)? {
                Outcome::Time(time) => best = best.min(time),
                other => return Err(format!("{} does not start: {other:#}", runner.kind).into()),
            }
        }
        Ok(best)
    }

    /// Each runner's best time, or its first bad run. The runners take turns, so that a busy
    /// spell on the host does not fall on one alone.
    pub(crate) fn measure(&self, workload: &Workload, runners: &[Runner]) -> Result<Vec<Outcome>> {
        let is_right = workload.expect.checker();
        let factor = if workload.short { SHORT_RUNS_FACTOR } else { 1 };
        let mut tallies: Vec<_> = runners
            .iter()
            .map(|runner| match runner.kind.excuse(workload) {
                Some(why) => (Outcome::Excused(why), Duration::ZERO),
                None => (Outcome::Time(Duration::MAX), Duration::ZERO),
            })
            .collect();
        for _ in 0..self.runs.saturating_mul(factor) {
            for (runner, (outcome, spent)) in runners.iter().zip(&mut tallies) {
                let Outcome::Time(best) = outcome else {
                    continue;
                };
                if *spent > self.enough {
                    continue;
                }
                match self.run_once(workload, runner, &is_right)? {
                    Outcome::Time(time) => {
                        *spent += time;
                        *best = time.min(*best);
                    }
                    bad => *outcome = bad,
                }
            }
        }
        Ok(tallies.into_iter().map(|(outcome, _)| outcome).collect())
    }

    fn run_once(
        &self,
        workload: &Workload,
        runner: &Runner,
        is_right: impl Fn(&str) -> bool,
    ) -> Result<Outcome> {
        let scratch = Scratch::new(Some(&workload.folder))?;
        let outcome = self.time(runner.command(workload, &scratch)?)?;
        let Outcome::Time(time) = outcome else {
            return Ok(outcome);
        };
        let Ok(output) = scratch.answer(workload) else {
            return Ok(Outcome::Failed("no output was made".into()));
        };
        let output = String::from_utf8_lossy(&output);
        Ok(if !is_right(&output) {
            Outcome::Wrong(ending(&output))
        } else if workload.short {
            outcome
        } else {
            Outcome::Time(time.saturating_sub(runner.start_up))
        })
    }

    /// Times a process from before it starts until it has ended.
    fn time(&self, mut command: Command) -> Result<Outcome> {
        // The end of its standard error tells that the process is ending, with no polling.
        let (mut reader, writer) = std::io::pipe()?;
        let (sender, ended) = mpsc::channel();
        std::thread::spawn(move || {
            let mut errors = Vec::new();
            let _ = reader.read_to_end(&mut errors);
            let _ = sender.send(errors);
        });
        command.stdin(Stdio::null()).stderr(writer);

        let start = Instant::now();
        let mut child = command
            .spawn()
            .map_err(|error| format!("cannot run {}: {error}", command.get_program().display()))?;
        drop(command); // it holds the pipe open
        let Ok(errors) = ended.recv_timeout(self.timeout) else {
            child.kill()?;
            child.wait()?;
            return Ok(Outcome::TimedOut(self.timeout));
        };
        let status = child.wait()?;
        let time = start.elapsed();
        Ok(if status.success() {
            Outcome::Time(time)
        } else {
            let errors = ending(&String::from_utf8_lossy(&errors));
            Outcome::Failed(format!("{status}; {errors}"))
        })
    }
}

fn ending(text: &str) -> String {
    let excess = text.chars().count().saturating_sub(QUOTED_CHARACTERS);
    text.chars().skip(excess).collect()
}
