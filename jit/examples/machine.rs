//! A small machine of one's own: a ROM, a timer that interrupts every 500 instructions, a serial
//! port and a memory-mapped display. It behaves the same on all three engines.

use dosplus_bus::{FarPtr, Linear32, Memory, Ports};
use dosplus_cpu::{Cpu, Engine, Exit, Interpreter};
use dosplus_jit::Jit;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const ROM_START: FarPtr = FarPtr::new(0xF000, 0);
const DISPLAY: Linear32 = Linear32(0xB8000);
const COLUMNS: usize = 16;
const SERIAL: u16 = 0x10;
/// A word written here turns the machine off.
const POWER: u16 = 0x20;
const TIMER_VECTOR: u8 = 8;
const TIMER_PERIOD: u64 = 500;

/// Stirs the count of ticks into a number, so one interrupt that came late would change the
/// letters that it sends and shows. It also tries to overwrite itself.
#[rustfmt::skip]
const ROM: &[u8] = &[
    0xBC, 0x00, 0x80,                    // mov sp, 8000h
    0xC7, 0x06, 0x20, 0x00, 0x3C, 0x00,  // mov word [20h], tick
    0x8C, 0x0E, 0x22, 0x00,              // mov [22h], cs
    0x68, 0x00, 0xB8,                    // push 0B800h
    0x07,                                // pop es
    0xFB,                                // sti
    0xB3, 0x10,                          // mov bl, 16
    0xB9, 0x20, 0x4E,                    // line: mov cx, 20000
    0x69, 0xD2, 0x55, 0x62,              // mix: imul dx, dx, 25173
    0x03, 0x16, 0x00, 0x05,              // add dx, [500h]
    0xC1, 0xC2, 0x03,                    // rol dx, 3
    0xE2, 0xF3,                          // loop mix
    0x88, 0xF0,                          // mov al, dh
    0x24, 0x0F,                          // and al, 15
    0x04, 0x61,                          // add al, 'a'
    0xE6, 0x10,                          // out 10h, al
    0x34, 0x20,                          // xor al, 20h
    0xAA,                                // stosb
    0x2E, 0xA2, 0x00, 0x00,              // mov [cs:0], al
    0xFE, 0xCB,                          // dec bl
    0x75, 0xDD,                          // jnz line
    0xA1, 0x00, 0x05,                    // mov ax, [500h]
    0xE7, 0x20,                          // out 20h, ax
    0xFF, 0x06, 0x00, 0x05,              // tick: inc word [500h]
    0xCF,                                // iret
];

#[derive(Debug, Default, PartialEq)]
struct Board {
    ticks: u64,
    serial: String,
    display: [u8; COLUMNS],
    last_word: Option<u16>,
}

impl Ports for Board {
    fn read(&mut self, _port: u16, _instructions: u64) -> u8 {
        0xFF
    }

    fn write(&mut self, port: u16, value: u8, _instructions: u64) {
        if port == SERIAL {
            self.serial.push(value.into());
        }
    }

    fn write_word(&mut self, port: u16, value: u16, _instructions: u64) {
        if port == POWER {
            self.last_word = Some(value);
        }
    }

    fn write_memory(&mut self, at: Linear32, bytes: &[u8], _instructions: u64) {
        self.display[(at.0 - DISPLAY.0) as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    fn wants_stop(&mut self) -> bool {
        self.last_word.is_some()
    }

    fn next_interrupt(&self) -> Option<u64> {
        Some((self.ticks + 1) * TIMER_PERIOD)
    }

    fn acknowledge(&mut self, _instructions: u64) -> u8 {
        self.ticks += 1;
        TIMER_VECTOR
    }
}

/// Runs the machine until it turns itself off. Gives the share that ran as host code too.
fn run(name: &str, engine: &mut dyn Engine) -> Result<(Board, f64)> {
    let (mut cpu, mut memory, mut board) = (Cpu::new(), Memory::new(), Board::default());
    memory.set_rom(ROM_START.into(), ROM)?;
    memory.set_device(DISPLAY, COLUMNS as u32);
    cpu.jump(ROM_START);
    loop {
        match engine.run_with_interrupts(&mut cpu, &mut memory, &mut board, 1_000_000)? {
            Exit::Device => break,
            Exit::Budget | Exit::Yield => {}
            exit => return Err(format!("{exit:?} at {}", cpu.pc()).into()),
        }
    }
    engine.finish(&cpu, &memory)?;
    assert_eq!(memory.slice(ROM_START.into(), ROM.len()), ROM);

    let share = engine.stats().jit_instructions as f64 / cpu.instructions as f64;
    let display = String::from_utf8_lossy(&board.display);
    println!(
        "{name:6}  serial {}  display {display}  {} ticks  {:.1}% host code",
        board.serial,
        board.ticks,
        100.0 * share
    );
    Ok((board, share))
}

fn main() -> Result<()> {
    let (expected, _) = run("interp", &mut Interpreter::new())?;
    assert_eq!(expected.last_word, Some(expected.ticks as u16));
    assert_eq!(expected.serial.to_uppercase().as_bytes(), expected.display);
    let (jit, share) = run("jit", &mut Jit::new())?;
    let (check, _) = run("check", &mut Jit::builder().build_checker())?;
    assert!(jit == expected && check == expected && share >= 0.9);
    Ok(())
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn the_machine_is_the_same_on_every_engine_and_runs_as_host_code() -> Result<()> {
    main()
}
