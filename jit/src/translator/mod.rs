//! Finds or makes the translation for the next guest instruction, and runs it.

mod compile;
mod stored;

use std::io::{self, Write};

use dosplus_bus::watch::Claim;
use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Cpu, Flags, Model, Stats};

use crate::backend::Translation;
use crate::cache::Cache;
use crate::context::Reason;
use crate::disk::DiskCache;
use crate::frontend::coprocessor::Coprocessor;
use crate::frontend::decode;
use crate::governor::Governor;
use crate::heat::Heat;
use crate::helper::Outcome;
use crate::host::{self, Offset};
use crate::mode::{CodeSegment, Key, Mode, Pc, Selector};
use crate::options::Options;
use crate::store::Store;
use crate::{backend, listing};

/// New code can change the mode, and so the key that is wanted, but only a few times.
const ATTEMPTS: usize = 5;

const SHORTEST_STRIDE: u64 = 1 << 18;

/// A cache, and what its translations take for granted.
struct Session {
    cache: Cache,
    claim: Claim,
    coprocessor: Coprocessor,
    /// The latest settings of the coprocessor that were found to suit it.
    suited: u32,
}

impl Session {
    #[inline(always)]
    fn suits(&mut self, cpu: &Cpu, memory: &Memory) -> bool {
        memory.honours(&self.claim)
            && (self.suited == cpu.fpu.settings() || self.suits_new_settings(cpu))
            && self.cache.runtime.profile.model == cpu.model()
    }

    #[cold]
    fn suits_new_settings(&mut self, cpu: &Cpu) -> bool {
        let suits = self.coprocessor.suits(cpu);
        if suits {
            self.suited = cpu.fpu.settings();
        }
        suits
    }
}

/// Generated code looked for the next instruction in its table, and should find it there next time.
#[derive(Clone, Copy)]
struct Miss {
    selector: Option<Selector>,
}

pub(crate) struct Translator {
    pub(crate) options: Options,
    pub(crate) store: Store,
    heat: Heat,
    pub(crate) stats: Stats,
    pub(crate) host_error: Option<io::Error>,
    /// Whether [`Translator::pinned_registers`] will be asked for.
    pub(crate) is_audited: bool,
    governor: Governor,
    miss: Option<Miss>,
    /// The instructions that had run as host code when the fuel last ran out.
    sampled_at: u64,
    /// The most fuel for one entry. It grows while samples find nothing to improve.
    pub(crate) stride: u64,
    /// Made when the first code is hot.
    session: Option<Box<Session>>,
    perf_map: Option<Box<dyn Write + Send>>,
}

impl Translator {
    pub(crate) fn new(
        options: Options,
        perf_map: Option<Box<dyn Write + Send>>,
        disk: Option<DiskCache>,
    ) -> Self {
        Self {
            options,
            store: Store::new(disk, options),
            heat: Heat::new(Model::I80186, options.threshold(Model::I80186)),
            stats: Stats::default(),
            host_error: None,
            is_audited: false,
            governor: Governor::new(),
            miss: None,
            sampled_at: 0,
            stride: SHORTEST_STRIDE,
            session: None,
            perf_map,
        }
    }

    /// Gets ready to count visits on `model`.
    #[inline]
    pub(crate) fn heat_for(&mut self, model: Model) -> &mut Heat {
        if model != self.heat.model {
            self.heat = Heat::new(model, self.options.threshold(model));
        }
        if self.store.has_entered() {
            self.expect_stored_code();
        }
        &mut self.heat
    }

    /// The instructions that the interpreter should now run alone, if any.
    #[inline]
    pub(crate) fn backoff(&mut self) -> u64 {
        match self.host_error {
            Some(_) => u64::MAX,
            None if self.options.is_eager() => 0,
            None => self.governor.backoff(),
        }
    }

    /// Changes to exact code or back, and drops every translation.
    #[cold]
    pub(crate) fn toggle_exactness(&mut self) {
        self.options.exact ^= true;
        self.session = None;
    }

    pub(crate) fn backed_off(&mut self, instructions: u64) {
        self.governor.backed_off(instructions);
    }

