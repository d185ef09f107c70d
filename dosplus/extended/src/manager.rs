//! [`MemoryManager`], which leads each exit of the engine to the driver that it is for.

use std::fmt;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, Exception, Exit, Reg16, Seg, Sreg};

use crate::dpmi::{self, Event, Host};
use crate::ems::{self, Ems};
use crate::fatal::{Cause, Fatal};
use crate::layout::{self, Stub};
use crate::pool::Pool;
use crate::privileged::{self, Verdict};
use crate::registers::Registers;
use crate::system;
use crate::xms::Xms;

const MULTIPLEX: u8 = 0x2F;
const MIB: u32 = 1 << 20;

/// The drivers for memory beyond 640 KiB. There are none until they are installed.
#[derive(Default)]
pub struct MemoryManager {
    ems: Option<Ems>,
    extended: Option<Extended>,
    refused_vcpi: bool,
}

/// The drivers that need a 386.
struct Extended {
    pool: Pool,
    xms: Xms,
    host: Host,
    next_multiplex: FarPtr,
    next_system: FarPtr,
}

impl MemoryManager {
    /// The most expanded memory that EMS 4.0 allows, in MiB.
    pub const MAX_EMS_MIB: u32 = 32;
    /// The most extended memory, in MiB.
    pub const MAX_EXTENDED_MIB: u32 = (Memory::MAX_CAPACITY - layout::POOL) / MIB;

    /// The capacity that a [`Memory`] needs for this much extended memory, and the host's tables.
    pub fn capacity_for(extended_mib: u32) -> u32 {
        layout::POOL + extended_mib.min(Self::MAX_EXTENDED_MIB) * MIB
    }

    /// Installs EMS, which takes INT 67h and needs only an 80186. Its pages are kept outside
    /// `memory`. DOS must open the device `EMMXXXX0` for the programs that look for it that way.
    pub fn install_ems(&mut self, memory: &mut Memory, mib: u32) {
        layout::write_stubs(memory);
        layout::write_ems_header(memory);
        Stub::Ems.hook(memory, ems::VECTOR);
        self.ems = Some(Ems::new(mib.min(Self::MAX_EMS_MIB) * MIB));
    }

    /// Installs XMS and the DPMI host, which need a 386 and share out the capacity of `memory`.
    /// They hook INT 15h and INT 2Fh, so the BIOS and DOS must have set those already.
    pub fn install_xms_and_dpmi(&mut self, memory: &mut Memory) {
        layout::write_stubs(memory);
        self.extended = Some(Extended {
            pool: Pool::new(memory),
            xms: Xms::new(),
            host: Host::default(),
            next_multiplex: Stub::Multiplex.hook(memory, MULTIPLEX),
            next_system: Stub::System.hook(memory, system::VECTOR),
        });
    }

