//! Extended memory for real-mode programs: XMS 3.0.

mod copy;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, Reg16, Seg};

pub(crate) use copy::Request;

use crate::pool::{Block, Pool};

const VERSION: u16 = 0x0300;
const KIB: u32 = 1024;
const HANDLES: usize = 128;

/// What a failed call leaves in BL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    NotImplemented = 0x80,
    A20Error = 0x82,
    HmaInUse = 0x91,
    HmaNotAllocated = 0x93,
    A20StillEnabled = 0x94,
    OutOfMemory = 0xA0,
    OutOfHandles = 0xA1,
    InvalidHandle = 0xA2,
    InvalidSourceHandle = 0xA3,
    InvalidSourceOffset = 0xA4,
    InvalidDestinationHandle = 0xA5,
    InvalidDestinationOffset = 0xA6,
    InvalidLength = 0xA7,
    NotLocked = 0xAA,
    Locked = 0xAB,
    TooManyLocks = 0xAC,
    NoUpperMemory = 0xB1,
    InvalidUpperSegment = 0xB2,
}

type Reply = Result<(), Failure>;

#[derive(Clone, Copy)]
struct Handle {
    block: Block,
    locks: u8,
}

/// The driver.
pub(crate) struct Xms {
    /// Handle 0 stands for conventional memory, so the first entry is handle 1.
    handles: Vec<Option<Handle>>,
    hma_in_use: bool,
    a20_is_global: bool,
    /// How many want A20 on. A global request counts once.
    a20_requests: u32,
}

/// What a function may touch.
struct Call<'a> {
    cpu: &'a mut Cpu,
    memory: &'a mut Memory,
    pool: &'a mut Pool,
    xms: &'a mut Xms,
}

impl Xms {
    pub(crate) fn new() -> Self {
        Self {
            handles: vec![None; HANDLES],
            hma_in_use: false,
            a20_is_global: false,
            a20_requests: 0,
        }
    }

    /// Serves a call, whose return has been done.
    pub(crate) fn call(&mut self, cpu: &mut Cpu, memory: &mut Memory, pool: &mut Pool) {
        let (function, dx) = (cpu.ah(), cpu.dx());
        cpu.set_ax(1);
        let xms = self;
        let reply = Call {
            cpu,
            memory,
            pool,
            xms,
        }
        .serve(function);
        if let Err(failure) = reply {
            cpu.set_ax(0);
            cpu.set_bl(failure as u8);
        }
        tracing::debug!(
            target: "dpmi",
            "xms {function:02X}h(dx={dx:04X}h) = {}",
            reply.map_or_else(|it| format!("error {:02X}h ({it:?})", it as u8), |()| "ok".into())
        );
    }

    fn entry(&mut self, handle: u16) -> Option<&mut Option<Handle>> {
        self.handles.get_mut(usize::from(handle).checked_sub(1)?)
    }
}

