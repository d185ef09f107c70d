//! The kernel proper, which INT 21h and INT E0h share.
//!
//! A [`Kernel`] holds drives, open files, the memory arena, processes, the console and the clock.
//! It knows no registers and no function numbers: a layer above it, such as [`calls`](crate::calls),
//! takes a call apart and hands it over. What programs inspect is in guest memory, which each
//! method that needs it is given.

mod arena;
mod arguments;
mod clamp;
mod devices;
mod directory;
mod disks;
mod drives;
mod editor;
mod error;
mod fcb;
mod files;
mod input;
mod keyboard;
mod node;
mod open;
mod orders;
mod path;
mod process;
mod psp;
mod resolve;
mod search;
mod sharing;
mod spellings;
mod streams;
mod system_drive;
mod template;
mod time;
mod transfer;
mod typed;
mod user;

pub use arena::{Arena, Block, Strategy};
pub use devices::{Device, Port};
pub use drives::Drives;
pub(crate) use editor::Editing;
pub use error::{Abort, DosError};
pub use fcb::Token;
pub use files::{FileNo, Files, OpenFile, Target};
pub use input::{Activity, Poll, Seeking, Sign, Wait};
pub use keyboard::KeyRing;
pub use open::Disposition;
pub use path::{DosPath, Drive, cut_name, is_separator};
pub use process::{Ending, Processes};
pub use psp::{Handle, Psp};
pub use search::{Cursor, Query};
pub use sharing::{OpenMode, Uses};
pub use streams::Streams;
pub use time::Time;
pub use transfer::guest_bytes;
pub use typed::{CTRL_C, CTRL_Z};

use crate::CodePage;
use crate::clock::Clock;
use crate::console::Console;

/// All of the system's state that is not in guest memory.
pub struct Kernel {
    /// The standard streams and the keyboard.
    pub console: Streams,
    /// The serial port.
    pub auxiliary: Port,
    /// The printer.
    pub printer: Port,
    /// The clock.
    pub time: Time,
    /// The mounted volumes.
    pub drives: Drives,
    /// The open files.
    pub files: Files,
    /// Guest memory's allocator.
    pub arena: Arena,
    /// The current process.
    pub process: Processes,
    /// Whether an EMS driver is installed, so that its device can be opened.
    pub has_ems: bool,
    fcbs: fcb::FcbFiles,
    searches: orders::Orders,
    typing: typed::Typing,
    user: u8,
    /// What was last read from a device.
    scratch: Vec<u8>,
}

impl Kernel {
    /// A kernel with no drives, no memory to allocate and no process.
    pub fn new(console: Box<dyn Console>, clock: Box<dyn Clock>, code_page: CodePage) -> Self {
        Self {
            files: Files::new(|stream| console.is_terminal(stream)),
            console: Streams::new(console, clock.instructions_per_second().is_some()),
            auxiliary: Port::default(),
            printer: Port::default(),
            time: Time::new(clock),
            drives: Drives::new(code_page),
            arena: Arena::default(),
            process: Processes::default(),
            has_ems: false,
            fcbs: fcb::FcbFiles::default(),
            searches: orders::Orders::default(),
            typing: typed::Typing::default(),
            user: 0,
            scratch: Vec::new(),
        }
    }
}
