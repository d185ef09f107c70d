//! A client's life: its first switch to protected mode, its raw switches, and its end.

use std::collections::BTreeMap;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, Descriptor, Reg16, Reg32, Seg, Sreg};

use super::call::{Call, Width};
use super::services::{Code, PROCESSOR, VERSION};
use super::{Host, Step, ldt, real};
use crate::fatal::Cause;
use crate::layout::Stub;
use crate::pool::Pool;
use crate::registers::{Pointer, Registers};

/// Offsets in a PSP.
pub(super) const PSP_ENVIRONMENT: u16 = 0x2C;
pub(super) const PSP_TERMINATE_ADDRESS: u16 = 0x0A;
pub(super) const PSP_PARENT: u16 = 0x16;
const PSP_DTA: u32 = 0x80;
const PSP_LIMIT: u32 = 0xFF;

/// Tells living clients apart. The default is that of the blank client.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ClientId(u8);

#[derive(Default)]
pub(super) struct Client {
    pub(super) id: ClientId,
    pub(super) width: Width,
    pub(super) psp: u16,
    /// What `locked_depth` was when it began.
    locked_depth: u32,
    /// Its own handlers. The vectors that are absent lead to the host.
    pub(super) interrupts: BTreeMap<u8, Pointer>,
    pub(super) exceptions: BTreeMap<u8, Pointer>,
    /// The selectors that stand for real-mode segments, and those that stand for PSPs.
    pub(super) segments: BTreeMap<u16, u16>,
    pub(super) psps: BTreeMap<u16, u16>,
    /// The first selector of each block of DOS memory, and how many it has.
    pub(super) dos_blocks: BTreeMap<u16, u16>,
    pub(super) dta: Pointer,
    pub(super) emulates_fpu: bool,
    pub(super) declines_fpu: bool,
}

/// INT 2Fh 1687h: says that there is a host, and where to enter it.
pub(crate) fn describe_host(cpu: &mut Cpu) {
    const SERVES_32_BITS: u16 = 1;
    /// The host needs none, but clients were tested only with hosts that ask for some.
    const PRIVATE_PARAGRAPHS: u16 = 1;

    cpu.set_ax(0);
    cpu.set_bx(SERVES_32_BITS);
    cpu.set_cl(PROCESSOR);
    cpu.set_dx(VERSION);
    cpu.set_si(PRIVATE_PARAGRAPHS);
    cpu.set_far(Seg::Es, Reg16::Di, Stub::Enter.address());
}

/// Makes the caller a client, once DOS has said which process it is.
pub(super) fn enter(call: &mut Call) -> Step {
    call.return_far(Width::Word)?;
    real::current_psp(call, |call, psp| {
        let begun = begin(call, psp);
        if begun.is_none() {
            call.regs.set_ax(Code::DescriptorUnavailable as u16);
        }
        call.regs.set_carry(begun.is_none());
        Ok(())
    })
}

