//! Finding, reading and writing operands.

use super::processor::{Address, Processor};
use super::width::{Byte, Dword, Width, Word};
use super::{Core, Fallible};
use crate::{Reg16, Reg32, Sreg};

/// Where an operand is. With a tag of its own, since tests of a niche are not optimised away.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Place {
    /// The register that the low three bits select.
    Register(u8),
    Memory(Address),
}

/// AL, AX or EAX.
pub(super) const ACCUMULATOR: Place = Place::Register(0);

/// What the r/m field of a 16-bit ModRM byte adds up, and in which segment.
struct Addressing {
    base: Reg16,
    index: Reg16,
    /// Zero if there is no index, which saves a branch.
    index_mask: u16,
    segment: Sreg,
}

impl Addressing {
    const fn new(segment: Sreg, base: Reg16, index: Option<Reg16>) -> Self {
        let (index, index_mask) = match index {
            Some(index) => (index, 0xFFFF),
            None => (base, 0),
        };
        Self {
            base,
            index,
            index_mask,
            segment,
        }
    }
}

static ADDRESSING: [Addressing; 8] = [
    Addressing::new(Sreg::Ds, Reg16::Bx, Some(Reg16::Si)),
    Addressing::new(Sreg::Ds, Reg16::Bx, Some(Reg16::Di)),
    Addressing::new(Sreg::Ss, Reg16::Bp, Some(Reg16::Si)),
    Addressing::new(Sreg::Ss, Reg16::Bp, Some(Reg16::Di)),
    Addressing::new(Sreg::Ds, Reg16::Si, None),
    Addressing::new(Sreg::Ds, Reg16::Di, None),
    Addressing::new(Sreg::Ss, Reg16::Bp, None),
    Addressing::new(Sreg::Ds, Reg16::Bx, None),
];

