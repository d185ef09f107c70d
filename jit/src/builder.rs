//! Choosing the settings of a [`Jit`] or a [`Checker`].

use std::io::Write;

use crate::check::Checker;
use crate::disk::DiskCache;
use crate::engine::Jit;
use crate::heat::MAX_THRESHOLD;
use crate::options::{MAX_BLOCK_SIZE, Options};

impl Jit {
    /// Starts choosing other settings.
    pub fn builder() -> JitBuilder {
        JitBuilder::default()
    }
}

/// Builds a [`Jit`]. No setting changes what the guest computes.
#[derive(Default)]
#[must_use]
pub struct JitBuilder {
    pub(crate) options: Options,
    perf_map: Option<Box<dyn Write + Send>>,
    disk_cache: Option<DiskCache>,
}

impl JitBuilder {
    /// Translates code once control has been transferred to it this often, up to 32,767.
    ///
    /// With 0, everything is translated at once, even where that does not pay. The default is 64
    /// for an 80186 and 16 for a 386.
    pub fn threshold(mut self, visits: u32) -> Self {
        self.options.threshold = Some(visits.min(MAX_THRESHOLD.into()) as u16);
        self
    }

    /// Translates at most this many instructions together, from 1 to 128. With 128, the default,
    /// the hottest code is translated a second time, in larger blocks.
    ///
    /// The interpreter runs the end of a long budget: about twice this many instructions, and at
    /// most 128. With 1 it runs none, so that even a budget of 1 runs as host code.
    pub fn block_size(mut self, instructions: usize) -> Self {
        self.options.block_size = instructions.clamp(1, MAX_BLOCK_SIZE);
        self
    }

    /// Keeps at most this many bytes of host code, or as many as the largest block needs.
    pub fn cache_size(mut self, bytes: usize) -> Self {
        self.options.cache_size = Some(bytes);
        self
    }

    /// Keeps translations between processes, for each program that
    /// [`Engine::enter_program`](dosplus_cpu::Engine::enter_program) names.
    pub fn disk_cache(mut self, cache: DiskCache) -> Self {
        self.disk_cache = Some(cache);
        self
    }

    /// Names each block for Linux's `perf`, which reads `/tmp/perf-PID.map`.
    pub fn perf_map(mut self, map: impl Write + Send + 'static) -> Self {
        self.perf_map = Some(Box::new(map));
        self
    }

    /// The engine. It takes nothing from the host until some code is hot.
    pub fn build(self) -> Jit {
        Jit::with(self.options, self.perf_map, self.disk_cache)
    }

    /// An engine that checks such a JIT against the interpreter. It writes no perf map.
    pub fn build_checker(self) -> Checker {
        Checker::with(self.options, self.disk_cache)
    }
}
