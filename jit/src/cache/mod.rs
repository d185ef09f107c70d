//! Holds translations, links them, and withdraws those whose guest bytes are written.
//!
//! A withdrawn translation is *inactive*: nothing leads to it and its bytes are not watched. It is
//! used again if the same bytes are there when it is next wanted, so a program that is loaded again, or an
//! overlay that comes back, is not translated twice. Space is freed only by a flush.

mod directory;
mod reach;

use std::io;
use std::ops::Range;

use dosplus_bus::{FarPtr, Linear, Memory};
use dosplus_cpu::{Cpu, Seg};

use self::directory::{Directory, SlotId};
use crate::backend::runtime::Runtime;
use crate::backend::{Entry, Translation, Trap};
use crate::context::{KEPT_RETURNS, Reason};
use crate::frontend::patches::Patches;
use crate::host::{Arena, Offset};
use crate::mode::{self, Key, Mode};

/// Translations start at a multiple of this, for the host's instruction fetch.
const ALIGNMENT: Offset = 32;
/// A longer write is taken for a load, and a shorter one for a patch.
const LONGEST_PATCH: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct BlockId(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Active,
    Inactive,
    /// It would only be patched again.
    Retired,
}

/// A translation in the cache.
pub(crate) struct Block {
    state: State,
    pub(crate) entries: Vec<Entry>,
    slots: Vec<SlotId>,
    /// The guest ranges that it depends on, and what they held.
    sources: Vec<Range<usize>>,
    bytes: Vec<u8>,
    pub(crate) marks: Vec<(u16, Offset)>,
    /// Its host code, without the out-of-line stubs.
    pub(crate) code: Range<Offset>,
}

impl Block {
    fn matches(&self, memory: &Memory) -> bool {
        let mut bytes = self.bytes.as_slice();
        (self.sources.iter())
            .all(|range| bytes.split_off(..range.len()) == Some(&memory.bytes()[range.clone()]))
    }

    fn unwatch(&self, memory: &mut Memory) {
        self.sources
            .iter()
            .for_each(|range| memory.unwatch(range.clone()));
    }

    fn depends_on(&self, written: &Range<usize>) -> bool {
        self.sources.iter().any(|range| overlap(range, written))
    }
}

fn overlap(first: &Range<usize>, second: &Range<usize>) -> bool {
    first.start < second.end && second.start < first.end
}

/// Work that the cache has done, for the engine to count and weigh.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Upkeep {
    pub(crate) invalidations: u64,
    pub(crate) state_changes: u64,
    pub(crate) scans: u64,
}

pub(crate) struct Cache {
    pub(crate) arena: Arena,
    pub(crate) runtime: Runtime,
    pub(crate) patches: Patches,
    pub(crate) upkeep: Upkeep,
    free: Range<Offset>,
    /// Where translations start, after the runtime.
    floor: Offset,
    blocks: Vec<Block>,
    /// Each active block, with the bounds of its sources for a quick search.
    active: Vec<(BlockId, Range<u32>)>,
    directory: Directory,
    /// The host instructions that may trap, in order.
    traps: Vec<(Offset, Trap)>,
    /// Whether the table of segments may mark more than it must.
    reach_is_stale: bool,
    /// Calls of `clear_data_segments` to pass over, and how many after the next one.
    clearing_delay: (u32, u32),
}

impl Cache {
    pub(crate) fn new(size: Offset, profiled: bool) -> io::Result<Self> {
        let mut arena = Arena::new(size as usize, profiled)?;
        arena.context().length_masks[0].fill(u8::MAX);
        let (runtime, code) = Runtime::assemble();
        arena.code_mut()[..code.len()].copy_from_slice(&code);
        let floor = (code.len() as Offset).next_multiple_of(ALIGNMENT);
        let mut cache = Self {
            arena,
            runtime,
            patches: Patches::default(),
            upkeep: Upkeep::default(),
            free: floor..size,
            floor,
            blocks: Vec::new(),
            active: Vec::new(),
            directory: Directory::default(),
            traps: Vec::new(),
            reach_is_stale: false,
            clearing_delay: (0, 0),
        };
        cache.forget_returns();
        Ok(cache)
    }

    /// Where the next translation goes.
    pub(crate) fn next_offset(&self) -> Offset {
        self.free.start
    }

    pub(crate) fn has_room_for(&self, translation: &Translation) -> bool {
        translation.code.len() <= self.free.len()
    }

    /// Forgets the memory in use, which may be gone. The translations may suit the next.
    pub(crate) fn leave_memory(&mut self) {
        while let Some((id, _)) = self.active.pop() {
            self.unlink(id, State::Inactive);
        }
        self.patches = Patches::default();
        self.clearing_delay = (0, 0);
    }

