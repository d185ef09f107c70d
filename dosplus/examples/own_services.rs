//! Gives a guest a system call and a port of the embedder's own, and reads its result from memory.

use std::error::Error;

use dosplus::volume::MemoryVolume;
use dosplus::{FarPtr, Machine, Ports};

/// A device that counts up each time that it is read.
struct Counter(u8);

impl Ports for Counter {
    fn read(&mut self, _port: u16, _instructions: u64) -> u8 {
        self.0 += 1;
        self.0
    }

    fn write(&mut self, _port: u16, value: u8, _instructions: u64) {
        self.0 = value;
    }
}

#[rustfmt::skip]
const PROGRAM: [u8; 14] = [
    0xB0, 0x06,       // mov al, 6
    0xE6, 0xE8,       // out 0E8h, al
    0xE4, 0xE8,       // in al, 0E8h
    0xB4, 0xF0,       // mov ah, 0F0h
    0xCD, 0x21,       // int 21h
    0xA3, 0x00, 0x02, // mov [200h], ax
    0xC3,             // ret
];

fn main() -> Result<(), Box<dyn Error>> {
    let disk = MemoryVolume::new();
    disk.put("SQUARE.COM", PROGRAM)?;
    let mut machine = Machine::builder()
        .drive('C', disk)
        .ports(0xE8..=0xE8, Counter(0))
        .interrupt(0x21, |cpu, _memory| {
            let is_ours = cpu.ah() == 0xF0;
            if is_ours {
                cpu.set_ax(u16::from(cpu.al()).pow(2));
            }
            is_ours
        })
        .build()?;

    machine.start("square", "")?;
    let result = FarPtr::new(machine.cpu().ds(), 0x200);
    machine.run_to_end()?;
    println!("7 squared is {}", machine.memory().read_u16(result));
    Ok(())
}
