//! DIR's switches, and the programs that we supply.

use dosplus::volume::MemoryVolume;

use super::setup;
use crate::harness::Setup;

fn tree() -> Setup {
    setup()
        .file("S/B.C", "bbb")
        .file("S/A.H", "a")
        .file("S/T/C.C", "cc")
}

#[test]
fn dir_filters_sorts_and_descends() {
    tree()
        .batch("attrib +h s\\a.h\ndir/b/s s\\*.c\ndir /b /ad s\ndir /b /l /a:-d /o-s s\nset dircmd=/b/ah\ndir s")
        .gives(0, "C:\\S\\B.C\nC:\\S\\T\\C.C\nT\nb.c\na.h\nA.H\n");
    let output = tree().line("dir /s s\\*.c").output();
    assert!(output.contains("Directory of C:\\S\\T\r\n"), "{output}");
    assert!(
        output.contains("listed:\r\n        2 File(s)          5 bytes\r\n"),
        "{output}"
    );
}

#[test]
fn xcopy_copies_a_tree() {
    tree()
        .batch("md s\\e\nxcopy s\\*.c o\\p\\*.x /s\nxcopy s q /e /i /q\nif exist q\\e\\nul if not exist o\\p\\e\\nul echo e")
        .gives(0, "Reading source file(s)...\nS\\B.C\nS\\T\\C.C\n        2 File(s) copied\n        3 File(s) copied\ne\n")
        .leaves("O/P/T/C.X", "cc")
        .leaves("Q/A.H", "a");
}

#[test]
fn xcopy_asks_what_a_new_name_is() {
    tree().line("echo d|xcopy s\\b.c o").leaves("O/B.C", "bbb");
    tree().line("echo f|xcopy s\\b.c o\\x").leaves("O/X", "bbb");
    tree().line("xcopy s\\b.c o").leaves("O", "bbb");
    tree().line("xcopy s o").leaves("O/A.H", "a");
}

#[test]
fn xcopy_selects_by_archive_bit_and_date() {
    tree()
        .batch("xcopy s o\\ /m>nul\necho x>s\\a.h\nxcopy s p\\ /a>nul\nxcopy s q\\ /d:6/1/87>nul\nxcopy s r\\ /d:6-2-87>nul")
        .leaves("P/A.H", "x\r\n")
        .lacks("P/B.C")
        .leaves("Q/A.H", "x\r\n")
        .lacks("R/A.H");
}

#[test]
fn each_utility_has_the_exit_codes_of_ms_dos_6() {
    for (line, code) in [
        ("xcopy s\\*.no o\\", 1),
        ("xcopy s s\\t /s", 4),
        ("xcopy no\\*.* o\\", 4),
        ("move none o", 1),
        ("move s\\b.c nul", 1),
        ("deltree /y none", 0),
        ("deltree s", 1),
        ("attrib none", 1),
        ("find \"b\" s\\b.c", 0),
        ("find \"z\" s\\b.c", 1),
        ("find \"b\" none", 2),
        ("fc s\\b.c s\\a.h", 0),
        ("sort /x", 1),
        ("choice", 255),
        ("subst x: none", 1),
        ("mode co80", 0),
    ] {
        let run = tree().line(line).leaves("S/B.C", "bbb");
        assert_eq!(run.result.unwrap(), code, "{line}");
    }
}

#[test]
fn move_renames_replaces_and_crosses_drives() {
    let other = MemoryVolume::new();
    tree()
        .configure(|builder| builder.drive('D', other.clone()))
        .batch("move s\\a.h s\\b.c\nmove s\\t u>nul\nmove s\\*.c,u\\c.c d:\\new>nul")
        .gives(0, "c:\\s\\a.h => c:\\s\\b.c [ok]\n")
        .lacks("S/B.C")
        .lacks("U/C.C");
    assert_eq!(other.get("NEW/B.C").unwrap(), b"a");
    assert_eq!(other.get("NEW/C.C").unwrap(), b"cc");
}

#[test]
fn minus_y_asks_before_a_file_is_replaced() {
    for command in ["copy", "xcopy", "move"] {
        let run = |answer| tree().line(&format!("echo {answer}|{command} /-y s\\a.h s\\b.c"));
        run("n").leaves("S/B.C", "bbb").leaves("S/A.H", "a");
        run("y").leaves("S/B.C", "a");
    }
}