impl<P: Processor> Core<'_, P> {
    /// Fetches a ModRM byte and what belongs to it. Gives the reg field and the r/m operand.
    #[inline(always)]
    pub(super) fn modrm(&mut self) -> Fallible<(u8, Place)> {
        let modrm = self.fetch_byte()?;
        let place = match modrm {
            0xC0.. => Place::Register(modrm),
            _ if P::IS_386 => Place::Memory(self.address_of_either_size(modrm)?),
            _ => Place::Memory(self.address16(modrm)?),
        };
        Ok((modrm >> 3 & 7, place))
    }

    /// Like [`Core::modrm`], for an instruction that has no register form.
    #[inline(always)]
    pub(super) fn modrm_memory(&mut self) -> Fallible<(u8, Address)> {
        match self.modrm()? {
            (reg, Place::Memory(at)) => Ok((reg, at)),
            _ => self.invalid(),
        }
    }

    #[inline(never)]
    fn address_of_either_size(&mut self, modrm: u8) -> Fallible<Address> {
        match self.wide_address {
            true => self.address32(modrm),
            false => self.address16(modrm),
        }
    }

    #[inline(always)]
    fn address16(&mut self, modrm: u8) -> Fallible<Address> {
        let displacement = if modrm & 0x40 != 0 {
            self.fetch_signed::<Byte>()?
        } else if modrm & 0x80 != 0 {
            self.fetch::<Word>()?
        } else if modrm & 7 == 6 {
            return self.direct();
        } else {
            0
        };
        let form = &ADDRESSING[usize::from(modrm & 7)];
        let offset = (displacement as u16)
            .wrapping_add(self.cpu.reg16(form.base))
            .wrapping_add(self.cpu.reg16(form.index) & form.index_mask);
        Ok(self.address(form.segment, offset.into()))
    }

    #[inline(always)]
    fn address32(&mut self, modrm: u8) -> Fallible<Address> {
        /// As r/m it means that a SIB byte follows, and as an index that there is none.
        const ESP: u8 = Reg32::Esp as u8;
        /// With no displacement it means no base, and a displacement after all.
        const EBP: u8 = Reg32::Ebp as u8;

        let (mut base, mut scaled) = (modrm & 7, 0);
        if base == ESP {
            let sib = self.fetch_byte()?;
            base = sib & 7;
            if sib >> 3 & 7 != ESP {
                scaled = Dword::get(self.cpu, sib >> 3) << (sib >> 6);
            }
        }
        let displacement = match modrm >> 6 {
            0 if base == EBP => {
                let offset = self.fetch::<Dword>()?.wrapping_add(scaled);
                return Ok(self.address(Sreg::Ds, offset));
            }
            0 => 0,
            1 => self.fetch_signed::<Byte>()?,
            _ => self.fetch::<Dword>()?,
        };
        let offset = Dword::get(self.cpu, base).wrapping_add(scaled);
        let segment = if matches!(base, ESP | EBP) {
            Sreg::Ss
        } else {
            Sreg::Ds
        };
        Ok(self.address(segment, offset.wrapping_add(displacement)))
    }

    /// Fetches a bare offset.
    #[inline(always)]
    pub(super) fn direct(&mut self) -> Fallible<Address> {
        let offset = match P::IS_386 && self.wide_address {
            true => self.fetch::<Dword>()?,
            false => self.fetch::<Word>()?,
        };
        Ok(self.address(Sreg::Ds, offset))
    }

    /// An offset in `usual`, or in the segment that a prefix has named.
    #[inline(always)]
    pub(super) fn address(&self, usual: Sreg, offset: u32) -> Address {
        Address::new(self.segment_prefix.unwrap_or(usual), offset)
    }

    /// The bits of an offset or a count, at this instruction's address size.
    #[inline(always)]
    pub(super) fn address_mask(&self) -> u32 {
        P::mask(self.wide_address)
    }

    /// Reads a register that serves as an offset or a count.
    #[inline(always)]
    pub(super) fn index(&self, register: Reg32) -> u32 {
        self.cpu.reg32(register) & self.address_mask()
    }

    #[inline(always)]
    pub(super) fn set_index(&mut self, register: Reg32, value: u32) {
        P::set_masked(self.cpu, register, value, self.address_mask());
    }

    #[inline(always)]
    pub(super) fn read<W: Width>(&self, place: Place) -> Fallible<u32> {
        match place {
            Place::Register(register) => Ok(W::get(self.cpu, register)),
            Place::Memory(at) => self.load::<W>(at),
        }
    }

    #[inline(always)]
    pub(super) fn write<W: Width>(&mut self, place: Place, value: u32) -> Fallible<()> {
        match place {
            Place::Register(register) => P::set::<W>(self.cpu, register, value),
            Place::Memory(at) => self.store::<W>(at, value)?,
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn load<W: Width>(&self, at: Address) -> Fallible<u32> {
        match P::IS_386 {
            true => self.load_out_of_line::<W>(at),
            false => self.caught(P::load::<W>(self.cpu, self.memory, at)),
        }
    }

    #[inline(never)]
    fn load_out_of_line<W: Width>(&self, at: Address) -> Fallible<u32> {
        self.caught(P::load::<W>(self.cpu, self.memory, at))
    }

    #[inline(always)]
    pub(super) fn store<W: Width>(&mut self, at: Address, value: u32) -> Fallible<()> {
        if P::IS_386 {
            return self.store_out_of_line::<W>(at, value);
        }
        let result = P::store::<W>(self.cpu, self.memory, at, value);
        self.caught(result)
    }

    #[inline(never)]
    fn store_out_of_line<W: Width>(&mut self, at: Address, value: u32) -> Fallible<()> {
        let result = P::store::<W>(self.cpu, self.memory, at, value);
        self.caught(result)
    }

    /// Reads a far pointer, as segment and offset. The address of its second part can wrap.
    #[inline(always)]
    pub(super) fn load_far<V: Width>(&self, at: Address) -> Fallible<(u16, u32)> {
        let offset = self.load::<V>(at)?;
        let segment = self.load::<Word>(at.plus(V::BYTES, self.address_mask()))?;
        Ok((segment as u16, offset))
    }
}
