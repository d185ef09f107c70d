//! What a machine tells its engine of the programs that it runs.

use std::cell::RefCell;
use std::rc::Rc;

use dosplus::{Builder, Machine};
use dosplus_bus::{Memory, Ports};
use dosplus_cpu::{Cpu, Engine, EngineError, Exit, Interpreter};

use crate::harness::{Setup, guest};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hint {
    Enter(u64),
    Flush,
}

struct Listener(Interpreter, Rc<RefCell<Vec<Hint>>>);

impl Engine for Listener {
    fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Result<Exit, EngineError> {
        self.0.run(cpu, memory, ports, budget)
    }

    fn enter_program(&mut self, identity: u64) {
        self.1.borrow_mut().push(Hint::Enter(identity));
    }

    fn flush(&mut self) {
        self.1.borrow_mut().push(Hint::Flush);
    }
}

fn listening(setup: Setup) -> (Setup, Rc<RefCell<Vec<Hint>>>) {
    let hints = Rc::default();
    let engine = Box::new(Listener(Interpreter::new(), Rc::clone(&hints)));
    (setup.configure(|builder| builder.engine(engine)), hints)
}

fn hints(setup: Setup, command: &str) -> Vec<Hint> {
    let (setup, hints) = listening(setup);
    setup.run(command).result.unwrap();
    hints.take()
}

#[test]
fn a_program_is_known_by_its_file_and_its_address() {
    let with = |name, file: &[u8]| Setup::with(&[]).file(name, file);
    let exe = guest("dos/reloc.exe");
    let first = hints(with("A.EXE", &exe), "a");
    assert!(matches!(first[..], [Hint::Enter(_), Hint::Flush]));
    assert_eq!(hints(with("B.EXE", &exe), "b with many arguments"), first);

    let moved = |builder: Builder| builder.env("LONG", "x".repeat(100));
    assert_ne!(hints(with("A.EXE", &exe).configure(moved), "a"), first);
    // An extender's stub, before two programs.
    let bound = |size| hints(with("A.EXE", &[exe.clone(), vec![0; size]].concat()), "a");
    assert_ne!(bound(5000), bound(6000));
    // ret, and a byte that is never run.
    let com = |byte| hints(with("A.COM", &[0xC3, byte]), "a");
    assert_ne!(com(1), com(2));

    let cmd = hints(Setup::with(&["bdos/alone.cmd"]), "alone");
    assert!(matches!(cmd[..], [Hint::Enter(_), Hint::Flush]));
}

#[test]
fn a_parent_is_named_again_and_is_part_of_its_childs_name() {
    let run = |padding| {
        let mut parent = guest("shell/spawn.com");
        parent.resize(parent.len() + padding, 0);
        let setup = Setup::with(&["cli/args.com"]).file("SPAWN.COM", parent);
        hints(setup, "spawn args.com")
    };
    let [parent, child, resumed, Hint::Flush] = run(0)[..] else {
        panic!("{:?}", run(0));
    };
    assert!(parent == resumed && parent != child);
    assert_ne!(run(1)[1], child);
}

#[test]
fn an_engine_that_is_handed_on_is_not_flushed_for_each_run() {
    let (setup, hints) = listening(Setup::with(&["cli/args.com"]));
    let spares = setup.run("args").machine.into_spares();
    assert_eq!(hints.take().last(), Some(&Hint::Flush));
    let disk = dosplus::volume::MemoryVolume::new();
    disk.put("A.COM", [0xC3]).unwrap();
    let builder = Machine::builder().drive('C', disk).spares(spares);
    builder.build().unwrap().run("a", "").unwrap();
    assert!(matches!(hints.take()[..], [Hint::Enter(_)]));
}
