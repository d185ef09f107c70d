//! Seeded random calls of DPMI, translated DOS, XMS and EMS. None may panic or outgrow the memory
//! given, and a client's end must give back all that it took.

use dosplus_bus::{FarPtr, Linear, Memory, NoPorts};
use dosplus_cpu::{Cpu, Engine, Exit, Interpreter, Model, Reg16, Reg32, Seg, Sreg};
use dosplus_extended::{Fatal, MemoryManager};

const PSP: u16 = 0x1000;
const DOS: FarPtr = FarPtr::new(0x0100, 0);
const EXTENDED_MIB: u32 = 4;

/// The functions of INT 31h that exist, as the first of each group and their count.
const GROUPS: [(u32, u32); 15] = [
    (0x0000, 16),
    (0x0000, 16),
    (0x0100, 3),
    (0x0200, 6),
    (0x0210, 4),
    (0x0300, 7),
    (0x0400, 2),
    (0x0500, 12),
    (0x0500, 12),
    (0x0600, 5),
    (0x0702, 2),
    (0x0800, 2),
    (0x0900, 3),
    (0x0B00, 4),
    (0x0E00, 2),
];

struct Rig {
    cpu: Cpu,
    memory: Memory,
    manager: MemoryManager,
    seed: u64,
    /// What calls have returned, so that later calls meet real selectors and handles.
    results: Vec<u32>,
}

/// What became of the calls, so that a run that tests nothing shows.
#[derive(Debug, Default)]
struct Tally {
    done: u32,
    refused: u32,
    astray: u32,
}

impl Rig {
    /// A 386 under a DOS that answers every call with the PSP in BX.
    fn new(seed: u64) -> Self {
        let mut memory = Memory::with_capacity(MemoryManager::capacity_for(EXTENDED_MIB)).unwrap();
        memory.write_bytes(DOS, &[0xBB, PSP as u8, (PSP >> 8) as u8, 0xCF]);
        for vector in 0..256 {
            memory.write_far(Linear::new(vector * 4), DOS);
        }
        let mut manager = MemoryManager::default();
        manager.install_ems(&mut memory, 1);
        manager.install_xms_and_dpmi(&mut memory);
        Self {
            cpu: Cpu::with_model(Model::I80386),
            memory,
            manager,
            seed,
            results: vec![0],
        }
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.seed = self.seed.wrapping_mul(6_364_136_223_846_793_005);
        self.seed = self.seed.wrapping_add(1_442_695_040_888_963_407);
        (self.seed >> 32) as u32 % bound
    }

    fn value(&mut self) -> u32 {
        match self.below(10) {
            0 | 1 => 0,
            2 | 3 => self.below(5),
            4 => self.below(0x1_0000),
            5 => (1u32 << self.below(32)).wrapping_sub(self.below(2)),
            6 => u32::MAX - self.below(16),
            7 => self.below(u32::MAX),
            _ => {
                let index = self.below(self.results.len() as u32);
                self.results[index as usize]
            }
        }
    }

    fn scramble(&mut self) {
        for register in Reg32::ALL.into_iter().filter(|&it| it != Reg32::Esp) {
            let value = self.value();
            self.cpu.set_reg32(register, value);
        }
        for segment in [Sreg::Ds, Sreg::Es] {
            let selector = self.value() as u16;
            self.cpu.load_segment(&self.memory, segment, selector).ok();
        }
        let at = self.cpu.descriptor(Sreg::Ds).base().plus(self.cpu.esi());
        for index in 0..8 {
            let word = self.value() as u16;
            self.memory
                .store(at.plus(index * 2), word.to_le_bytes())
                .ok();
        }
    }

    fn keep_results(&mut self) {
        let cpu = &self.cpu;
        (self.results).extend([cpu.eax(), cpu.edx(), cpu.esi(), cpu.edi(), cpu.ds().into()]);
        self.results.drain(..self.results.len().saturating_sub(100));
    }

