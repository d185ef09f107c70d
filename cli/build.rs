//! Links for a quick start, where that is known to work.
//!
//! Loading the C library takes a fifth of an empty program's time, so it is linked statically.
//! Rust's own way, `crt-static`, is not for a package to ask for, and breaks procedural macros
//! unless the user names a target. Page faults in scattered code take as long, so the functions
//! that every run calls are put together.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Set to link as Rust usually does, for a distribution's package or for `LD_PRELOAD`.
const OPT_OUT: &str = "DOSPLUS_LINK_DYNAMIC";

/// A shared library that the standard library asks for, and a linker script that is found first
/// under its name and gives archives instead.
type StandIn = (&'static str, &'static str);

const UNWINDER: StandIn = ("libgcc_s.so", "INPUT(-l:libgcc_eh.a)");
const C: StandIn = ("libc.so", "GROUP(-l:libc.a -l:libgcc_eh.a -l:libgcc.a)");
const MATHS: StandIn = ("libm.so", "INPUT(-l:libm.a)");

const STATIC: &str = "-static-pie";
/// Leaves start-up 2 KiB of relocations to read, in place of 130. It needs glibc 2.36.
const PACKED: &str = "-Wl,-z,pack-relative-relocs";

/// The starts of mangled names, in groups, from `list-start-up`.
const START_UP: &str = include_str!("start-up.txt");

const PROBE: &str = "fn main() { assert!(std::panic::catch_unwind(|| panic!()).is_err()) }";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed={OPT_OUT}");
    let is_gnu_linux = |name| env::var(name).is_ok_and(|it| it == "x86_64-unknown-linux-gnu");
    if !is_gnu_linux("TARGET") || !is_gnu_linux("HOST") || env::var_os(OPT_OUT).is_some() {
        return;
    }
    // Some systems lack the C library's archive. The unwinder's alone still saves a library.
    let arguments = link("all", &[UNWINDER, C, MATHS], &[STATIC, PACKED])
        .or_else(|| link("all", &[UNWINDER, C, MATHS], &[STATIC]))
        .or_else(|| link("unwinder", &[UNWINDER], &[]));
    for argument in arguments.into_iter().flatten().chain(order()) {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
}

/// The linker's argument that gathers the functions of [`START_UP`], if it works.
fn order() -> Option<String> {
    // Other builds inline differently, and would only be slower to link.
    env::var("PROFILE")
        .ok()
        .filter(|profile| profile == "release")?;
    let folder = PathBuf::from(env::var_os("OUT_DIR")?);
    let group = |names: &str| {
        let sections =
            (names.lines()).map(|name| format!(".text.{name}* .text.unlikely.{name}*\n"));
        format!("*({})\n", sections.collect::<String>())
    };
    let groups: String = START_UP.split("\n\n").map(group).collect();
    let script = folder.join("start-up.ld");
    let text = format!("SECTIONS {{ .text.start_up : {{ {groups} }} }} INSERT BEFORE .text;");
    fs::write(&script, text).ok()?;
    let argument = format!("-Wl,-T,{}", script.display());
    works(std::slice::from_ref(&argument), &folder).map(|()| argument)
}

/// The linker's arguments for these stand-ins, if they work.
fn link(name: &str, stand_ins: &[StandIn], options: &[&str]) -> Option<Vec<String>> {
    let folder = PathBuf::from(env::var_os("OUT_DIR")?).join(name);
    fs::create_dir_all(&folder).ok()?;
    for (library, script) in stand_ins {
        fs::write(folder.join(library), script).ok()?;
    }
    let mut arguments = vec![format!("-L{}", folder.display())];
    arguments.extend(options.iter().copied().map(String::from));
    works(&arguments, &folder).map(|()| arguments)
}

/// Links and runs a program as ours would be.
fn works(arguments: &[String], folder: &Path) -> Option<()> {
    let (source, program) = (folder.join("probe.rs"), folder.join("probe"));
    fs::write(&source, PROBE).ok()?;
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let mut rustc = Command::new(env::var_os("RUSTC")?);
    rustc
        .args(flags.split('\x1F').filter(|flag| !flag.is_empty()))
        .args(env::var("RUSTC_LINKER").map(|it| format!("-Clinker={it}")))
        .args(arguments.iter().map(|it| format!("-Clink-arg={it}")))
        .arg("-o")
        .args([&program, &source]);
    let succeeds = |command: &mut Command| command.output().is_ok_and(|it| it.status.success());
    (succeeds(&mut rustc) && succeeds(&mut Command::new(program))).then_some(())
}
