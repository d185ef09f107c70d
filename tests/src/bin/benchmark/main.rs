//! The benchmark: times both engines beside other DOS runners and checks every answer.
//! `docs/performance.md` gives the method.

#![forbid(unsafe_code)]

mod answers;
mod chart;
mod measure;
mod runner;
mod table;
mod workload;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

use clap::Parser;

use measure::{Outcome, Plan};
use runner::{Kind, Runner};
use table::{Row, Table};
use workload::Workload;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Times dosplus beside other DOS runners, checks every answer and prints a Markdown table.
#[derive(Parser)]
struct Options {
    /// The dosplus to measure [default: build this workspace's, for release]
    #[arg(long, value_name = "PATH")]
    dosplus: Option<PathBuf>,
    /// Also measure this earlier dosplus
    #[arg(long, value_name = "PATH")]
    baseline: Option<PathBuf>,
    /// Also measure this emu2
    #[arg(long, value_name = "PATH")]
    emu2: Option<PathBuf>,
    /// Also measure this ntvdm
    #[arg(long, value_name = "PATH")]
    ntvdm: Option<PathBuf>,
    /// Also measure this DOSBox
    #[arg(long, value_name = "PATH")]
    dosbox: Option<PathBuf>,
    /// Also measure this DOSBox Staging
    #[arg(long, value_name = "PATH")]
    staging: Option<PathBuf>,
    /// Add the workloads that this TOML file lists
    #[arg(long, value_name = "FILE")]
    programs: Vec<PathBuf>,
    /// Run only the workloads whose names contain one of these
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    only: Vec<String>,
    /// Use these runners [default: all but cold and uncached]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    runners: Vec<Kind>,
    /// Report the best of this many runs
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Start no further run once a runner has spent this long on a workload
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = seconds)]
    enough: Duration,
    /// Stop a run that takes longer
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = seconds)]
    timeout: Duration,
    /// Also draw the JIT's ratios, as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("not a number of seconds")
}

impl Options {
    fn workloads(&self) -> Result<Vec<Workload>> {
        let mut workloads = workload::built_in();
        for file in &self.programs {
            let listed = workload::read_list(file);
            workloads.extend(listed.map_err(|error| format!("{}: {error}", file.display()))?);
        }
        if !self.only.is_empty() {
            workloads.retain(|workload| self.only.iter().any(|text| workload.name.contains(text)));
        }
        if workloads.is_empty() {
            return Err("no workload's name matches --only".into());
        }
        Ok(workloads)
    }

    fn runners(&self, workloads: &[Workload], plan: &Plan) -> Result<Vec<Runner>> {
        let wanted = |kind| match &self.runners[..] {
            [] => !matches!(kind, Kind::Cold | Kind::Uncached),
            named => named.contains(&kind),
        };
        let wants_ours = wanted(Kind::Jit) || self.runners.iter().any(|kind| kind.is_ours());
        let dosplus = match &self.dosplus {
            None if wants_ours => Some(build_dosplus()?),
            given => given.clone(),
        };
        let has_native = workloads.iter().any(|workload| workload.native.is_some());
        let mut runners = Vec::new();
        for (kind, path) in [
            (Kind::Jit, &dosplus),
            (Kind::Cold, &dosplus),
            (Kind::Uncached, &dosplus),
            (Kind::Interp, &dosplus),
            (Kind::Baseline, &self.baseline),
            (Kind::Emu2, &self.emu2),
            (Kind::Ntvdm, &self.ntvdm),
            (Kind::Dosbox, &self.dosbox),
            (Kind::Staging, &self.staging),
            (Kind::Native, &has_native.then(PathBuf::new)),
        ] {
            match path {
                Some(path) if wanted(kind) => {
                    let mut runner = Runner::new(kind, path)?;
                    runner.start_up = plan.start_up(&runner)?;
                    runners.push(runner);
                }
                None if self.runners.contains(&kind) && kind != Kind::Native => {
                    return Err(format!("say where {kind} is with --{kind} PATH").into());
                }
                _ => {}
            }
        }
        Ok(runners)
    }
}

/// Builds the release binary, in the target folder that this program is in.
fn build_dosplus() -> Result<PathBuf> {
    let status = Command::new(env!("CARGO"))
        .args(["build", "--release", "--bin", "dosplus"])
        .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."))
        .status()?;
    if !status.success() {
        return Err("dosplus did not build".into());
    }
    let mut target = std::env::current_exe()?;
    target.pop();
    Ok(target.with_file_name("release").join("dosplus"))
}

/// Prints the table. Returns whether our engines got every answer right.
fn run(options: &Options) -> Result<bool> {
    let plan = Plan {
        runs: options.runs,
        enough: options.enough,
        timeout: options.timeout,
    };
    let workloads = options.workloads()?;
    let runners = options.runners(&workloads, &plan)?;
    let mut rows = Vec::new();
    let mut all_right = true;
    for workload in &workloads {
        let outcomes = plan.measure(workload, &runners)?;
        for (runner, outcome) in runners.iter().zip(&outcomes) {
            eprintln!("{:<16} {:<8} {outcome:#}", workload.name, runner.kind);
            all_right &= !runner.kind.is_ours() || matches!(outcome, Outcome::Time(_));
        }
        rows.push(Row {
            name: workload.name.clone(),
            short: workload.short,
            protected: workload.needs_dpmi,
            outcomes,
        });
    }
    let kinds = runners.iter().map(|runner| runner.kind).collect();
    let table = Table { kinds, rows };
    print!("{}", table.render());
    if let Some(file) = &options.chart {
        let drawn = chart::render(&table).ok_or("a chart needs jit, and a peer or native")?;
        std::fs::write(file, drawn).map_err(|error| format!("{}: {error}", file.display()))?;
    }
    Ok(all_right)
}

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("benchmark: {error}");
            ExitCode::from(2)
        }
    }
}
