//! The wiring: which layer serves each stub, what it is lent for a call, and what it asks in return.

use std::collections::BTreeMap;

use dosplus_bdos::calls::{self, Bdos, Next};
use dosplus_bdos::kernel::{Abort, Kernel};
use dosplus_bdos::traps::{self, Traps};
use dosplus_bios::{Bios, Equipment, Pc, Request, Stop};
use dosplus_cpu::{Cpu, Model};

use super::embedding::{Handler, Stage};
use super::{Machine, Settings, Spares, extended};
use crate::control::Control;
use crate::dos::{self, Dos};
use crate::limits::Limits;
use crate::shell::{self, Shells};
use crate::{Error, System, cpm};

/// Who serves a stub.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layer {
    Bios(u8),
    Dos(u8),
    DosEntry(dos::Entry),
    Cpm(calls::Entry),
    Shell(shell::Entry),
    /// One of the embedder's handlers.
    Hook(u8),
}

pub(super) type Trap = traps::Trap<Layer>;

impl Machine {
    /// Installs the layers, from the lowest up.
    pub(super) fn install(
        settings: Settings,
        mut kernel: Kernel,
        spares: Spares,
        limits: Limits,
        environment: &[(Vec<u8>, Vec<u8>)],
        handlers: BTreeMap<u8, Handler>,
    ) -> Result<Self, Error> {
        let (engine, mut memory) = spares.into_parts(extended::capacity(settings))?;
        let mut cpu = Cpu::with_model(settings.cpu);
        cpu.set_fpu(settings.fpu);
        cpu.stop_at_fpu_errors(true);

        let mut traps = Traps::new(&mut memory);
        let vectors = (Bios::vectors().map(|vector| (vector, Layer::Bios(vector))))
            .chain(dos::VECTORS.map(|vector| (vector, Layer::Dos(vector))))
            .chain([
                (calls::VECTOR, Layer::Cpm(calls::Entry::Interrupt)),
                (shell::VECTOR, Layer::Shell(shell::Entry::CommandLine)),
            ]);
        for (vector, layer) in vectors {
            traps.serve(&mut memory, vector, layer);
        }

        let equipment = Equipment::new(settings.memory_kib)
            .fpu(cpu.has_fpu())
            .pc_at(settings.cpu != Model::I80186)
            .acorn_console(settings.system == System::Master512);
        let mut bios = Bios::new(&mut cpu, &mut memory, &mut kernel, equipment);
        if kernel.drives.changers().next().is_some() {
            bios.change_disks_by_key();
        }
        let mut register = |layer| traps.add(&mut memory, layer);
        let bdos = Bdos::new(settings.system == System::Master512, |entry| {
            register(Layer::Cpm(entry))
        });
        let stubs = dos::Stubs::new(|entry| register(Layer::DosEntry(entry)));
        let dos = Dos::new(settings.system, settings.version, stubs);
        let shells = Shells::new(&mut kernel.drives, |entry| register(Layer::Shell(entry)));

        let control = Control::new(limits);
        let mut machine = Self {
            cpu,
            memory,
            engine,
            traps,
            control,
            kernel,
            bios,
            bdos,
            dos,
            shells,
            manager: None,
            hooks: Vec::new(),
            has_lent_memory: false,
            is_one_of_many: false,
            stage: Stage::Ready,
            rest_of_slice: None,
            unfollowed_link: None,
        };
        dos::install(&mut machine.dos(), settings.memory_kib, environment)?;
        machine.install_hooks(handlers);
        machine.install_memory_manager(settings);
        Ok(machine)
    }

    /// Serves a stub for the foreground. If it is a vector's, the return has been done.
    pub(super) fn serve(&mut self, layer: Layer) -> Result<(), Abort> {
        match layer {
            Layer::Bios(vector) => self.with_bios(|pc| pc.interrupt(vector)),
            Layer::Dos(vector) => self.serve_dos(vector),
            Layer::DosEntry(dos::Entry::Finished) if self.kernel.process.submitted.is_some() => {
                let (shells, mut call) = self.shell();
                shell::take_over(shells, &mut call);
                Ok(())
            }
            Layer::DosEntry(entry) => dos::enter(&mut self.dos(), entry),
            Layer::Cpm(entry) => self.serve_bdos(entry),
            Layer::Shell(entry) => self.serve_shell(entry),
            Layer::Hook(index) => self.serve_hook(index),
        }
    }

    #[inline(always)]
    pub(super) fn serve_dos(&mut self, vector: u8) -> Result<(), Abort> {
        self.bdos_call().heed_tables();
        dos::interrupt(&mut self.dos(), vector)
    }

    #[inline]
    fn bdos_call(&mut self) -> calls::Call<'_> {
        calls::Call::new(
            &mut self.cpu,
            &mut self.memory,
            &mut self.kernel,
            &mut self.bdos,
        )
    }

    #[inline]
    fn serve_bdos(&mut self, entry: calls::Entry) -> Result<(), Abort> {
        let next = self.bdos_call().serve(entry)?;
        if matches!(next, Next::Continue) {
            return Ok(());
        }
        let mut foreground = cpm::Foreground {
            cpu: &mut self.cpu,
            memory: &mut self.memory,
            kernel: &mut self.kernel,
            bdos: &mut self.bdos,
            dos: &mut self.dos,
            control: &mut self.control,
        };
        foreground.follow(next).map_or(Ok(()), |until| {
            self.bios.sleep_once(until);
            Err(Abort::Wait)
        })
    }

    fn serve_shell(&mut self, entry: shell::Entry) -> Result<(), Abort> {
        let (shells, mut call) = self.shell();
        if shell::enter(shells, &mut call, entry)? == shell::Next::ReleaseScreen {
            self.with_bios(|pc| pc.release_screen());
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn before_call(&mut self, vector: u8) {
        self.bios
            .before_call(&self.cpu, &self.memory, &mut self.kernel.console, vector);
    }

    #[inline(always)]
    pub(super) fn after_call(&mut self) {
        if let Some(sign) = self.kernel.console.take_sign()
            && !self.bios.ignores(sign, &self.kernel.console)
        {
            self.with_bios(|pc| pc.after_call(sign));
        }
    }

    /// Lets the BIOS act, and then does what it asks.
    #[inline]
    pub(super) fn with_bios<T>(&mut self, act: impl FnOnce(&mut Pc) -> T) -> T {
        let result = act(&mut Pc::new(
            &mut self.cpu,
            &mut self.memory,
            &mut self.kernel,
            &mut self.bios,
        ));
        match self.bios.take_request() {
            None => {}
            Some(Request::Stop(stop)) => self.stop(stop),
            Some(_) => self.control.end_slice(),
        }
        result
    }

    #[cold]
    fn stop(&mut self, stop: Stop) {
        self.control.fail(match stop {
            Stop::NoInput => Error::NoInput,
            Stop::Restarted => Error::Crashed("the program tried to restart the computer".into()),
            Stop::Halted => Error::Crashed(format!(
                "the program halted at {} with interrupts off",
                self.cpu.pc()
            )),
            _ => Error::Stopped,
        });
    }

    #[inline]
    pub(super) fn dos(&mut self) -> dos::Call<'_> {
        self.shell().1
    }

    /// The shells, and the DOS on which they run.
    #[inline]
    pub(super) fn shell(&mut self) -> (&mut Shells, dos::Call<'_>) {
        let call = dos::Call {
            cpu: &mut self.cpu,
            memory: &mut self.memory,
            kernel: &mut self.kernel,
            dos: &mut self.dos,
            subsystem: &mut self.bdos,
            control: &mut self.control,
        };
        (&mut self.shells, call)
    }
}