    /// Where to enter generated code for the next instruction, unless that is still cold.
    #[inline]
    pub(crate) fn find(&mut self, cpu: &Cpu, memory: &mut Memory) -> Option<(Offset, Mode)> {
        if let Some(session) = &mut self.session
            && session.suits(cpu, memory)
            && !memory.has_notice()
            && self.miss.is_none()
        {
            let key = session.cache.key(cpu, memory)?;
            if let Some(entry) = session.cache.entry(key) {
                return Some((entry, key.mode));
            }
        }
        self.search(cpu, memory)
    }

    #[inline(never)]
    fn search(&mut self, cpu: &Cpu, memory: &mut Memory) -> Option<(Offset, Mode)> {
        let miss = self.miss.take();
        let selector = miss.and_then(|miss| miss.selector);
        let code = CodeSegment::of(cpu);
        let address = code.base.plus(cpu.eip());
        let variant = selector
            .filter(|_| !code.is_big)
            .map(|selector| selector.read(memory, decode::physical(cpu.model(), memory, address)));
        let is_marked = self.heat_for(cpu.model()).may_be_translated(address);
        let may_be_stored = is_marked && memory.marks().is_empty();
        let mut due = false;
        let suits = (self.session.as_mut()).is_some_and(|session| session.suits(cpu, memory));
        let mut session = match self.session.take() {
            Some(session) if suits => session,
            unsuited => {
                due = self.heat.is_due(address);
                if !due && (!may_be_stored || self.store.rows(address).is_empty()) {
                    self.session = unsuited;
                    return None;
                }
                self.open(unsuited, cpu, memory)
                    .map_err(|error| self.host_error = Some(error))
                    .ok()?
            }
        };
        let cache = &mut session.cache;
        #[cfg(test)]
        self.options
            .fault
            .inspect(|fault| fault.spoil_notices(memory));
        cache.invalidate(cpu, memory);
        let mut entry = None;
        for _ in 0..ATTEMPTS {
            let Some(key) = cache.key(cpu, memory) else {
                break;
            };
            let key = Key { variant, ..key };
            entry = cache.entry(key).map(|entry| (entry, key.mode));
            if entry.is_some() {
                if miss.is_some() {
                    cache.list(key);
                }
                break;
            }
            if cache.reuse(key, code, memory) {
                continue;
            }
            if may_be_stored && self.load(cache, session.coprocessor, cpu, memory) {
                cache.improve_mode(key.mode, cpu, memory);
            } else {
                if !due && !self.heat.is_due(address) {
                    break;
                }
                due = true;
                self.translate(
                    cache,
                    session.coprocessor,
                    cpu,
                    memory,
                    (key, miss.is_some()),
                );
            }
        }
        let upkeep = std::mem::take(&mut cache.upkeep);
        self.stats.invalidations += upkeep.invalidations;
        self.governor.upkeep(upkeep);
        self.session = Some(session);
        entry
    }

    /// Starts on `memory`, with the cache of an earlier session if there was one.
    fn open(
        &mut self,
        earlier: Option<Box<Session>>,
        cpu: &Cpu,
        memory: &mut Memory,
    ) -> io::Result<Box<Session>> {
        let mut coprocessor = Coprocessor::of(cpu);
        let profile = host::profile(cpu.model(), memory)?;
        #[cfg(test)]
        let profile = profile.for_other_host(self.options.is_for_other_host);
        let mut cache = match earlier.filter(|session| session.cache.runtime.profile == profile) {
            Some(mut session) => {
                session.cache.leave_memory();
                match session.coprocessor.suits(cpu) {
                    true => coprocessor = session.coprocessor,
                    false => session.cache.flush(memory),
                }
                session.cache
            }
            None => Cache::new(
                profile,
                self.options.cache_bytes(cpu.model()),
                self.perf_map.is_some(),
            )?,
        };
        cache.arena.attach(memory)?;
        cache.follow_marks(memory);
        cache.arena.context().is_audited = self.is_audited;
        self.governor.new_memory(cpu.model());
        Ok(Box::new(Session {
            cache,
            claim: memory.claim(),
            coprocessor,
            suited: cpu.fpu.settings(),
        }))
    }

