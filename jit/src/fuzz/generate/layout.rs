//! Where a program lies, its segments, and the state that it starts in.

use dosplus_bus::{FarPtr, Linear32, Memory};
use dosplus_cpu::{Cpu, Descriptor, DescriptorTable, Flags, Reg32, Sreg, internals};

use super::{Random, Size, Target};

/// The sizes between which a 386's memory moves.
pub(crate) const SMALLEST_MEMORY: u32 = 0x17_0000;
pub(crate) const LARGEST_MEMORY: u32 = 0x18_0000;

// Every program has the same selectors, for other segments, as after an EXEC.
const CODE: u16 = 0x0F;
/// The same bytes at offsets that are [`ALIAS_DISTANCE`] higher.
const CODE_ALIAS: u16 = 0x17;
const CODE_OF_OTHER_SIZE: u16 = 0x1F;
const CODE_AS_DATA: u16 = 0x27;
const DATA: u16 = 0x2F;
/// In the global table, which is the same memory as the local one.
const OTHER_DATA: u16 = 0x33;
const ODD: u16 = 0x3F;
const DESCRIPTORS: usize = 8;

const ALIAS_DISTANCE: u32 = 0x1000;

// Bits of a descriptor's rights.
const WRITABLE: u16 = 0x02;
const EXPANDS_DOWN: u16 = 0x04;
const PRESENT: u16 = 0x80;

pub(super) struct Layout {
    target: Target,
    pub(super) size: Size,
    /// The program starts at this offset in this segment.
    pub(super) code: u16,
    pub(super) origin: u32,
    /// What data segment registers take: the code, two ordinary segments, and a hard case.
    pub(super) segments: [u16; 4],
    /// An offset at which an access is on the edge of being allowed.
    pub(super) boundary: u32,
    /// The lowest offset of the stack, if that expands down.
    floor: Option<u32>,
    table: Linear32,
    descriptors: [Descriptor; DESCRIPTORS],
}

impl Layout {
    pub(super) fn new(random: &mut Random, target: Target, memory_size: u32) -> Self {
        match target.is_protected() {
            true => Self::protected(random, target, memory_size),
            false => Self::real(random, target),
        }
    }

    fn real(random: &mut Random, target: Target) -> Self {
        let near_top = 0xFFFF - random.below(80) as u32;
        let (code, origin) = match random.below(24) {
            0 => (0x1000, near_top),
            1 => (0xF010, near_top - 0x100),
            2 => (0xFFFF, 0x500),
            3 => (0, 0x500),
            4..12 => (0x1000, 0x100),
            _ => (0x1000 + random.below(4) as u16, random.below(0x800) as u32),
        };
        let near_code = [code.wrapping_sub(0x1000), code.wrapping_add(1)];
        let edge = random.pick(&[0xFFFF, 0xF001, 0xF800, 0, near_code[0], near_code[1]]);
        Self {
            target,
            size: Size::Word,
            code,
            origin,
            segments: [code, 0x5000, random.pick(&[0x5001, 0x8000]), edge],
            boundary: 0x1_0000,
            floor: None,
            table: Linear32(0),
            descriptors: Default::default(),
        }
    }