    /// Serves the reason for which the engine stopped, and says whether it was one for the drivers:
    /// a HLT of theirs, an exception, or in protected mode an interrupt or an error of the 387.
    pub fn serve(&mut self, cpu: &mut Cpu, memory: &mut Memory, exit: Exit) -> Result<bool, Fatal> {
        match exit {
            Exit::Halt => {
                let next = cpu.descriptor(Sreg::Cs).base().plus(cpu.eip());
                let Some(stub) = Stub::before(next) else {
                    return Ok(false);
                };
                self.serve_stub(cpu, memory, stub)?;
            }
            Exit::Interrupt => self.tell_host(cpu, memory, Event::Software(cpu.cause().vector))?,
            Exit::Exception => self.exception(cpu, memory, cpu.cause())?,
            Exit::FpuError if cpu.is_protected() => {
                if cpu.take_fpu_interrupt() {
                    self.tell_host(cpu, memory, Event::Hardware(dpmi::FPU_LINE))?;
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Enters the handler of a hardware interrupt: a DPMI client's if there is one, whatever the
    /// mode, and otherwise that of real mode. Use it in place of [`Cpu::interrupt`].
    pub fn interrupt(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        vector: u8,
    ) -> Result<(), Fatal> {
        if cpu.is_protected() || self.is_hooked(vector) {
            return self.tell_host(cpu, memory, Event::Hardware(vector));
        }
        cpu.interrupt(memory, vector);
        Ok(())
    }

    /// Whether a DPMI client has a handler for an interrupt, which the vector table does not show.
    pub fn is_hooked(&self, vector: u8) -> bool {
        (self.extended.as_ref()).is_some_and(|extended| extended.host.is_hooked(vector))
    }

    /// Says that DOS has ended the process with this PSP, and it has not stayed resident. If it was
    /// a DPMI client, all that it held is freed.
    pub fn end_process(&mut self, memory: &mut Memory, psp: u16) {
        if let Some(Extended { host, pool, .. }) = &mut self.extended {
            host.end_process(memory, pool, psp);
        }
    }

    /// Whether a program has asked for VCPI, and none has taken up DPMI since. That may be why one
    /// has failed.
    pub fn refused_vcpi(&self) -> bool {
        self.refused_vcpi
    }

    fn serve_stub(&mut self, cpu: &mut Cpu, memory: &mut Memory, stub: Stub) -> Result<(), Fatal> {
        match (stub, &mut self.ems, &mut self.extended) {
            _ if cpu.is_protected() => self.tell_host(cpu, memory, Event::Stub(stub))?,
            (Stub::Ems, Some(ems), _) => {
                cpu.iret(memory);
                self.refused_vcpi |= cpu.ah() == ems::VCPI;
                ems.interrupt(cpu, memory);
            }
            (Stub::EmsReturn, Some(ems), _) => ems.resume(cpu, memory),
            (Stub::Xms, _, Some(Extended { xms, pool, .. })) => {
                let [offset, segment] = [(); 2].map(|()| cpu.pop(memory));
                cpu.jump(FarPtr::new(segment, offset));
                xms.call(cpu, memory, pool);
            }
            (Stub::Multiplex, _, Some(extended)) => match multiplex(cpu) {
                true => cpu.iret(memory),
                false => cpu.jump(extended.next_multiplex),
            },
            (Stub::System, _, Some(extended)) => {
                if !system::interrupt(cpu, memory)? {
                    cpu.jump(extended.next_system);
                }
            }
            _ => self.tell_host(cpu, memory, Event::Stub(stub))?,
        }
        Ok(())
    }

    fn exception(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        exception: Exception,
    ) -> Result<(), Fatal> {
        let verdict = match exception.vector {
            Exception::PROTECTION => privileged::examine(cpu, memory),
            _ => Verdict::Ordinary,
        };
        let cause = match verdict {
            Verdict::Emulated => return Ok(()),
            Verdict::NeedsRing0 => Cause::NeedsRing0,
            Verdict::Ordinary => Cause::Unhandled(exception),
        };
        match cpu.is_protected() {
            true => self.tell_host(cpu, memory, Event::Exception(exception, cause)),
            false => Err(Fatal::new(cause, Registers::of(cpu), cpu, memory)),
        }
    }

    fn tell_host(&mut self, cpu: &mut Cpu, memory: &mut Memory, event: Event) -> Result<(), Fatal> {
        let Some(Extended {
            host, pool, xms, ..
        }) = &mut self.extended
        else {
            let registers = Registers::of(cpu);
            return Err(Fatal::new(Cause::StrayReturn, registers, cpu, memory));
        };
        self.refused_vcpi = false;
        host.serve(cpu, memory, pool, xms, event)
    }
}

/// Answers the calls of INT 2Fh by which programs find the drivers, and says whether it was one.
fn multiplex(cpu: &mut Cpu) -> bool {
    const XMS_IS_INSTALLED: u8 = 0x80;

    match cpu.ax() {
        0x1687 => dpmi::describe_host(cpu),
        0x4300 => cpu.set_al(XMS_IS_INSTALLED),
        0x4310 => cpu.set_far(Seg::Es, Reg16::Bx, layout::XMS_ENTRY),
        _ => return false,
    }
    true
}

impl fmt::Debug for MemoryManager {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryManager").finish_non_exhaustive()
    }
}