#[test]
fn deltree_removes_even_protected_files() {
    tree()
        .batch("attrib +r +h s\\*.c /s\necho n|deltree s>nul\ntype s\\a.h\ndeltree /y s\nif not exist s\\nul echo gone")
        .gives(0, "aDeleting s...\ngone\n");
}

#[test]
fn attrib_shows_and_spares_hidden_files() {
    tree()
        .batch("attrib +h -a s\\b.c\nattrib +r s\\*.c /s\nattrib s\\*.c /s")
        .gives(0, "  A    R     C:\\S\\T\\C.C\n      H      C:\\S\\B.C\n")
        .complains("Not resetting hidden file - C:\\S\\B.C\n");
}

#[test]
fn the_filters_filter() {
    let run = |line| setup().file("A", "b \"2\"\r\nC\t1\na 3\x1Az").line(line);
    run("sort<a").gives(0, "a 3\nb \"2\"\nC\t1\n");
    run("sort /r /+3 a").gives(0, "a 3\nC\t1\nb \"2\"\n");
    run("find /n /i \"c\" a").gives(0, "\n---------- A\n[2]C\t1\n");
    run("find \"\"\"2\"<a").gives(0, "b \"2\"\n");
    run("find /v /c \"\" a").gives(0, "\n---------- A: 3\n");
    assert_eq!(run("more<a").output(), "\r\nb \"2\"\r\nC       1\na 3");
    setup().input("b\na\n").run("sort").gives(0, "a\nb\n");
}

#[test]
fn fc_shows_where_files_part_and_meet() {
    let files = || {
        setup()
            .file("A", "1\nx\n2\n3\n")
            .file("B", "1\nX\ny\n2\n3\n")
    };
    files().line("fc /n /c a b").gives(
        0,
        "Comparing files A and B\n***** A\n    2:  x\n    3:  2\n***** B\n    2:  X\n    3:  y\n    4:  2\n*****\n\n\n",
    );
    files().line("fc /b a b").gives(
        0,
        "Comparing files A and B\n00000002: 78 58\n00000004: 32 79\n00000006: 33 32\nFC: B longer than A\n\n",
    );
}

#[test]
fn choice_gives_the_place_of_the_key() {
    setup()
        .input("xb")
        .line("choice /c:abc \"a/b \"")
        .gives(2, "a/b [A,B,C]?B\n");
    setup()
        .batch("choice /n /t:n,9<nul\necho.|time")
        .complains("")
        .gives(2, "N\nCurrent time is 12:00:09.00\nEnter new time: \n");
}

#[test]
fn choice_takes_a_scripted_key_before_its_time_is_up() {
    let key = dosplus::console::Key::from_byte(b'n');
    setup().line("choice /n /t:y,99").gives(1, "Y\n");
    setup()
        .keys(&[key])
        .line("choice /n /t:y,1")
        .gives(2, "N\n");
}

#[test]
fn subst_makes_and_lists_a_drive() {
    tree()
        .batch("subst x: s\\t\nsubst\ntype x:\\c.c\nsubst x: /d\nif exist x:c.c echo still")
        .gives(0, "X: => C:\\S\\T\ncc");
}

#[test]
fn a_program_of_the_users_comes_before_ours() {
    setup()
        .batch("md bin\ncopy code.com bin\\sort.com>nul\npath bin\nif exist bin\\find.exe echo seen\nsort 7")
        .gives(7, "[ 7]\n");
    setup().line("bin\\sort").gives(127, "");
}

#[test]
fn programs_find_the_utilities_along_path_and_run_them() {
    let run = |path: &str, name: &str| {
        Setup::with(&["shell/spawn.com"])
            .configure(|builder| builder.env("PATH", path))
            .input("b\na\n")
            .run(&format!("spawn {name}"))
    };
    run("C:\\X;C:\\Y", "C:\\Y\\SORT.EXE").gives(0, "seen\na\nb\n");
    run("C:\\X;C:\\Y", "C:\\X\\SORT.EXE").gives(0, "a\nb\n");
    run("C:\\", "SORT.EXE").gives(0, "a\nb\n");
    run("C:\\", "OTHER.EXE").gives(2, "");
}
