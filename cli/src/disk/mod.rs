//! `dosplus disk`: making, reading, changing and checking disk images.

mod convert;
mod get;
mod image;
mod list;
mod maintain;
mod names;
mod put;
mod remove;

use std::fmt::Display;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, Subcommand};
use dosplus::CodePage;

use crate::failure::Failure;
use crate::output::print;
use image::Disk;

pub(crate) const EXAMPLES: &str = "\
A path in an image takes either slash, and wildcards. On a CP/M disk it may start with a user
number, as in 3:NOTES.TXT.

Examples:
  dosplus disk new work.img --format 1440k
  dosplus disk put work.img *.c /src/
  dosplus disk ls work.img -r
  dosplus disk get work.img / copy";

#[derive(Debug, Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Make a blank image
    New {
        /// The file to make
        image: PathBuf,
        /// 160k, 180k, 320k, 360k, 720k, 1200k, 1440k, 2880k, acorn640, acorn640-sequential,
        /// acorn800, cpm160, cpm320, cpm320-pc, ibm-3740, cpm86-720, cpm86-144feat, pcw, cf2dd,
        /// cpcsys, cpcdata, z80pack-hd, a hard disk from 3m to 2047m, or one from --diskdefs
        #[arg(long)]
        format: String,
        /// Read more CP/M formats from a file in the form of cpmtools's
        #[arg(long, value_name = "FILE")]
        diskdefs: Option<PathBuf>,
        /// The volume's label, of up to 11 characters
        #[arg(long)]
        label: Option<String>,
        /// On a CP/M disk, give a quarter of the directory to time stamps
        #[arg(long)]
        stamps: bool,
        /// Replace the file if it exists
        #[arg(long)]
        force: bool,
    },
    /// Show an image's format and free space
    Info {
        #[command(flatten)]
        source: Source,
    },
    /// List files
    Ls {
        #[command(flatten)]
        source: Source,
        /// A file, directory or pattern
        #[arg(default_value = "\\")]
        path: String,
        /// List subdirectories too
        #[arg(short, long)]
        recursive: bool,
        /// Print a JSON array
        #[arg(long)]
        json: bool,
    },
    /// Copy files out of an image
    Get {
        #[command(flatten)]
        source: Source,
        /// A file or pattern; or a directory, or '\', for all that is in it
        #[arg(value_name = "DOSPATH")]
        from: String,
        /// A file or folder, or - for standard output
        #[arg(value_name = "HOSTPATH")]
        to: PathBuf,
    },
    /// Copy files and folders into an image
    Put {
        #[command(flatten)]
        source: Source,
        /// The files and folders to copy
        #[arg(value_name = "HOSTPATH", required = true)]
        from: Vec<PathBuf>,
        /// A directory to copy into, or the name of the one copy
        #[arg(value_name = "DOSPATH")]
        to: String,
    },
    /// Make a directory, and those above it
    Mkdir {
        #[command(flatten)]
        source: Source,
        /// The directory
        path: String,
    },
    /// Remove files or empty directories
    Rm {
        #[command(flatten)]
        source: Source,
        /// A file, directory or pattern
        path: String,
        /// Remove directories with all that is in them
        #[arg(short, long)]
        recursive: bool,
        /// Remove read-only files too
        #[arg(short, long)]
        force: bool,
    },
    /// Write the raw image that an ImageDisk, Teledisk or gzip file holds
    Convert {
        /// The container
        image: PathBuf,
        /// The file to make, or - for standard output
        raw: PathBuf,
        /// Replace the file if it exists
        #[arg(long)]
        force: bool,
        /// Write -=[BAD SECTOR]=- over and over for each that is bad or missing, rather than fail
        #[arg(long)]
        fill_bad: bool,
    },
    /// Look for damage; the status is 1 if any is left
    Check {
        #[command(flatten)]
        source: Source,
        /// Mend it, keeping lost clusters as FILEnnnn.CHK
        #[arg(long)]
        repair: bool,
    },
}