fn begin(call: &mut Call, psp: u16) -> Option<()> {
    const SELECTORS: u16 = 5;

    let host = &mut *call.host;
    host.ldt.install(call.cpu, call.memory)?;
    let id = (1..=u8::MAX)
        .map(ClientId)
        .find(|&id| !host.has_client(id))?;
    let first = host.ldt.allocate(call.memory, id, SELECTORS)?;
    let [cs, ds, ss, es, environment] = [0, 1, 2, 3, 4].map(|index| first + index * ldt::INCREMENT);
    let width = match call.regs.ax() & 1 {
        0 => Width::Word,
        _ => Width::Dword,
    };
    let is_first_entry = host.clients().all(|client| client.psp != psp);
    let client = Client {
        id,
        width,
        psp,
        locked_depth: host.locked_depth,
        psps: [(psp, es)].into(),
        dta: Pointer::new(es, PSP_DTA),
        ..Client::default()
    };
    let previous = std::mem::replace(&mut host.client, client);
    host.others
        .extend((previous.id != ClientId::default()).then_some(previous));

    let (regs, memory) = (&mut call.regs, &mut *call.memory);
    let data_rights = match width {
        Width::Word => Descriptor::DATA,
        Width::Dword => Descriptor::DATA | Descriptor::BIG,
    };
    let shares_stack = regs.segment(Sreg::Ss) == regs.segment(Sreg::Ds);
    for (segment, selector, rights) in [
        (Sreg::Cs, cs, Descriptor::CODE),
        (Sreg::Ds, ds, data_rights),
        (Sreg::Ss, if shares_stack { ds } else { ss }, data_rights),
    ] {
        let descriptor = ldt::real_segment(regs.segment(segment), rights);
        ldt::write(memory, selector, descriptor);
        regs.set_segment(segment, selector);
    }
    let data = |segment| ldt::real_segment(segment, Descriptor::DATA);
    ldt::write(memory, es, data(psp).with_limit(PSP_LIMIT));
    let field = FarPtr::new(psp, PSP_ENVIRONMENT);
    if is_first_entry && let segment @ 1.. = memory.read_u16(field) {
        ldt::write(memory, environment, data(segment));
        memory.write_u16(field, environment);
    }
    for (segment, selector) in [(Sreg::Es, es), (Sreg::Fs, 0), (Sreg::Gs, 0)] {
        regs.set_segment(segment, selector);
    }
    // Borland's 32RTM goes on to use all of ESI and EDI, of which it has set only half.
    for register in [Reg32::Esp, Reg32::Esi, Reg32::Edi] {
        if register == Reg32::Esp || width == Width::Dword {
            regs.set(register, regs.word(register).into());
        }
    }
    regs.protected = true;
    tracing::debug!(target: "dpmi", "enter(psp={psp:04X}h, {} bits)", width as u8 * 8);
    Some(())
}

/// Switches to the other mode, with the segments and offsets that the general registers hold.
pub(super) fn switch_raw(call: &mut Call) -> Step {
    let from = call.regs;
    let cs = from.word(Reg32::Esi);
    if !from.protected {
        real::note_stack(call);
        // A resident client may be entered while another is current.
        let owner = call.host.ldt.owner(cs).unwrap_or(call.host.client.id);
        call.host.switch_to(owner)?;
    }
    let offset = |register| match from.protected {
        true => from.word(register).into(),
        false => call.offset(register),
    };
    let (code, stack) = (offset(Reg32::Edi), offset(Reg32::Ebx));
    let regs: &mut Registers = &mut call.regs;
    regs.protected = !from.protected;
    regs.jump(Pointer::new(cs, code));
    regs.set_stack(Pointer::new(from.dx(), stack));
    let data = [Sreg::Ds, Sreg::Es, Sreg::Fs, Sreg::Gs];
    for (segment, value) in data.into_iter().zip([from.ax(), from.cx(), 0, 0]) {
        regs.set_segment(segment, value);
    }
    let mode = if regs.protected { "protected" } else { "real" };
    tracing::debug!(target: "dpmi", "raw switch to {mode} mode at {}", regs.pc());
    Ok(())
}

impl Host {
    fn clients(&self) -> impl Iterator<Item = &Client> {
        let all = self.others.iter().chain([&self.client]);
        all.filter(|client| client.id != ClientId::default())
    }

    fn has_client(&self, id: ClientId) -> bool {
        self.clients().any(|client| client.id == id)
    }

    /// Makes a client the current one, unless it has ended.
    pub(super) fn switch_to(&mut self, id: ClientId) -> Step {
        if let Some(index) = self.others.iter().position(|client| client.id == id) {
            let next = self.others.remove(index);
            self.others.push(std::mem::replace(&mut self.client, next));
        }
        match self.client.id == id && id != ClientId::default() {
            true => Ok(()),
            false => Err(Cause::StrayReturn),
        }
    }

    pub(crate) fn end_process(&mut self, memory: &mut Memory, pool: &mut Pool, psp: u16) {
        let ended = self.clients().filter(|client| client.psp == psp);
        let ended: Vec<_> = ended.map(|client| client.id).collect();
        for id in ended.into_iter().rev() {
            tracing::debug!(target: "dpmi", "end(psp={psp:04X}h)");
            self.switch_to(id).ok();
            self.locked_depth = self.client.locked_depth;
            self.client = self.others.pop().unwrap_or_default();
            while self.frames.pop_if(|frame| frame.client == id).is_some() {}
            self.callbacks.free_all(memory, id);
            self.blocks.free_all(memory, pool, id);
            self.ldt.free_all(memory, id);
        }
    }
}
