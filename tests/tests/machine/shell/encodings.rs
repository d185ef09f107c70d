//! Batch files in Unicode and in the code page.

use dosplus::CodePage;

use super::setup;

/// A text in each way that editors save it.
fn saved(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{FEFF}{text}");
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    vec![
        text.into(),
        marked.clone().into(),
        wide(text, u16::to_le_bytes),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
    ]
}

#[test]
fn a_letter_outside_the_code_page_names_no_file() {
    for line in [
        "del ж.c",
        "del *ж.c",
        "ren ж.c b.c",
        "echo x>ж.c",
        "for %%f in (ж*.c) do del %%f",
        "for %%f in (ж.c) do del %%f",
        "if not exist ж.c del a.c",
    ] {
        for file in saved(&format!("@echo off\n{line}")) {
            let run = setup().file("A.C", "a").file("T.BAT", file).run("T");
            assert!(run.complaints().contains("has no U+0436"), "{line}");
            run.gives(1, "").leaves("A.C", "a");
        }
    }
}

#[test]
fn a_letter_outside_the_code_page_passes_as_text() {
    let text = "@echo off\nrem ж\nset x=ж\ndel %x%.c\nif not ж==ы echo ✓ é>café\ntype cafe\u{301}";
    for file in saved(text) {
        let run = setup().file("A.C", "a").file("T.BAT", file).run("T");
        run.gives(0, "✓ é\n").leaves("A.C", "a");
    }
}

#[test]
fn unicode_is_turned_to_the_code_page() {
    for file in saved("@goto é\n:e\u{301}\n@echo é╔") {
        let run = setup().file("T.BAT", file).run("T");
        assert_eq!(run.console.output(), b"\x82\xC9\r\n");
    }
}

#[test]
fn a_stray_byte_does_not_change_how_the_other_lines_are_read() {
    let file = ["@echo é\n@echo è\n".as_bytes(), b"@echo \x87"].concat();
    let run = setup().file("T.BAT", file).run("T");
    assert_eq!(run.console.output(), b"\x82\r\n\x8A\r\n\x87\r\n");
}

#[test]
fn a_file_in_the_code_page_is_taken_as_it_is() {
    // The second is a Russian word, and valid UTF-8 too.
    for (page, word) in [(437, &b"caf\x82"[..]), (866, b"\xE1\xA0\xA4")] {
        let text = [b"@echo x>", word, b"\n@type ", word, b"\n@echo ", word].concat();
        let run = setup()
            .configure(|builder| builder.code_page(CodePage::new(page).unwrap()))
            .file("T.BAT", text)
            .run("T");
        assert_eq!(run.console.output(), [b"x\r\n", word, b"\r\n"].concat());
    }
}
