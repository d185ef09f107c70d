//! Expanded memory: INT 67h, as LIM EMS 4.0 defines it.

mod handles;
mod mapping;
mod regions;
mod store;
mod system;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, Reg16, Seg};

use crate::layout::PAGE_FRAME;
use store::{PAGE_SIZE, Store};

pub(crate) const VECTOR: u8 = 0x67;
/// The function through which VCPI is reached, where there is one.
pub(crate) const VCPI: u8 = 0xDE;
const VERSION: u8 = 0x40;

/// What a call leaves in AH, if not zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    InvalidHandle = 0x83,
    InvalidFunction = 0x84,
    NoMoreHandles = 0x85,
    MapStillSaved = 0x86,
    MoreThanTotal = 0x87,
    MoreThanFree = 0x88,
    ZeroPages = 0x89,
    InvalidLogicalPage = 0x8A,
    InvalidPhysicalPage = 0x8B,
    MapAlreadySaved = 0x8D,
    NoMapSaved = 0x8E,
    InvalidSubfunction = 0x8F,
    InvalidAttribute = 0x90,
    Unsupported = 0x91,
    SourceOverwritten = 0x92,
    RegionPastHandle = 0x93,
    ConventionalOverlapsExpanded = 0x94,
    OffsetPastPage = 0x95,
    RegionTooLong = 0x96,
    ExchangeOverlaps = 0x97,
    InvalidMemoryType = 0x98,
    NoAlternateSets = 0x9C,
    NameNotFound = 0xA0,
    InvalidName = 0xA1,
    RegionWraps = 0xA2,
    CorruptMap = 0xA3,
    AccessDenied = 0xA4,
}

type Reply = Result<(), Status>;

/// The expanded memory manager.
pub(crate) struct Ems {
    store: Store,
    system: system::State,
}

/// What a function may touch.
struct Call<'a> {
    cpu: &'a mut Cpu,
    memory: &'a mut Memory,
    store: &'a mut Store,
    system: &'a mut system::State,
}

impl Call<'_> {
    fn ds_si(&self) -> FarPtr {
        self.cpu.far(Seg::Ds, Reg16::Si)
    }

    fn es_di(&self) -> FarPtr {
        self.cpu.far(Seg::Es, Reg16::Di)
    }

    /// Writes words at ES:DI.
    fn put_words(&mut self, words: impl IntoIterator<Item = u16>) {
        let bytes: Vec<_> = words.into_iter().flat_map(u16::to_le_bytes).collect();
        self.memory.write_bytes(self.es_di(), &bytes);
    }
}

impl Ems {
    pub(crate) fn new(bytes: u32) -> Self {
        Self {
            store: Store::new((bytes / PAGE_SIZE as u32) as u16),
            system: system::State::default(),
        }
    }

    /// Serves INT 67h, whose return has been done.
    pub(crate) fn interrupt(&mut self, cpu: &mut Cpu, memory: &mut Memory) {
        let (ax, bx, dx) = (cpu.ax(), cpu.bx(), cpu.dx());
        let reply = self.serve(cpu, memory, function);
        tracing::debug!(
            target: "dpmi",
            "ems {ax:04X}h(bx={bx:04X}h, dx={dx:04X}h) = {}",
            reply.map_or_else(|it| format!("error {:02X}h ({it:?})", it as u8), |()| "ok".into())
        );
    }

    /// Serves the return of a routine that function 56h called.
    pub(crate) fn resume(&mut self, cpu: &mut Cpu, memory: &mut Memory) {
        self.serve(cpu, memory, mapping::after_call).ok();
    }

    fn serve(&mut self, cpu: &mut Cpu, memory: &mut Memory, with: fn(&mut Call) -> Reply) -> Reply {
        self.store.merge_aliases(memory);
        let reply = with(&mut Call {
            cpu,
            memory,
            store: &mut self.store,
            system: &mut self.system,
        });
        cpu.set_ah(reply.map_or_else(|status| status as u8, |()| 0));
        reply
    }
}

fn function(call: &mut Call) -> Reply {
    match (call.cpu.ah(), call.cpu.al()) {
        (0x40 | 0x5C, _) => {}
        (0x41, _) => call.cpu.set_bx(PAGE_FRAME),
        (0x42, _) | (0x59, 1) => handles::count_pages(call),
        (0x43, _) if call.cpu.bx() == 0 => return Err(Status::ZeroPages),
        (0x43, _) | (0x5A, 0 | 1) => handles::allocate(call)?,
        (0x44, _) => mapping::map_one(call)?,
        (0x45, _) => handles::release(call)?,
        (0x46, _) => call.cpu.set_al(VERSION),
        (0x47, _) => mapping::save(call)?,
        (0x48, _) => mapping::restore(call)?,
        (0x4B, _) => call.cpu.set_bx(call.store.open().count() as u16),
        (0x4C, _) => handles::pages(call)?,
        (0x4D, _) => handles::all_pages(call),
        (0x4E, 0..=3) => mapping::whole_map(call)?,
        (0x4F, 0) => mapping::get_partial_map(call)?,
        (0x4F, 1) => mapping::set_map(call, call.ds_si())?,
        (0x4F, 2) => mapping::partial_map_size(call)?,
        (0x50, 0 | 1) => mapping::map_many(call)?,
        (0x51, _) => handles::resize(call)?,
        (0x52, 0..=2) => handles::attribute(call)?,
        (0x53, 0) => handles::name(call)?,
        (0x53, 1) => handles::set_name(call)?,
        (0x54, 0) => handles::directory(call),
        (0x54, 1) => handles::find(call)?,
        (0x54, 2) => call.cpu.set_bx(store::HANDLES as u16),
        (0x55, 0 | 1) => mapping::map_and_jump(call)?,
        (0x56, 0 | 1) => mapping::map_and_call(call)?,
        (0x56, 2) => call.cpu.set_bx(mapping::CALL_STACK_BYTES),
        (0x57, 0) => regions::copy(call)?,
        (0x57, 1) => regions::exchange(call)?,
        (0x58, 0 | 1) => mapping::physical_pages(call),
        (0x59, 0) => system::hardware(call)?,
        (0x5B, 0..=8) => system::alternate_map(call)?,
        (0x5D, 0..=2) => system::access(call)?,
        (0x4E..=0x5D, _) => return Err(Status::InvalidSubfunction),
        _ => return Err(Status::InvalidFunction),
    }
    Ok(())
}
