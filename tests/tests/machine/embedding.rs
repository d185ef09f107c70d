//! Running in slices, looking inside the guest, and serving its interrupts and ports.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use dosplus::clock::SystemClock;
use dosplus::console::{Key, MemoryConsole};
use dosplus::volume::MemoryVolume;
use dosplus::{Error, FarPtr, Linear32, Machine, Ports, Progress};
use dosplus_jit::Jit;

use crate::harness::Setup;

/// again: inc word [200h]; jnz again; mov ax, 4C07h; int 21h
const COUNT: &[u8] = b"\xFF\x06\x00\x02\x75\xFA\xB8\x07\x4C\xCD\x21";

fn setup(program: &[u8]) -> Setup {
    Setup::with(&[]).file("P.COM", program)
}

fn next_stop(machine: &mut Machine) -> Progress {
    std::iter::repeat_with(|| machine.resume(u64::MAX).unwrap())
        .find(|&progress| progress != Progress::Paused)
        .unwrap()
}

#[test]
fn pauses_make_no_difference_to_the_guest() {
    for (program, how) in [("keys", "h"), ("waits", "h")] {
        let [whole, sliced] = [u64::MAX, 137].map(|most| {
            let console = MemoryConsole::new();
            let mut machine = Setup::with(&[&format!("pc/{program}.com")]).on(console.clone());
            machine.type_keys(b"abq".map(Key::from_byte));
            machine.start(program, how).unwrap();
            loop {
                let before = machine.instructions();
                let progress = machine.resume(most).unwrap();
                assert!(machine.instructions() - before <= most);
                if progress != Progress::Paused {
                    break (progress, machine.instructions(), console.output());
                }
            }
        });
        assert_eq!(whole, sliced, "{program} {how}");
    }
}

#[test]
fn a_program_goes_on_after_a_limit() {
    let mut machine = setup(COUNT)
        .configure(|builder| builder.max_instructions(50_000))
        .on(MemoryConsole::new());
    assert!(matches!(
        machine.run("P", ""),
        Err(Error::InstructionLimit(_))
    ));
    assert!(matches!(machine.run("P", ""), Err(Error::EarlierFailure)));
    assert!(matches!(
        machine.run_to_end(),
        Err(Error::InstructionLimit(_))
    ));
    assert_eq!(machine.instructions(), 100_000);
    assert_eq!(machine.run_to_end().unwrap().code, 7);
    assert!(matches!(machine.resume(1), Err(Error::Usage(_))));
}

#[test]
fn a_run_after_a_crash_says_so_but_not_one_after_a_missing_program() {
    let mut machine = setup(b"\x0F\xFF").on(MemoryConsole::new());
    assert!(matches!(machine.run("NONE", ""), Err(Error::NotFound(_))));
    assert!(matches!(
        machine.run("P", ""),
        Err(Error::InvalidInstruction { .. })
    ));
    assert!(matches!(
        machine.run_shell(Some("ver")),
        Err(Error::EarlierFailure)
    ));
    assert!(matches!(machine.resume(1), Err(Error::EarlierFailure)));
}

#[test]
fn a_change_to_hot_code_takes_effect_and_breakpoints_stop_it() {
    let mut machine = setup(COUNT).on(MemoryConsole::new());
    machine.start("P", "").unwrap();
    let segment = machine.cpu().cs();
    let at = |offset| Linear32(FarPtr::new(segment, offset).linear().get());
    machine.resume(10_000).unwrap();
    machine.memory_mut().set_watchpoint(at(0x200), 2, true);
    assert_eq!(next_stop(&mut machine), Progress::Watchpoint(at(0x200)));
    machine.memory_mut().set_watchpoint(at(0x200), 2, false);

    machine
        .memory_mut()
        .write_bytes(FarPtr::new(segment, 0x104), b"\x90\x90");
    machine.memory_mut().set_breakpoint(at(0x109), true);
    assert_eq!(next_stop(&mut machine), Progress::Breakpoint);
    assert!(machine.instructions() < 10_010);
    machine.cpu_mut().set_al(9);
    assert_eq!(machine.run_to_end().unwrap().code, 9);
}