    /// Drops every translation.
    pub(crate) fn flush(&mut self, memory: &mut Memory) {
        for (id, _) in &self.active {
            self.blocks[id.0 as usize].unwatch(memory);
        }
        self.directory.clear(&mut self.arena);
        let context = self.arena.context();
        context.reaches_code.fill(false);
        context.uses_fpu = false;
        self.active.clear();
        self.blocks.clear();
        self.traps.clear();
        self.patches = Patches::default();
        self.free.start = self.floor;
        self.clearing_delay = (0, 0);
        self.forget_returns();
    }

    /// Empties the stack of host return addresses.
    fn forget_returns(&mut self) {
        let bottom = self.arena.address(self.runtime.stack_bottom);
        let context = self.arena.context();
        let [.., last] = &mut context.stack;
        *last = bottom;
        context.stack_pointer = std::ptr::from_mut(last).expose_provenance();
    }

    /// Drops return addresses that have piled up from calls that never returned.
    #[inline]
    pub(crate) fn trim_returns(&mut self) {
        let context = self.arena.context();
        if context.stack.as_ptr_range().end.addr() - context.stack_pointer
            > KEPT_RETURNS * size_of::<usize>()
        {
            self.forget_returns();
        }
    }

    /// The key of the code that `cpu` is to run next.
    #[inline]
    pub(crate) fn key(&mut self, cpu: &Cpu) -> Key {
        if self.reach_is_stale && self.mode(cpu) != Mode::UNCHECKED {
            self.rebuild_reach();
        }
        Key::new(cpu.pc(), self.mode(cpu))
    }

    #[inline]
    fn mode(&mut self, cpu: &Cpu) -> Mode {
        let reaches = &self.arena.context().reaches_code;
        Mode::new(
            reaches[usize::from(cpu.ds())],
            reaches[usize::from(cpu.ss())],
        )
    }

