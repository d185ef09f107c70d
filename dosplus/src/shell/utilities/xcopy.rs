//! XCOPY.

use std::collections::VecDeque;

use dosplus_bdos::kernel::{DosError, DosPath};
use dosplus_bdos::volume::{Attributes, Entry, Name};

use crate::shell::arguments::{Arguments, one_of};
use crate::shell::fault::{self, Done, Fault};
use crate::shell::questions::{Overwriting, unanswered};
use crate::shell::task::Progress;
use crate::shell::transfer::Transfer;
use crate::shell::walk::{Visit, Walk};
use crate::shell::{Context, commands, paths};

/// The exit codes for no file to copy, and for a failure to write.
const NO_FILES: u8 = 1;
const WRITE_ERROR: u8 = 5;

/// What comes next.
enum Stage {
    /// Wait for a key, as `/W` asks.
    Pause,
    /// Settle whether the destination is a file or a directory.
    Aim,
    /// Take the next file, or list the next directory.
    Choose,
    /// A file has been chosen, and may have to be written over another.
    Allow(Entry),
    Copy(Entry, Transfer),
}

struct Xcopy {
    arguments: Arguments,
    overwriting: Overwriting,
    /// The files to copy from each directory.
    source: DosPath,
    /// The source's directory and the destination, as they were typed.
    typed: [Vec<u8>; 2],
    /// The pattern from which the copies get their names.
    destination: DosPath,
    /// The day of the oldest file to copy.
    since: Option<(u16, u8, u8)>,
    walk: Walk,
    /// The directory that is being copied, and the files that are left of it.
    directory: DosPath,
    files: VecDeque<Entry>,
    stage: Stage,
    has_found: bool,
    count: usize,
}

/// XCOPY.
pub(super) fn xcopy(context: &mut Context<'_>, text: &[u8]) -> Done {
    let since = |switch: &[u8]| commands::parse_date(switch.strip_prefix(b"D:")?);
    let is_switch =
        |switch: &[u8]| one_of("A E I M P Q S V W Y -Y")(switch) || since(switch).is_some();
    let arguments = Arguments::parse_with(&dates_with_dashes(text), is_switch)?;
    let [from, to] = match arguments.some()? {
        [from] => [from, &b"."[..]],
        _ => arguments.exactly()?,
    };
    let source = context.pattern(from)?;
    let destination = (context.kernel.drives.resolve_template(to)).map_err(Fault::over(to))?;
    let directory = paths::parent(&source);
    if !context.is_directory(&directory) {
        return Err(Fault::about("Invalid path", from));
    }
    let is_directory = paths::ends_in_separator(to) || context.is_directory(&destination);
    let descends = arguments.has("S") || arguments.has("E");
    let mut xcopy = Xcopy {
        overwriting: Overwriting::new(context, &arguments.switches),
        typed: [
            context.typed_directory(from).to_vec(),
            to.to_ascii_uppercase(),
        ],
        since: arguments.value(since),
        stage: if arguments.has("W") {
            Stage::Pause
        } else {
            Stage::Aim
        },
        arguments,
        destination: match is_directory {
            true => destination.join(Name::ANY),
            false => destination,
        },
        walk: Walk::new(directory.clone(), descends.then_some(Attributes::empty())),
        source,
        directory,
        files: VecDeque::new(),
        has_found: false,
        count: 0,
    };
    context.start_task(move |context| {
        let progress = xcopy.step(context);
        if context.tolerate(progress)? == Some(Progress::Going) {
            return Ok(Progress::Going);
        }
        if let Stage::Copy(_, transfer) = &xcopy.stage
            && transfer.has_begun_to_write()
        {
            context.shell.errorlevel = WRITE_ERROR;
        }
        context.print_line(format!("{:9} File(s) copied", xcopy.count))?;
        Ok(Progress::Ended)
    })
}

/// Keeps the slashes of `/D:1/2/90` from starting switches.
fn dates_with_dashes(text: &[u8]) -> Vec<u8> {
    let (mut text, mut in_date) = (text.to_vec(), false);
    for index in 0..text.len() {
        in_date = match text[index..] {
            [b'/', b'0'..=b'9', ..] if in_date => {
                text[index] = b'-';
                true
            }
            [b'/', b'D' | b'd', b':', ..] => true,
            [byte, ..] => in_date && !b" \t/".contains(&byte),
            [] => false,
        };
    }
    text
}