    /// Runs `code` and then a HLT in the program's segment, and says whether it got there.
    fn execute(&mut self, code: &[u8]) -> Result<bool, Fatal> {
        let (cpu, memory, mut engine) = (&mut self.cpu, &mut self.memory, Interpreter::new());
        memory.write_bytes(FarPtr::new(PSP, 0x100), &[code, &[0xF4]].concat());
        cpu.set_eip(0x100);
        for _ in 0..1000 {
            let exit = engine.run(cpu, memory, &mut NoPorts, 100).unwrap();
            if !self.manager.serve(cpu, memory, exit)? {
                assert!(memory.size() <= MemoryManager::capacity_for(EXTENDED_MIB));
                let end = u32::from(PSP) * 16 + 0x101 + code.len() as u32;
                let next = cpu.descriptor(Sreg::Cs).base().plus(cpu.eip());
                return Ok(exit == Exit::Halt && next.0 == end);
            }
        }
        Ok(false)
    }

    /// Asks INT 2Fh for an entry, and returns the code that calls it.
    fn find(&mut self, function: u16, offset: Reg16) -> Vec<u8> {
        self.cpu.segs = [PSP; 6];
        self.cpu.set_ax(function);
        assert_eq!(self.execute(&[0xCD, 0x2F]), Ok(true));
        let entry = self.cpu.far(Seg::Es, offset);
        [
            &[0x9A][..],
            &entry.offset.to_le_bytes(),
            &entry.segment.to_le_bytes(),
        ]
        .concat()
    }

    /// Makes calls as one client, until it has made `most` or has gone astray.
    fn be_client(&mut self, most: u32, tally: &mut Tally) {
        let enter = self.find(0x1687, Reg16::Di);
        let width = self.below(2);
        self.cpu.set_eax(width);
        assert_eq!(self.execute(&enter), Ok(true));
        for _ in 0..most {
            self.scramble();
            let (first, count) = GROUPS[self.below(GROUPS.len() as u32) as usize];
            let (vector, function) = match self.below(16) {
                0..=2 => (0x21, self.below(0x74) << 8 | self.value() & 0xFF),
                3 => (self.below(0x100) as u8, self.below(0x1_0000)),
                _ => (0x31, first + self.below(count)),
            };
            self.cpu.set_ax(function as u16);
            let returned = self.execute(&[0xCD, vector]) == Ok(true) && self.cpu.is_protected();
            let outcome = match (returned, self.cpu.flags.bits() & 1) {
                (false, _) => &mut tally.astray,
                (true, 0) => &mut tally.done,
                (true, _) => &mut tally.refused,
            };
            *outcome += u32::from(vector == 0x31);
            if !returned {
                break;
            }
            self.keep_results();
        }
        self.manager.end_process(&mut self.memory, PSP);
        assert_eq!(self.memory.size(), MemoryManager::capacity_for(0));
    }
}

fn make_dpmi_calls(count: u32) {
    let mut tally = Tally::default();
    for seed in 0.. {
        Rig::new(seed).be_client(500, &mut tally);
        if tally.done + tally.refused + tally.astray >= count {
            break;
        }
    }
    println!("{tally:?}");
    let Tally { done, refused, .. } = tally;
    assert!(done > count / 4 && refused > count / 4, "{tally:?}");
}

#[test]
fn random_dpmi_calls_do_no_harm() {
    make_dpmi_calls(20_000);
}

#[test]
#[ignore = "takes a minute"]
fn a_million_random_dpmi_calls_do_no_harm() {
    make_dpmi_calls(1_000_000);
}

#[test]
fn random_xms_and_ems_calls_do_no_harm() {
    let mut done = [0; 2];
    for seed in 0..200 {
        let mut rig = Rig::new(seed);
        let xms = rig.find(0x4310, Reg16::Bx);
        for _ in 0..200 {
            rig.scramble();
            let is_ems = rig.below(2) == 1;
            let (code, function) = match is_ems {
                true => (&[0xCD, 0x67][..], 0x40 + rig.below(0x1F)),
                false => (
                    &xms[..],
                    rig.below(0x13) | u32::from(rig.below(4) == 0) << 7,
                ),
            };
            rig.cpu.set_ah(function as u8);
            if rig.execute(code) != Ok(true) {
                break;
            }
            let is_done = if is_ems {
                rig.cpu.ah() == 0
            } else {
                rig.cpu.ax() == 1
            };
            done[usize::from(is_ems)] += u32::from(is_done);
            rig.keep_results();
        }
    }
    assert!(done.iter().all(|&count| count > 1000), "{done:?}");
}
