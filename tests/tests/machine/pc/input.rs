//! The model of input: what each call sees of a pipe or a redirected file, and what counts as waiting.

use std::io;
use std::time::Duration;

use dosplus::Error;
use dosplus::console::{Console, Input, InputMode, Key, MemoryConsole, Stream};

use crate::harness::Setup;

const TEXT: &str = "one\r\ntwo\nq";

fn filter(mode: InputMode) -> Setup {
    Setup::with(&["pc/filter.com"]).configure(|builder| builder.input_mode(mode))
}

fn waits() -> Setup {
    Setup::with(&["pc/waits.com"])
}

/// A console whose input comes a byte at a time, after so many silences each.
#[derive(Clone)]
struct Slow {
    console: MemoryConsole,
    silences: u32,
    asked: u32,
}

impl Console for Slow {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        self.console.write(stream, bytes)
    }

    fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input<usize>> {
        self.asked = (self.asked + 1) % (self.silences + 1);
        match self.asked {
            0 => self.console.read(&mut buffer[..1], wait),
            _ => Ok(Input::Pending),
        }
    }
}

/// The output and the instruction count of a run on a slow pipe.
fn slowly(setup: Setup, program: &str, how: &str, silences: u32) -> (Vec<u8>, u64) {
    let console = MemoryConsole::with_input(TEXT);
    let mut machine = setup.on(Slow {
        console: console.clone(),
        silences,
        asked: 0,
    });
    machine.run(program, how).unwrap();
    (console.output(), machine.instructions())
}

#[test]
fn a_redirected_file_and_declared_bytes_are_read_as_they_are() {
    for how in ["c", "d", "s", "h", "b"] {
        let redirected = filter(InputMode::Auto)
            .file("IN", TEXT)
            .shell(Some(&format!("filter {how} <in")));
        let declared = filter(InputMode::Bytes)
            .input(TEXT)
            .run(&format!("filter {how}"));
        for run in [redirected, declared] {
            assert_eq!(run.output(), format!(":{TEXT}"), "{how}");
        }
    }
}

#[test]
fn a_line_ends_in_cr_lf_or_in_lf_alone() {
    let redirected = filter(InputMode::Auto)
        .file("IN", TEXT)
        .shell(Some("filter l <in"));
    let piped =
        [InputMode::Auto, InputMode::Bytes].map(|mode| filter(mode).input(TEXT).run("filter l"));
    for run in piped.iter().chain([&redirected]) {
        assert_eq!(run.output(), ":one\rtwo\rq\r");
    }
}

#[test]
fn a_filter_that_polls_gets_all_of_a_pipe_though_it_has_a_file_open() {
    for how in ["d", "s"] {
        let mut run = filter(InputMode::Auto)
            .input(TEXT)
            .run(&format!("filter {how}"));
        assert_eq!(run.output(), ":one\rtwo\rq", "{how}");
        assert!(!run.machine.has_withheld_input());
    }
}

#[test]
fn a_program_that_empties_the_keyboard_loses_no_answer() {
    for mode in [InputMode::Auto, InputMode::Keys] {
        for how in ["r", "f"] {
            let run = filter(mode).input(TEXT).run(&format!("filter {how}"));
            assert_eq!(run.output(), ":one\rtwo\r", "{mode:?} {how}");
        }
    }
}

#[test]
fn a_filter_that_was_taken_for_one_is_reported() {
    for (mode, output) in [
        (InputMode::Auto, ":one\r"),
        (InputMode::Bytes, ":one\r\ntwo\nq"),
    ] {
        let mut run = filter(mode).input(TEXT).run("filter x");
        assert_eq!(run.output(), output);
        assert_eq!(run.machine.has_withheld_input(), mode == InputMode::Auto);
    }
}

#[test]
fn a_pipe_that_was_waited_for_in_vain_is_reported() {
    // mov ah, 0Bh; int 21h; ret
    let setup = Setup::with(&[]).file("ASK.COM", *b"\xB4\x0B\xCD\x21\xC3");
    let setup = setup.configure(|builder| builder.clock(dosplus::clock::SystemClock::new()));
    let mut machine = setup.on(Slow {
        console: MemoryConsole::with_input(TEXT),
        silences: u32::MAX - 1,
        asked: 0,
    });
    machine.run("ask", "").unwrap();
    assert!(machine.has_withheld_input());
}

#[test]
fn on_a_fixed_clock_nothing_depends_on_the_pace_of_a_pipe() {
    let filters = ["c", "d", "s", "l", "h", "b", "r"].map(|how| ("filter", how));
    let waiters = [
        ("keys", "w"),
        ("keys", "p"),
        ("keys", "r"),
        ("keys", "h"),
        ("waits", "o"),
    ];
    for mode in [InputMode::Auto, InputMode::Keys] {
        for (program, how) in filters.into_iter().chain(waiters) {
            let [quick, slow] = [0, 7].map(|silences| {
                let setup = Setup::with(&[&format!("pc/{program}.com")]);
                slowly(
                    setup.configure(|builder| builder.input_mode(mode)),
                    program,
                    how,
                    silences,
                )
            });
            assert_eq!(quick, slow, "{mode:?} {program} {how}");
        }
    }
}

