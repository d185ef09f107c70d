//! What is timed: our own programs, and those that a TOML file lists.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::{Result, answers};

/// A DOS command, the files it needs and the answer it must print.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Workload {
    pub(crate) name: String,
    /// Copied afresh to be drive C: in each run.
    pub(crate) folder: PathBuf,
    /// A program or batch file, with its extension, and its arguments.
    pub(crate) command: String,
    pub(crate) expect: Answer,
    /// The file on drive C: that gets the answer, in place of standard output.
    pub(crate) output: Option<String>,
    #[serde(default)]
    pub(crate) env: BTreeMap<String, String>,
    /// A host program that does the same work.
    pub(crate) native: Option<PathBuf>,
    /// Measures start-up: repeated more often, timed whole and left out of the mean.
    #[serde(default)]
    pub(crate) short: bool,
    #[serde(default)]
    pub(crate) needs_8087: bool,
    /// Runs with `--cpu 386`. No peer has a DPMI host.
    #[serde(default)]
    pub(crate) needs_dpmi: bool,
    /// DOSBox runs it faster on its interpreter than on its recompiler.
    #[serde(default)]
    pub(crate) dosbox_interprets: bool,
}

impl Workload {
    pub(crate) fn program(&self) -> String {
        let first = self.command.split_whitespace().next();
        first.unwrap_or_default().to_ascii_uppercase()
    }

    pub(crate) fn is_batch_file(&self) -> bool {
        self.program().ends_with(".BAT")
    }
}

/// What a workload must print.
#[derive(Deserialize)]
#[serde(from = "String")]
pub(crate) enum Answer {
    /// All of the output, worked out only if the workload is run.
    Whole(fn() -> String),
    /// Some words in a row, since outside programs print banners too.
    Part(String),
}

impl From<String> for Answer {
    fn from(text: String) -> Self {
        Self::Part(text)
    }
}

impl Answer {
    /// Returns a test of a run's output. Runners differ in their line ends, so any white
    /// space matches any other.
    pub(crate) fn checker(&self) -> impl Fn(&str) -> bool + use<> {
        let (wanted, whole) = match self {
            Self::Whole(work_out) => (spaced(&work_out()), true),
            Self::Part(text) => (spaced(text), false),
        };
        move |output| {
            let output = spaced(output);
            output.contains(&wanted) && (!whole || output.len() == wanted.len())
        }
    }
}

/// The words of a text, each between single spaces.
fn spaced(text: &str) -> String {
    text.split_whitespace()
        .fold(" ".to_owned(), |all, word| all + word + " ")
}

pub(crate) fn built_in() -> Vec<Workload> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("guest/bench");
    let ours = |file: &str, answer| Workload {
        name: file.split('.').take(1).collect(),
        folder: folder.clone(),
        command: file.to_uppercase(),
        expect: Answer::Whole(answer),
        output: None,
        env: BTreeMap::new(),
        native: None,
        short: false,
        needs_8087: false,
        needs_dpmi: false,
        dosbox_interprets: false,
    };
    // These answers are what a real processor printed. The `native` runner holds them to that.
    let flat = |name: &str, answer| Workload {
        name: format!("flat-{name}"),
        folder: folder.join("flat"),
        command: format!("FLAT.COM {name}.elf"),
        native: Some(folder.join(format!("flat/{name}.elf"))),
        needs_dpmi: true,
        ..ours(name, answer)
    };
    vec![
        ours("search.exe", answers::search),
        ours("far.exe", answers::far),
        ours("long.exe", answers::long),
        ours("bytecode.com", answers::bytecode),
        ours("strings.com", answers::strings),
        ours("vars.com", answers::vars),
        Workload {
            dosbox_interprets: true,
            ..ours("patch.com", answers::patch)
        },
        ours("rewrite.com", answers::rewrite),
        Workload {
            needs_8087: true,
            ..ours("float.exe", answers::float)
        },
        ours("records.exe", answers::records),
        ours("putchar.com", answers::putchar),
        Workload {
            short: true,
            ..ours("empty.com", String::new)
        },
        Workload {
            needs_dpmi: true,
            ..ours("selector.com", answers::selector)
        },
        flat("calls", || "3394369550 1639013387 3413193903".into()),
        flat("chase", || "411021 2160985343".into()),
        flat("stores", || {
            "2907660 2670280224 940396298 2536780838".into()
        }),
        flat("switch", || "11309260".into()),
        flat("x87", || "1801832635 2402733223 867241696".into()),
        flat("big", || "1990665797".into()),
    ]
}

/// Reads the `[[workload]]` tables of a file, whose paths are relative to it.
pub(crate) fn read_list(file: &Path) -> Result<Vec<Workload>> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct List {
        workload: Vec<Workload>,
    }

    let mut list: List = toml::from_str(&std::fs::read_to_string(file)?)?;
    let mut base = std::path::absolute(file)?;
    base.pop();
    for workload in &mut list.workload {
        workload.folder = base.join(&workload.folder);
        workload.native = workload.native.as_ref().map(|path| base.join(path));
        let problem = match &workload.expect {
            Answer::Part(text) if text.trim().is_empty() => "`expect` is empty".to_owned(),
            _ if workload.command.trim().is_empty() => "`command` is empty".to_owned(),
            _ if workload.is_batch_file() && workload.output.is_none() => {
                "a batch file needs `output`, since DOSBox cannot redirect one".to_owned()
            }
            _ if !workload.folder.is_dir() => format!("no folder {}", workload.folder.display()),
            _ => continue,
        };
        return Err(format!("{}: {problem}", workload.name).into());
    }
    Ok(list.workload)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_answer_allows_other_line_ends_and_nothing_else() {
        let is_right = Answer::Whole(|| "12 34".into()).checker();
        assert!(is_right("12\r\n34\r\n"));
        for wrong in ["", "12", "1234", "12 34 5", "0 12 34"] {
            assert!(!is_right(wrong), "{wrong}");
        }
    }

    #[test]
    fn a_partial_answer_matches_only_whole_words() {
        let is_right = Answer::Part("primes 12".into()).checker();
        assert!(is_right("Banner\r\nprimes  12\r\nOk"));
        assert!(!is_right("primes 123"));
    }

    #[test]
    fn a_list_is_relative_to_its_file_and_must_expect_something() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("list.toml");
        let read = |expect| {
            let entry = "[[workload]]\nname = 'a'\nfolder = '.'\ncommand = 'A.COM'";
            std::fs::write(&file, format!("{entry}\nexpect = '{expect}'")).unwrap();
            read_list(&file)
        };
        assert_eq!(read("42").unwrap()[0].folder, folder.path());
        assert_eq!(read(" ").err().unwrap().to_string(), "a: `expect` is empty");
    }
}
