//! Holds translations, links them, and withdraws those whose guest bytes are written.
//!
//! A withdrawn translation is *inactive*: nothing leads to it and its bytes are not watched. It is
//! used again if the same bytes are there when it is next wanted, so a program that is loaded again, or an
//! overlay that comes back, is not translated twice. Space is freed only by a flush.

mod block;
mod directory;
mod promotion;
mod reach;
mod run;
mod segments;
mod windows;
mod withdraw;

use std::io;
use std::ops::Range;

use dosplus_bus::watch::Marks;
use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::Cpu;
use rustc_hash::FxHashSet;

pub(crate) use self::block::{Block, Origin};
use self::block::{BlockId, State, bytes_in};
use self::directory::Directory;
pub(crate) use self::promotion::Sample;
use self::segments::Selectors;
use self::windows::Windows;
use crate::backend::runtime::Runtime;
use crate::backend::{SideExit, Tier, Translation};
use crate::context::Profile;
use crate::frontend::patches::Patches;
use crate::host::{Arena, Offset};
use crate::mode::{CodeSegment, Key, Mode, Pc};

/// Second translations start at a multiple of this, for the host's instruction fetch. For the rest
/// it matters more that they are dense.
const ALIGNMENT: Offset = 64;

/// How many blocks are tried after one that is used again.
const REUSE_AHEAD: usize = 16;

/// Work that the cache has done, for the engine to count and weigh.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Upkeep {
    pub(crate) invalidations: u64,
    pub(crate) state_changes: u64,
    pub(crate) scans: u64,
    pub(crate) traps: u64,
    /// Entries of the table of selectors that were made again.
    pub(crate) selectors: u64,
}

pub(crate) struct Cache {
    pub(crate) arena: Arena,
    pub(crate) runtime: Runtime,
    pub(crate) patches: Patches,
    pub(crate) upkeep: Upkeep,
    /// The checksums of the stored translations that it holds, or has no use for.
    pub(crate) met: FxHashSet<u64>,
    /// Bodies fill it from below, and stubs from above.
    free: Range<Offset>,
    /// Where translations start, after the runtime.
    floor: Offset,
    blocks: Vec<Block>,
    /// Each active block, with the bounds of its sources for a quick search.
    active: Vec<(BlockId, Range<u32>)>,
    directory: Directory,
    /// Where the guest stands if the host traps at an offset or before the next one.
    traps: Vec<(Offset, SideExit)>,
    selectors: Selectors,
    windows: Windows,
    /// The marks of the memory that the blocks were translated for.
    marks: Marks,
    /// Whether the table of segments may mark more than it must.
    reach_is_stale: bool,
    /// Calls of `clear_data_segments` to pass over, and how many after the next one.
    clearing_delay: (u32, u32),
}

impl Cache {
    pub(crate) fn new(profile: Profile, size: Offset, profiled: bool) -> io::Result<Self> {
        let mut arena = Arena::new(profile, size as usize, profiled)?;
        arena.context().length_masks[0].fill(u8::MAX);
        let (runtime, code) = Runtime::assemble(profile);
        arena.code_mut()[..code.len()].copy_from_slice(&code);
        let floor = (code.len() as Offset).next_multiple_of(ALIGNMENT);
        let mut cache = Self {
            arena,
            runtime,
            patches: Patches::default(),
            upkeep: Upkeep::default(),
            met: FxHashSet::default(),
            free: floor..size,
            floor,
            blocks: Vec::new(),
            active: Vec::new(),
            directory: Directory::default(),
            traps: Vec::new(),
            selectors: Selectors::default(),
            windows: Windows::default(),
            marks: Marks::default(),
            reach_is_stale: false,
            clearing_delay: (0, 0),
        };
        cache.forget_returns();
        Ok(cache)
    }

    /// Where `next` would go.
    pub(crate) fn offset_for(&self, next: &Translation) -> Offset {
        match next.tier {
            Tier::First => self.free.start,
            Tier::Second => self.free.start.next_multiple_of(ALIGNMENT),
        }
    }

    pub(crate) fn has_room_for(&self, translation: &Translation) -> bool {
        translation.code.len() + ALIGNMENT as usize <= self.free.len()
    }

    /// Forgets the memory in use, which may be gone. The translations may suit the next.
    pub(crate) fn leave_memory(&mut self) {
        while let Some((id, _)) = self.active.pop() {
            self.unlink(id, State::Inactive);
        }
        self.forget_selectors();
        self.windows = Windows::default();
        self.patches = Patches::default();
        self.clearing_delay = (0, 0);
    }

