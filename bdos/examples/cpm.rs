//! Runs a CP/M-86 program on the kernel and the BDOS alone, with no DOS and no BIOS.
//!
//!     cargo run -p dosplus-bdos --example cpm -- PROGRAM.CMD [ARGUMENTS]
//!
//! The current folder is the program's drive.

use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;
use std::{env, io};

use dosplus_bdos::CodePage;
use dosplus_bdos::calls::{self, Bdos, Call, Entry, Next};
use dosplus_bdos::clock::SystemClock;
use dosplus_bdos::console::StreamConsole;
use dosplus_bdos::kernel::{Abort, Arena, Drive, Kernel};
use dosplus_bdos::traps::Traps;
use dosplus_bdos::volume::HostFolder;
use dosplus_bus::{Memory, NoPorts};
use dosplus_cpu::{Cpu, Engine, Exit, Interpreter};

/// The segments between the vector table and a PC's screen.
const FREE_MEMORY: (u16, u16) = (0x0060, 0xA000);

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut arguments = env::args().skip(1);
    let program = arguments.next().ok_or("name a CMD file")?;
    let tail: String = arguments.map(|argument| format!(" {argument}")).collect();

    let (mut cpu, mut memory, mut engine) = (Cpu::new(), Memory::new(), Interpreter::new());
    let console = StreamConsole::new(io::stdout(), io::stderr()).pipe_input(io::stdin());
    let clock = SystemClock::new();
    let mut kernel = Kernel::new(Box::new(console), Box::new(clock), CodePage::default());
    kernel
        .drives
        .mount(Drive::C, Box::new(HostFolder::new(".")?));
    kernel.arena = Arena::new(&mut memory, FREE_MEMORY.0, FREE_MEMORY.1);

    let mut traps = Traps::new(&mut memory);
    traps.serve(&mut memory, calls::VECTOR, Entry::Interrupt);
    let mut bdos = Bdos::new(false, |entry| traps.add(&mut memory, entry));

    let path = kernel.drives.resolve(program.as_bytes())?;
    Call::new(&mut cpu, &mut memory, &mut kernel, &mut bdos).launch(&path, tail.as_bytes())?;

    let code = loop {
        if engine.run(&mut cpu, &mut memory, &mut NoPorts, u64::MAX)? != Exit::Halt {
            continue;
        }
        let trap = traps.before(cpu.pc()).ok_or("the program halted")?;
        if trap.vector().is_some() {
            cpu.iret(&memory);
        }
        match Call::new(&mut cpu, &mut memory, &mut kernel, &mut bdos).serve(trap.owner()) {
            Ok(Next::Continue) => {}
            Ok(Next::End(code, _)) => break code,
            Ok(Next::Sleep(_)) | Err(Abort::Wait) => {
                trap.repeat(&mut cpu);
                kernel.console.wait(Duration::from_millis(20));
            }
            other => return Err(format!("this example cannot go on from {other:?}").into()),
        }
    };
    kernel.commit_all();
    kernel.console.flush();
    Ok(code.into())
}