#[test]
fn a_breakpoint_is_not_handed_on_with_the_spares() {
    let mut first = setup(COUNT).on(MemoryConsole::new());
    first.start("P", "").unwrap();
    let entry = Linear32(first.cpu().pc().linear().get());
    first.memory_mut().set_breakpoint(entry, true);
    let mut second = setup(COUNT)
        .configure(|builder| builder.spares(first.into_spares()))
        .on(MemoryConsole::new());
    second.start("P", "").unwrap();
    assert!(matches!(next_stop(&mut second), Progress::Ended(_)));
}

#[test]
fn a_handler_serves_a_call_or_leaves_it_to_dos() {
    // int 60h; mov ah, 30h; int 21h; add al, bl; mov ah, 4Ch; int 21h
    let setup = setup(b"\xCD\x60\xB4\x30\xCD\x21\x00\xD8\xB4\x4C\xCD\x21").configure(|builder| {
        let builder = builder.interrupt(0x60, |cpu, _| {
            cpu.set_bl(40);
            true
        });
        builder.interrupt(0x21, |cpu, _| {
            let is_version = cpu.ah() == 0x30;
            if is_version {
                cpu.set_al(2);
            }
            is_version
        })
    });
    assert_eq!(setup.run("P").result.unwrap(), 42);
}

struct Latch(Rc<RefCell<Vec<(u16, u8)>>>);

impl Ports for Latch {
    fn read(&mut self, port: u16, _: u64) -> u8 {
        port as u8
    }

    fn write(&mut self, port: u16, value: u8, _: u64) {
        self.0.borrow_mut().push((port, value));
    }
}

#[test]
fn a_device_has_its_ports_and_no_others() {
    let written = Rc::default();
    // in al, 61h; out 60h, al; out 62h, al; in al, 64h; mov ah, 4Ch; int 21h
    let setup = setup(b"\xE4\x61\xE6\x60\xE6\x62\xE4\x64\xB4\x4C\xCD\x21");
    let run = setup
        .configure(|builder| builder.ports(0x60..=0x61, Latch(Rc::clone(&written))))
        .run("P");
    assert_eq!(
        (run.result.unwrap(), written.take()),
        (0x14, vec![(0x60, 0x61)])
    );
}

#[test]
fn an_engine_is_used_whether_it_is_given_before_spares_or_after() {
    let disk = MemoryVolume::new();
    disk.put("P.COM", COUNT).unwrap();
    let builder = || Machine::builder().drive('C', disk.clone());
    let spares = || builder().build().unwrap().into_spares();
    let jit = || Box::new(Jit::new());
    for builder in [
        builder().engine(jit()).spares(spares()),
        builder().spares(spares()).engine(jit()),
    ] {
        let mut machine = builder.build().unwrap();
        machine.run("P", "").unwrap();
        assert_eq!(
            machine.engine_stats().blocks > 0,
            jit().host_error().is_none()
        );
    }
}

#[test]
fn a_handler_that_panics_leaves_the_machine_its_engine() {
    // The count, and then int 60h
    let program = [&COUNT[..6], b"\xCD\x60"].concat();
    let mut machine = (setup(&program))
        .configure(|builder| builder.engine(Box::new(Jit::new())))
        .configure(|builder| builder.interrupt(0x60, |_, _| panic!("on purpose")))
        .on(MemoryConsole::new());
    assert!(catch_unwind(AssertUnwindSafe(|| machine.run("P", ""))).is_err());
    assert!(machine.engine_stats().jit_instructions > 0);
}

#[test]
fn slices_on_the_hosts_clock_grow_unless_the_guest_follows_the_timer() {
    let longest_slice = |program| {
        let mut machine = (setup(program))
            .configure(|builder| builder.engine(Box::new(Jit::new())))
            .configure(|builder| builder.clock(SystemClock::new()).max_instructions(u64::MAX))
            .on(MemoryConsole::new());
        machine.start("P", "").unwrap();
        let slices = (0..40).map(|_| {
            let before = machine.instructions();
            assert_eq!(machine.resume(u64::MAX).unwrap(), Progress::Paused);
            machine.instructions() - before
        });
        slices.max().unwrap()
    };
    // again: inc ax; jmp again
    assert_eq!(longest_slice(b"\x40\xEB\xFD"), 2_000_000);
    // First: mov ax, 251Ch; mov dx, handler; int 21h. Last: handler: iret
    let hooking = b"\xB8\x1C\x25\xBA\x0B\x01\xCD\x21\x40\xEB\xFD\xCF";
    assert_eq!(longest_slice(hooking), 500_000);
}
