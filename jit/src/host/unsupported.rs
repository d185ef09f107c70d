//! A host that cannot run generated code. No arena can be made, so the engine only interprets.

use std::io;

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::Offset;
use crate::context::Context;

pub(crate) const WATCH_MAP_DISTANCE: i32 = 0;

pub(crate) enum Arena {}

impl Arena {
    pub(crate) fn new(_code_size: usize, _profiled: bool) -> io::Result<Self> {
        Err(io::Error::other("the host is not x86-64 Linux"))
    }

    pub(crate) fn attach(&mut self, _: &mut Memory) -> io::Result<()> {
        match *self {}
    }

    pub(crate) fn prepare(&mut self, _: usize) {
        match *self {}
    }

    pub(crate) fn code(&self) -> &[u8] {
        match *self {}
    }

    pub(crate) fn code_mut(&mut self) -> &mut [u8] {
        match *self {}
    }

    pub(crate) fn address(&self, _: Offset) -> usize {
        match *self {}
    }

    pub(crate) fn context(&mut self) -> &mut Context {
        match *self {}
    }

    pub(crate) fn run(&mut self, _: Offset, _: Offset, _: Option<Offset>, _: &mut Cpu, _: &mut Memory, _: &mut u32) -> Option<Offset> {
        match *self {}
    }
}
