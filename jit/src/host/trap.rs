//! Turns a host exception in generated code into an exit from it.
//!
//! Asking the x87 for its status after each instruction would cost many times the instruction.
//! So the host runs with the guest's masks, and SIGFPE says when to look. Likewise SIGSEGV says that
//! a protected-mode access needs the interpreter. The handler is installed
//! only when such code first runs, and passes on any signal that comes from elsewhere.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::sync::OnceLock;
use std::{mem, ptr};

const SIGNALS: [c_int; 2] = [libc::SIGFPE, libc::SIGSEGV];

/// What each of [`SIGNALS`] did before.
static EARLIER: OnceLock<[libc::sigaction; SIGNALS.len()]> = OnceLock::new();

thread_local! {
    static IS_PREPARED: Cell<bool> = const { Cell::new(false) };
    static RUNNING: Cell<*const Running> = const { Cell::new(ptr::null()) };
}

/// The generated code that this thread is in.
struct Running {
    code: Range<usize>,
    exit: usize,
    trapped_at: Cell<Option<(usize, Option<usize>)>>,
}

/// Calls `enter`. If an instruction in `code` traps, goes on at `exit` with every register as it
/// was, and in the end gives that instruction's address, and the one that it could not access.
#[inline]
pub(super) fn catching(code: Range<usize>, exit: usize, enter: impl FnOnce()) -> Option<(usize, Option<usize>)> {
    if !IS_PREPARED.replace(true) {
        prepare_thread();
    }
    let running = Running {
        code,
        exit,
        trapped_at: Cell::new(None),
    };
    RUNNING.set(&raw const running);
    enter();
    RUNNING.set(ptr::null());
    running.trapped_at.get()
}

/// A signal that an instruction raises while it is blocked kills the process, so unblocks them.
#[cold]
fn prepare_thread() {
    EARLIER.get_or_init(|| SIGNALS.map(install));
    // SAFETY: all zeros is a valid set, and the pointers are to it.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&raw mut set);
        for signal in SIGNALS {
            libc::sigaddset(&raw mut set, signal);
        }
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const set, ptr::null_mut());
    }
}

/// Gives the earlier action.
fn install(signal: c_int) -> libc::sigaction {
    // SAFETY: all zeros is a valid action, and `handle` has the type that SA_SIGINFO asks for.
    unsafe {
        let [mut action, mut earlier]: [libc::sigaction; 2] = mem::zeroed();
        action.sa_sigaction = (handle as *const ()).expose_provenance();
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(signal, &raw const action, &raw mut earlier);
        earlier
    }
}

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, state: *mut c_void) {
    // SAFETY: the kernel passes valid pointers, and `RUNNING` is set only while its target lives.
    let (is_fault, address, registers, running) = unsafe {
        let state = &mut *state.cast::<libc::ucontext_t>();
        ((*info).si_code > 0, (*info).si_addr().addr(), &mut state.uc_mcontext.gregs, RUNNING.get().as_ref())
    };
    let rip = &mut registers[libc::REG_RIP as usize];
    match running {
        Some(running) if is_fault && running.code.contains(&(*rip as usize)) => {
            running.trapped_at.set(Some((*rip as usize, (signal == libc::SIGSEGV).then_some(address))));
            *rip = running.exit as i64;
        }
        _ => pass_on(signal, info, state, is_fault),
    }
}

/// Does what would have happened without our handler.
fn pass_on(signal: c_int, info: *mut libc::siginfo_t, state: *mut c_void, is_fault: bool) {
    type Plain = extern "C" fn(c_int);
    type Informed = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

    let index = SIGNALS.iter().position(|&ours| ours == signal);
    let Some((actions, index)) = EARLIER.get().zip(index) else {
        // It is being installed. A fault will recur.
        return;
    };
    let earlier = &actions[index];
    let handler = ptr::with_exposed_provenance::<()>(earlier.sa_sigaction);
    // SAFETY: the handler was installed for this signal, with the type that its flags say.
    unsafe {
        match earlier.sa_sigaction {
            libc::SIG_IGN if !is_fault => {}
            libc::SIG_IGN | libc::SIG_DFL => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
            _ if earlier.sa_flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<*const (), Informed>(handler)(signal, info, state);
            }
            _ => mem::transmute::<*const (), Plain>(handler)(signal),
        }
    }
}
