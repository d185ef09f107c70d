//! Works out the mode in protected mode, and keeps the table of selectors.
//!
//! The descriptor of each selector in the table is watched, as code is. So none can change while
//! generated code runs, and a selector stands for one code segment as long as its blocks are active.

use std::ops::Range;

use dosplus_bus::Memory;
use dosplus_cpu::internals::{self, Segment};
use dosplus_cpu::{Access, Cpu, Descriptor, DescriptorTable, Sreg};
use rustc_hash::FxHashMap;

use super::block::{State, overlap};
use super::{Cache, reach};
use crate::context::{DATA_SEGMENTS, NESTED_TASK};
use crate::mode::{CodeSegment, Mode};
use crate::slot::{Class, Extent, NO_WINDOW, PROBE_SPAN, SelectorEntry, Slot};

const DESCRIPTOR_SIZE: usize = 8;
/// The bits of a selector that ask for a privilege level, and the one that chooses the table.
const PRIVILEGE: u16 = 3;
const LOCAL: u16 = 4;

/// What the table of selectors was made from.
#[derive(Default)]
pub(super) struct Selectors {
    /// Each selector in it, with the physical address of its descriptor if it has one.
    known: FxHashMap<u16, Option<Range<usize>>>,
    tables: [DescriptorTable; 2],
    memory_size: u32,
}

impl Selectors {
    pub(super) fn descriptors(&self) -> impl Iterator<Item = &Range<usize>> {
        self.known.values().flatten()
    }

    /// Where the descriptor is, if its bytes lie side by side in memory.
    fn locate(&self, selector: u16, memory: &Memory) -> Option<Range<usize>> {
        let table = self.tables[usize::from(selector & LOCAL != 0)];
        let at = table.base.plus((selector & !(LOCAL | PRIVILEGE)).into());
        let is_there = selector > PRIVILEGE
            && selector | LOCAL | PRIVILEGE <= table.limit
            && memory.slice(at, DESCRIPTOR_SIZE).len() == DESCRIPTOR_SIZE;
        is_there.then(|| memory.physical(at)..memory.physical(at) + DESCRIPTOR_SIZE)
    }
}

fn extent(cpu: &Cpu, memory: &Memory, register: Sreg) -> Extent {
    Extent::new(internals::segment(cpu, register), memory.size())
}

impl Cache {
    /// `None` if only the interpreter will do: CS is not what its selector would load now, or
    /// 16-bit code has run past 64 KiB.
    pub(super) fn protected_mode(&mut self, cpu: &Cpu, memory: &mut Memory) -> Option<Mode> {
        let mut mode = Mode::protected(cpu);
        if !mode.has_big_code() && cpu.eip() > 0xFFFF {
            return None;
        }
        let window = if mode.has_big_code() {
            self.choose_window(cpu, memory)
        } else {
            NO_WINDOW
        };
        self.arena.context().window = window;
        self.follow_tables(cpu, memory);
        let is_current = |cache: &mut Self| {
            cache.arena.context().selectors[usize::from(cpu.cs())].code == cpu.descriptor(Sreg::Cs)
        };
        if !is_current(self) {
            self.learn_selector(cpu.cs(), cpu, memory);
        }
        if window != NO_WINDOW {
            for register in [Sreg::Es, Sreg::Cs, Sreg::Ss, Sreg::Ds] {
                let access = if register == Sreg::Cs {
                    Access::Read
                } else {
                    Access::Write
                };
                if self
                    .windows
                    .serves(window, extent(cpu, memory, register), access)
                {
                    mode = mode.with_window(register);
                }
            }
            if !mode.is_windowed(Sreg::Ss)
                && self
                    .windows
                    .serves_above_floor(window, extent(cpu, memory, Sreg::Ss), memory)
            {
                mode = mode.with_stack_floor();
            }
        }
        (is_current(self) && cpu.descriptor(Sreg::Cs).is_present()).then_some(mode)
    }

    #[inline]
    fn choose_window(&mut self, cpu: &Cpu, memory: &Memory) -> u8 {
        for register in [Sreg::Ds, Sreg::Ss] {
            if let Some(number) = self.windows.find(cpu.selector(register)) {
                return self.windows.prepare(number, extent(cpu, memory, register));
            }
        }
        NO_WINDOW
    }

    /// Gives hot 32-bit code a window on DS, or failing that on SS.
    pub(super) fn open_window(&mut self, mode: Mode, cpu: &Cpu, memory: &mut Memory) {
        for register in [Sreg::Ds, Sreg::Ss] {
            let owner = cpu.selector(register);
            if mode.is_windowed(register)
                || self.windows.find(owner).is_some()
                || self
                    .windows
                    .open(owner, extent(cpu, memory, register), memory)
            {
                return;
            }
        }
    }

    /// Gives generated code the part of a 386's state that it does not load for itself.
    pub(super) fn load_wide(&mut self, mode: Mode, cpu: &Cpu, memory: &Memory) {
        let probe_end = self.arena.probe_end();
        let context = self.arena.context();
        context.segs = cpu.segs;
        context.nested_task = ((cpu.eflags() & NESTED_TASK) >> 8) as u8;
        for register in DATA_SEGMENTS {
            let slot = &mut context.slots[register as usize];
            if cpu.is_protected() {
                *slot = Slot::new(
                    cpu.descriptor(register),
                    extent(cpu, memory, register),
                    context.ram,
                    probe_end,
                );
            } else {
                slot.origin = context.ram + usize::from(cpu.selector(register)) * 16;
            }
        }
        context.stack_base = match mode.has_stack_floor() {
            true => (self.windows.floor_probe(extent(cpu, memory, Sreg::Ss)))
                .expect("the mode came with a probe"),
            false => context.slots[Sreg::Ss as usize].origin,
        };
    }

