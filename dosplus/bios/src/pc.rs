//! [`Pc`]: the BIOS at work.

use dosplus_bdos::console::Key;
use dosplus_bdos::kernel::{Abort, Kernel, Port, Sign, Streams, Time};
use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use crate::{Bios, Request, Stop, clock, data, devices, display, keyboard, timer, video, waiting};

/// The instructions between two tries at an interrupt that the guest cannot take yet.
const RETRY: u64 = 1009;

/// All that the BIOS works on. Of the kernel it has the devices and the clock, and no file,
/// drive or process.
///
/// After each use, see what [`Bios::take_request`] has.
pub struct Pc<'a> {
    pub(crate) cpu: &'a mut Cpu,
    pub(crate) memory: &'a mut Memory,
    pub(crate) console: &'a mut Streams,
    pub(crate) time: &'a mut Time,
    pub(crate) auxiliary: &'a mut Port,
    pub(crate) printer: &'a mut Port,
    pub(crate) bios: &'a mut Bios,
}

impl<'a> Pc<'a> {
    /// Lends a BIOS what it needs.
    #[inline]
    pub fn new(
        cpu: &'a mut Cpu,
        memory: &'a mut Memory,
        kernel: &'a mut Kernel,
        bios: &'a mut Bios,
    ) -> Self {
        Self {
            cpu,
            memory,
            console: &mut kernel.console,
            time: &mut kernel.time,
            auxiliary: &mut kernel.auxiliary,
            printer: &mut kernel.printer,
            bios,
        }
    }

    /// Delivers the interrupts that are due at the start of a slice, and returns the most
    /// instructions that the slice may run. That is 0 while a fixed clock must stand still for a
    /// slow pipe.
    pub fn advance(&mut self) -> u64 {
        display::refresh_if_due(self);
        let Some(budget) = waiting::between_slices(self) else {
            return 0;
        };
        timer::update(self);
        timer::deliver(self);
        keyboard::deliver(self);
        clock::ring_alarm(self);
        let blocked = timer::is_pending(self) || self.bios.keyboard.has_events();
        timer::budget(self)
            .min(if blocked { RETRY } else { budget })
            .max(1)
    }

    /// Serves one of [`Bios::vectors`], whose return has been done already.
    pub fn interrupt(&mut self, vector: u8) -> Result<(), Abort> {
        match vector {
            timer::VECTOR => timer::interrupt(self),
            keyboard::VECTOR => keyboard::hardware_interrupt(self),
            0x10 => video::interrupt(self),
            0x11 => self.cpu.set_ax(self.memory.read_u16(data::EQUIPMENT)),
            0x12 => self.cpu.set_ax(self.memory.read_u16(data::MEMORY_KIB)),
            0x14 => devices::serial(self),
            0x15 => devices::system(self)?,
            0x16 => keyboard::interrupt(self)?,
            0x17 => devices::printer(self),
            0x19 => self.stop(Stop::Restarted),
            0x1A => clock::interrupt(self),
            _ => {}
        }
        display::pass_on(&mut self.bios.screen, self.console);
        Ok(())
    }

    /// Follows a system call that is complete, and has left a [sign](Streams::take_sign): draws
    /// what it wrote, or notes that it found no key.
    #[inline]
    pub fn after_call(&mut self, sign: Sign) {
        match sign {
            Sign::Output => {
                self.console.observe(Sign::Output, self.cpu, self.memory);
                display::draw_unless_bulk(self);
            }
            Sign::NoKey if keyboard::feed_on_demand(self) => {}
            _ => waiting::observe(self, sign),
        }
    }

    /// Waits a little on behalf of a call that gave [`Abort::Wait`], and will be made again.
    pub fn idle(&mut self) {
        waiting::idle(self);
    }

    /// Serves the guest's own HLT.
    pub fn halt(&mut self) {
        waiting::halt(self);
    }

    /// Scripts keystrokes. Each is typed when a program waits for one.
    pub fn type_keys(&mut self, keys: impl IntoIterator<Item = Key>) {
        keyboard::script(self, keys.into_iter().collect());
    }

    /// Gives the terminal back to line-by-line output, because a program has ended.
    pub fn release_screen(&mut self) {
        display::release(self);
    }

    /// Whether a hardware interrupt may be raised now.
    pub(crate) fn accepts_interrupts(&self) -> bool {
        self.cpu.accepts_interrupts() && self.bios.diversion.raised.is_none()
    }

    /// Enters the handler of a hardware interrupt, or leaves that to the run loop.
    pub(crate) fn raise(&mut self, vector: u8, is_diverted: bool) {
        match is_diverted || self.cpu.is_protected() {
            true => self.bios.diversion.raised = Some(vector),
            false => self.cpu.interrupt(self.memory, vector),
        }
    }

    pub(crate) fn end_slice(&mut self) {
        self.bios.request.get_or_insert(Request::EndSlice);
    }

    /// The first reason given stands.
    pub(crate) fn stop(&mut self, stop: Stop) {
        if !matches!(self.bios.request, Some(Request::Stop(_))) {
            self.bios.request = Some(Request::Stop(stop));
        }
    }
}