#[test]
fn a_pause_in_a_pipe_is_not_its_end() {
    for (how, output) in [
        ("d", ":one\rtwo\rq"),
        ("s", ":one\rtwo\rq"),
        ("h", ":one\r\ntwo\nq"),
    ] {
        let setup = filter(InputMode::Auto)
            .configure(|builder| builder.clock(dosplus::clock::SystemClock::new()));
        // The first byte is there at once, as a program that is reading a file does not wait for it.
        let console = MemoryConsole::with_input(TEXT);
        let mut machine = setup.on(Slow {
            console: console.clone(),
            silences: 5,
            asked: 5,
        });
        machine.run("filter", how).unwrap();
        assert_eq!(console.output(), output.as_bytes(), "{how}");
    }
}

#[test]
fn handle_0_is_the_console_unless_there_is_input_or_it_is_declared_to_be_bytes() {
    for (mode, console, is_console) in [
        (InputMode::Auto, MemoryConsole::new(), true),
        (InputMode::Auto, MemoryConsole::with_input(""), false),
        (InputMode::Bytes, MemoryConsole::new(), false),
        (InputMode::Keys, MemoryConsole::with_input("x"), true),
    ] {
        let word = filter(mode).on(console).run("filter", "i").unwrap().code;
        assert_eq!(word & 0x81 == 0x81, is_console, "{mode:?}");
    }
}

#[test]
fn with_declared_bytes_the_keyboard_has_only_the_script() {
    let keys = b"aq".map(Key::from_byte);
    let run = filter(InputMode::Bytes)
        .keys(&keys)
        .input(TEXT)
        .run("filter h");
    assert_eq!(run.output(), format!(":{TEXT}"));
    let setup =
        Setup::with(&["pc/keys.com"]).configure(|builder| builder.input_mode(InputMode::Bytes));
    let run = setup.keys(&keys[..1]).input("bq").run("keys p");
    assert_eq!(run.output(), "1E61 ");
    assert!(matches!(run.result, Err(Error::NoInput)));
}

#[test]
fn keys_reach_a_handler_of_the_programs_own_however_it_waits() {
    // More than the ring holds, which this program never empties.
    let text = "asdasdasdasdasdasdq";
    let codes = "\x1E\x1F\x20".repeat(6);
    for how in ["o", "l", "h"] {
        let script: Vec<_> = text.bytes().map(Key::from_byte).collect();
        let run = waits().keys(&script).run(&format!("waits {how}"));
        assert_eq!(run.output(), codes, "{how}: {:?}", run.result);
    }
    assert_eq!(waits().input(text).run("waits o").output(), codes);
}

#[test]
fn a_program_that_has_a_handler_and_only_counts_is_typed_nothing() {
    let run = waits().keys(&b"12".map(Key::from_byte)).run("waits w");
    assert_eq!(run.result.unwrap(), b'1');
}

#[test]
fn an_idle_call_is_believed() {
    assert_eq!(waits().input("k").run("waits i").result.unwrap(), b'k');
}

#[test]
fn a_wait_that_can_never_end_is_stopped_and_does_not_spin() {
    for line in ["waits i", "waits e <nul", "waits e <in", "handler"] {
        let setup = Setup::with(&["pc/waits.com", "pc/handler.com"]).file("IN", "");
        let run = setup.shell(Some(line));
        assert!(
            matches!(run.result, Err(Error::NoInput)),
            "{line}: {:?}",
            run.result
        );
        assert!(run.machine.instructions() < 50_000_000, "{line}");
    }
}

#[test]
fn a_loop_on_the_keyboards_port_is_a_wait() {
    // again: in al, 60h; cmp al, 1; jne again; ret
    let setup = || Setup::with(&[]).file("ESC.COM", *b"\xE4\x60\x3C\x01\x75\xFA\xC3");
    assert_eq!(setup().input("\x1B").run("esc").result.unwrap(), 0);
    assert!(matches!(setup().run("esc").result, Err(Error::NoInput)));
}

#[test]
fn a_wait_that_the_tick_count_ends_is_not_given_up() {
    assert_eq!(waits().run("waits t").result.unwrap(), 0);
}

#[test]
fn ctrl_s_drops_a_key_from_a_line_and_ctrl_p_copies_to_the_printer() {
    let folder = tempfile::tempdir().unwrap();
    let printer = folder.path().join("printer");
    let setup = filter(InputMode::Auto)
        .configure(|builder| builder.printer(std::fs::File::create(&printer).unwrap()));
    let run = setup.input("a\x13xb\x10c\nd\x10e\n").run("filter l");
    assert_eq!(run.output(), ":abc\rde\r");
    assert_eq!(std::fs::read(printer).unwrap(), b"c\rd");
}