    /// Runs generated code from an entry that [`Translator::find`] has just given.
    /// Says why it stopped, and which flags are dead.
    #[inline]
    pub(crate) fn execute(
        &mut self,
        entry: (Offset, Mode),
        cpu: &mut Cpu,
        memory: &mut Memory,
        fuel: u64,
        outcome: &mut Outcome,
    ) -> (Reason, Flags) {
        let cache = &mut self
            .session
            .as_mut()
            .expect("an entry comes from a session")
            .cache;
        cache.arena.context().fuel = fuel as i64;
        let (reason, dead) = cache.run(entry, cpu, memory, outcome);
        self.account(reason, fuel, cpu, memory);
        (reason, dead)
    }

    /// As [`Translator::execute`], for an 80186 whose generated code has just halted, and which looks
    /// its next block up for itself. `None` if there is more to do first.
    #[inline(always)]
    pub(crate) fn go_back(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        fuel: u64,
        outcome: &mut Outcome,
    ) -> Option<(Reason, Flags)> {
        let session = self.session.as_mut()?;
        if !session.suits(cpu, memory) || memory.has_notice() {
            return None;
        }
        session.cache.arena.context().fuel = fuel as i64;
        let (reason, dead) = session.cache.go_back(cpu, memory, outcome)?;
        if reason == Reason::Halt {
            let executed = (fuel as i64 - session.cache.arena.context().fuel) as u64;
            self.count(executed, true, cpu);
            return Some((reason, dead));
        }
        self.account(reason, fuel, cpu, memory);
        Some((reason, dead))
    }

    /// Counts what generated code has done with `fuel`.
    fn account(&mut self, reason: Reason, fuel: u64, cpu: &mut Cpu, memory: &mut Memory) {
        let session = self.session.as_mut().expect("generated code has run");
        let context = session.cache.arena.context();
        if reason == Reason::LookupMiss {
            self.miss = Some(Miss {
                selector: context.missed_selector(),
            });
        }
        let executed = (fuel as i64 - context.fuel) as u64;
        self.count(executed, reason == Reason::Halt, cpu);
        if reason == Reason::OutOfFuel {
            self.sample(cpu, memory);
        }
    }

    #[inline(always)]
    fn count(&mut self, executed: u64, has_halted: bool, cpu: &mut Cpu) {
        cpu.interrupt_shadow &= executed == 0 && !has_halted;
        cpu.instructions = cpu.instructions.wrapping_add(executed);
        self.stats.jit_instructions += executed;
        self.governor.executed(executed, has_halted);
    }

    /// For the exit that has just left `cpu`: each name, the value wanted, and the one found.
    pub(crate) fn pinned_registers(
        &mut self,
        cpu: &Cpu,
    ) -> impl Iterator<Item = (&'static str, u64, u64)> {
        let session = self.session.as_mut().expect("generated code has run");
        backend::audit::registers(session.cache.arena.context(), cpu)
    }

    /// A byte that has changed unnoticed under a translation. There should be none.
    pub(crate) fn stale_byte(&self, memory: &Memory) -> Option<Linear32> {
        self.session
            .as_ref()
            .filter(|_| !memory.has_notice())?
            .cache
            .stale_byte(memory)
    }

    /// The block with the instruction that `cpu` is to run next, guest code beside host code.
    pub(crate) fn listing(&self, cpu: &Cpu, memory: &Memory) -> Option<String> {
        list(
            &self.session.as_ref()?.cache,
            Key::new(Pc::of(cpu), Mode::UNCHECKED),
            memory,
        )
    }
}

/// Names the translation that `cache` is to get next.
fn name_for_perf(map: &mut Option<Box<dyn Write + Send>>, cache: &Cache, next: &Translation) {
    if let Some(map) = map {
        let address = cache.arena.address(cache.offset_for(next));
        let (size, pc) = (next.stubs, next.entries[0].key.pc);
        // A profile with names missing is no reason to stop the guest.
        let _ = writeln!(map, "{address:x} {size:x} guest {pc}");
    }
}

fn list(cache: &Cache, key: Key, memory: &Memory) -> Option<String> {
    Some(listing::side_by_side(
        cache.block_at(key)?,
        cache.arena.code(),
        memory,
    ))
}
