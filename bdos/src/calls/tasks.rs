//! Background tasks.
//!
//! A task is a process with a processor of its own, which is exchanged for the real one
//! for the length of a turn. Turns are counted in instructions, so they fall at the same places on
//! every engine.

use std::time::Duration;

use dosplus_bus::FarPtr;
use dosplus_cpu::Cpu;

use super::error::{Code, Stop};
use super::system::TICKS_PER_SECOND;
use super::{Call, Next, Reply};
use crate::kernel::{Ending, Handle, Kernel, Psp};

/// One of the three places for a task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(u8);

impl Slot {
    /// From 1.
    pub(super) fn number(self) -> u8 {
        self.0 + 1
    }
}

/// What is set aside while a task is not running. During its turn it holds the foreground's.
struct Task {
    cpu: Cpu,
    psp: Psp,
    dta: FarPtr,
    user: u8,
    wake_at: Duration,
}

#[derive(Default)]
pub(super) struct Tasks {
    slots: [Option<Box<Task>>; Tasks::SLOTS.len()],
    running: Option<Slot>,
    /// The instruction count at which the foreground's turn ends.
    pub(super) next_round: u64,
    /// Something has been written to a file or a port.
    pub(super) wrote: bool,
}

impl Tasks {
    pub(super) const SLOTS: [Slot; 3] = [Slot(0), Slot(1), Slot(2)];

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.slots.iter().all(Option::is_none)
    }

    pub(super) fn count(&self) -> usize {
        self.slots.iter().flatten().count()
    }

    fn free_slot(&self) -> Option<Slot> {
        let mut slots = Self::SLOTS.into_iter();
        slots.find(|&slot| self.wake_at(slot).is_none())
    }

    /// The task whose turn it is, unless it is the foreground's.
    #[inline]
    pub(super) fn running(&self) -> Option<Slot> {
        self.running
    }

    /// The time elapsed from which a task is ready, if there is one in the slot.
    pub(super) fn wake_at(&self, slot: Slot) -> Option<Duration> {
        self.slots[usize::from(slot.0)]
            .as_ref()
            .map(|task| task.wake_at)
    }

    /// The time elapsed from which any is ready.
    pub(super) fn first_wake(&self) -> Duration {
        let times = self.slots.iter().flatten().map(|task| task.wake_at);
        times.min().unwrap_or(Duration::MAX)
    }

    /// The process of a task, or else of the foreground.
    pub(super) fn process(&self, task: Option<Slot>, kernel: &Kernel) -> Option<Psp> {
        if task == self.running {
            return Some(kernel.process.current);
        }
        let slot = task.or(self.running)?;
        self.slots[usize::from(slot.0)]
            .as_ref()
            .map(|task| task.psp)
    }

    pub(super) fn begin_turn(&mut self, slot: Slot, cpu: &mut Cpu, kernel: &mut Kernel) {
        self.running = Some(slot);
        self.exchange(slot, cpu, kernel);
    }

    /// Goes back to the foreground. The task is ready again at `wake_at`, or else has ended.
    pub(super) fn end_turn(
        &mut self,
        cpu: &mut Cpu,
        kernel: &mut Kernel,
        wake_at: Option<Duration>,
    ) {
        if let Some(slot) = self.running.take() {
            self.exchange(slot, cpu, kernel);
            let place = &mut self.slots[usize::from(slot.0)];
            match (place.as_mut(), wake_at) {
                (Some(task), Some(wake_at)) => task.wake_at = wake_at,
                _ => *place = None,
            }
        }
    }

    /// Whether a process that DOS sees ending lives on as a task.
    pub(super) fn is_detaching(&self, psp: Psp) -> bool {
        self.running.is_none() && self.slots.iter().flatten().any(|task| task.psp == psp)
    }

    fn exchange(&mut self, slot: Slot, cpu: &mut Cpu, kernel: &mut Kernel) {
        if let Some(task) = &mut self.slots[usize::from(slot.0)] {
            task.cpu.instructions = cpu.instructions;
            std::mem::swap(&mut task.cpu, cpu);
            std::mem::swap(&mut task.psp, &mut kernel.process.current);
            std::mem::swap(&mut task.dta, &mut kernel.process.dta);
            let user = std::mem::replace(&mut task.user, kernel.user());
            kernel.set_user(user);
        }
    }
}

impl Call<'_> {
    /// Makes a task of the caller. Its handles are closed, since the files to which a shell has
    /// redirected it are finished with.
    pub(super) fn move_to_background(&mut self) {
        let Some(slot) = self.bdos.tasks.free_slot() else {
            return;
        };
        let psp = self.kernel.process.current;
        for handle in (0..psp.handle_count(self.memory)).map(Handle) {
            // Most are not open, and a failure is noted in `Files::lost`.
            let _ = self.kernel.close_handle(self.memory, handle);
        }
        self.bdos.process.drive = Some(self.default_drive());
        super::rsx::move_stack(self, slot);
        // A request that came too late for the last task here is not for this one.
        slot.take_stop_request(self.memory);
        self.bdos.tasks.slots[usize::from(slot.0)] = Some(Box::new(Task {
            user: self.restore_user(),
            cpu: self.cpu.clone(),
            psp,
            dta: self.kernel.process.dta,
            wake_at: Duration::ZERO,
        }));
    }
}

/// 8Dh: sleeps for DX ticks.
pub(super) fn delay(call: &mut Call) -> Reply {
    if call.cpu.dx() == 0 {
        return Err(Stop::Failed);
    }
    let length = Duration::from_secs(call.cpu.dx().into()) / TICKS_PER_SECOND.into();
    let now = call.kernel.time.elapsed();
    let wake_at = call
        .bdos
        .process
        .wake_at
        .take()
        .unwrap_or(now.saturating_add(length));
    if now >= wake_at {
        return Ok(0);
    }
    call.bdos.process.wake_at = Some(wake_at);
    Err(Stop::Then(Next::Sleep(wake_at)))
}

/// 8Eh: gives up the rest of the turn.
pub(super) fn dispatch(_: &mut Call) -> Reply {
    Err(Stop::Then(Next::Dispatch))
}

/// 93h: goes into the background. To its parent it has ended, and stays resident.
pub(super) fn detach(call: &mut Call) -> Reply {
    let tasks = &call.bdos.tasks;
    if tasks.running.is_some() {
        return Ok(0);
    }
    tasks.free_slot().ok_or(Code::NoProcess)?;
    let (code, _) = call.bdos.process.exit();
    Err(Stop::Then(Next::End(code, Ending::Resident)))
}