    fn protected(random: &mut Random, target: Target, memory_size: u32) -> Self {
        let is_big = target == Target::Protected32;
        let base = random.pick(&[0x1_0000, 0x12_0000, 0x12_0010, 0xF_FF00]);
        let offset = match random.below(24) {
            0 => 0xFFFF - random.below(80) as u32,
            1..12 => 0x100,
            _ => random.below(0x800) as u32,
        };
        let short = random.pick(&[0xFFFF, 0xFFFF, 0xFFFF, 0xF7FF]);
        let far_data = random.pick(&[0x5_0000, 0x15_0000, memory_size - 0x1_0000]);
        // As under DOS/4GW, DJGPP, PMODE, and 16-bit extenders.
        let (code_base, origin, data_base, limit) = match random.below(8) {
            0..3 if is_big => (0, base + offset, 0, u32::MAX),
            3..5 if is_big => (base, offset, base, memory_size - base - 1),
            5 if is_big => (base, offset, base, random.pick(&[u32::MAX, 0x2_FFFF])),
            0 | 1 => (base, offset, base, short),
            _ => (base, offset, far_data, short),
        };
        let big = |is_big| if is_big { Descriptor::BIG } else { 0 };
        let code_limit = match random.one_in(32) {
            true => origin + random.below(60) as u32,
            false => limit.max(0xFFFF),
        };
        let code = Descriptor::new(
            Linear32(code_base),
            code_limit,
            Descriptor::CODE | big(is_big),
        );
        let rights = Descriptor::DATA | big(is_big != random.one_in(16));
        let data = Descriptor::new(Linear32(data_base), limit, rights);
        let table = Linear32(random.pick(&[0x9_0000, 0x9_0000, 0x11_1000]));
        // GO32's stack has the base of its data, and expands down.
        let floor = (is_big && random.one_in(4)).then(|| random.pick(&[0x1000, 0x8000, 0xF000]));
        let other = match floor {
            Some(floor) => data
                .with_rights(rights | EXPANDS_DOWN)
                .with_limit(floor - 1),
            None => data.with_base(data.base().plus(random.pick(&[0, 0, 0x10, 0x8000]))),
        };
        let descriptors = [
            Descriptor::default(),
            code,
            code.with_base(code.base().plus(ALIAS_DISTANCE.wrapping_neg())),
            code.with_rights(code.rights() ^ Descriptor::BIG),
            data.with_base(code.base()),
            data,
            other,
            odd_descriptor(random, data, [code.base(), table], memory_size),
        ];
        let odd = random.pick(&[ODD, ODD, ODD, ODD, ODD, ODD & !3, 0, CODE, ODD + 8]);
        let end_of_memory = memory_size.wrapping_sub(data_base);
        Self {
            target,
            size: if is_big { Size::Double } else { Size::Word },
            code: CODE,
            origin,
            segments: [CODE_AS_DATA, DATA, OTHER_DATA, odd],
            boundary: floor.unwrap_or(random.pick(&[data.limit().wrapping_add(1), end_of_memory])),
            floor,
            table,
            descriptors,
        }
    }

    pub(super) fn descriptor_table(&self) -> (Linear32, Vec<u8>) {
        (
            self.table,
            self.descriptors.map(Descriptor::to_bytes).concat(),
        )
    }

    /// Whether 16-bit and 32-bit code can both reach the program.
    pub(super) fn allows_both_sizes(&self) -> bool {
        self.target.is_protected() && self.origin < 0xF000
    }

    pub(super) fn code_segment(&self, size: Size) -> u16 {
        if size == self.size {
            self.code
        } else {
            CODE_OF_OTHER_SIZE
        }
    }

    /// The same byte of code as `offset`, through another segment if one can reach it.
    pub(super) fn alias(&self, random: &mut Random, offset: u32) -> (u16, u32) {
        let (segment, distance) = match self.target.is_protected() {
            true => (CODE_ALIAS, ALIAS_DISTANCE),
            false => {
                random.pick(&[1, 0x100].map(|by| (self.code.wrapping_sub(by), u32::from(by) * 16)))
            }
        };
        match self.size == Size::Double || offset + distance <= 0xFFFF {
            true => (segment, offset + distance),
            false => (self.code, offset),
        }
    }

    /// The writes that put `code` in memory.
    pub(super) fn place(&self, code: &[u8]) -> Vec<(Linear32, Vec<u8>)> {
        if self.target.is_protected() {
            return vec![(
                self.descriptor(CODE).base().plus(self.origin),
                code.to_vec(),
            )];
        }
        let start = |offset| Linear32::from(FarPtr::new(self.code, offset));
        let room = 0x1_0000 - self.origin as usize;
        let (before_wrap, after_wrap) = code.split_at(room.min(code.len()));
        vec![
            (start(0), after_wrap.to_vec()),
            (start(self.origin as u16), before_wrap.to_vec()),
        ]
    }