    /// Makes stores look out for the marks of a memory on which no block is active yet.
    pub(crate) fn follow_marks(&mut self, memory: &mut Memory) {
        if self.marks != *memory.marks() {
            self.marks.clone_from(memory.marks());
            self.flush(memory);
        }
        self.marks
            .guarded()
            .for_each(|range| self.windows.guard(range));
    }

    /// Drops every translation.
    pub(crate) fn flush(&mut self, memory: &mut Memory) {
        for (id, _) in std::mem::take(&mut self.active) {
            self.unwatch(id, memory);
        }
        self.directory.clear(&mut self.arena);
        self.arena.context().uses_fpu = false;
        self.rebuild_reach();
        self.blocks.clear();
        self.traps.clear();
        self.met.clear();
        self.patches = Patches::default();
        self.free = self.floor..self.arena.code().len() as Offset;
        self.clearing_delay = (0, 0);
        self.forget_returns();
    }

    /// The key of the code that `cpu` is to run next, unless only the interpreter can run it.
    /// Every write must have been noticed.
    #[inline]
    pub(crate) fn key(&mut self, cpu: &Cpu, memory: &mut Memory) -> Option<Key> {
        if cpu.is_protected() {
            return Some(Key::new(Pc::of(cpu), self.protected_mode(cpu, memory)?));
        }
        self.real_key(cpu).or_else(|| {
            self.rebuild_reach();
            self.real_key(cpu)
        })
    }

    /// `None` if a stale table of segments asks for checks that may not be needed.
    #[inline]
    fn real_key(&mut self, cpu: &Cpu) -> Option<Key> {
        let reaches = &self.arena.context().reaches_code;
        let [ds, ss] = [cpu.ds(), cpu.ss()].map(|segment| reaches[usize::from(segment)]);
        // Just IP: a wider load would wait for the store that has set it.
        let pc = Pc {
            segment: cpu.cs(),
            offset: cpu.ip.into(),
        };
        let mode = Mode::real(ds, ss);
        (!self.reach_is_stale || mode == Mode::UNCHECKED).then(|| Key::new(pc, mode))
    }

    #[cold]
    fn rebuild_reach(&mut self) {
        let sources = self
            .active
            .iter()
            .flat_map(|(id, _)| &self.blocks[id.0 as usize].origin.sources);
        let watched = sources
            .chain(self.selectors.descriptors())
            .chain(self.marks.guarded());
        reach::rebuild(&mut self.arena.context().reaches_code, watched);
        self.reach_is_stale = false;
        self.upkeep.scans += 1;
    }

    /// Does what it can to give the hot code that `cpu` is to run next a mode with fewer checks.
    pub(crate) fn improve_mode(&mut self, mode: Mode, cpu: &Cpu, memory: &mut Memory) {
        if mode.has_big_code() {
            self.open_window(mode, cpu, memory);
        } else if !mode.is_protected() {
            self.clear_data_segments(mode, cpu, memory);
        }
    }

    /// Notes where code is about to be, so that [`Cache::key`] allows for it.
    pub(crate) fn expect_code(&mut self, sources: &[Range<usize>]) {
        reach::mark_all(&mut self.arena.context().reaches_code, sources);
    }

    /// Where to enter for `key`.
    #[inline]
    pub(crate) fn entry(&self, key: Key) -> Option<Offset> {
        self.directory.entry(key)
    }

    /// Lets generated code find `key` for itself.
    pub(crate) fn list(&mut self, key: Key) {
        // The bias must be this code's before any entry has it.
        self.check_returns(key.pc.segment, key.mode);
        self.directory
            .list(key, self.runtime.lookup_miss, &mut self.arena);
    }

    /// The block that `key` leads to, or else the newest with an instruction there.
    pub(crate) fn block_at(&self, key: Key) -> Option<&Block> {
        let holds = |block: &&Block| block.marks.iter().any(|mark| mark.0 == key.pc);
        let current = self
            .directory
            .block(key)
            .map(|id| &self.blocks[id.0 as usize]);
        current.or_else(|| self.blocks.iter().rfind(holds))
    }

    /// A byte that is not what an active block was translated from.
    pub(crate) fn stale_byte(&self, memory: &Memory) -> Option<Linear32> {
        let blocks = self
            .blocks
            .iter()
            .filter(|block| block.state == State::Active);
        let mut bytes = (blocks.map(|block| &block.origin))
            .flat_map(|origin| origin.sources.iter().cloned().flatten().zip(&origin.bytes));
        let (at, _) = bytes.find(|&(at, &byte)| bytes_in(memory, &(at..at + 1)) != [byte])?;
        Some(Linear32(at as u32))
    }