    #[cold]
    fn rebuild_reach(&mut self) {
        let sources = self
            .active
            .iter()
            .flat_map(|(id, _)| &self.blocks[id.0 as usize].sources);
        reach::rebuild(&mut self.arena.context().reaches_code, sources);
        self.reach_is_stale = false;
        self.upkeep.scans += 1;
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

    /// Runs generated code from `entry`, and leaves in the context where and why it stopped.
    #[inline]
    pub(crate) fn run(
        &mut self,
        entry: Offset,
        cpu: &mut Cpu,
        memory: &mut Memory,
        iterations: &mut u32,
    ) {
        let Runtime { enter, exit, .. } = self.runtime;
        let on_trap = (!self.traps.is_empty()).then_some(exit);
        if let Some(site) = self
            .arena
            .run(enter, entry, on_trap, cpu, memory, iterations)
        {
            self.exit_from_trap(site);
        }
    }

    /// Does what a side exit would have done.
    #[cold]
    fn exit_from_trap(&mut self, site: Offset) {
        let index = self.traps.binary_search_by_key(&site, |(site, _)| *site);
        let (_, trap) = self.traps[index.expect("only the listed instructions trap")];
        let context = self.arena.context();
        context.exit_tag = mode::pack(trap.pc).into();
        context.exit_code = Reason::Interpret.code(trap.live);
        context.fuel -= i64::from(trap.pending);
    }

    /// Lets generated code find `key` for itself.
    pub(crate) fn list(&mut self, key: Key) {
        self.directory.list(key, &mut self.arena);
    }

    /// The newest block with an instruction at `pc`.
    pub(crate) fn block_at(&self, pc: FarPtr) -> Option<&Block> {
        let current = Mode::ALL
            .iter()
            .find_map(|&mode| self.directory.block(Key::new(pc, mode)));
        let holds = |block: &&Block| {
            block.entries[0].key.pc.segment == pc.segment
                && block.marks.iter().any(|mark| mark.0 == pc.offset)
        };
        current
            .map(|id| &self.blocks[id.0 as usize])
            .or_else(|| self.blocks.iter().rfind(holds))
    }

    /// A byte that is not what an active block was translated from.
    pub(crate) fn stale_byte(&self, memory: &Memory) -> Option<Linear> {
        let blocks = self
            .blocks
            .iter()
            .filter(|block| block.state == State::Active);
        let mut bytes =
            blocks.flat_map(|block| block.sources.iter().cloned().flatten().zip(&block.bytes));
        let (at, _) = bytes.find(|&(at, &byte)| memory.bytes()[at] != byte)?;
        Some(Linear::new(at as u32))
    }

    /// Adds a translation that was made for [`Cache::next_offset`], and for which there is room.
    pub(crate) fn install(
        &mut self,
        translation: Translation,
        sources: Vec<Range<usize>>,
        memory: &mut Memory,
    ) -> &Block {
        let Translation {
            code,
            entries,
            links,
            marks,
            stubs,
            traps,
            uses_fpu,
        } = translation;
        let start = self.free.start;
        self.arena.prepare(start as usize + code.len());
        self.arena.code_mut()[start as usize..][..code.len()].copy_from_slice(&code);
        self.free.start = (start + code.len() as Offset).next_multiple_of(ALIGNMENT);
        self.arena.context().uses_fpu |= uses_fpu;
        self.traps.extend(traps);

        let id = BlockId(self.blocks.len() as u32);
        for (key, link) in links {
            self.directory.add_caller(key, link, &mut self.arena);
        }
        let slots = entries
            .iter()
            .map(|entry| self.directory.add_candidate(entry.key, id))
            .collect();
        let mut bytes = Vec::with_capacity(sources.iter().map(Range::len).sum());
        sources
            .iter()
            .for_each(|range| bytes.extend(&memory.bytes()[range.clone()]));
        self.blocks.push(Block {
            state: State::Inactive,
            entries,
            slots,
            sources,
            bytes,
            marks,
            code: start..stubs,
        });
        self.activate(id, memory);
        &self.blocks[id.0 as usize]
    }

    /// Makes an earlier translation current for `key`, if one is still right.
    pub(crate) fn reuse(&mut self, key: Key, memory: &mut Memory) -> bool {
        let usable = |id: &BlockId| {
            let block = &self.blocks[id.0 as usize];
            block.state != State::Retired && block.matches(memory)
        };
        let Some(id) = self.directory.candidates(key).find(usable) else {
            return false;
        };
        self.activate(id, memory);
        true
    }

    /// Watches a block's sources, and gives it those of its keys that lead nowhere.
    fn activate(&mut self, id: BlockId, memory: &mut Memory) {
        self.upkeep.state_changes += 1;
        let block = &mut self.blocks[id.0 as usize];
        if block.state != State::Active {
            block.state = State::Active;
            block
                .sources
                .iter()
                .for_each(|range| memory.watch(range.clone()));
            reach::mark_all(&mut self.arena.context().reaches_code, &block.sources);
            let start = block.sources.first().map_or(0, |range| range.start as u32);
            let end = block.sources.last().map_or(0, |range| range.end as u32);
            self.active.push((id, start..end));
        }
        for (entry, &slot) in block.entries.iter().zip(&block.slots) {
            self.directory.offer(slot, id, entry, &mut self.arena);
        }
    }

    /// Withdraws the blocks that depend on `range` and satisfy `chosen`. Gives their number.
    fn withdraw(
        &mut self,
        range: &Range<usize>,
        state: State,
        memory: &mut Memory,
        chosen: impl Fn(&Block, &Memory) -> bool,
    ) -> u64 {
        let near =
            |bounds: &Range<u32>| overlap(&(bounds.start as usize..bounds.end as usize), range);
        let withdrawn: Vec<_> = (self.active)
            .extract_if(.., |(id, bounds)| {
                let block = &self.blocks[id.0 as usize];
                near(bounds) && block.depends_on(range) && chosen(block, memory)
            })
            .collect();
        for &(id, _) in &withdrawn {
            self.blocks[id.0 as usize].unwatch(memory);
            self.unlink(id, state);
        }
        self.upkeep.scans += 1;
        withdrawn.len() as u64
    }

    fn unlink(&mut self, id: BlockId, state: State) {
        let block = &mut self.blocks[id.0 as usize];
        block.state = state;
        for &slot in &block.slots {
            self.directory.retract(slot, id, &mut self.arena);
        }
        self.upkeep.state_changes += 1;
        self.reach_is_stale = true;
        self.forget_returns();
    }

    /// Withdraws whatever has been written to since the last call.
    #[cold]
    pub(crate) fn invalidate(&mut self, memory: &mut Memory) {
        while let Some(written) = memory.next_notice() {
            self.upkeep.invalidations += if written.len() > LONGEST_PATCH {
                self.patches.forget(written.clone());
                self.clearing_delay = (0, 0);
                self.withdraw(&written, State::Inactive, memory, |block, memory| {
                    !block.matches(memory)
                })
            } else {
                // Changed or not, the next translation should not have to leave for this store.
                let watched = written
                    .clone()
                    .filter(|&address| memory.watchers()[address] != 0);
                let again =
                    watched.fold(false, |again, address| self.patches.record(address) | again);
                let state = if again {
                    State::Retired
                } else {
                    State::Inactive
                };
                self.withdraw(&written, state, memory, |_, _| true)
            };
        }
    }

    /// Withdraws the code within reach of DS and SS, in the hope that it is left over from an
    /// earlier program or an unpacker, and that stores need no checks after all.
    pub(crate) fn clear_data_segments(&mut self, cpu: &Cpu, memory: &mut Memory) {
        let mode = self.key(cpu).mode;
        for segment in [Seg::Ds, Seg::Ss] {
            let window = reach::window(cpu.seg(segment));
            if !mode.checks(segment) || window.contains(&(cpu.pc().linear().get() as usize)) {
                continue;
            }
            // If the code is in use it comes back, so each try is followed by a longer wait.
            self.clearing_delay = match self.clearing_delay {
                (0, next) => {
                    self.withdraw(&window, State::Inactive, memory, |_, _| true);
                    (next, next.saturating_mul(2).max(1))
                }
                (left, next) => (left - 1, next),
            };
        }
    }
}
