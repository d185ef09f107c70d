//! The command interpreter.
//!
//! A shell is a state machine on the host, behind a guest process that has a prefix, handles and an
//! environment but no code. The process sits at a stub, and each visit to the stub takes one step:
//! a line of a batch file, a turn of a loop, a stage of a pipeline, a piece of a copy. To run a program, a step asks for
//! the ordinary EXEC, and the child's end brings the processor back to the stub. So shells nest
//! like any other programs, and the machine's limits hold between any two commands.

mod arguments;
mod batch;
mod commands;
mod console;
mod fault;
mod interpreter;
mod paths;
mod process;
mod programs;
mod questions;
mod redirection;
mod script;
mod source;
mod submit;
mod syntax;
mod task;
mod transfer;
mod utilities;
mod variables;
mod walk;

use std::collections::VecDeque;

use dosplus_bdos::kernel::{DosPath, FileNo, Kernel, Psp};
use dosplus_bus::{FarPtr, Memory};
pub(crate) use process::{Entry, VECTOR, enter, launch, launch_batch, take_over};

use crate::dos::Switches;
use crate::dos::exec::Command;
use crate::limits::Limits;
use crate::{DosVersion, System};

/// The shells that are running.
pub(crate) struct Shells {
    /// The outermost comes first.
    running: Vec<Shell>,
    /// The stub at which a shell's process sits.
    resume: FarPtr,
}

/// What the machine must do after a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Next {
    Continue,
    /// Give the terminal back to line-by-line output, because a program has ended.
    ReleaseScreen,
}

/// Who started a shell.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// The user did. It is the first process, and its environment is the master.
    Outermost,
    /// A program ran COMSPEC.
    Child,
    /// A program called INT 2Eh. It hands its environment back to the first process.
    Borrowed,
    /// It is one of the [`utilities`], and a failure gives it this exit code.
    Utility(u8),
}

/// Work that a shell has begun. The last frame is the next to act.
enum Frame {
    /// The user at the prompt.
    Prompt,
    /// A line that has yet to be run.
    Line(Vec<u8>),
    /// A command with no redirection left in it. One that waits for input is put back as this.
    Command(Vec<u8>),
    /// A program that DOS is to start when this step is over.
    Start(Box<Command>),
    /// A program that is running.
    Program,
    /// A utility that has yet to read its tail.
    Utility(&'static utilities::Utility, Vec<u8>),
    /// A command that is part done.
    Task(task::Task),
    Batch(Box<batch::Batch>),
    /// The `$$$.SUB` that a program has made.
    Submitted(DosPath),
    /// The commands that a FOR has yet to run.
    Loop(commands::Loop),
    /// The stages of a pipeline that have yet to run, and the output of the one before them.
    Pipeline(VecDeque<syntax::Stage>, Option<FileNo>),
    /// A handle to put back when the work above this frame is done.
    Redirected(redirection::Saved),
}

/// One command interpreter.
struct Shell {
    psp: Psp,
    role: Role,
    frames: Vec<Frame>,
    echo: bool,
    /// The exit code of the last program.
    errorlevel: u8,
    /// Whether a built-in command that the user gave directly has just failed.
    failed: bool,
    /// Whether CALL stands before the present command, so that a batch file comes back.
    calling: bool,
    /// Whether Ctrl-C has ended any of its work.
    interrupted: bool,
    typing: console::Typing,
    /// The files that the present task has open.
    task_files: Vec<FileNo>,
    /// What the standard handles led to before CTTY.
    console: Vec<redirection::Saved>,
}

impl Shell {
    fn new(psp: Psp, role: Role, frames: Vec<Frame>) -> Self {
        Self {
            psp,
            role,
            frames,
            echo: true,
            errorlevel: 0,
            failed: false,
            calling: false,
            interrupted: false,
            typing: console::Typing::default(),
            task_files: Vec::new(),
            console: Vec::new(),
        }
    }

    /// The code with which the shell would exit now.
    fn exit_code(&self) -> u8 {
        self.errorlevel.max(self.failed.into())
    }
}

/// All that a step works on. It has no processor, and starts a program by leaving a [`Frame::Start`].
struct Context<'a> {
    shell: &'a mut Shell,
    kernel: &'a mut Kernel,
    memory: &'a mut Memory,
    switches: &'a mut Switches,
    system: System,
    version: DosVersion,
    limits: &'a Limits,
}
