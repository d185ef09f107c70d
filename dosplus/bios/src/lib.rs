#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod clock;
mod cmos;
mod data;
mod devices;
mod display;
mod equipment;
mod keyboard;
mod pc;
mod pit;
mod ports;
mod rom;
mod screen;
mod spin;
mod timer;
mod video;
mod waiting;

use std::ops::RangeInclusive;
use std::time::Duration;

use dosplus_bdos::console::{Frame, Stream};
use dosplus_bdos::kernel::{Kernel, Sign, Streams};
use dosplus_bus::{Memory, Ports};
use dosplus_cpu::Cpu;
pub use equipment::Equipment;
pub use pc::Pc;

/// The state of the PC that is not in guest memory.
#[derive(Debug)]
pub struct Bios {
    devices: ports::Devices,
    screen: screen::Screen,
    driver: screen::Driver,
    display: display::Display,
    keyboard: keyboard::Keyboard,
    timer: timer::Timer,
    alarm: clock::Alarm,
    waiting: waiting::Waiting,
    request: Option<Request>,
    diversion: Diversion,
}

/// The hardware interrupts that the vector table cannot route, since they are for protected mode.
#[derive(Debug, Default)]
struct Diversion {
    timer: bool,
    keyboard: bool,
    /// The one that has been raised, and waits for the run loop.
    raised: Option<u8>,
}

/// What the BIOS asks of the run loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// Call [`Pc::advance`] before the next instruction.
    EndSlice,
    /// End the run.
    Stop(Stop),
}

/// Why a run cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The program waits for input that can never come.
    NoInput,
    /// The user typed Ctrl-C, and the program took no notice.
    Interrupted,
    /// The program restarted the computer.
    Restarted,
    /// The program halted with interrupts off.
    Halted,
}

impl Bios {
    /// The vectors that [`Pc::interrupt`] serves, which the caller is to point at their
    /// [stubs](dosplus_bdos::traps).
    pub fn vectors() -> impl Iterator<Item = u8> {
        [timer::VECTOR, keyboard::VECTOR, 0x19, 0x1A]
            .into_iter()
            .chain(0x10..=0x12)
            .chain(0x14..=0x17)
    }

    /// Switches a PC on: writes its ROM, its data area and a blank screen.
    pub fn new(
        cpu: &mut Cpu,
        memory: &mut Memory,
        kernel: &mut Kernel,
        equipment: Equipment,
    ) -> Self {
        rom::install(memory, equipment.pc_at);
        equipment.describe(memory);
        let mut bios = Self {
            devices: ports::Devices::default(),
            screen: screen::Screen::new(memory, kernel.console.is_terminal(Stream::Output)),
            driver: screen::Driver::default(),
            display: display::Display::default(),
            keyboard: keyboard::Keyboard::default(),
            timer: timer::Timer::default(),
            alarm: clock::Alarm::default(),
            waiting: waiting::Waiting::default(),
            request: None,
            diversion: Diversion::default(),
        };
        if equipment.pc_at {
            let cmos = cmos::Cmos::new(kernel.time.now(), equipment.memory_kib);
            bios.devices.cmos = Some(cmos);
        }
        bios.driver.acorn = equipment.acorn_console;
        bios.display.has_terminal = [Stream::Input, Stream::Output, Stream::Error]
            .into_iter()
            .any(|stream| kernel.console.is_terminal(stream));
        let mut pc = Pc::new(cpu, memory, kernel, &mut bios);
        keyboard::install(&mut pc);
        timer::install(&mut pc);
        bios
    }

    /// The I/O ports, for an engine to run with.
    #[inline]
    pub fn ports(&mut self) -> &mut dyn Ports {
        &mut self.devices
    }

    /// Gives a range of ports to a device, in place of the PC's own or any earlier one.
    pub fn attach(&mut self, range: RangeInclusive<u16>, device: Box<dyn Ports>) {
        self.devices.cards.0.push((range, device));
    }

    /// What is on the screen.
    pub fn screen(&self, memory: &Memory) -> Frame {
        self.display.frame(memory)
    }

    /// What the calls on a [`Pc`] have asked for since this was last called.
    #[inline]
    pub fn take_request(&mut self) -> Option<Request> {
        self.request.take()
    }

    /// Has Ctrl-F4 stand for [`Key::next_disk`](dosplus_bdos::console::Key::next_disk).
    pub fn change_disks_by_key(&mut self) {
        self.keyboard.changes_disks = true;
    }

    /// The next change of disk that has been typed: the drive's letter, or `None` for all drives.
    pub fn take_disk_change(&mut self) -> Option<Option<u8>> {
        self.keyboard.disk_changes.pop_front()
    }

    /// Says which hardware interrupts have a handler in protected mode.
    pub fn divert(&mut self, has_handler: impl Fn(u8) -> bool) {
        self.diversion.timer = has_handler(timer::VECTOR);
        self.diversion.keyboard = has_handler(keyboard::VECTOR);
    }

    /// The interrupt that [`Pc::advance`] has left for the caller to deliver: one that is
    /// [diverted](Self::divert), or any that falls due in protected mode.
    #[inline]
    pub fn take_diverted(&mut self) -> Option<u8> {
        self.diversion.raised.take()
    }

    /// Has the next [`Pc::idle`] sleep until the time elapsed is `until`, and not wait for input.
    pub fn sleep_once(&mut self, until: Duration) {
        self.waiting.wake_once_at = Some(until);
    }

    /// Comes before each system call of any layer, while its registers are still the caller's.
    #[inline(always)]
    pub fn before_call(&mut self, cpu: &Cpu, memory: &Memory, console: &mut Streams, vector: u8) {
        // What was put on the screen must come out before what DOS is about to write.
        if self.screen.cursor_has_moved(memory) && screen_text_is_next(cpu, vector) {
            self.screen.settle_before_write(memory);
            display::pass_on(&mut self.screen, console);
        }
        if console.is_watching()
            && let Some(sign) = waiting::sign_of_call(cpu, vector)
        {
            console.observe(sign, cpu, memory);
        }
    }

    /// Whether [`Pc::after_call`] would do nothing, as when much text is going down a pipe.
    #[inline]
    pub fn ignores(&self, sign: Sign, console: &Streams) -> bool {
        sign == Sign::Output && !console.is_watching() && display::is_gathering(self, console)
    }
}

/// Whether a call may write to the console. Ticks may fall anywhere, so theirs must not count.
fn screen_text_is_next(cpu: &Cpu, vector: u8) -> bool {
    match vector {
        0x21 => matches!(cpu.ah(), 0x01..=0x0C | 0x3F | 0x40),
        _ => matches!(vector, 0x29 | 0xE0),
    }
}
