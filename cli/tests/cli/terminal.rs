//! `--keys`, `--screen`, and the binary on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, ExitStatus};

use rustix::fs::{Mode, OFlags};
use rustix::process::Signal;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{LocalModes, tcgetattr};

use crate::scratch::{Scratch, signal};

const ALTERNATE_SCREEN: &str = "\x1B[?1049h";
const RESTORED: &str = "\x1B[0m\x1B[?7h\x1B[?25h\x1B[?1049l";

/// The master and the terminal of a new pseudo-terminal.
pub(crate) fn open_pty() -> (File, File) {
    let master =
        pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::grantpt(&master).and(pty::unlockpt(&master)).unwrap();
    let name = pty::ptsname(&master, []).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    (
        master.into(),
        rustix::fs::open(&name, flags, Mode::empty())
            .unwrap()
            .into(),
    )
}

/// A run whose three streams are a terminal.
struct OnTerminal {
    child: Child,
    master: File,
    shown: Vec<u8>,
}

impl OnTerminal {
    fn start(scratch: &Scratch, arguments: &[&str]) -> Self {
        let (master, terminal) = open_pty();
        let slave = || terminal.try_clone().unwrap();
        let mut command = scratch.command(&[&["run", "--timeout", "60"], arguments].concat());
        let child = command
            .stdin(slave())
            .stdout(slave())
            .stderr(slave())
            .spawn()
            .unwrap();
        Self {
            child,
            master,
            shown: Vec::new(),
        }
    }

    fn wait_for(&mut self, text: &str) {
        while !String::from_utf8_lossy(&self.shown).contains(text) {
            let mut byte = [0];
            self.master.read_exact(&mut byte).expect(text);
            self.shown.extend(byte);
        }
    }

    fn is_in_line_mode(&self) -> bool {
        let modes = tcgetattr(&self.master).unwrap().local_modes;
        modes.contains(LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG)
    }

    /// Waits until keys are taken one by one, and types some.
    fn press(&mut self, keys: &str) {
        while self.is_in_line_mode() {
            assert_eq!(self.child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    #[track_caller]
    fn end(mut self) -> (ExitStatus, String) {
        // Reading fails once the other side is closed.
        let _ = self.master.read_to_end(&mut self.shown);
        let status = self.child.wait().unwrap();
        assert!(self.is_in_line_mode());
        (status, String::from_utf8(self.shown).unwrap())
    }
}

#[test]
fn keys_drive_a_menu_and_its_screen_is_saved() {
    let scratch = Scratch::with(&["pc/menu.com"]);
    let arguments = [
        "run",
        "--keys",
        "é{x 2}{Esc}",
        "--screen",
        "last.txt",
        "menu",
    ];
    scratch.run(&arguments).status(0);
    assert_eq!(
        scratch.read("last.txt"),
        format!("banner{}     ╔éxx\n", "\n".repeat(10))
    );
}

#[test]
fn the_screen_is_saved_when_the_keys_run_out() {
    let scratch = Scratch::with(&["pc/menu.com"]);
    let arguments = ["run", "--keys", "a", "--screen", "last.txt", "menu"];
    scratch.run(&arguments).status(125).says("waits for input");
    assert!(scratch.read("last.txt").contains("╔a"));
}

#[test]
fn a_bad_script_or_screen_file_is_reported() {
    let scratch = Scratch::with(&["pc/lines.com"]);
    scratch
        .run(&["run", "--keys", "{Entre}", "lines"])
        .status(2)
        .says("{Entre}");
    scratch
        .run(&["run", "--screen", "no/such", "lines"])
        .status(125)
        .says("no/such");
}

#[test]
fn lines_reach_a_terminal_translated_and_with_no_sequence_of_the_guests() {
    let scratch = Scratch::with(&["pc/type.com"]);
    let long = "x".repeat(100);
    scratch.write(
        "text",
        [b"\x9B\x1B]0;t\x0E\r\n", long.as_bytes(), b"\r\n"].concat(),
    );
    let (status, shown) = OnTerminal::start(&scratch, &["--codepage", "850", "type"]).end();
    assert!(status.success());
    assert_eq!(shown, format!("ø]0;t♫\r\n{long}\r\n"));
}

#[test]
fn fail_on_sees_what_a_terminal_shows() {
    let scratch = Scratch::with(&["pc/lines.com"]);
    let (status, _) = OnTerminal::start(&scratch, &["--fail-on", "^two words$", "lines"]).end();
    assert_eq!(status.code(), Some(1));
}

#[test]
fn a_terminals_sequences_are_the_pcs_keys() {
    let scratch = Scratch::with(&["pc/keys.com"]);
    let mut run = OnTerminal::start(&scratch, &["keys", "p"]);
    run.press("\x1B[A\x1BOP\x03\x1B");
    run.wait_for("011B");
    run.press("q");
    assert_eq!(run.end().1, "4800 3B00 2E03 011B ");
}

#[test]
fn the_terminal_is_restored_however_a_full_screen_run_ends() {
    let scratch = Scratch::with(&["pc/menu.com"]);
    let endings: [fn(&mut OnTerminal); 4] = [
        |run| run.press("\x1B"),
        |run| run.press("\x1C"),
        |run| signal(&run.child, Signal::TERM),
        |run| signal(&run.child, Signal::HUP),
    ];
    for (index, ending) in endings.iter().enumerate() {
        let mut run = OnTerminal::start(&scratch, &["menu"]);
        run.wait_for(ALTERNATE_SCREEN);
        run.press("x");
        run.wait_for("mx");
        ending(&mut run);
        let (status, shown) = run.end();
        assert_eq!(status.success(), index == 0);
        let (_, after) = shown.split_once(RESTORED).expect(&shown);
        assert!(after.contains("╔x"), "{after:?}");
    }
}
