//! Moving data about. Only SAHF changes flags.

use super::operand::{ACCUMULATOR, Place};
use super::processor::Processor;
use super::width::{Byte, Numbered, Width, Word};
use super::{Core, Fallible, Flow, Step};
use crate::{Flags, Reg8, Reg32, Seg, Sreg};

impl<P: Processor> Core<'_, P> {
    /// Writes the result with which an instruction ends.
    #[inline(always)]
    pub(super) fn put<W: Width>(&mut self, place: Place, value: u32) -> Step {
        self.write::<W>(place, value)?;
        Ok(Flow::Next)
    }

    /// Writes a word to memory, or as much as the operand size says to a register.
    #[inline(always)]
    pub(super) fn put_word<V: Width>(&mut self, place: Place, value: u32) -> Step {
        match place {
            Place::Register(_) => self.put::<V>(place, value),
            Place::Memory(_) => self.put::<Word>(place, value),
        }
    }

    #[inline(always)]
    pub(super) fn mov<W: Width>(&mut self, to: Place, from: Place) -> Step {
        self.put::<W>(to, self.read::<W>(from)?)
    }

    #[inline(always)]
    pub(super) fn mov_rm_reg<W: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        self.mov::<W>(place, Place::Register(reg))
    }

    #[inline(always)]
    pub(super) fn mov_reg_rm<W: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        self.mov::<W>(Place::Register(reg), place)
    }

    #[inline(always)]
    pub(super) fn mov_accumulator_direct<W: Width>(&mut self) -> Step {
        let at = self.direct()?;
        self.mov::<W>(ACCUMULATOR, Place::Memory(at))
    }

    #[inline(always)]
    pub(super) fn mov_direct_accumulator<W: Width>(&mut self) -> Step {
        let at = self.direct()?;
        self.mov::<W>(Place::Memory(at), ACCUMULATOR)
    }

    #[inline(always)]
    pub(super) fn mov_imm<W: Width>(&mut self, place: Place) -> Step {
        let value = self.fetch::<W>()?;
        self.put::<W>(place, value)
    }

    #[inline(always)]
    pub(super) fn mov_rm_imm<W: Width>(&mut self) -> Step {
        let place = self.sole_operand()?;
        self.mov_imm::<W>(place)
    }

    /// Fetches a ModRM byte whose reg field is unused. A 386 wants it zero.
    #[inline(always)]
    pub(super) fn sole_operand(&mut self) -> Fallible<Place> {
        match self.modrm()? {
            (1.., _) if P::IS_386 => self.invalid(),
            (_, place) => Ok(place),
        }
    }

    /// MOVZX. `W` is the size of the source.
    #[inline(always)]
    pub(super) fn zero_extend<V: Width, W: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        self.put::<V>(Place::Register(reg), self.read::<W>(place)?)
    }

    /// MOVSX.
    #[inline(always)]
    pub(super) fn sign_extend<V: Width, W: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        self.put::<V>(
            Place::Register(reg),
            W::signed(self.read::<W>(place)?) as u32,
        )
    }

    /// Fetches a ModRM byte whose reg field is a segment register. An 80186 ignores its top bit.
    #[inline(always)]
    fn segment_and_operand(&mut self) -> Fallible<(Sreg, Place)> {
        let (reg, place) = self.modrm()?;
        match Sreg::ALL.get(usize::from(reg)) {
            _ if !P::IS_386 => Ok((Seg::numbered(reg).into(), place)),
            Some(&segment) => Ok((segment, place)),
            None => self.invalid(),
        }
    }

    #[inline(always)]
    pub(super) fn mov_rm_segment<V: Width>(&mut self) -> Step {
        let (segment, place) = self.segment_and_operand()?;
        self.put_word::<V>(place, self.cpu.selector(segment).into())
    }

    #[inline(always)]
    pub(super) fn mov_segment_rm(&mut self) -> Step {
        match self.segment_and_operand()? {
            (Sreg::Cs, _) if P::IS_386 => self.invalid(),
            (segment, place) => self.load_segment(segment, self.read::<Word>(place)? as u16),
        }
    }

    #[inline(always)]
    pub(super) fn load_segment(&mut self, segment: Sreg, value: u16) -> Step {
        match self.is_protected() {
            true => self.load_selector(segment, value)?,
            false => self.cpu.segs[segment as usize] = value,
        }
        Ok(match segment {
            Sreg::Ss => Flow::StackShadow,
            Sreg::Cs => Flow::Jumped,
            _ => Flow::Next,
        })
    }

    #[inline(never)]
    fn load_selector(&mut self, segment: Sreg, selector: u16) -> Fallible<()> {
        let result = self.cpu.load_segment(self.memory, segment, selector);
        self.caught(result)
    }

    /// LES, LDS, LSS, LFS and LGS. LSS loads the whole pointer, so it holds no interrupt back.
    #[inline(always)]
    pub(super) fn load_pointer<V: Width>(&mut self, segment: Sreg) -> Step {
        let (reg, at) = self.modrm_memory()?;
        let (selector, offset) = self.load_far::<V>(at)?;
        self.load_segment(segment, selector)?;
        self.put::<V>(Place::Register(reg), offset)
    }

    #[inline(always)]
    pub(super) fn lea<V: Width>(&mut self) -> Step {
        let (reg, at) = self.modrm_memory()?;
        self.put::<V>(Place::Register(reg), at.offset)
    }

    /// `place` is written first, since only that can fault.
    #[inline(always)]
    pub(super) fn xchg<W: Width>(&mut self, reg: u8, place: Place) -> Step {
        let saved = self.read::<W>(place)?;
        self.write::<W>(place, W::get(self.cpu, reg))?;
        self.put::<W>(Place::Register(reg), saved)
    }

    #[inline(always)]
    pub(super) fn xchg_rm_reg<W: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        self.xchg::<W>(reg, place)
    }

    #[inline(always)]
    pub(super) fn xlat(&mut self) -> Step {
        let table = self.address(Sreg::Ds, self.cpu.ebx());
        let entry = table.plus(self.cpu.al().into(), self.address_mask());
        self.mov::<Byte>(ACCUMULATOR, Place::Memory(entry))
    }

    /// The 486's BSWAP, which the libgcc of DJGPP uses. It clears a 16-bit register.
    pub(super) fn bswap<V: Width>(&mut self, reg: u8) -> Step {
        self.put::<V>(Place::Register(reg), V::get(self.cpu, reg).swap_bytes())
    }

    /// CBW and CWDE.
    #[inline(always)]
    pub(super) fn cbw<V: Width>(&mut self) -> Step {
        let value = match V::BITS {
            16 => Byte::signed(self.cpu.eax()),
            _ => Word::signed(self.cpu.eax()),
        };
        self.put::<V>(ACCUMULATOR, value as u32)
    }

    /// CWD and CDQ.
    #[inline(always)]
    pub(super) fn cwd<V: Width>(&mut self) -> Step {
        let sign = V::signed(self.cpu.eax()) >> 31;
        self.put::<V>(Place::Register(Reg32::Edx as u8), sign as u32)
    }

    /// The undocumented opcode D6h fills AL with CF.
    #[inline(always)]
    pub(super) fn salc(&mut self) -> Step {
        self.put::<Byte>(ACCUMULATOR, u32::from(self.status.carry()).wrapping_neg())
    }

    #[inline(always)]
    pub(super) fn lahf(&mut self) -> Step {
        self.put::<Byte>(
            Place::Register(Reg8::Ah as u8),
            self.flags().to_word().into(),
        )
    }

    #[inline(always)]
    pub(super) fn sahf(&mut self) -> Step {
        self.set_flags(Flags::from_word(
            self.flags().bits() & 0xFF00 | u16::from(self.cpu.ah()),
        ));
        Ok(Flow::Next)
    }
}