    pub(super) fn processor(&self, random: &mut Random, entry: u32) -> Cpu {
        let mut cpu = Cpu::with_model(self.target.model());
        cpu.set_protected(self.target.is_protected());
        self.load_segments(random, &mut cpu);
        let is_386 = self.target != Target::I80186;
        for register in Reg32::ALL {
            cpu.set_reg32(
                register,
                if is_386 {
                    random.double()
                } else {
                    random.word().into()
                },
            );
        }
        if !random.one_in(8) {
            cpu.set_sp(random.pick(&[0xF000, 0x8000, 0x7FFF, 4]));
            if cpu.descriptor(Sreg::Ss).is_big() || random.one_in(2) {
                cpu.set_esp(cpu.sp().into());
            }
        }
        // A flat stack can share a page with the code, or lie at the end of memory.
        if self.size == Size::Double && cpu.descriptor(Sreg::Ss).is_big() && random.one_in(4) {
            cpu.set_esp(random.pick(&[
                self.origin.wrapping_sub(0x20),
                self.origin + 0x8000,
                self.boundary,
            ]));
        }
        if let Some(floor) = self.floor.filter(|_| random.one_in(2)) {
            cpu.set_esp(floor + random.below(40) as u32);
            cpu.set_ebp(floor + random.below(200) as u32);
        }
        // Long strings would take most of the time, and wipe out the data.
        if !random.one_in(64) {
            let unused = if self.size == Size::Word {
                0xFFFF_0000
            } else {
                0
            };
            cpu.set_ecx(cpu.ecx() & (unused | 0x1FF));
        }
        cpu.set_eip(entry);
        cpu.set_eflags(random.bits() as u32);
        cpu.flags.set(Flags::TRAP, random.one_in(100));
        cpu.interrupt_shadow = random.one_in(50);
        cpu.set_emulates_fpu(is_386 && random.one_in(100));
        cpu
    }

    fn load_segments(&self, random: &mut Random, cpu: &mut Cpu) {
        let [code, data, other, _] = self.segments;
        let [es, ss, ds] = match random.below(8) {
            1.. if self.floor.is_some() => [data, other, data],
            0 | 1 => [code; 3],
            2 | 3 => [data; 3],
            4 => [data, other, code],
            5 => [code, other, data],
            _ => [(); 3].map(|()| random.pick(&self.segments)),
        };
        let [fs, gs] = [(); 2].map(|()| match self.target {
            Target::I80186 => 0,
            _ => random.pick(&self.segments),
        });
        cpu.segs = [es, self.code, ss, ds, fs, gs];
        if !self.target.is_protected() {
            return;
        }
        let table = DescriptorTable {
            base: self.table,
            limit: 8 * DESCRIPTORS as u16 - 1,
        };
        cpu.set_descriptor_tables([table; 2]);
        for register in Sreg::ALL {
            // A register cannot have been loaded with what would have faulted.
            let descriptor = self.descriptor(cpu.selector(register));
            if register != Sreg::Cs && !is_loadable(descriptor, register) {
                cpu.segs[register as usize] = if register == Sreg::Ss { DATA } else { 0 };
            }
            internals::set_descriptor(cpu, register, self.descriptor(cpu.selector(register)));
        }
    }

    fn descriptor(&self, selector: u16) -> Descriptor {
        let found = self.descriptors.get(usize::from(selector / 8));
        found.copied().unwrap_or_default()
    }
}

fn is_loadable(descriptor: Descriptor, register: Sreg) -> bool {
    let has = |rights| descriptor.rights() & rights == rights;
    match (descriptor.is_code(), register) {
        (true, _) => register != Sreg::Ss && has(Descriptor::CODE),
        (false, Sreg::Ss) => has(Descriptor::DATA),
        (false, _) => has(Descriptor::DATA & !WRITABLE),
    }
}

/// A segment through which many accesses fault, or wrap, or reach code or descriptors.
fn odd_descriptor(
    random: &mut Random,
    data: Descriptor,
    [code, table]: [Linear32; 2],
    size: u32,
) -> Descriptor {
    let with_rights = |change| data.with_rights(data.rights() ^ change);
    match random.below(11) {
        0 => data.with_limit(random.pick(&[0, 15, 0xFF, 0x7FFF, 0xFFFE])),
        1 => with_rights(EXPANDS_DOWN).with_limit(random.pick(&[0, 0xFF, 0x7FFF])),
        2 => with_rights(WRITABLE),
        3 | 4 => with_rights(PRESENT),
        5 => data.with_base(Linear32(size - random.pick(&[0, 0x10, 0x8000]))),
        6 => data.with_base(Linear32(random.pick(&[
            0xFFFF_8000,
            0xFFFF_FFFF,
            0x8000_0000,
        ]))),
        7 => data.with_base(Linear32(
            Memory::SIZE as u32 + random.pick(&[0, 0x1_0100]) - 0x100,
        )),
        8 => data.with_base(code.plus(random.pick(&[1, 0x100, 0xFFFF_FFF0]))),
        9 => data.with_base(table),
        _ => Descriptor::from_bytes(random.bits().to_le_bytes()).with_base(data.base()),
    }
}
