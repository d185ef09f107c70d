//! Error codes, critical errors (INT 24h) and Ctrl-C (INT 23h).

use dosplus_bdos::console::Stream;
use dosplus_bdos::kernel::{DosError, Ending};
use dosplus_bdos::traps;
use dosplus_cpu::Flags;

use super::interrupts::{self, BREAK, CRITICAL_ERROR, DISPATCHER};
use super::{Call, Reply, functions, process, tables};

/// What function 59h reports.
#[derive(Clone, Copy, Default)]
pub(super) struct Extended {
    pub(super) code: u16,
    pub(super) class: u8,
    pub(super) action: u8,
    pub(super) locus: u8,
}

#[derive(Clone, Copy)]
enum Class {
    OutOfResource = 1,
    Authorization = 3,
    Application = 7,
    NotFound = 8,
    BadFormat = 9,
    Locked = 10,
    Media = 11,
    AlreadyExists = 12,
    Unknown = 13,
}

#[derive(Clone, Copy)]
enum Action {
    RetryLater = 2,
    AskUser = 3,
    Abort = 4,
    AbortAtOnce = 5,
    RetryAfterUser = 7,
}

#[derive(Clone, Copy)]
enum Locus {
    Unknown = 1,
    Disk = 2,
    Memory = 5,
}

impl From<DosError> for Extended {
    fn from(error: DosError) -> Self {
        use DosError as E;
        let (class, action, locus) = match error {
            E::InvalidFunction | E::InvalidHandle | E::InvalidAccess => {
                (Class::Application, Action::Abort, Locus::Unknown)
            }
            E::FileNotFound | E::PathNotFound | E::InvalidDrive | E::NoMoreFiles => {
                (Class::NotFound, Action::AskUser, Locus::Disk)
            }
            E::TooManyOpenFiles => (Class::OutOfResource, Action::Abort, Locus::Unknown),
            E::AccessDenied | E::CurrentDirectory | E::WrongPassword => {
                (Class::Authorization, Action::AskUser, Locus::Disk)
            }
            E::ArenaDamaged => (Class::Application, Action::AbortAtOnce, Locus::Memory),
            E::OutOfMemory | E::TooManyLocks => {
                (Class::OutOfResource, Action::Abort, Locus::Memory)
            }
            E::InvalidBlock | E::InvalidEnvironment => {
                (Class::Application, Action::Abort, Locus::Memory)
            }
            E::InvalidFormat => (Class::BadFormat, Action::AskUser, Locus::Unknown),
            E::InvalidData => (Class::BadFormat, Action::Abort, Locus::Unknown),
            E::NotSameDevice => (Class::Unknown, Action::AskUser, Locus::Disk),
            E::WriteProtected => (Class::Media, Action::RetryAfterUser, Locus::Disk),
            E::SharingViolation | E::LockViolation => {
                (Class::Locked, Action::RetryLater, Locus::Disk)
            }
            E::DiskFull | E::DirectoryFull => (Class::OutOfResource, Action::Abort, Locus::Disk),
            E::FileExists => (Class::AlreadyExists, Action::AskUser, Locus::Disk),
            _ => (Class::Unknown, Action::Abort, Locus::Unknown),
        };
        Self {
            code: error as u16,
            class: class as u8,
            action: action as u8,
            locus: locus as u8,
        }
    }
}

/// The code that a function returns in AX. Those of DOS 2 know no error above 12h.
pub(super) fn code_for(function: u8, error: DosError) -> u16 {
    match (function, error) {
        (0x5B | 0x6C, DosError::FileExists)
        | (0x71, DosError::FileExists | DosError::SharingViolation)
        | (0x5C, DosError::LockViolation | DosError::TooManyLocks) => error as u16,
        _ if error as u8 > DosError::NoMoreFiles as u8 => DosError::AccessDenied as u16,
        _ => error as u16,
    }
}

/// 59h: gets the last error in full, with its class and the action advised.
pub(super) fn extended(call: &mut Call) -> Reply {
    let error = call.dos.last_error;
    call.cpu.set_ax(error.code);
    call.cpu.set_bh(error.class);
    call.cpu.set_bl(error.action);
    call.cpu.set_ch(error.locus);
    Ok(())
}

