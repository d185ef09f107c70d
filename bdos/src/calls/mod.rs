//! INT E0h: the BDOS calls, with the loading of CMD files, RSXs and background tasks.
//!
//! Files, memory and the console are the [`Kernel`]'s. What is here is CP/M's view of them.
//!
//! To run a program, make a [`Bdos`], [`launch`](Call::launch) the program, run an engine until it
//! halts at a [stub](crate::traps), and [`serve`](Call::serve) that. `examples/cpm.rs` does so.

mod cmd;
mod console;
mod date;
mod descriptors;
mod devices;
mod drive_table;
mod drives;
mod error;
mod fcb;
mod files;
mod geometry;
mod loader;
mod made_up;
mod media;
mod memory;
mod parse;
mod process;
mod records;
mod redirection;
mod rsx;
mod scheduler;
mod search;
mod shutdown;
mod system;
mod table;
mod tasks;
mod trace;
mod variables;
mod xios;

use std::time::Duration;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, Reg16, Seg};

pub use cmd::{CmdFile, Unloadable, is_8080_program};
pub use process::Successor;
pub use scheduler::Processor;

use crate::kernel::{Abort, Ending, Kernel};
use crate::traps;
use crate::volume::image::Password;
use error::Stop;
use process::Process;
use tasks::{Slot, Tasks};

/// The interrupt through which programs call the BDOS.
pub const VECTOR: u8 = 0xE0;

/// What every function returns: the value for AX and BX.
type Reply = Result<u16, Stop>;

/// A way into the BDOS, each of which has a [stub](crate::traps).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entry {
    /// The interrupt [`VECTOR`], whose return has been done already.
    Interrupt,
    /// A call that the last RSX has passed on.
    EndOfChain,
    /// The return from the first RSX.
    ReturnFromChain,
    /// A far call to the XIOS.
    Xios,
}

/// The stubs that no vector names.
#[derive(Clone, Copy, Debug)]
struct Stubs {
    end_of_chain: FarPtr,
    return_from_chain: FarPtr,
    xios: FarPtr,
}

/// What a call leaves for its server to do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Next {
    /// Go on with the caller.
    Continue,
    /// Call [`Call::share_processor`], and then go on with the caller.
    Dispatch,
    /// Call [`Call::share_processor`], and make the same call again when the
    /// [time elapsed](crate::kernel::Time::elapsed) has reached this.
    Sleep(Duration),
    /// End the caller, with this exit code. One that stays resident has become a background task.
    End(u8, Ending),
    /// End the caller, start another program in its place, and then call [`Call::inherit`].
    Chain(Box<Successor>),
}

/// The state that the BDOS keeps outside the kernel and guest memory.
pub struct Bdos {
    tasks: Tasks,
    stubs: Stubs,
    strict: bool,
    /// The process that made the last call, and the others that have made any.
    process: Process,
    others: Vec<Process>,
    /// The newest comes last.
    extensions: Vec<rsx::Extension>,
    /// Those that have left the chain, and whose memory is yet to be freed.
    retired: Vec<rsx::Extension>,
    printing: console::Printing,
    system_data: system::State,
    /// The last call gave out the address of the system's tables.
    tables_are_lent: bool,
    drive_table: drive_table::DriveTable,
    redirected: redirection::Redirected,
    /// A bit for each drive that has been used since it was reset.
    logged_in: u16,
    default_password: Password,
}

impl Bdos {
    /// A BDOS whose far entries are at the stubs that `register` makes. If `strict`, it keeps to
    /// DOS Plus 2.1 and offers nothing more.
    pub fn new(strict: bool, mut register: impl FnMut(Entry) -> FarPtr) -> Self {
        let stubs = Stubs {
            end_of_chain: register(Entry::EndOfChain),
            return_from_chain: register(Entry::ReturnFromChain),
            xios: register(Entry::Xios),
        };
        Self {
            tasks: Tasks::default(),
            stubs,
            strict,
            process: Process::default(),
            others: Vec::new(),
            extensions: Vec::new(),
            retired: Vec::new(),
            printing: console::Printing::default(),
            system_data: system::State::default(),
            tables_are_lent: false,
            drive_table: drive_table::DriveTable::default(),
            redirected: redirection::Redirected::default(),
            logged_in: 0,
            default_password: Password::NONE,
        }
    }

    fn entry_at(&self, stub: FarPtr) -> Option<Entry> {
        let entries = [
            (traps::stub(VECTOR), Entry::Interrupt),
            (self.stubs.end_of_chain, Entry::EndOfChain),
            (self.stubs.return_from_chain, Entry::ReturnFromChain),
            (self.stubs.xios, Entry::Xios),
        ];
        let mut entries = entries.into_iter();
        entries.find_map(|(at, entry)| (at == stub).then_some(entry))
    }
}

