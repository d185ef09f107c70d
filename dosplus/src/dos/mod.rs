//! DOS: INT 20h to 2Fh, over the kernel.
//!
//! A handler finds the processor as the caller left it, with the return already done, and changes
//! only the registers that real DOS changes. Programs rely on the rest.

mod attributes;
mod bios_disk;
mod boot;
mod characters;
pub(crate) mod cmd;
mod country;
pub(crate) mod directories;
mod directory_table;
mod disk;
pub(crate) mod environment;
mod errors;
pub(crate) mod exec;
mod fcb;
mod fcb_names;
mod file_table;
mod functions;
mod handles;
mod interrupts;
mod ioctl;
pub(crate) mod launch;
mod lineage;
pub(crate) mod loader;
mod long_names;
mod long_search;
mod memory;
mod messages;
mod multiplex;
mod network;
mod parse;
pub(crate) mod process;
mod sectors;
mod settings;
pub(crate) mod supplied;
mod tables;
pub(crate) mod trace;
mod tracks;

use dosplus_bdos::kernel::{Abort, DosError, DosPath, Drive, FileNo, Handle, Kernel};
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, Reg16, Seg};

pub(crate) use boot::install;
pub(crate) use interrupts::{Entry, Stubs, VECTORS, enter, idle, interrupt};

use crate::control::Control;
use crate::{DosVersion, System};

/// What every handler returns.
pub(crate) type Reply = Result<(), Abort>;

/// The state that DOS keeps outside the kernel and guest memory.
pub(crate) struct Dos {
    pub(crate) system: System,
    pub(crate) version: DosVersion,
    stubs: Stubs,
    /// The vector and AX of the last call that we do not implement.
    pub(crate) unimplemented: Option<(u8, u16)>,
    /// The instruction count at which a program last looked for DPMI and found none.
    pub(crate) dpmi_refused_at: Option<u64>,
    pub(crate) switches: Switches,
    switch_character: u8,
    country: u16,
    last_error: errors::Extended,
    /// The error for which the guest's INT 24h handler is running.
    critical: Option<DosError>,
    /// SP when the guest's INT 23h handler was called, which tells IRET from RETF.
    break_stack: u16,
    temporary_files: u32,
    /// Whether a waiting call of function 0Ch has done its flush, which it must not repeat.
    flushed: bool,
    machine_name: Option<(u8, [u8; 16])>,
    long_searches: long_search::Searches,
    lineage: lineage::Lineage,
    file_table: file_table::Shown,
    directory_table: directory_table::Shown,
    messages: messages::Replacements,
    /// The allocation strategy, as it was set.
    strategy: u8,
    /// By drive, the parameters that a program has set for the tracks that it is about to write.
    set_parameters: std::collections::BTreeMap<u8, disk::Parameters>,
}

impl Dos {
    pub(crate) fn new(system: System, version: DosVersion, stubs: Stubs) -> Self {
        Self {
            system,
            version,
            stubs,
            unimplemented: None,
            dpmi_refused_at: None,
            switches: Switches::default(),
            switch_character: b'/',
            country: match system {
                System::Master512 => country::BRITAIN,
                System::Extended => country::AMERICA,
            },
            last_error: errors::Extended::default(),
            critical: None,
            break_stack: 0,
            temporary_files: 0,
            flushed: false,
            machine_name: None,
            file_table: file_table::Shown::default(),
            directory_table: directory_table::Shown::default(),
            messages: messages::Replacements::default(),
            set_parameters: Default::default(),
            strategy: 0,
            long_searches: long_search::Searches::default(),
            lineage: lineage::Lineage::default(),
        }
    }
}

/// What the commands BREAK and VERIFY set.
#[derive(Default)]
pub(crate) struct Switches {
    pub(crate) break_check: bool,
    pub(crate) verify: bool,
    /// What ADDMEM and COMSIZE have set, or 0.
    pub(crate) exe_extra_kib: u16,
    pub(crate) com_kib: u16,
}

/// All that a call works on.
pub(crate) struct Call<'a> {
    pub(crate) cpu: &'a mut Cpu,
    pub(crate) memory: &'a mut Memory,
    pub(crate) kernel: &'a mut Kernel,
    pub(crate) dos: &'a mut Dos,
    pub(crate) subsystem: &'a mut dyn cmd::Subsystem,
    pub(crate) control: &'a mut Control,
}

/// The longest string that a call reads as a path.
const LONGEST_STRING: u16 = 264;

impl Call<'_> {
    fn is_master512(&self) -> bool {
        self.dos.system == System::Master512
    }

    #[inline]
    fn ds_dx(&self) -> FarPtr {
        self.cpu.far(Seg::Ds, Reg16::Dx)
    }

    /// The string at `at`, up to its NUL.
    fn string_at(&self, at: FarPtr) -> Vec<u8> {
        let bytes = (0..LONGEST_STRING).map(|index| self.memory.read_u8(at.plus(index)));
        bytes.take_while(|&byte| byte != 0).collect()
    }

    fn put_string(&mut self, at: FarPtr, text: &[u8]) {
        self.memory.write_bytes(at, text);
        self.memory.write_u8(at.linear().plus(text.len() as u32), 0);
    }

    fn path_at(&mut self, at: FarPtr) -> Result<DosPath, DosError> {
        let text = self.string_at(at);
        self.kernel.drives.resolve(&text)
    }

    /// As [`path_at`](Self::path_at), for a call that only reads what is there.
    fn existing_path_at(&mut self, at: FarPtr) -> Result<DosPath, DosError> {
        let text = self.string_at(at);
        let path = self.kernel.drives.resolve_existing(&text)?;
        Ok(supplied::for_search(self.kernel, self.memory, path))
    }

    /// The file whose handle is in BX.
    #[inline]
    fn file_in_bx(&self) -> Result<FileNo, DosError> {
        self.kernel.file(self.memory, Handle(self.cpu.bx()))
    }

    /// The drive whose number is in DL.
    fn drive_in_dl(&self) -> Result<Drive, DosError> {
        self.kernel.drives.numbered(self.cpu.dl())
    }

    /// Notes a subfunction that we lack, and fails it as DOS would.
    fn unknown_subfunction(&mut self) -> Reply {
        self.note_unknown_function();
        Err(DosError::InvalidFunction.into())
    }

    fn note_unknown_function(&mut self) {
        if !is_probe(self.cpu.ax()) {
            self.dos.unimplemented = Some((0x21, self.cpu.ax()));
        }
    }
}

/// Whether a call of INT 21h only asks for something that most systems lack, so that a program is
/// ready to do without.
fn is_probe(ax: u16) -> bool {
    match ax {
        0x3306 | 0x4410 | 0x4411 | 0x4B05 | 0x5802 | 0x5803 => true, // DOS 5
        0x4412..=0x44FF => true,                                     // DR DOS, and disk compressors
        0x5704..=0x5707 | 0x7000..=0x7303 => true,                   // Windows 95
        0x4B80..=0x4BFF | 0x7400.. => true, // Network shells, DOS extenders, residents
        _ => false,
    }
}

/// Joins two registers into a long.
fn long(high: u16, low: u16) -> u32 {
    u32::from(high) << 16 | u32::from(low)
}

/// The answer in AL to a question of yes or no.
fn all_ones_if(condition: bool) -> u8 {
    if condition { 0xFF } else { 0 }
}