impl Xcopy {
    fn step(&mut self, context: &mut Context<'_>) -> Done<Progress> {
        self.stage = match &mut self.stage {
            Stage::Pause => {
                context.pause("Press any key to begin copying file(s)")?;
                Stage::Aim
            }
            Stage::Aim => self.aim(context).map(|()| Stage::Choose)?,
            Stage::Choose if self.files.is_empty() => return self.next_directory(context),
            Stage::Choose => self.choose(context)?,
            &mut Stage::Allow(entry) => self.allow(context, entry)?,
            Stage::Copy(entry, transfer) => {
                if transfer.step(context)? == Progress::Going {
                    return Ok(Progress::Going);
                }
                self.count += 1;
                if self.arguments.has("M") {
                    let path = self.directory.join(entry.name);
                    (context.kernel)
                        .set_attributes(&path, entry.attributes - Attributes::ARCHIVE)
                        .map_err(Fault::over(&path.to_bytes()))?;
                }
                Stage::Choose
            }
        };
        Ok(Progress::Going)
    }

    /// With no input to answer the question, the copy of one file is a file.
    fn aim(&mut self, context: &mut Context<'_>) -> Done {
        if !paths::is_wild(&self.destination) && context.kernel.entry(&self.destination).is_err() {
            let question = [
                b"Does ",
                &self.typed[1][..],
                b" specify a file name\r\nor directory name on the target\r\n(F = file, D = directory)?",
            ];
            let is_many = paths::is_wild(&self.source);
            let answer = match is_many && self.arguments.has("I") {
                true => None,
                false => context.choose_key(&question.concat(), b"FD")?,
            };
            if answer.map_or(is_many, |letter| letter == b'D') {
                self.destination = self.destination.join(Name::ANY);
            }
        }
        let target = paths::parent(&self.destination);
        let descends = self.arguments.has("S") || self.arguments.has("E");
        match descends && target != self.directory && target.starts_with(&self.directory) {
            true => Err(Fault::says("Cannot perform a cyclic copy")),
            false => Ok(()),
        }
    }

    fn next_directory(&mut self, context: &mut Context<'_>) -> Done<Progress> {
        match self.walk.next(context)? {
            Some(Visit::Enter(directory)) => self.directory = directory,
            Some(Visit::Leave(_)) => return Ok(Progress::Going),
            None => {
                if !self.has_found {
                    let message = fault::describe(DosError::FileNotFound);
                    context.complain(&fault::naming(&message, &self.source.to_bytes()));
                    context.shell.errorlevel = context.shell.errorlevel.max(NO_FILES);
                }
                return Ok(Progress::Ended);
            }
        }
        let pattern = self.directory.join(paths::name_of(&self.source));
        let entries = context.entries(&pattern, Attributes::empty());
        self.files = entries.map_err(Fault::over(&pattern.to_bytes()))?.into();
        self.has_found |= !self.files.is_empty();
        let changed_only = self.arguments.has("A") || self.arguments.has("M");
        self.files.retain(|entry| {
            (!changed_only || entry.attributes.contains(Attributes::ARCHIVE))
                && self.since.is_none_or(|day| entry.modified.ymd() >= day)
        });
        if self.arguments.has("E") {
            self.has_found |= self.directory != paths::parent(&self.source);
            context.make_directories(&self.target_directory())?;
        }
        Ok(Progress::Going)
    }

    fn shown(&self, file: &DosPath) -> Vec<u8> {
        paths::as_typed(&self.typed[0], &file.names[self.source.parent().len()..])
    }

    /// Where the present directory's files go.
    fn target_directory(&self) -> DosPath {
        let mut target = paths::parent(&self.destination);
        target
            .names
            .extend(&self.directory.names[self.source.parent().len()..]);
        target
    }

    fn choose(&mut self, context: &mut Context<'_>) -> Done<Stage> {
        let entry = self.files[0];
        let path = self.directory.join(entry.name);
        let question = [&self.shown(&path)[..], b" (Y/N)?"].concat();
        let is_wanted = !self.arguments.has("P")
            || context
                .choose_key(&question, b"YN")?
                .ok_or_else(|| unanswered(&path))?
                == b'Y';
        self.files.pop_front();
        Ok(if is_wanted {
            Stage::Allow(entry)
        } else {
            Stage::Choose
        })
    }

    fn allow(&mut self, context: &mut Context<'_>, entry: Entry) -> Done<Stage> {
        let (from, directory) = (self.directory.join(entry.name), self.target_directory());
        let template = directory.join(paths::name_of(&self.destination));
        // A long name can be reserved only in a directory that is there.
        context.make_directories(&directory)?;
        let to = context.fill(&template, &from)?;
        if !self.overwriting.allows(context, &to)? {
            return Ok(Stage::Choose);
        }
        if !self.arguments.has("Q") && !self.arguments.has("P") {
            if self.count == 0 {
                context.print_line("Reading source file(s)...")?;
            }
            context.print_line(self.shown(&from))?;
        }
        Ok(Stage::Copy(entry, Transfer::exact(from, to)))
    }
}