    /// Adds a new translation, for which there is room, and makes it current.
    pub(crate) fn install(
        &mut self,
        translation: Translation,
        origin: Origin,
        memory: &mut Memory,
    ) -> &Block {
        let id = self.add(translation, origin);
        self.activate(id, memory);
        &self.blocks[id.0 as usize]
    }

    /// Makes an inactive block current if it is right for memory, and can be judged from the code
    /// that is running: `segment`, and in protected mode its `selector`. So it is linked before it is
    /// wanted, and costs no exit.
    pub(crate) fn try_early(
        &mut self,
        id: BlockId,
        selector: Option<u16>,
        segment: CodeSegment,
        memory: &mut Memory,
    ) {
        let block = &self.blocks[id.0 as usize];
        let head = block.head();
        let is_known = !head.mode.is_protected() || Some(head.pc.segment) == selector;
        if block.state == State::Inactive
            && is_known
            && block.fits(segment)
            && block.matches(memory)
        {
            self.activate(id, memory);
        }
    }

    /// Makes room for about so many entries, which saves moving those that it has again and again.
    pub(crate) fn expect_entries(&mut self, entries: usize) {
        self.blocks
            .reserve(entries.saturating_sub(self.blocks.len()));
        self.directory.expect_entries(entries);
    }

    /// Adds a translation for which there is room. It runs only once it has been found right.
    pub(crate) fn add(&mut self, mut translation: Translation, origin: Origin) -> BlockId {
        let start = self.offset_for(&translation);
        let body_end = start + translation.stubs;
        self.free.start = body_end;
        self.free.end -= translation.code.len() as Offset - translation.stubs;
        translation.move_to(start, self.free.end);
        let (body, stubs) = translation.code.split_at(translation.stubs as usize);
        self.arena.prepare(body_end as usize);
        for (at, part) in [(start, body), (self.free.end, stubs)] {
            self.arena.code_mut()[at as usize..][..part.len()].copy_from_slice(part);
        }
        self.arena.context().uses_fpu |= translation.uses_fpu;
        self.traps.extend(translation.traps);

        let id = BlockId(self.blocks.len() as u32);
        for (key, link) in translation.links {
            self.directory.add_caller(key, link, &mut self.arena);
        }
        let slots = (translation.entries.iter())
            .map(|entry| self.directory.add_candidate(entry.key, id))
            .collect();
        self.blocks.push(Block {
            state: State::Inactive,
            entries: translation.entries,
            slots,
            origin,
            marks: translation.marks,
            code: start..body_end,
            stubs: self.free.end,
            tier: translation.tier,
            work: 0,
        });
        id
    }

    /// Makes an earlier translation current for `key`, if one is still right.
    pub(crate) fn reuse(&mut self, key: Key, segment: CodeSegment, memory: &mut Memory) -> bool {
        let usable = |id: &BlockId| {
            let block = &self.blocks[id.0 as usize];
            block.state != State::Retired && block.fits(segment) && block.matches(memory)
        };
        let Some(id) = self.directory.candidates(key).find(usable) else {
            return false;
        };
        self.activate(id, memory);
        // A program that is loaded again will want its blocks in the order in which they were made.
        let selector = key.mode.is_protected().then_some(key.pc.segment);
        let later = &self.blocks[id.0 as usize + 1..];
        let waiting = later
            .iter()
            .take(REUSE_AHEAD)
            .take_while(|block| block.state != State::Active);
        for next in (1..=waiting.count() as u32).rev() {
            self.try_early(BlockId(id.0 + next), selector, segment, memory);
        }
        true
    }

    /// Watches a block's sources, and gives it those of its keys that lead nowhere.
    fn activate(&mut self, id: BlockId, memory: &mut Memory) {
        self.upkeep.state_changes += 1;
        let block = &mut self.blocks[id.0 as usize];
        if block.state != State::Active {
            block.state = State::Active;
            let sources = &block.origin.sources;
            for range in sources {
                memory.watch(range.clone());
                if self.runtime.profile.is_wide() {
                    self.windows.guard(range);
                }
            }
            reach::mark_all(&mut self.arena.context().reaches_code, sources);
            let start = sources.first().map_or(0, |range| range.start as u32);
            let end = sources.last().map_or(0, |range| range.end as u32);
            self.active.push((id, start..end));
        }
        for (entry, &slot) in block.entries.iter().zip(&block.slots) {
            self.directory
                .offer(slot, (id, block.tier), entry, &mut self.arena);
        }
    }
}