/// The answers of an INT 24h handler.
const IGNORE: u8 = 0;
const RETRY: u8 = 1;
const ABORT: u8 = 2;
const FAIL: u8 = 3;

/// Whether a function reads or writes a file's data. DOS lets no other's failure be ignored.
fn is_transfer(function: u8) -> bool {
    matches!(
        function,
        0x14 | 0x15 | 0x21 | 0x22 | 0x27 | 0x28 | 0x3F | 0x40
    )
}

/// Calls the guest's INT 24h handler, if the error is a disk's and there is one.
pub(super) fn raise_critical(call: &mut Call, error: DosError) -> bool {
    const WRITING: u8 = 0x01;
    const IN_DIRECTORY: u8 = 0x04;
    const IN_DATA: u8 = 0x06;
    const MAY_FAIL_OR_RETRY: u8 = 0x18;
    const MAY_IGNORE: u8 = 0x20;
    const OPEN_EXTENDED: u8 = 0x6C;
    const NO_HANDLER: u16 = 0x2000;

    let is_declined = call.cpu.ah() == OPEN_EXTENDED && call.cpu.bx() & NO_HANDLER != 0;
    if !error.is_critical()
        || call.kernel.files.ignoring
        || is_declined
        || !traps::is_hooked(call.memory, CRITICAL_ERROR)
    {
        return false;
    }
    let place = match is_transfer(call.cpu.ah()) {
        true => IN_DATA | MAY_IGNORE,
        false => IN_DIRECTORY,
    };
    let writing = if error == DosError::WriteProtected {
        WRITING
    } else {
        0
    };
    call.dos.last_error = error.into();
    call.dos.critical = Some(error);
    // Handlers find the caller's registers on the stack, and some return straight to the caller.
    process::push_registers(call);
    let cpu = &mut call.cpu;
    cpu.set_ah(MAY_FAIL_OR_RETRY | place | writing);
    cpu.set_al(call.kernel.drives.last_used.index());
    cpu.set_di(error as u16 - DosError::WriteProtected as u16);
    cpu.set_bp(tables::DISK_DRIVER.segment);
    cpu.set_si(tables::DISK_DRIVER.offset);
    cpu.jump(call.dos.stubs.after_critical_error);
    cpu.interrupt(call.memory, CRITICAL_ERROR);
    true
}

pub(super) fn after_critical(call: &mut Call) -> Reply {
    let answer = call.cpu.al();
    let error = call.dos.critical.take().unwrap_or(DosError::GeneralFailure);
    process::pop_registers(call);
    if answer == RETRY {
        call.cpu.jump(DISPATCHER);
        return Ok(());
    }
    call.cpu.iret(call.memory);
    match answer {
        ABORT => process::end(call, 0, Ending::CriticalError),
        IGNORE if is_transfer(call.cpu.ah()) => {
            // The call is made again, so that positions and counts move as if it had worked.
            call.kernel.files.ignoring = true;
            let reply = functions::call(call);
            call.kernel.files.ignoring = false;
            return reply;
        }
        _ => functions::fail(call, error),
    }
    Ok(())
}

/// The INT 24h that a guest's handler may chain to. Nobody is there to ask.
pub(super) fn unhandled_critical(call: &mut Call) -> Reply {
    call.cpu.set_al(FAIL);
    Ok(())
}

/// Calls INT 23h with the registers of the interrupted call.
pub(super) fn raise_break(call: &mut Call) {
    call.kernel.console.write(Stream::Output, b"^C\r\n");
    interrupts::push_frame(call);
    call.dos.break_stack = call.cpu.sp();
    call.cpu.flags.remove(Flags::CARRY);
    call.cpu.jump(call.dos.stubs.after_break);
    call.cpu.interrupt(call.memory, BREAK);
}

/// Makes the call again, unless the handler came back by RETF with the carry set.
pub(super) fn after_break(call: &mut Call) {
    if call.cpu.sp() != call.dos.break_stack {
        call.cpu.pop(call.memory);
        if call.cpu.flags.contains(Flags::CARRY) {
            return process::end(call, 0, Ending::Break);
        }
    }
    call.cpu.jump(DISPATCHER);
}

pub(super) fn unhandled_break(call: &mut Call) -> Reply {
    process::end(call, 0, Ending::Break);
    Ok(())
}
