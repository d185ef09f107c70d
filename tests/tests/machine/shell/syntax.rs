//! Where COMMAND.COM's way of cutting a line decides what a batch file does.

use dosplus::volume::MemoryVolume;

use super::setup;

#[test]
fn errorlevel_takes_any_character_as_a_digit() {
    setup()
        .batch("code 3>nul\nfor %%d in (A B C D) do if errorlevel H%%d echo %%d\nif errorlevel 259 echo wraps")
        .gives(3, "A\nB\nC\nwraps\n");
}

#[test]
fn a_false_if_runs_none_of_its_pipeline() {
    setup()
        .file("D/A", "a")
        .batch("if exist none echo y|del d\nif not not a==a echo b|upper")
        .gives(0, "B\n")
        .leaves("D/A", "a");
}

#[test]
fn the_last_goto_of_a_for_wins() {
    setup()
        .batch("for %%l in (a b) do goto %%l\n:a\necho a\n:b\necho b")
        .gives(0, "b\n");
}

#[test]
fn a_slash_parts_the_members_of_a_set_unless_it_is_in_a_path() {
    setup()
        .file("D/A.C", "")
        .batch("for %%i in (/abc x//y d/*.c f(1) z) do echo %%i")
        .gives(0, "a\nbc\nx\n/\ny\nd/A.C\nf(1)\nz\n");
}

#[test]
fn for_passes_over_a_file_that_has_gone() {
    let files = setup()
        .file("A.C", "")
        .file("B.C", "")
        .file("S.BAT", "echo %1\ndel *.c");
    files
        .batch("for %%f in (*.c) do call s %%f")
        .gives(0, "A.C\n");
}

#[test]
fn goto_cuts_its_label_as_a_file_name() {
    setup()
        .batch("goto a.b\n:a.b\necho whole\n:a\ngoto c.d\n:c.d\necho end")
        .gives(0, "end\n");
}

#[test]
fn call_puts_echo_back_and_holds_through_an_if() {
    setup()
        .file("LOUD.BAT", "@echo on")
        .batch("call if a==a loud\necho")
        .gives(0, "ECHO is off\n");
}

#[test]
fn a_name_after_a_redirection_ends_as_in_dos() {
    setup()
        .file("D/X", "")
        .batch("echo a>1>2\ncode>;3/w\necho b>d/y\nupper<<2")
        .gives(0, "A \n")
        .lacks("1")
        .leaves("3", "[/w]\r\n")
        .leaves("D/Y", "b\r\n");
}

#[test]
fn a_long_file_sees_its_own_changes() {
    let filler = "rem filler\n".repeat(5000);
    setup()
        .batch(&format!(
            "goto a\n{filler}:a\necho :b>>t.bat\necho echo added>>t.bat\ngoto b\n"
        ))
        .gives(0, "added\n");
    let same_size = |word| format!("@echo off\ncopy new t.bat>nul\necho {word}");
    (setup()
        .file("NEW", same_size("new"))
        .file("T.BAT", same_size("old")))
    .run("T")
    .gives(0, "new\n");
}

#[test]
fn cd_and_errorlevel_are_variables_unless_they_are_set() {
    let text = "cd d\n\\code 3>nul\necho [%cd% %ERRORLEVEL%]\nset cd=x\necho %CD%";
    setup()
        .file("D/X", "")
        .batch(text)
        .gives(3, "[C:\\D 3]\nx\n");
    setup()
        .file("D/X", "")
        .configure(|builder| builder.dos_version("4.0".parse().unwrap()))
        .batch(text)
        .gives(3, "[ ]\nx\n");
}

#[test]
fn a_path_that_ends_in_a_backslash_changes_the_drive() {
    setup()
        .configure(|builder| builder.drive('D', MemoryVolume::new()))
        .batch("d:\\none\\\ncd")
        .gives(0, "D:\\\n");
}

#[test]
fn ctty_silences_all_until_it_is_undone_or_its_shell_ends() {
    setup()
        .file("QUIET.BAT", "@ctty nul\necho hidden")
        .batch("ctty nul\necho hidden\ntype none\nctty con\ncommand /c quiet\ntype none\necho back")
        .gives(0, "back\n")
        .complains("File not found - C:\\NONE\n");
}

#[test]
fn the_commands_of_later_versions_give_way_to_programs() {
    setup()
        .batch("lh /l:1,9 code 1\nloadfix code 2\ntruename d\\..\\x\nchcp 850\nchcp\ncopy code.com lh.com>nul\nlh 4")
        .gives(4, "[ 1]\n[ 2]\n\nC:\\X\nActive code page: 850\n[ 4]\n");
}

#[test]
fn dos_plus_keeps_its_settings() {
    setup()
        .batch("addmem=32\ncomsize 64\nslice 4\nuser 3\nslice 17\naddmem\ncomsize\nslice\nuser")
        .gives(0, "ADDMEM is 32\nCOMSIZE is 64\nSLICE is 4\nUSER is 3\n")
        .complains("SLICE takes a number from 1 to 16 - 17\n");
}

#[test]
fn comsize_and_addmem_decide_a_programs_memory() {
    // Exits with the size of its block in KiB: mov ax,[2]; mov bx,ds; sub ax,bx; shr ax,6; exit.
    const CODE: &[u8] = b"\xA1\x02\x00\x8C\xDB\x29\xD8\xC1\xE8\x06\xB4\x4C\xCD\x21";
    // One page of 64 bytes, of which 32 are header; it asks for one paragraph more at most.
    let header = [0x5A4D_u16, 64, 1, 0, 2, 0, 1, 0, 32, 0, 0, 0, 0x1C, 0, 0, 0];
    let mut exe = header.map(u16::to_le_bytes).concat();
    exe.extend(CODE.iter().chain(&[0; 18]));
    let run = |text| {
        setup()
            .file("A.COM", CODE)
            .file("B.EXE", &exe[..])
            .batch(text)
    };
    run("comsize 100\na").gives(100, "");
    run("b").gives(0, "");
    run("addmem 50\nb").gives(50, "");
}

#[test]
fn the_master_512_finds_a_cmd_before_a_com() {
    let run = |system| {
        let setup = setup().configure(|builder| builder.system(system));
        setup.file("CODE.CMD", "").line("code 5")
    };
    run(dosplus::System::Extended).gives(5, "[ 5]\n");
    assert!(
        run(dosplus::System::Master512)
            .complaints()
            .contains("CODE.CMD")
    );
}

#[test]
fn eraq_asks_about_each_file() {
    let files = || setup().file("A.X", "a").file("B.X", "b");
    files()
        .input("n\ny\n")
        .line("eraq *.x")
        .leaves("A.X", "a")
        .lacks("B.X");
    let unanswered = files().line("delq a.x").leaves("A.X", "a");
    assert_eq!(unanswered.result.unwrap(), 1);
}