/// All that a call works on.
pub struct Call<'a> {
    cpu: &'a mut Cpu,
    memory: &'a mut Memory,
    kernel: &'a mut Kernel,
    bdos: &'a mut Bdos,
    /// The segment of the address that the function returns, if it returns one.
    segment: Option<u16>,
}

impl<'a> Call<'a> {
    /// A call on behalf of the kernel's current process.
    #[inline]
    pub fn new(
        cpu: &'a mut Cpu,
        memory: &'a mut Memory,
        kernel: &'a mut Kernel,
        bdos: &'a mut Bdos,
    ) -> Self {
        Self {
            cpu,
            memory,
            kernel,
            bdos,
            segment: None,
        }
    }

    /// Serves a stub at which the foreground has halted.
    #[inline]
    pub fn serve(mut self, entry: Entry) -> Result<Next, Abort> {
        let next = self.serve_entry(entry)?;
        Ok(match next {
            Next::Continue => next,
            _ => self.give_way(next),
        })
    }

    /// Ends the foreground's turn, if the call asks for that.
    fn give_way(&mut self, next: Next) -> Next {
        let next = match next {
            Next::Dispatch if self.bdos.tasks.is_empty() => return Next::Continue,
            Next::Dispatch => next,
            Next::Sleep(until) => Next::Sleep(until.min(self.bdos.tasks.first_wake())),
            Next::End(_, Ending::Resident) => {
                self.move_to_background();
                next
            }
            _ => return next,
        };
        self.bdos.tasks.next_round = 0;
        next
    }

    #[inline]
    fn serve_entry(&mut self, entry: Entry) -> Result<Next, Abort> {
        self.attend();
        self.heed_tables();
        self.segment = None;
        match entry {
            Entry::Interrupt => self.interrupt(),
            Entry::EndOfChain => self.end_of_chain(),
            Entry::ReturnFromChain => Ok(rsx::leave_chain(self)),
            Entry::Xios => self.run_far(table::XIOS_ENTRY),
        }
    }

    #[inline]
    fn interrupt(&mut self) -> Result<Next, Abort> {
        // A call that is being repeated has no part in an RSX that was loaded meanwhile.
        if !self.bdos.extensions.is_empty() && self.bdos.process.wake_at.is_none() {
            rsx::enter_chain(self);
            return Ok(Next::Continue);
        }
        let next = self.run(table::function(self.cpu.cl()));
        if let Some(segment) = self.segment {
            self.cpu.set_seg(Seg::Es, segment);
        }
        next
    }

    fn end_of_chain(&mut self) -> Result<Next, Abort> {
        let next = self.run_far(table::function(self.cpu.cl()));
        if let Some(segment) = self.segment {
            rsx::note_segment(self, segment);
        }
        next
    }

    fn run_far(&mut self, function: table::Function) -> Result<Next, Abort> {
        let next = self.run(function)?;
        if !matches!(next, Next::Sleep(_)) {
            let [offset, segment] = [(); 2].map(|()| self.cpu.pop(self.memory));
            self.cpu.jump(FarPtr::new(segment, offset));
        }
        Ok(next)
    }

    #[inline]
    fn run(&mut self, function: table::Function) -> Result<Next, Abort> {
        let reply = match trace::enabled() {
            true => trace::call(self, function),
            false => (function.0)(self),
        };
        match reply {
            Ok(value) => {
                self.answer(value, 0);
                Ok(Next::Continue)
            }
            Err(stop) => error::conclude(self, stop),
        }
    }

    #[inline]
    fn answer(&mut self, value: u16, code: u16) {
        self.cpu.set_ax(value);
        self.cpu.set_bx(value);
        self.cpu.set_cx(code);
    }

    /// The address in DS:DX.
    #[inline]
    fn parameter(&self) -> FarPtr {
        self.cpu.far(Seg::Ds, Reg16::Dx)
    }

    /// The words of the block at DS:DX.
    fn words<const N: usize>(&self) -> [u16; N] {
        std::array::from_fn(|index| {
            self.memory
                .read_u16(self.parameter().plus(2 * index as u16))
        })
    }

    /// Returns an address in ES:AX.
    fn address(&mut self, at: FarPtr) -> Reply {
        self.segment = Some(at.segment);
        Ok(at.offset)
    }
}

/// The value in DX that asks for a setting rather than changing it.
const GET: u16 = 0xFFFF;

/// The size of a record, which is CP/M's unit for every file.
const RECORD: usize = 128;
