//! The slots that [searches](super::search) step through.

use std::collections::{BTreeMap, HashMap};

use super::DosPath;
use crate::volume::Name;

/// Bounds memory, at 11 bytes a slot. Orders that have been walked to the end are dropped first.
const MOST_SLOTS: usize = 1 << 21;
/// What an order costs besides its names, counted in slots.
const OVERHEAD: usize = 32;

/// The names in a directory that match a pattern, each in a slot that it keeps.
#[derive(Clone)]
pub(super) struct Order {
    pub(super) directory: DosPath,
    pub(super) pattern: Name,
    names: Vec<Name>,
    /// The slot of each name, past or present. It is made at the first change.
    slots: HashMap<Name, usize>,
    /// The present name of each file that has been renamed.
    renamed: HashMap<usize, Name>,
    is_unfinished: bool,
    last_used: u64,
}

impl Order {
    pub(super) fn new(directory: DosPath, pattern: Name, names: Vec<Name>) -> Self {
        Self {
            directory,
            pattern,
            names,
            slots: HashMap::new(),
            renamed: HashMap::new(),
            is_unfinished: true,
            last_used: 0,
        }
    }

    /// The names to try for a slot, unless it is past the last.
    pub(super) fn names_at(&self, slot: usize) -> Option<impl Iterator<Item = Name> + use<>> {
        let renamed = self.renamed.get(&slot).copied();
        let renamed = renamed.filter(|name| name.matches(self.pattern));
        Some(renamed.into_iter().chain([*self.names.get(slot)?]))
    }

    fn slots(&mut self) -> &mut HashMap<Name, usize> {
        if self.slots.is_empty() {
            self.slots.extend(self.names.iter().copied().zip(0..));
        }
        &mut self.slots
    }

    fn cost(&self) -> usize {
        self.names.len() + OVERHEAD
    }
}

/// Every order that a cursor may point into. Their slots are numbered in one series, with one more
/// after the last of each.
#[derive(Default)]
pub(super) struct Orders {
    /// By the number of the first slot.
    orders: BTreeMap<u32, Order>,
    /// The first slots of the orders of each directory, the newest last.
    by_directory: HashMap<DosPath, Vec<u32>>,
    last_slot: u32,
    cost: usize,
    clock: u64,
}

impl Orders {
    /// A number that no slot has.
    pub(super) const NOWHERE: u32 = 0;

    /// Returns the number of an order's first slot. An equal one that is here already serves.
    pub(super) fn admit(&mut self, order: Order) -> u32 {
        let mut known = self
            .by_directory
            .get(&order.directory)
            .into_iter()
            .flatten();
        let same = known.rfind(|first| self.orders[first].pattern == order.pattern);
        if let Some(&first) = same
            && let Some(same) = self.orders.get_mut(&first)
            && (same.renamed.is_empty() && order.renamed.is_empty() && same.names == order.names)
        {
            same.is_unfinished = true;
            return first;
        }
        if self.cost > MOST_SLOTS {
            self.halve();
        }
        let slots = order.names.len() as u32 + 1;
        if self.last_slot.checked_add(slots + 1).is_none() {
            *self = Self::default();
        }
        let first = self.last_slot + 1;
        self.last_slot += slots;
        self.cost += order.cost();
        let known = self.by_directory.entry(order.directory.clone());
        known.or_default().push(first);
        let last_used = self.clock;
        self.orders.insert(first, Order { last_used, ..order });
        first
    }

    /// The order that has the slot with this number, and the slot's place in it.
    pub(super) fn find(&mut self, number: u32) -> Option<(&mut Order, usize)> {
        let (first, order) = self.orders.range_mut(..=number).next_back()?;
        let slot = (number - first) as usize;
        self.clock += 1;
        order.last_used = self.clock;
        (slot <= order.names.len()).then_some((order, slot))
    }

    /// Goes on from the end of an order, given the names that match `now`. Returns the slot of the
    /// first that is new, if any is.
    pub(super) fn extend(&mut self, end: u32, mut now: Vec<Name>) -> Option<u32> {
        let (order, length) = self.find(end)?;
        order.is_unfinished = false;
        if now == order.names {
            return None;
        }
        let slots = order.slots();
        now.retain(|name| !slots.contains_key(name));
        if now.is_empty() {
            return None;
        }
        let mut longer = order.clone();
        longer.slots.extend(now.iter().copied().zip(length..));
        longer.names.extend(now);
        longer.is_unfinished = true;
        Some(self.admit(longer) + length as u32)
    }

    /// Lets a file that is renamed within its directory keep its slot.
    pub(super) fn rename(&mut self, from: &DosPath, to: &DosPath) {
        let mut directory = from.clone();
        let (Some(old), Some(new)) = (directory.names.pop(), to.name()) else {
            return;
        };
        let known = (self.by_directory.get(&directory)).filter(|_| to.parent() == directory.names);
        for first in known.into_iter().flatten() {
            if let Some(order) = self.orders.get_mut(first)
                && let Some(&slot) = order.slots().get(&old)
                && *order.slots.entry(new).or_insert(slot) == slot
            {
                order.renamed.insert(slot, new);
            }
        }
    }

    /// Drops the orders that are least likely to be wanted again.
    fn halve(&mut self) {
        let rank = |(&first, order): (&u32, &Order)| (order.is_unfinished, order.last_used, first);
        let mut ranked: Vec<_> = self.orders.iter().map(rank).collect();
        ranked.sort_unstable();
        for (.., first) in ranked {
            if self.cost > MOST_SLOTS / 2 {
                self.cost -= self.orders.remove(&first).map_or(0, |order| order.cost());
            }
        }
        self.by_directory.retain(|_, known| {
            known.retain(|first| self.orders.contains_key(first));
            !known.is_empty()
        });
    }
}
