//! The trace of system calls: `tracing` events with the target `dos`.
//!
//! Each function has a form such as `open({path}, {mode}) = {ax:d}`. The part before ` = ` is
//! filled in before the call and the rest after it. A register is shown in hexadecimal, or with
//! `:d` in decimal and with `:c` as a character; [`placeholder`] has the others.

use dosplus_bdos::kernel::{Abort, guest_bytes};
use dosplus_bdos::volume::Timestamp;
use dosplus_bus::FarPtr;
use dosplus_cpu::{Reg16, Seg};

use super::fcb::Fcb;
use super::{Call, Reply, directories, exec, long, long_search};

/// The most bytes of data shown.
const EXCERPT: usize = 40;

/// Makes a call, and traces it if anyone is listening.
#[inline(always)]
pub(crate) fn call(call: &mut Call, handler: impl FnOnce(&mut Call) -> Reply, form: &str) -> Reply {
    if tracing::enabled!(target: "dos", tracing::Level::DEBUG) {
        traced(call, handler, form)
    } else {
        handler(call)
    }
}

/// A call that waits is traced once, when it is done.
#[cold]
fn traced(call: &mut Call, handler: impl FnOnce(&mut Call) -> Reply, form: &str) -> Reply {
    let (arguments, results) = form.split_once(" = ").unwrap_or((form, "ok"));
    let arguments = fill(call, arguments);
    let result = handler(call);
    let results = match result {
        Ok(()) => fill(call, results),
        Err(Abort::Error(error)) => format!("error {:02X}h ({error})", error as u8),
        Err(Abort::Break) => "Ctrl-C".into(),
        Err(Abort::NoInput) => "no more input".into(),
        Err(Abort::Wait) => return result,
        Err(other) => format!("{other:?}"),
    };
    tracing::debug!(target: "dos", "{arguments} = {results}");
    result
}

fn fill(call: &Call, form: &str) -> String {
    let mut pieces = form.split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for (name, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
        text += &placeholder(call, name);
        text += rest;
    }
    text
}

fn placeholder(call: &Call, name: &str) -> String {
    let (cpu, memory, at) = (&call.cpu, &call.memory, call.ds_dx());
    let dta = call.kernel.process.dta;
    let choice = |names: &[&str], index: u8| match names.get(usize::from(index)) {
        Some(&name) => name.to_owned(),
        None => format!("{index:02X}h"),
    };
    match name {
        "path" => quoted(&call.string_at(at)),
        "si_path" => quoted(&call.string_at(cpu.far(Seg::Ds, Reg16::Si))),
        "di_path" => quoted(&call.string_at(cpu.far(Seg::Es, Reg16::Di))),
        "found" => quoted(&call.string_at(dta.plus(directories::FOUND_NAME))),
        "long_found" => {
            let record = cpu.far(Seg::Es, Reg16::Di);
            quoted(&call.string_at(record.plus(long_search::LONG_NAME)))
        }
        "data" => excerpt(&guest_bytes(memory, at, cpu.cx().into())),
        "read" => excerpt(&guest_bytes(memory, at, cpu.ax().into())),
        "line" => counted(call, at.plus(1)),
        "tail" if cpu.al() < 2 => counted(call, exec::tail_address(call)),
        "tail" => "overlay".into(),
        "string" => {
            let bytes = guest_bytes(memory, at, EXCERPT + 1);
            excerpt(bytes.split(|&byte| byte == b'$').next().unwrap_or_default())
        }
        "fcb" => Fcb::at(memory, at).describe(call),
        "dta_fcb" => Fcb::at(memory, dta).describe(call),
        "record" => format!("record {}", Fcb::at(memory, at).random_record(memory)),
        "mode" if cpu.al() > 2 => format!("{:02X}h", cpu.al()),
        "mode" => choice(&["read", "write", "read-write"], cpu.al()),
        "origin" => choice(&["start", "current", "end"], cpu.al()),
        "get_or_set" => choice(&["get", "set"], cpu.al()),
        "stamp" => {
            let stamp = Timestamp {
                date: cpu.dx(),
                time: cpu.cx(),
            };
            let ((year, month, day), (hour, minute, second)) = (stamp.ymd(), stamp.hms());
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        "ds:dx" => at.to_string(),
        "ds:bx" => cpu.far(Seg::Ds, Reg16::Bx).to_string(),
        "es:bx" => cpu.far(Seg::Es, Reg16::Bx).to_string(),
        "cx:dx" => long(cpu.cx(), cpu.dx()).cast_signed().to_string(),
        "dx:ax" => long(cpu.dx(), cpu.ax()).to_string(),
        _ => register(call, name),
    }
}

fn register(call: &Call, placeholder: &str) -> String {
    let cpu = &call.cpu;
    let (name, style) = placeholder.split_once(':').unwrap_or((placeholder, "x"));
    let word = match name.as_bytes()[0] {
        b'a' => cpu.ax(),
        b'b' => cpu.bx(),
        b'c' => cpu.cx(),
        b'd' => cpu.dx(),
        _ => cpu.es(),
    };
    let (value, digits) = match name.as_bytes()[1] {
        b'l' => (word & 0xFF, 2),
        b'h' => (word >> 8, 2),
        _ => (word, 4),
    };
    match style {
        "d" => value.to_string(),
        "c" => format!("'{}'", (value as u8).escape_ascii()),
        _ => format!("{value:0digits$X}h"),
    }
}

/// A string after its length byte.
fn counted(call: &Call, at: FarPtr) -> String {
    let length = call.memory.read_u8(at);
    quoted(&guest_bytes(call.memory, at.plus(1), length.into()))
}

fn excerpt(bytes: &[u8]) -> String {
    let more = if bytes.len() > EXCERPT { "..." } else { "" };
    format!(
        "\"{}\"{more}",
        bytes[..bytes.len().min(EXCERPT)].escape_ascii()
    )
}

/// A path, whose backslashes are left single.
fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii()).replace(r"\\", r"\")
}
