//! COPY, DEL, REN, TYPE and DIR.

use dosplus::volume::{Volume, parse_path};

use super::setup;
use crate::harness::Setup;

const ONE: &str = "        1 File(s) copied\n";

fn files() -> Setup {
    Setup::with(&[])
        .file("A.TXT", "a\x1Ax")
        .file("B.TXT", "b")
        .file("D/C.DOC", "c")
}

#[test]
fn copy_keeps_every_byte_and_the_time() {
    let mut run = files().batch("date 1-2-90\ncopy a.txt d\ncopy d\\c.doc\ncopy *.txt d\\*.bak");
    let mut time = |path| run.disk.entry(&parse_path(path).unwrap()).unwrap().modified;
    assert_eq!(time("D/A.TXT"), time("A.TXT"));
    run.gives(0, &format!("{ONE}{ONE}        2 File(s) copied\n"))
        .leaves("D/A.TXT", "a\x1Ax")
        .leaves("C.DOC", "c")
        .leaves("D/B.BAK", "b");
}

#[test]
fn copy_joins_as_text_unless_told_otherwise() {
    for (line, result) in [
        ("copy a.txt+b.txt out", "ab\x1A"),
        ("copy /b a.txt + b.txt out", "a\x1Axb"),
        ("copy a.txt/b+b.txt out/a", "a\x1Axb\x1A"),
        ("copy a.txt+b.txt out /B", "ab"),
        ("copy a.txt /a out /b", "a"),
        ("copy *.txt out", "ab\x1A"),
        ("copy nul out", ""),
    ] {
        files().line(line).gives(0, ONE).leaves("OUT", result);
    }
    files()
        .file("A.REF", "r")
        .line("copy /b a.t?t+*.ref *.all")
        .gives(0, ONE)
        .leaves("A.ALL", "a\x1Axr");
}

#[test]
fn copy_loses_no_source_to_its_destination() {
    files()
        .line("copy a.txt+b.txt")
        .gives(0, ONE)
        .leaves("A.TXT", "ab\x1A");
    files()
        .line("copy /b a.txt+b.txt b.txt")
        .gives(0, ONE)
        .leaves("B.TXT", "a\x1Axb");
    files()
        .file("ALL.TXT", "old")
        .line("copy /b *.txt all.txt")
        .gives(0, ONE)
        .leaves("ALL.TXT", "a\x1Axb");
    files()
        .line("copy b.txt .")
        .complains("File cannot be copied onto itself - C:\\B.TXT\n")
        .leaves("B.TXT", "b");
    files()
        .line("copy none b.txt")
        .gives(1, "        0 File(s) copied\n")
        .leaves("B.TXT", "b");
}

#[test]
fn copy_touches_a_file_and_uses_the_console() {
    let mut run = files()
        .batch("date 1-2-90\ncopy /b b.txt +,,")
        .leaves("B.TXT", "b");
    assert_eq!(
        run.disk
            .entry(&parse_path("B.TXT").unwrap())
            .unwrap()
            .modified
            .ymd(),
        (1990, 1, 2)
    );
    files()
        .input("one\ntwo\n")
        .line("copy con out")
        .gives(0, ONE)
        .leaves("OUT", "one\r\ntwo\r\n");
    files().line("copy a.txt con").gives(0, &format!("a{ONE}"));
}

#[test]
fn del_takes_patterns_and_asks_before_emptying_a_directory() {
    files()
        .line("del *.txt")
        .gives(0, "")
        .lacks("A.TXT")
        .lacks("B.TXT");
    files()
        .line("erase none a.txt")
        .gives(1, "")
        .complains("File not found - C:\\NONE\n")
        .lacks("A.TXT");
    files().line("echo n | del d").leaves("D/C.DOC", "c");
    files().input("Y\n").line("del d\\*.*").lacks("D/C.DOC");
    files()
        .line("del /x a.txt")
        .complains("Invalid switch - /x\n")
        .leaves("A.TXT", "a\x1Ax");
    let protected = files().configure(|builder| builder.read_only('C'));
    protected
        .line("del b.txt")
        .gives(1, "")
        .complains("The drive is read-only - C:\\B.TXT\n");
}

#[test]
fn ren_fills_wildcards_and_replaces_nothing() {
    files()
        .batch("ren *.txt ?x.*\nrename d\\c.doc e")
        .leaves("BX.TXT", "b")
        .lacks("A.TXT")
        .leaves("D/E", "c");
    files()
        .line("ren a.txt b.txt")
        .gives(1, "")
        .complains("Duplicate file name - C:\\B.TXT\n")
        .leaves("B.TXT", "b");
    files()
        .line("ren a.txt d\\a.txt")
        .leaves("D/A.TXT", "a\x1Ax")
        .lacks("A.TXT");
    files()
        .line("ren a.txt d\\")
        .complains("Invalid new name - d\\\n");
    files()
        .line("ren a.txt")
        .complains("Required parameter missing\n");
}

#[test]
fn type_stops_at_ctrl_z() {
    files().line("type a.txt d/c.doc").gives(0, "ac");
    setup()
        .line("type none")
        .gives(1, "")
        .complains("File not found - C:\\NONE\n");
}

#[test]
fn dir_lists_in_three_forms() {
    let head = " Volume in drive C has no label\n Directory of  C:\\\n\n";
    let run = Setup::with(&[]).batch("md d\necho 12>f.x\ndir ?");
    let rows = "D            <DIR>      6-01-87  12:00p\nF        X          4   6-01-87  12:00p\n";
    assert!(
        run.output()
            .starts_with(&format!("{head}{rows}").replace('\n', "\r\n")),
        "{}",
        run.output()
    );
    assert!(
        files()
            .line("dir/w")
            .output()
            .contains("A        TXT    B        TXT    D\r\n        3 File(s) ")
    );
    files().line("dir .txt /b").gives(0, "A.TXT\nB.TXT\n");
    files().line("dir /b d").gives(0, "C.DOC\n");
    files()
        .line("dir none")
        .gives(1, head)
        .complains("File not found\n");
}
