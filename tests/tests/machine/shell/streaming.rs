//! Commands that move more than fits in one step.

use dosplus::Error;

use super::setup;

/// Some 300 KB in which every line differs.
fn long_text() -> String {
    (0..40_000).map(|n| format!("{n}\r\n")).collect()
}

#[test]
fn a_long_file_comes_through_whole() {
    let text = long_text();
    setup()
        .file("A", &text[..])
        .batch("copy a b>nul\ntype a>c\ntype a|find /v \"x\">d\ncopy /b a+a e>nul\nfc a d>f")
        .leaves("B", &text)
        .leaves("C", &text)
        .leaves("D", &text)
        .leaves("E", &text.repeat(2))
        .leaves(
            "F",
            "Comparing files A and D\r\nFC: no differences encountered\r\n\r\n",
        );
}

#[test]
fn the_destination_may_be_any_of_the_sources() {
    let text = long_text();
    let run = |line| setup().file("A", &text[..]).file("B", "b").line(line);
    run("copy /b b+a a").leaves("A", &format!("b{text}"));
    run("copy /b a+b+a a").leaves("A", &format!("{text}b{text}"));
    run("copy /b a+b").leaves("A", &format!("{text}b"));
    run("type a>>a").leaves("A", &text.repeat(2));
}

#[test]
fn a_limit_stops_a_copy_or_a_type_half_way() {
    for line in ["copy a b", "type a>b", "xcopy a b"] {
        let run = setup()
            .file("A", vec![b'x'; 4 << 20])
            .configure(|builder| builder.max_instructions(20))
            .line(line);
        assert!(
            matches!(run.result, Err(Error::InstructionLimit(_))),
            "{line}"
        );
        assert!(
            (1..4 << 20).contains(&run.disk.get("B").unwrap().len()),
            "{line}"
        );
    }
}

#[test]
fn a_limit_leaves_a_source_that_is_the_destination_old_or_new() {
    let old = long_text().into_bytes();
    let new = [b"b", &old[..]].concat();
    let are_new = (1..40).map(|limit| {
        let run = (setup().file("A", &old[..]).file("B", "b"))
            .configure(|builder| builder.max_instructions(limit))
            .line("copy /b b+a a");
        let left = run.disk.get("A").unwrap();
        assert!(left == old || left == new, "after {limit}");
        left == new
    });
    let are_new: Vec<_> = are_new.collect();
    assert!(are_new.contains(&true) && are_new.contains(&false));
}
