//! `dosplus batch`: isolation, reports, resuming and shards.

use std::collections::BTreeSet;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::scratch::{BINARY, Scratch, signal};

/// A folder of `count` sources, and `jobs` to compile each.
fn project(count: usize) -> Scratch {
    let scratch = Scratch::with(&["cli/compile.com", "cli/yes.com"]);
    (0..count).for_each(|n| scratch.write(&format!("s{n}.src"), format!("source {n}\n")));
    scratch.write(
        "jobs",
        (0..count)
            .map(|n| format!("COMPILE S{n}.SRC S{n}.OUT\n"))
            .collect::<String>(),
    );
    scratch
}

fn records(scratch: &Scratch, name: &str) -> Vec<Value> {
    scratch
        .read(name)
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn assert_built(scratch: &Scratch, count: usize) {
    (0..count)
        .for_each(|n| assert_eq!(scratch.read(&format!("s{n}.out")), format!("source {n}\n")));
}

#[test]
fn jobs_with_one_scratch_name_do_not_trample_each_other() {
    let scratch = project(200);
    let ran = scratch
        .run(&["batch", "-j", "8", "jobs"])
        .status(0)
        .says("200 of 200 jobs passed");
    assert_built(&scratch, 200);
    assert_eq!(ran.stdout().lines().collect::<BTreeSet<_>>().len(), 200);
    assert_eq!(scratch.files().len(), 2 * 200 + 3);
}

#[test]
fn a_failure_a_runaway_and_a_flood_harm_no_other_job() {
    let scratch = project(1);
    scratch.write("bad", "!last words");
    scratch.write("hangs", "@");
    let jobs = b"COMPILE BAD 1.OUT\nCOMPILE HANGS 2.OUT\nYES\nNOSUCH\nCOMPILE S0.SRC S0.OUT";
    let options = [
        "batch",
        "-q",
        "--max-instructions=1000000",
        "--max-output=1",
        "--report=r",
        "--junit=x",
        "-j1",
        "-",
    ];
    scratch
        .feed(&options, jobs)
        .status(1)
        .says("exit status 3\n    !last words")
        .says("1 of 5 jobs passed, 4 failed");
    assert_built(&scratch, 1);
    assert!(!scratch.has("1.out") && !scratch.has("2.out"));
    let records = records(&scratch, "r");
    assert!(
        records
            .iter()
            .map(|record| &record["status"])
            .eq(&[3, 124, 124, 127, 0].map(Value::from))
    );
    assert_eq!(
        (&records[4]["version"], &records[4]["files"]),
        (&json!(1), &json!(["s0.out"]))
    );
    assert!(scratch.read("x").contains(r#"tests="5" failures="4""#));

    scratch
        .feed(&["batch", "--keep-failed", "-"], b"COMPILE BAD 1.OUT")
        .status(1);
    assert_eq!(scratch.read("1.out"), "!last words");
}

#[test]
fn fail_fast_stops_running_jobs_and_starts_no_more() {
    let scratch = project(1);
    scratch.write("hangs", "@");
    let jobs = b"COMPILE HANGS 1.OUT\nCOMPILE MISSING 2.OUT\nCOMPILE S0.SRC S0.OUT";
    scratch
        .feed(&["batch", "-j2", "--fail-fast", "-"], jobs)
        .status(1)
        .says("1 failed, 2 not run");
    assert!(!scratch.has("1.out") && !scratch.has("s0.out"));
}

#[test]
fn two_jobs_that_produce_one_file_are_reported() {
    let scratch = project(2);
    let jobs = b"COMPILE S0.SRC SAME\nCOMPILE S1.SRC SAME";
    scratch
        .feed(&["batch", "--report=r", "-"], jobs)
        .status(0)
        .says("both produced same");
    assert_eq!(records(&scratch, "r")[1]["conflicts"], json!(["same"]));
}

#[test]
fn a_batch_killed_half_way_resumes_to_the_same_files() {
    let unbroken = project(60);
    unbroken.run(&["batch", "jobs"]).status(0);
    for sent in [Signal::KILL, Signal::INT] {
        let scratch = project(60);
        let report = Scratch::with(&[]);
        let path = report.path("r");
        let options = [
            "batch",
            "-j1",
            "--resume",
            "--report",
            path.to_str().unwrap(),
            "jobs",
        ];
        // This job hangs with its output half written, once those before it have been printed.
        scratch.write("s30.src", "@");
        let mut child = scratch.command(&options).spawn().unwrap();
        let printed: usize = (0..30).map(|n| format!("source {n}\n").len()).sum();
        child
            .stdout
            .as_mut()
            .unwrap()
            .read_exact(&mut vec![0; printed])
            .unwrap();
        signal(&child, sent);
        assert_eq!(child.wait().unwrap().signal(), Some(sent.as_raw()));
        assert!(!scratch.has("s30.out"));

        scratch.write("s30.src", "source 30\n");
        report.write("r", report.read("r") + r#"{"version":1,"name":"cut sho"#);
        let resumed = scratch
            .run(&options)
            .status(0)
            .says("60 of 60 jobs passed, 30 of them earlier");
        assert!(resumed.stdout().starts_with("source 30\n"));
        assert_eq!(records(&report, "r").len(), 60);
        assert_eq!(scratch.files(), unbroken.files());
    }
}

#[test]
fn resume_leaves_a_file_that_is_not_a_report_alone() {
    let scratch = project(1);
    scratch.write("notes", "precious");
    scratch
        .run(&["batch", "--resume", "--report=notes", "jobs"])
        .status(2)
        .says("line 1");
    scratch
        .run(&["batch", "--report=jobs", "jobs"])
        .status(2)
        .says("overwrite");
    assert_eq!(scratch.read("notes"), "precious");
}

#[test]
fn shards_split_the_jobs_and_their_reports_concatenate() {
    let scratch = project(30);
    let mut all = String::new();
    for shard in ["1/3", "2/3", "3/3"] {
        scratch
            .run(&["batch", "--shard", shard, "--report=part", "jobs"])
            .status(0);
        assert!(records(&scratch, "part").len() < 30);
        all += &scratch.read("part");
    }
    assert_eq!(all.lines().count(), 30);
    scratch.write("all", all);
    scratch
        .run(&["batch", "--resume", "--report=all", "jobs"])
        .status(0)
        .says("30 of them earlier");
    scratch
        .run(&["batch", "--shard=0/3", "jobs"])
        .status(2)
        .says("from 1 to N");
}

#[test]
#[ignore = "needs GNU parallel"]
fn the_gnu_parallel_recipe_works() {
    let manual =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/batch.md")).unwrap();
    let recipe = manual
        .split("```sh\n")
        .find(|block| block.starts_with("parallel"))
        .unwrap();
    let scratch = project(20);
    scratch.write("jobs.txt", scratch.read("jobs"));
    scratch.write("hosts", ":\n");
    let bin = std::path::Path::new(BINARY).parent().unwrap().display();
    let mut shell = scratch.host_command("sh");
    shell
        .args(["-ec", recipe.split("```").next().unwrap()])
        .current_dir(scratch.path(""));
    shell
        .env("PATH", format!("{bin}:{}", std::env::var("PATH").unwrap()))
        .env("HOME", scratch.path(""));
    crate::scratch::Ran(shell.output().unwrap()).status(0);
    assert_built(&scratch, 20);
    assert_eq!(records(&scratch, "report.jsonl").len(), 20);
}

#[test]
fn each_keeps_names_as_names() {
    let scratch = project(0);
    let names = [
        "Plain.SRC",
        "a b;c.src",
        "x>y|z.src",
        "%PATH%.src",
        "50%.src",
        "-o.src",
        "aux.src",
        "{name}.src",
        "née.src",
        "a&b^.src",
        "sub/deep.src",
    ];
    names.iter().for_each(|name| scratch.write(name, name));
    let options = [
        "batch",
        "--env=PATH=C:",
        "--report=r",
        "--each",
        "**/*.src",
        "--",
        "COMPILE {file} {stem}.OUT",
    ];
    scratch.run(&options).status(0).says("11 of 11");
    for record in records(&scratch, "r") {
        assert_eq!(
            scratch.read(record["files"][0].as_str().unwrap()),
            record["name"]
        );
    }
    scratch
        .run(&["batch", "--each", "*.none", "--", "X {}"])
        .status(2)
        .says("no file");
}

#[test]
fn logs_keep_each_job_s_output() {
    let scratch = project(1);
    scratch.write(
        "j.toml",
        "[[job]]\nname = 'first'\ncommand = 'COMPILE S0.SRC S0.OUT'",
    );
    assert_eq!(
        scratch
            .run(&["batch", "--logs=logs", "j.toml"])
            .status(0)
            .stdout(),
        ""
    );
    assert_eq!(scratch.read("logs/first.out"), "source 0\n");
}

#[test]
fn jobs_take_turns_to_write_to_an_image() {
    let scratch = project(12);
    scratch
        .run(&["disk", "new", "a.img", "--format", "360k"])
        .status(0);
    scratch
        .run(&[
            "batch",
            "-j4",
            "--drive=A=a.img",
            "--each",
            "*.src",
            "--",
            "COMPILE {} A:{base}",
        ])
        .status(0);
    let back = [
        "batch",
        "-j4",
        "--drive=A=a.img",
        "--read-only=A",
        "--each",
        "*.src",
        "--",
        "COMPILE A:{base} {base}.OUT",
    ];
    scratch.run(&back).status(0);
    assert_built(&scratch, 12);
}

#[test]
fn a_job_sees_nothing_of_the_memory_of_the_one_before() {
    let scratch = Scratch::with(&["cli/litter.com"]);
    scratch.write("jobs", "LITTER 1\nLITTER 2\nLITTER 3\n");
    scratch.run(&["batch", "-j", "1", "jobs"]).status(0);
    // In one machine the second run does see it.
    scratch
        .run(&["shell", "-c", "FOR %N IN (1 2) DO LITTER"])
        .status(1);
}

#[test]
fn junit_lists_the_jobs_that_did_not_run() {
    let scratch = Scratch::with(&[]);
    let arguments = ["batch", "-j1", "--fail-fast", "--junit", "out.xml", "-"];
    scratch.feed(&arguments, b"ver\nexit 1\nvol").status(1);
    let xml = scratch.read("out.xml");
    assert!(xml.contains(r#"tests="3" failures="1""#), "{xml}");
    assert!(xml.contains(r#"skipped="1""#), "{xml}");
    assert!(xml.contains("name=\"vol\" time=\"0.000\">\n      <skipped "));
}

#[test]
fn resume_runs_a_job_whose_definition_has_changed() {
    let scratch = Scratch::with(&[]);
    scratch.write("sub/in", "one");
    let mut lines = 0;
    let mut runs = |keys: &str, options: &[&str]| {
        scratch.write("jobs.toml", format!("[[job]]\ncommand = 'ver'\n{keys}"));
        let resume = ["batch", "--report", "report", "--resume"];
        scratch
            .run(&[&resume, options, &["jobs.toml"]].concat())
            .status(0);
        let now = records(&scratch, "report").len();
        std::mem::replace(&mut lines, now) != now
    };
    for (keys, options) in [
        ("", &[][..]),
        ("", &["--env", "A=1"]),
        ("", &["--env", "A=2"]),
        ("", &["--text", "*.c"]),
        ("", &["--fail-on", "never"]),
        ("env = { A = '1' }", &[]),
        ("[defaults]\nenv = { A = '2' }", &[]),
        ("folder = 'sub'", &[]),
        ("stdin = 'one'", &[]),
        ("stdin_file = 'sub/in'", &[]),
    ] {
        assert!(runs(keys, options), "{keys} {options:?}");
        let harmless = [options, &["-j2", "--timeout=99", "--engine=interp"]].concat();
        assert!(!runs(keys, &harmless), "{keys} {options:?}");
    }
    scratch.write("sub/in", "two");
    assert!(runs("stdin_file = 'sub/in'", &[]));
}

#[test]
fn a_report_with_no_definitions_resumes_by_command() {
    let scratch = Scratch::with(&[]);
    let arguments = ["batch", "--report", "report", "--resume", "-"];
    scratch.feed(&arguments, b"ver").status(0);
    let mut record = records(&scratch, "report").remove(0);
    record
        .as_object_mut()
        .unwrap()
        .remove("definition")
        .unwrap();
    scratch.write("report", format!("{record}\n"));
    scratch.feed(&arguments, b"ver").says("1 of them earlier");
}

#[test]
fn a_job_may_have_decomposed_accents() {
    let ran = Scratch::with(&[]).feed(&["batch", "-"], "\u{FEFF}echo e\u{301}".as_bytes());
    assert_eq!(ran.status(0).0.stdout, b"\x82\r\n");
}
