//! A host that cannot run generated code. No arena can be made, so the engine only interprets.

use std::io;
use std::ops::Range;

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Model};

use super::{Launch, Offset, Protection, Trap};
use crate::context::{Context, Profile};
use crate::helper::Outcome;

fn refuse<T>() -> io::Result<T> {
    Err(io::Error::other("the host is not x86-64 Linux"))
}

pub(crate) fn profile(_: Model, _: &mut Memory) -> io::Result<Profile> {
    refuse()
}

pub(crate) enum Probe {}

impl Probe {
    pub(crate) fn new(_length: usize, _guard: usize) -> io::Result<Self> {
        refuse()
    }

    pub(crate) fn readable(&self) -> Range<usize> {
        match *self {}
    }
}

pub(crate) enum Window {}

impl Window {
    pub(crate) fn new(_: &mut Memory) -> io::Result<Self> {
        refuse()
    }

    pub(crate) fn ram(&self) -> usize {
        match *self {}
    }

    pub(crate) fn protect(&self, _: Range<usize>, _: Protection) -> io::Result<()> {
        match *self {}
    }
}

pub(crate) enum Arena {}

impl Arena {
    pub(crate) fn new(_: Profile, _code_size: usize, _profiled: bool) -> io::Result<Self> {
        refuse()
    }

    pub(crate) fn probe_end(&self) -> usize {
        match *self {}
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

    pub(crate) fn run(&mut self, _: Launch, _: &mut Cpu, _: &mut Memory, _: &mut Outcome) -> Option<Trap> {
        match *self {}
    }
}