// An existing image, and how to read it. As a doc comment, this would replace the subcommands' own
// descriptions.
#[derive(Debug, Args)]
pub(crate) struct Source {
    /// The disk image
    image: PathBuf,
    /// Take the image to have this format, whatever it seems to be
    #[arg(long)]
    format: Option<String>,
    /// Read more CP/M formats from a file in the form of cpmtools's
    #[arg(long, value_name = "FILE")]
    diskdefs: Option<PathBuf>,
    /// Use this partition: 1 to 4, or a logical one from 5
    #[arg(long, value_name = "N")]
    partition: Option<u8>,
    /// Wait this long for another writer of the image, rather than 5 seconds; put also stops then
    #[arg(long, value_name = "SECONDS", value_parser = crate::options::parse_seconds)]
    timeout: Option<Duration>,
    /// The code page of its names
    #[arg(long, value_name = "N", default_value = "437", value_parser = code_page)]
    codepage: CodePage,
}

fn code_page(text: &str) -> std::result::Result<CodePage, &'static str> {
    text.parse()
        .ok()
        .and_then(CodePage::new)
        .ok_or("not a known code page; try 437 or 850")
}

/// How much of a file is copied at a time.
const CHUNK: usize = 64 << 10;

type Result<T = ()> = std::result::Result<T, Failure>;

fn fault(subject: impl Display, reason: impl Display) -> Failure {
    Failure::new(Failure::FAILED, format!("{subject}: {reason}"))
}

/// Reports failures as they come, so that one bad file does not hold back the rest.
#[derive(Default)]
struct Tally {
    status: u8,
}

impl Tally {
    fn note(&mut self, outcome: Result) {
        if let Err(failure) = outcome {
            self.status = failure.report();
        }
    }

    fn finish(self) -> Result {
        if self.status == 0 {
            Ok(())
        } else {
            Err(Failure::new(self.status, ""))
        }
    }
}

/// Ends the process, even if it waits on a pipe. A file that is being put is then old or new.
fn stop_after(limit: Duration) {
    std::thread::spawn(move || {
        std::thread::sleep(limit);
        let failure = Failure::new(Failure::LIMIT, "the copy took too long (--timeout)");
        std::process::exit(failure.report().into());
    });
}

/// Carries out a command. Its failure has the status 1.
pub(crate) fn run(command: Command) -> Result {
    crate::signals::survive_size_limit()?;
    match command {
        Command::New {
            image,
            format,
            diskdefs,
            label,
            stamps,
            force,
        } => {
            let hints = crate::images::hints(Some(&format), None, diskdefs.as_deref())?;
            hints.format.map_or(Ok(()), |format| {
                maintain::create(&image, format, label.as_deref(), stamps, force)
            })
        }
        Command::Convert {
            image,
            raw,
            force,
            fill_bad,
        } => convert::convert(&image, &raw, force, fill_bad),
        Command::Info { source } => maintain::info(Disk::read(&source)?),
        Command::Ls {
            source,
            path,
            recursive,
            json,
        } => list::list(Disk::read(&source)?, &path, recursive, json),
        Command::Get { source, from, to } => get::get(Disk::read(&source)?, &from, &to),
        Command::Put { source, from, to } => {
            let (started, disk) = (Instant::now(), Disk::write(&source)?);
            if let Some(timeout) = source.timeout {
                stop_after(timeout.saturating_sub(started.elapsed()));
            }
            put::put(disk, &from, &to)
        }
        Command::Mkdir { source, path } => put::make_directory(Disk::write(&source)?, &path),
        Command::Rm {
            source,
            path,
            recursive,
            force,
        } => remove::remove(Disk::write(&source)?, &path, recursive, force),
        Command::Check {
            source,
            repair: false,
        } => maintain::check(Disk::read(&source)?),
        Command::Check {
            source,
            repair: true,
        } => maintain::repair(Disk::write(&source)?),
    }
}
