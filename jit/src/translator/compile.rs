//! Takes hot code through the frontend and the backend, for the first time or the second.

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::{SHORTEST_STRIDE, Session, Translator, list, name_for_perf};
use crate::backend::{self, Style, Tier};
use crate::cache::{Cache, Origin, Sample};
use crate::context::MAX_FUEL;
use crate::frontend::coprocessor::Coprocessor;
use crate::frontend::decode::Decoder;
use crate::frontend::inline::Inliner;
use crate::frontend::region::{self, Known, Region};
use crate::frontend::{checks, forward, liveness};
use crate::mode::{CodeSegment, Key, Pc};
use crate::options::SECOND_BLOCK_SIZE;

impl Translator {
    pub(super) fn translate(
        &mut self,
        cache: &mut Cache,
        coprocessor: Coprocessor,
        cpu: &Cpu,
        memory: &mut Memory,
        (key, is_looked_up): (Key, bool),
    ) -> Option<()> {
        let (code, variant) = (CodeSegment::of(cpu), key.variant);
        cache.improve_mode(key.mode, cpu, memory);
        // Any rebuilding of the mode table must come before the new code is entered in it.
        let mode = cache.key(cpu, memory)?.mode;
        if mode != key.mode && cache.reuse(Key { mode, ..key }, code, memory) {
            return Some(());
        }
        // Where nothing waits to be hot, nothing waits to be hottest.
        let tier = match self.options.is_eager() && self.options.has_second_tier() {
            true => Tier::Second,
            false => Tier::First,
        };
        let reader = decoder(cache, coprocessor, cpu, memory, Key { mode, ..key });
        let region = self.discover(&reader, cache, key, tier);
        cache.expect_code(region.sources.ranges());
        let key = Key {
            variant,
            ..cache.key(cpu, memory)?
        };
        if !cache.reuse(key, code, memory) {
            self.compile(
                (region, key, self.style(tier, is_looked_up)),
                cache,
                coprocessor,
                cpu,
                memory,
            );
        }
        Some(())
    }

    /// Credits the block in which the fuel has just run out, and translates it again if it is due.
    #[cold]
    pub(super) fn sample(&mut self, cpu: &Cpu, memory: &mut Memory) {
        let executed = self.stats.jit_instructions;
        let work = executed - std::mem::replace(&mut self.sampled_at, executed);
        let mut session = self.session.take().expect("generated code has run");
        let Session {
            cache, coprocessor, ..
        } = &mut *session;
        let sample = match self.options.has_second_tier() {
            true => cache.sample(work, self.options.promotion(), memory),
            false => Sample::Finished,
        };
        self.stride = match sample {
            Sample::Finished => (2 * self.stride).min(MAX_FUEL),
            _ => SHORTEST_STRIDE,
        };
        if let Sample::Due(key) = sample {
            let reader = decoder(cache, *coprocessor, cpu, memory, key);
            let region = self.discover(&reader, cache, key, Tier::Second);
            self.compile(
                (region, key, self.style(Tier::Second, true)),
                cache,
                *coprocessor,
                cpu,
                memory,
            );
        }
        self.session = Some(session);
    }

    fn style(&self, tier: Tier, is_looked_up: bool) -> Style {
        Style {
            tier,
            is_exact: self.options.is_exact(),
            is_looked_up,
        }
    }

    fn discover(&self, reader: &Decoder<'_>, cache: &Cache, key: Key, tier: Tier) -> Region {
        let is_warm = |pc| !reader.can_fetch(pc) || self.heat.is_warm(reader.linear(pc));
        // What lies within a stored block has no count.
        let anywhere = |pc| match is_warm(pc) || tier == Tier::Second && reader.is_watched(pc) {
            true => Known::Warm,
            false => Known::Cold,
        };
        let up_to_blocks = |pc: Pc| {
            let is_marked = reader.can_fetch(pc) && self.heat.may_be_translated(reader.linear(pc));
            match is_marked && cache.entry(Key::new(pc, reader.mode)).is_some() {
                true => Known::Translated,
                false => anywhere(pc),
            }
        };
        let selector = key.variant.map(|variant| variant.selector);
        let mut nodes = match tier == Tier::First || self.options.is_eager() {
            true => region::discover(
                reader,
                key.pc,
                selector,
                self.options.block_size,
                &up_to_blocks,
            ),
            false => region::discover(reader, key.pc, selector, SECOND_BLOCK_SIZE, &anywhere),
        };
        if tier == Tier::Second {
            nodes = Inliner {
                decoder: reader,
                known: anywhere,
                room: SECOND_BLOCK_SIZE,
            }
            .expand(nodes);
        }
        let mut region = Region::new(nodes, reader);
        #[cfg(test)]
        self.options
            .fault
            .inspect(|fault| fault.spoil_decoding(&mut region));
        if tier == Tier::Second && !reader.mode.is_protected() {
            forward::forward(&mut region.nodes);
        }
        region
    }

    /// Makes host code of a region, and gives it to the cache and the store.
    fn compile(
        &mut self,
        (mut region, key, style): (Region, Key, Style),
        cache: &mut Cache,
        coprocessor: Coprocessor,
        cpu: &Cpu,
        memory: &mut Memory,
    ) {
        let reader = decoder(cache, coprocessor, cpu, memory, key);
        let (code, span) = (reader.code, self.options.span() as u8);
        liveness::analyse(&mut region, &reader, self.options.lookahead(), span);
        if style.tier == Tier::Second {
            checks::thin_out(&mut region.nodes);
        }
        checks::place(&mut region.nodes, key.mode, span.into());
        let mut translation = backend::translate(&region.nodes, key, style, &cache.runtime);
        if !cache.has_room_for(&translation) {
            cache.flush(memory);
            self.stats.flushes += 1;
        }
        self.stats.blocks += 1;
        self.governor.translation(region.nodes.len());

        let origin = Origin::new(region.sources, code, memory);
        if memory.marks().is_empty() {
            let assumptions = self.assumptions(cache, coprocessor);
            let checksum = self.store.add(&mut translation, &origin, assumptions);
            cache.met.extend(checksum);
        }
        name_for_perf(&mut self.perf_map, cache, &translation);
        for entry in &cache.install(translation, origin, memory).entries {
            self.heat
                .mark_translated(code.base.plus(entry.key.pc.offset));
        }
        let kind = if style.tier == Tier::First {
            "block"
        } else {
            "hot block"
        };
        tracing::debug!(target: "jit", "{kind} {}\n{}", key.pc, list(cache, key, memory).unwrap_or_default().trim_end());
    }
}

fn decoder<'a>(
    cache: &'a Cache,
    coprocessor: Coprocessor,
    cpu: &Cpu,
    memory: &'a Memory,
    Key { pc, mode, .. }: Key,
) -> Decoder<'a> {
    Decoder {
        memory,
        patches: &cache.patches,
        model: cpu.model(),
        coprocessor,
        mode,
        cs: pc.segment,
        code: match mode.is_protected() {
            true => CodeSegment::of(cpu),
            false => CodeSegment::real(pc.segment),
        },
    }
}
