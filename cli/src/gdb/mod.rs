//! `--gdb`: running a program under the control of gdb.

mod link;
mod registers;
mod target;

use std::convert::Infallible;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use dosplus::{Error, Machine, Outcome};
use gdbstub::common::Signal;
use gdbstub::conn::ConnectionExt;
use gdbstub::stub::run_blocking::{BlockingEventLoop, Event, WaitForStopReasonError};
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason};
pub(crate) use link::Link;
use target::Guest;

/// Lets gdb drive a machine whose program has been started, and returns how that ends. If gdb
/// detaches the program runs on, and if it kills the program or goes away the run is stopped.
pub(crate) fn serve(
    link: Link,
    machine: &mut Machine,
    stop: &AtomicBool,
) -> Result<Outcome, Error> {
    let mut guest = Guest::new(machine);
    let socket = link.duplicate();
    let reason = GdbStub::new(link).run_blocking::<Guest>(&mut guest);
    if let (Ok(DisconnectReason::Kill), Ok(mut socket)) = (&reason, socket) {
        // gdbstub leaves a kill unanswered, which gdb reports as an error.
        let _ = socket.write_all(b"$OK#9a");
    }
    if let Some(result) = guest.result {
        return result;
    }
    if !matches!(reason, Ok(DisconnectReason::Disconnect)) {
        stop.store(true, Ordering::Relaxed);
    }
    machine.run_to_end()
}

impl BlockingEventLoop for Guest<'_> {
    type Target = Self;
    type Connection = Link;
    type StopReason = SingleThreadStopReason<u32>;

    fn wait_for_stop_reason(
        guest: &mut Self,
        link: &mut Link,
    ) -> Result<Event<Self::StopReason>, WaitForStopReasonError<Infallible, io::Error>> {
        loop {
            if let Some(reason) = guest.run_a_while() {
                return Ok(Event::TargetStopped(reason));
            }
            if link
                .peek()
                .map_err(WaitForStopReasonError::Connection)?
                .is_some()
            {
                return link
                    .read()
                    .map(Event::IncomingData)
                    .map_err(WaitForStopReasonError::Connection);
            }
        }
    }

    fn on_interrupt(_: &mut Self) -> Result<Option<Self::StopReason>, Infallible> {
        Ok(Some(SingleThreadStopReason::Signal(Signal::SIGINT)))
    }
}
