//! Letting background tasks finish once the foreground has.
//!
//! A task that computes or writes runs to its end. One that only waits, as ALARM does, never would,
//! so it is ended once it has waited [`LONGEST_WAIT`] with nothing written to a file or a port.

use std::time::Duration;

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::Call;
use super::scheduler::{Processor, Turn};
use super::tasks::Tasks;

const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// How long a task sleeps that was going round in circles, since only the time can free it.
const CIRCLING_SLEEP: Duration = Duration::from_secs(1);

/// A task's memory lies below the screen's.
const TASK_MEMORY: usize = 0xB_8000;

/// What a task has done since it last wrote anything.
#[derive(Default)]
struct Idleness {
    waited: Duration,
    /// The turns since it last slept, and its state after the latest that was a power of two.
    turns: u64,
    earlier: Option<(Cpu, Vec<u8>)>,
}

impl Idleness {
    /// Whether the task has come back to an earlier state, by Brent's method.
    fn is_circling(&mut self, cpu: &Cpu, memory: &Memory) -> bool {
        let (mut registers, bytes) = (cpu.clone(), &memory.bytes()[..TASK_MEMORY]);
        registers.instructions = 0;
        let earlier = self.earlier.as_ref();
        if earlier.is_some_and(|earlier| earlier.0 == registers && earlier.1 == bytes) {
            return true;
        }
        self.turns += 1;
        if self.turns.is_power_of_two() {
            self.earlier = Some((registers, bytes.to_vec()));
        }
        false
    }

    /// Takes note of a turn, and returns when the task is next ready, unless it only waits.
    fn after_turn(&mut self, call: &mut Call, mut wake_at: Duration) -> Option<Duration> {
        let now = call.kernel.time.elapsed();
        if std::mem::take(&mut call.bdos.tasks.wrote) {
            *self = Self::default();
        } else if wake_at.is_zero() && self.is_circling(call.cpu, call.memory) {
            wake_at = now + CIRCLING_SLEEP;
        }
        if !wake_at.is_zero() {
            *self = Self {
                waited: self.waited.saturating_add(wake_at.saturating_sub(now)),
                ..Self::default()
            };
        }
        (self.waited <= LONGEST_WAIT).then_some(wake_at)
    }
}

impl Call<'_> {
    /// Runs the background tasks until they have all ended. One that has waited ten seconds with
    /// nothing written to a file or a port is ended, with a message on standard error.
    pub fn finish_tasks<P: Processor>(mut self, processor: &mut P) -> Result<(), P::Error> {
        let mut idleness: [Idleness; Tasks::SLOTS.len()] = Default::default();
        // Nobody is there to see the delays, so a task that only waits costs no real time.
        let mut skippable = LONGEST_WAIT;
        while !self.bdos.tasks.is_empty() {
            for (slot, idleness) in Tasks::SLOTS.into_iter().zip(&mut idleness) {
                let now = self.kernel.time.elapsed();
                // One in too long a sleep makes the same call again, and is judged by that.
                let is_due = |at: Duration| at <= now || at - now > LONGEST_WAIT;
                if !self.bdos.tasks.wake_at(slot).is_some_and(is_due) {
                    continue;
                }
                self.as_task(slot, |call| {
                    call.bdos.tasks.wrote = false;
                    let Turn::Until(wake_at) = call.run_turn(slot, processor)? else {
                        return Ok(Turn::Ended);
                    };
                    Ok(match idleness.after_turn(call, wake_at) {
                        Some(wake_at) => Turn::Until(wake_at),
                        None => call.dismiss("it was only waiting, and the run is over"),
                    })
                })?;
            }
            self.sleep_until_a_task_wakes(&mut skippable);
            processor.check_limits(self.cpu)?;
        }
        Ok(())
    }

    /// Sleeps a little at a time, so that limits are heeded.
    fn sleep_until_a_task_wakes(&mut self, skippable: &mut Duration) {
        const LONGEST_SLEEP: Duration = Duration::from_millis(50);

        if self.bdos.tasks.is_empty() {
            return;
        }
        let time = &mut self.kernel.time;
        let length = self.bdos.tasks.first_wake().saturating_sub(time.elapsed());
        let skipped = length.min(*skippable);
        *skippable -= skipped;
        time.borrow(skipped);
        if length > skipped {
            time.pass((length - skipped).min(LONGEST_SLEEP));
        }
    }
}
