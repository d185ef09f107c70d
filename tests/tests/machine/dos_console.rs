//! INT 21h's character calls and devices.

use std::fs;
use std::io::{self, Read, Write};
use std::time::Duration;

use dosplus::console::{Console, Input, StreamConsole};
use dosplus::volume::MemoryVolume;
use dosplus::{Builder, Error};

use crate::harness::{Setup, guest};

/// A machine whose drive has one program, P.COM.
fn builder_for(program: &[u8]) -> Builder {
    let disk = MemoryVolume::new();
    disk.put("P.COM", program).unwrap();
    crate::engines::builder().drive('C', disk)
}

#[test]
fn characters_and_lines_from_a_pipe() {
    let setup = Setup::with(&["dos/chars.com"]).input("abcde\nfx\x08g\r\ntoolong\nh\n");
    let run = setup.run("CHARS").passes();
    let echo = b"afx\x08 \x08g\rtoo\x07\x07\x07\x07\r";
    assert_eq!(
        run.console.output(),
        [&echo[..], b"\t\xFEs!ok\r\n"].concat()
    );
    assert_eq!(run.console.errors(), b"e");
}

#[test]
fn devices_and_ioctl() {
    let folder = tempfile::tempdir().unwrap();
    let [aux, printer] = ["aux", "printer"].map(|name| folder.path().join(name));
    let connect = |builder: Builder| {
        builder
            .aux_input(&b"xyz"[..])
            .aux_output(fs::File::create(&aux).unwrap())
            .printer(fs::File::create(&printer).unwrap())
    };
    Setup::with(&["dos/devices.com"])
        .input("typed\n")
        .configure(connect)
        .run("DEVICES")
        .passes();
    assert_eq!(
        [aux, printer].map(|path| fs::read_to_string(path).unwrap()),
        ["aux", "prn"]
    );
}

#[test]
fn ctrl_c_calls_the_handler() {
    let run = Setup::with(&["dos/break.com"])
        .input("\x03a\x03b\x03c\x03")
        .run("BREAK");
    assert_eq!(run.output(), "^C\r\n^C\r\n^C\r\nok^C\r\n");
    assert_eq!(run.result.unwrap(), 130);
}

/// Input that arrives a byte at a time, with a pause before each.
struct Trickle(Vec<u8>, bool);

impl Console for Trickle {
    fn write(&mut self, _: dosplus::console::Stream, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], _: Duration) -> io::Result<Input<usize>> {
        self.1 = !self.1;
        Ok(match self.0.len() {
            0 => Input::Ended,
            _ if self.1 => Input::Pending,
            _ => Input::Ready(buffer.as_mut().write(&[self.0.remove(0)])?),
        })
    }
}

#[test]
fn a_slow_pipe_reads_like_a_file() {
    // Reads nine bytes from handle 0, and exits with the count.
    let program = b"\xB4\x3F\x31\xDB\xB9\x09\x00\xBA\x00\x02\xCD\x21\xB4\x4C\xCD\x21";
    let console = Trickle(b"0123456789".to_vec(), false);
    let mut machine = builder_for(program).console(console).build().unwrap();
    assert_eq!(machine.run("P", "").unwrap().code, 9);
}

/// Sends each line once the last has been echoed, or else after a silence of 200 waits.
struct Driver {
    lines: Vec<&'static [u8]>,
    waits: u32,
}

impl Console for Driver {
    fn write(&mut self, _: dosplus::console::Stream, bytes: &[u8]) -> io::Result<()> {
        if bytes.contains(&b'\n') {
            self.waits = 0;
        }
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input<usize>> {
        if self.waits > 0 {
            self.waits -= u32::from(!wait.is_zero());
            return Ok(Input::Pending);
        }
        self.waits = 200;
        Ok(match self.lines.pop() {
            Some(line) => Input::Ready(buffer.as_mut().write(line)?),
            None => Input::Ended,
        })
    }
}

#[test]
fn a_read_ends_with_a_line_only_when_that_is_asked_for() {
    for (by_line, reads) in [(true, 3), (false, 1)] {
        let lines = vec![&b"one\n"[..], b"o\n", b"tw", b"three\n"];
        let setup =
            Setup::with(&["dos/prompt.com"]).configure(|builder| builder.line_input(by_line));
        let mut machine = setup.on(Driver { lines, waits: 0 });
        assert_eq!(machine.run("PROMPT", "Name?").unwrap().code, reads);
    }
}

#[cfg(unix)]
#[test]
fn asking_about_input_takes_none_from_the_pipe() {
    let (mut reader, mut writer) = io::pipe().unwrap();
    writer.write_all(b"for the next command").unwrap();
    drop(writer);
    let console =
        StreamConsole::new(io::sink(), io::sink()).pipe_input(reader.try_clone().unwrap());
    // Exits with the answer of function 0Bh.
    let mut machine = builder_for(b"\xB4\x0B\xCD\x21\xB4\x4C\xCD\x21")
        .console(console)
        .build()
        .unwrap();
    assert_eq!(machine.run("P", "").unwrap().code, 0xFF);
    let mut left = String::new();
    reader.read_to_string(&mut left).unwrap();
    assert_eq!(left, "for the next command");
}

#[cfg(unix)]
#[test]
fn a_silent_pipe_does_not_outlast_the_time_limit() {
    let (reader, _writer) = io::pipe().unwrap();
    let console = StreamConsole::new(io::sink(), io::sink()).pipe_input(reader);
    let builder = builder_for(&guest("dos/wrong.com")).console(console);
    let result = builder
        .timeout(Duration::from_millis(20))
        .build()
        .unwrap()
        .run("P", "k");
    assert!(matches!(result, Err(Error::TimeLimit(_))), "{result:?}");
}

#[test]
fn a_closed_pipe_ends_the_run() {
    let (_, writer) = io::pipe().unwrap();
    let builder =
        builder_for(&guest("dos/wrong.com")).console(StreamConsole::new(writer, io::sink()));
    let result = builder.build().unwrap().run("P", "w");
    assert!(matches!(result, Err(Error::OutputClosed)), "{result:?}");
}
