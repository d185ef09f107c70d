//! Brings in the translations that earlier processes have stored.

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::{Translator, name_for_perf};
use crate::cache::Cache;
use crate::frontend::coprocessor::Coprocessor;
use crate::mode::CodeSegment;
use crate::store::Assumptions;

impl Translator {
    /// Has the interpreter stop wherever the new program has a stored translation.
    #[cold]
    pub(super) fn expect_stored_code(&mut self) {
        self.store.open(self.heat.model);
        self.heat.threshold = match self.store.generation() {
            1 => self.options.second_threshold(),
            _ => self.options.threshold(self.heat.model),
        };
        for address in self.store.addresses() {
            self.heat.mark_if_new(address);
        }
    }

    pub(super) fn assumptions(&self, cache: &Cache, coprocessor: Coprocessor) -> Assumptions {
        Assumptions::new(&cache.runtime, coprocessor, self.options.is_exact())
    }

    /// Gives the cache the stored translations for the next instruction, and those that are likely
    /// to be wanted soon. Says whether any was new to it.
    pub(super) fn load(
        &mut self,
        cache: &mut Cache,
        coprocessor: Coprocessor,
        cpu: &Cpu,
        memory: &mut Memory,
    ) -> bool {
        let (assumptions, code) = (self.assumptions(cache, coprocessor), CodeSegment::of(cpu));
        cache.expect_entries(self.store.entries());
        let mut added = Vec::new();
        for row in self.store.rows(code.base.plus(cpu.eip())) {
            let Some(place) = self
                .store
                .place(row)
                .filter(|it| !cache.met.contains(&it.checksum))
            else {
                continue;
            };
            self.store.read(place, assumptions, |checksum, translation, origin| {
                (cache.has_room_for(&translation) && cache.met.insert(checksum)).then(|| {
                    tracing::debug!(target: "jit", "stored block {}", translation.entries[0].key.pc);
                    name_for_perf(&mut self.perf_map, cache, &translation);
                    added.push(cache.add(translation, origin));
                })
            });
            cache.met.insert(place.checksum);
        }
        // A later translation has often taken the place of an earlier one.
        for &id in added.iter().rev() {
            cache.try_early(id, cpu.is_protected().then(|| cpu.cs()), code, memory);
        }
        !added.is_empty()
    }
}