    /// Makes the whole table anew if what it was made from has changed.
    #[inline]
    fn follow_tables(&mut self, cpu: &Cpu, memory: &mut Memory) {
        let made_from = (cpu.descriptor_tables(), memory.size());
        if std::mem::take(&mut self.windows.has_changed)
            || made_from != (self.selectors.tables, self.selectors.memory_size)
        {
            (self.selectors.tables, self.selectors.memory_size) = made_from;
            self.review_selectors(cpu, memory, |_| true);
        }
    }

    /// Puts a selector in the table, unless it is there.
    pub(super) fn learn_selector(&mut self, selector: u16, cpu: &Cpu, memory: &mut Memory) {
        if !self.selectors.known.contains_key(&selector) {
            self.enter_selector(selector, cpu, memory);
        }
    }

    /// Makes anew the entries whose descriptors, if they have any, satisfy `chosen`.
    fn review_selectors(
        &mut self,
        cpu: &Cpu,
        memory: &mut Memory,
        chosen: impl Fn(&Option<Range<usize>>) -> bool,
    ) {
        let known = self.selectors.known.iter();
        let reviewed: Vec<u16> = known
            .filter(|(_, place)| chosen(place))
            .map(|(&selector, _)| selector)
            .collect();
        self.upkeep.selectors += (self.selectors.known.len() / 8 + reviewed.len()) as u64;
        for selector in reviewed {
            self.enter_selector(selector, cpu, memory);
        }
    }

    /// Follows a write that may have changed descriptors.
    pub(super) fn review_descriptors(
        &mut self,
        written: &Range<usize>,
        cpu: &Cpu,
        memory: &mut Memory,
    ) {
        if !self.selectors.known.is_empty() {
            self.follow_tables(cpu, memory);
            self.review_selectors(cpu, memory, |place| {
                place.as_ref().is_some_and(|place| overlap(place, written))
            });
        }
    }

    fn enter_selector(&mut self, selector: u16, cpu: &Cpu, memory: &mut Memory) {
        let place = self.selectors.locate(selector, memory);
        let earlier = self
            .selectors
            .known
            .insert(selector, place.clone())
            .flatten();
        if earlier != place {
            earlier.into_iter().for_each(|range| memory.unwatch(range));
            if let Some(range) = &place {
                memory.watch(range.clone());
                self.windows.guard(range);
                reach::mark_all(
                    &mut self.arena.context().reaches_code,
                    std::slice::from_ref(range),
                );
            }
        }
        // What cannot be watched must not be relied on.
        let is_reliable = place.is_some() || selector <= PRIVILEGE;
        let load = |register| {
            internals::segment_for(cpu, memory, register, selector).filter(|_| is_reliable)
        };
        let entry = self.entry_for(selector, load(Sreg::Ds), load(Sreg::Cs), memory.size());
        let old = std::mem::replace(
            &mut self.arena.context().selectors[usize::from(selector)],
            entry,
        )
        .code;
        let segment = entry
            .code
            .is_present()
            .then(|| CodeSegment::from(entry.code));
        if old.is_present() && !segment.is_some_and(|segment| segment.covers(old.into())) {
            self.upkeep.invalidations +=
                self.withdraw(None, State::Inactive, memory, |block, _| {
                    let head = block.head();
                    head.mode.is_protected()
                        && head.pc.segment == selector
                        && !segment.is_some_and(|segment| block.fits(segment))
                });
        }
    }

    fn entry_for(
        &mut self,
        selector: u16,
        data: Option<Segment>,
        code: Option<Segment>,
        memory_size: u32,
    ) -> SelectorEntry {
        let segment = data.unwrap_or_default();
        let extent = Extent::new(&segment, memory_size);
        let class = |window| match data {
            None => Class::Refused,
            Some(_) if self.windows.serves(window as u8, extent, Access::Write) => Class::Windowed,
            Some(_) => Class::Checked,
        };
        let classes = std::array::from_fn(class);
        let slot = Slot::new(
            segment.descriptor,
            extent,
            self.arena.context().ram,
            self.arena.probe_end(),
        );
        let code = code.map_or_else(Descriptor::default, |code| code.descriptor);
        let is_plain = code.is_present() && !code.is_big() && selector & PRIVILEGE == PRIVILEGE;
        SelectorEntry {
            slot: Slot {
                is_from_table: true,
                ..slot
            },
            code,
            code_length: if is_plain {
                code.limit().min(PROBE_SPAN as u32 - 1) + 1
            } else {
                0
            },
            classes,
        }
    }

    /// Empties the table, without touching the memory that it was made from.
    pub(super) fn forget_selectors(&mut self) {
        for &selector in std::mem::take(&mut self.selectors).known.keys() {
            self.arena.context().selectors[usize::from(selector)] =
                self.entry_for(selector, None, None, Memory::EXTENDED_START);
        }
    }
}