impl Call<'_> {
    /// AX is 1, for success, unless the function has more to say in it.
    fn serve(&mut self, function: u8) -> Reply {
        match function {
            0x00 => self.version(),
            0x01 => self.set_hma(true, Failure::HmaInUse)?,
            0x02 => self.set_hma(false, Failure::HmaNotAllocated)?,
            0x03 => self.request_a20_globally(true)?,
            0x04 => self.request_a20_globally(false)?,
            0x05 => self.request_a20(true)?,
            0x06 => self.request_a20(false)?,
            0x07 => self.query_a20(),
            0x08 => self.query_free(),
            0x09 => self.allocate(self.cpu.dx().into())?,
            0x0A => self.release()?,
            0x0B => self.copy()?,
            0x0C => self.lock()?,
            0x0D => self.unlock()?,
            0x0E => self.describe()?,
            0x0F => self.resize(self.cpu.bx().into())?,
            0x10 => self.request_upper_memory()?,
            0x11 | 0x12 => return Err(Failure::InvalidUpperSegment),
            0x88 => self.query_any_free(),
            0x89 => self.allocate(self.cpu.edx())?,
            0x8E => self.describe_any()?,
            0x8F => self.resize(self.cpu.ebx())?,
            _ => return Err(Failure::NotImplemented),
        }
        Ok(())
    }

    fn version(&mut self) {
        const HAS_HMA: u16 = 1;

        self.cpu.set_ax(VERSION);
        self.cpu.set_bx(VERSION);
        self.cpu.set_dx(HAS_HMA);
    }

    fn set_hma(&mut self, in_use: bool, if_already: Failure) -> Reply {
        match std::mem::replace(&mut self.xms.hma_in_use, in_use) == in_use {
            true => Err(if_already),
            false => Ok(()),
        }
    }

    fn request_a20_globally(&mut self, on: bool) -> Reply {
        match std::mem::replace(&mut self.xms.a20_is_global, on) == on {
            true if !on && self.xms.a20_requests > 0 => Err(Failure::A20StillEnabled),
            true => Ok(()),
            false => self.request_a20(on),
        }
    }

    fn request_a20(&mut self, on: bool) -> Reply {
        let requests = &mut self.xms.a20_requests;
        *requests = requests.saturating_add_signed(if on { 1 } else { -1 });
        let wanted = *requests > 0;
        self.memory.set_a20(wanted).or(Err(Failure::A20Error))?;
        match wanted == on {
            true => Ok(()),
            false => Err(Failure::A20StillEnabled),
        }
    }

    fn query_a20(&mut self) {
        self.cpu.set_ax(self.memory.a20().into());
        self.cpu.set_bl(0);
    }

    /// The largest free block and all free memory, in KiB. BL says whether there is any.
    fn free_kib(&mut self) -> [u32; 2] {
        let largest = self.pool.largest(KIB);
        self.cpu.set_bl(match largest {
            0 => Failure::OutOfMemory as u8,
            _ => 0,
        });
        [largest / KIB, self.pool.available(KIB) / KIB]
    }

    fn query_free(&mut self) {
        let [largest, total] = self.free_kib().map(saturated);
        self.cpu.set_ax(largest);
        self.cpu.set_dx(total);
    }

    fn query_any_free(&mut self) {
        let [largest, total] = self.free_kib();
        self.cpu.set_eax(largest);
        self.cpu.set_edx(total);
        self.cpu.set_ecx(self.pool.last_address());
    }

    fn allocate(&mut self, kib: u32) -> Reply {
        self.cpu.set_dx(0);
        let unused = self.xms.handles.iter().position(Option::is_none);
        let index = unused.ok_or(Failure::OutOfHandles)?;
        let block = self
            .pool
            .allocate(self.memory, kib.saturating_mul(KIB), KIB);
        let block = block.ok_or(Failure::OutOfMemory)?;
        self.xms.handles[index] = Some(Handle { block, locks: 0 });
        self.cpu.set_dx(index as u16 + 1);
        Ok(())
    }

    /// The handle in DX.
    fn handle(&mut self) -> Result<&mut Handle, Failure> {
        let entry = self.xms.entry(self.cpu.dx());
        entry.and_then(Option::as_mut).ok_or(Failure::InvalidHandle)
    }

    fn unlocked_block(&mut self) -> Result<Block, Failure> {
        match *self.handle()? {
            Handle { block, locks: 0 } => Ok(block),
            _ => Err(Failure::Locked),
        }
    }

    fn release(&mut self) -> Reply {
        let block = self.unlocked_block()?;
        self.pool.release(self.memory, block);
        self.xms.entry(self.cpu.dx()).map(Option::take);
        Ok(())
    }

    fn resize(&mut self, kib: u32) -> Reply {
        let (block, length) = (self.unlocked_block()?, kib.saturating_mul(KIB));
        let resized = self.pool.resize(self.memory, block, length, KIB);
        self.handle()?.block = resized.ok_or(Failure::OutOfMemory)?;
        Ok(())
    }

    fn lock(&mut self) -> Reply {
        let handle = self.handle()?;
        handle.locks = handle.locks.checked_add(1).ok_or(Failure::TooManyLocks)?;
        let address = handle.block.start;
        self.cpu.set_dx((address >> 16) as u16);
        self.cpu.set_bx(address as u16);
        Ok(())
    }

    fn unlock(&mut self) -> Reply {
        let handle = self.handle()?;
        handle.locks = handle.locks.checked_sub(1).ok_or(Failure::NotLocked)?;
        Ok(())
    }

    /// Puts the count of locks in BH, and returns the free handles and the block's KiB.
    fn figures(&mut self) -> Result<(u8, u32), Failure> {
        let Handle { block, locks } = *self.handle()?;
        self.cpu.set_bh(locks);
        let free = self.xms.handles.iter().filter(|entry| entry.is_none());
        Ok((free.count() as u8, block.length / KIB))
    }

    fn describe(&mut self) -> Reply {
        let (free_handles, kib) = self.figures()?;
        self.cpu.set_bl(free_handles);
        self.cpu.set_dx(saturated(kib));
        Ok(())
    }

    fn describe_any(&mut self) -> Reply {
        let (free_handles, kib) = self.figures()?;
        self.cpu.set_cx(free_handles.into());
        self.cpu.set_edx(kib);
        Ok(())
    }

    fn request_upper_memory(&mut self) -> Reply {
        self.cpu.set_dx(0);
        Err(Failure::NoUpperMemory)
    }

    fn copy(&mut self) -> Reply {
        let request = self.memory.read_array(self.cpu.far(Seg::Ds, Reg16::Si));
        let request = Request::read(request, |pointer| {
            Some(FarPtr::new((pointer >> 16) as u16, pointer as u16).into())
        });
        self.xms.copy(self.memory, request)
    }
}

fn saturated(kib: u32) -> u16 {
    kib.try_into().unwrap_or(u16::MAX)
}
