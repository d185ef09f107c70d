//! EMS, XMS and the DPMI host, as guests see them.

use dosplus::clock::SystemClock;
use dosplus::console::Key;
use dosplus::volume::MemoryVolume;
use dosplus::{Builder, Error, Machine, Model, System};

use crate::harness::{Run, Setup};

const WIDTHS: [u8; 2] = [16, 32];

/// A 386 with 2 MiB of extended memory, and programs of `tests/guest/extended`.
fn pc_386(programs: &[&str]) -> Setup {
    let paths: Vec<_> = (programs.iter())
        .map(|name| format!("extended/{name}.com"))
        .collect();
    Setup::with(&paths.iter().map(String::as_str).collect::<Vec<_>>())
        .configure(|builder| builder.cpu(Model::I80386).extended_mib(2))
}

/// Runs the 16-bit and the 32-bit build of a client that checks itself.
#[track_caller]
fn check_clients(name: &str, input: &str) -> [Run; 2] {
    WIDTHS.map(|width| {
        let name = format!("{name}{width}");
        pc_386(&[&name]).input(input).run(&name).passes()
    })
}

#[test]
fn ems_serves_every_call_on_either_processor() {
    for model in [Model::I80186, Model::I80386] {
        let setup = Setup::with(&["extended/ems.com"]);
        let run = setup.configure(|builder| builder.cpu(model).ems_mib(1));
        run.run("ems").passes();
    }
}

#[test]
fn an_80186_has_no_drivers_unless_asked() {
    for name in ["ems", "tables16"] {
        let run = Setup::with(&[&format!("extended/{name}.com")]).run(name);
        assert!(!matches!(run.result, Ok(0)), "{name}");
    }
}

#[test]
fn xms_serves_every_call() {
    pc_386(&["xms"]).run("xms").passes();
}

#[test]
fn a_386_has_a_real_time_clock() {
    pc_386(&["cmos"]).run("cmos").passes();
}

#[test]
fn clients_manage_descriptors() {
    check_clients("tables", "");
}

#[test]
fn clients_manage_memory() {
    check_clients("memory", "");
}

#[test]
fn clients_call_real_mode_and_are_called_back() {
    for run in check_clients("modes", "") {
        assert_eq!(run.output(), "C:\\\r\nok\r\n");
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn clients_handle_interrupts_and_exceptions() {
    check_clients("faults", "\x03x");
}

#[test]
fn a_client_handles_the_keyboard() {
    let setup = pc_386(&["keyboard"]).keys(&[Key::from_byte(b'a')]);
    setup.run("keyboard").passes();
}

#[test]
fn a_client_that_times_itself_by_the_tick_does_not_overflow() {
    let setup = pc_386(&["ticks"]).configure(|builder| builder.clock(SystemClock::new()));
    setup.run("ticks").passes();
}

#[test]
fn calls_to_dos_are_translated() {
    for run in check_clients("dos", "typed\n") {
        let output = run.output();
        assert!(output.starts_with("text "), "{output}");
        assert!(output.contains("C:\\\r\n"), "{output}");
    }
}

#[test]
fn clients_start_clients_and_get_their_memory_back() {
    let run = pc_386(&["nest16", "nest32"]).run("nest32 nest16 nest32 nest32");
    assert_eq!(run.passes().output(), "ok\r\n".repeat(4));
}

#[test]
fn a_resident_client_serves_later_programs_and_clients() {
    let run = pc_386(&["resident", "nest32"])
        .file(
            "go.bat",
            "@echo off\nresident\nresident ?\nnest32 resident ?\nresident ?\n",
        )
        .run("go");
    assert_eq!(run.output(), "12ok\r\n3");
}

#[test]
fn a_machine_on_spares_finds_extended_memory_empty() {
    let spares = pc_386(&["xms"]).run("xms").passes().machine.into_spares();
    let setup = pc_386(&["memory32"]).configure(|builder| builder.spares(spares));
    setup.run("memory32").passes();
}

fn fatal_message(case: char) -> String {
    match pc_386(&["bad"]).run(&format!("bad {case}")).result {
        Err(error @ Error::Fatal(_)) if error.exit_status() == 125 => error.to_string(),
        other => panic!("case {case}: {other:?}"),
    }
}

#[test]
fn an_unhandled_exception_ends_the_run_with_the_registers_and_the_code() {
    for (case, code) in [
        ('i', "0F 0B"),
        ('d', "F6 F3"),
        ('w', "66 67 89 45 00"),
        ('g', "9A"),
    ] {
        let message = fatal_message(case);
        for part in ["unhandled", "EBP=12345678", &format!("code: {code}")] {
            assert!(message.contains(part), "{message}");
        }
    }
    for case in ['u', 's', 'n'] {
        assert!(fatal_message(case).contains("unhandled"));
    }
}

#[test]
fn endless_nesting_ends_the_run() {
    for case in ['h', 'c'] {
        assert!(fatal_message(case).contains("nest too deeply"), "{case}");
    }
}

#[test]
fn a_program_that_needs_ring_0_is_told_so() {
    for case in ['r', 'b', 'p'] {
        assert!(fatal_message(case).contains("needs ring 0"), "{case}");
    }
    assert!(pc_386(&["bad"]).run("bad v").machine.refused_vcpi());
    assert!(!pc_386(&["xms"]).run("xms").machine.refused_vcpi());
}

#[test]
fn the_instruction_limit_stops_protected_mode() {
    let setup = pc_386(&["bad"]).configure(|builder| builder.max_instructions(5000));
    let run = setup.run("bad l");
    assert!(matches!(run.result, Err(Error::InstructionLimit(5000))));
}

#[test]
fn impossible_machines_are_refused() {
    let mistakes: [fn(Builder) -> Builder; 5] = [
        |builder| builder.cpu(Model::I80386).system(System::Master512),
        |builder| builder.extended_mib(4),
        |builder| builder.cpu(Model::I80386).extended_mib(0),
        |builder| builder.cpu(Model::I80386).extended_mib(1024),
        |builder| builder.ems_mib(33),
    ];
    for mistake in mistakes {
        let builder = Machine::builder().drive('C', MemoryVolume::new());
        assert!(matches!(mistake(builder).build(), Err(Error::Usage(_))));
    }
}
