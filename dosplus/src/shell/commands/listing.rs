//! DIR and VOL.

use std::cmp::Ordering;

use dosplus_bdos::kernel::{DosError, DosPath, Drive};
use dosplus_bdos::volume::{Attributes, Entry, Name};

use super::directories;
use crate::shell::Context;
use crate::shell::arguments::Arguments;
use crate::shell::fault::{Done, Fault};
use crate::shell::paths::{self, UNLISTED};
use crate::shell::task::Progress;
use crate::shell::walk::{Visit, Walk};

const WIDE_COLUMNS: usize = 5;

/// VOL.
pub(super) fn volume(context: &mut Context<'_>, text: &[u8]) -> Done {
    let drive = match Arguments::parse(text, "")?.optional()? {
        Some(word) => directories::drive_named(context, word)?,
        None => context.kernel.drives.current(),
    };
    show_label(context, drive)
}

fn show_label(context: &mut Context<'_>, drive: Drive) -> Done {
    let label = match context.kernel.drives.volume(drive)?.label()? {
        Some(label) => [b" is ", label.name.as_bytes().trim_ascii_end()].concat(),
        None => b" has no label".to_vec(),
    };
    context.print_line([b" Volume in drive ", &[drive.letter()][..], &label].concat())
}

/// A letter of `/A` or `/O`, and whether a minus sign came before it.
type Term = (u8, bool);

/// What DIR's switches ask for.
#[derive(Default)]
struct Style {
    bare: bool,
    wide: bool,
    lower_case: bool,
    recursive: bool,
    /// The attributes to have or lack. `None` leaves out hidden and system files.
    filter: Option<Vec<Term>>,
    order: Vec<Term>,
}

impl Style {
    /// Takes one switch, if it is DIR's. A minus sign cancels one that DIRCMD has set.
    fn set(&mut self, switch: &[u8]) -> Option<()> {
        let (on, switch) = switch
            .strip_prefix(b"-")
            .map_or((true, switch), |rest| (false, rest));
        match switch {
            b"B" => self.bare = on,
            b"W" => self.wide = on,
            b"L" => self.lower_case = on,
            b"S" => self.recursive = on,
            b"P" | b"C" | b"CH" => {}
            b"A" if !on => self.filter = None,
            b"O" if !on => self.order.clear(),
            b"O" | b"O:" => self.order = terms(b"GN", b"GN")?,
            [b'A', rest @ ..] if on => self.filter = Some(terms(rest, b"RHSAD")?),
            [b'O', rest @ ..] if on => self.order = terms(rest, b"NESDGC")?,
            _ => return None,
        }
        Some(())
    }

    /// The special kinds of entry that a search must find.
    fn searched(&self) -> Attributes {
        self.filter
            .as_ref()
            .map_or(Attributes::empty(), |_| UNLISTED)
            | Attributes::DIRECTORY
    }

    fn admits(&self, entry: &Entry) -> bool {
        let passes = |&(letter, negated): &Term| {
            entry
                .attributes
                .contains(paths::attribute(letter).unwrap_or(Attributes::DIRECTORY))
                != negated
        };
        self.filter.iter().flatten().all(passes) && (!self.bare || entry.name.is_valid())
    }

    fn compare(&self, a: &Entry, b: &Entry) -> Ordering {
        let time = |entry: &Entry| (entry.modified.ymd(), entry.modified.hms());
        let by = |&(letter, reversed): &Term| {
            let (a, b) = if reversed { (b, a) } else { (a, b) };
            match letter {
                b'N' => a.name.as_bytes().cmp(b.name.as_bytes()),
                b'E' => a.name.extension().cmp(b.name.extension()),
                b'S' => a.size.cmp(&b.size),
                b'D' => time(a).cmp(&time(b)),
                b'G' => b.is_dir().cmp(&a.is_dir()),
                _ => Ordering::Equal,
            }
        };
        self.order
            .iter()
            .map(by)
            .fold(Ordering::Equal, Ordering::then)
    }
}

/// Reads such as `:E-N`, if it has only the given letters.
fn terms(text: &[u8], letters: &[u8]) -> Option<Vec<Term>> {
    let text = text.strip_prefix(b":").unwrap_or(text);
    let term = |term: &[u8]| match *term {
        [letter] | [b'-', letter] if letters.contains(&letter) => Some((letter, term.len() > 1)),
        _ => None,
    };
    text.split_inclusive(|&byte| byte != b'-')
        .map(term)
        .collect()
}

struct Listing {
    style: Style,
    pattern: DosPath,
    walk: Walk,
    count: usize,
    bytes: u64,
}

/// DIR.
pub(super) fn dir(context: &mut Context<'_>, text: &[u8]) -> Done {
    let is_switch = |switch: &[u8]| Style::default().set(switch).is_some();
    let environment = context.environment();
    let preset = Arguments::parse_with(environment.get(b"DIRCMD").unwrap_or_default(), is_switch)?;
    let arguments = Arguments::parse_with(text, is_switch)?;
    let mut style = Style::default();
    for switch in preset.switches.iter().chain(&arguments.switches) {
        style.set(switch);
    }
    let word = arguments.optional()?.unwrap_or(b".");
    let pattern = loose_pattern(context, word)?;
    let directory = paths::parent(&pattern);
    if !context.is_directory(&directory) {
        return Err(Fault::over(word)(DosError::PathNotFound));
    }
    if !style.bare {
        show_label(context, pattern.drive)?;
    }
    let mut listing = Listing {
        walk: Walk::new(directory, style.recursive.then(|| style.searched())),
        style,
        pattern,
        count: 0,
        bytes: 0,
    };
    context.start_task(move |context| match listing.walk.next(context)? {
        Some(Visit::Enter(directory)) => {
            listing.list(context, &directory).map(|()| Progress::Going)
        }
        Some(Visit::Leave(_)) => Ok(Progress::Going),
        None => listing.sum_up(context).map(|()| Progress::Ended),
    })
}

impl Listing {
    fn list(&mut self, context: &mut Context<'_>, directory: &DosPath) -> Done {
        let (style, path) = (&self.style, directory.to_bytes());
        let mut entries = context
            .entries(
                &directory.join(paths::name_of(&self.pattern)),
                style.searched(),
            )
            .map_err(Fault::over(&path))?;
        entries.retain(|entry| style.admits(entry));
        entries.sort_by(|a, b| style.compare(a, b));
        let bytes: u64 = entries.iter().map(|entry| u64::from(entry.size)).sum();
        self.count += entries.len();
        self.bytes += bytes;
        let is_section = style.recursive && !style.bare && !entries.is_empty();
        if is_section {
            context.print_line([b"\r\nDirectory of ", &path[..], b"\r\n"].concat())?;
        } else if !style.recursive && !style.bare {
            context.print_line([b" Directory of  ", &path[..], b"\r\n"].concat())?;
        }
        let cell = |entry: &Entry| match (style.bare, style.recursive) {
            (true, true) => directory.join(entry.name).to_bytes(),
            (true, false) => entry.name.dotted().collect(),
            _ if style.wide => padded_name(entry),
            _ => details(entry),
        };
        for row in entries.chunks(if style.wide && !style.bare {
            WIDE_COLUMNS
        } else {
            1
        }) {
            let mut line = row.iter().map(cell).collect::<Vec<_>>().join(&b"    "[..]);
            if style.lower_case {
                line.make_ascii_lowercase();
            }
            context.print_line(line.trim_ascii_end())?;
        }
        match is_section {
            true => context.print_line(format!("{:9} File(s) {bytes:10} bytes", entries.len())),
            false => Ok(()),
        }
    }

    fn sum_up(&self, context: &mut Context<'_>) -> Done {
        let Self { count, bytes, .. } = *self;
        if count == 0 {
            return Err(DosError::FileNotFound.into());
        }
        if self.style.bare {
            return Ok(());
        }
        let space = context.kernel.drives.volume(self.pattern.drive)?.space()?;
        let free: u64 = [
            space.free_clusters,
            space.sectors_per_cluster,
            space.bytes_per_sector,
        ]
        .map(u64::from)
        .iter()
        .product();
        context.print_line(match self.style.recursive {
            true => format!(
                "\r\nTotal files listed:\r\n{count:9} File(s) {bytes:10} bytes\r\n{free:28} bytes free"
            ),
            false => format!("{count:9} File(s) {free:10} bytes free"),
        })
    }
}

/// To DIR alone, a name or an extension that is left out is `*`.
fn loose_pattern(context: &mut Context<'_>, word: &[u8]) -> Done<DosPath> {
    let (directory, name) = paths::split_directory(word);
    // A host's file such as `.git` has that for its long name.
    if matches!(name, [b'.', next, ..] if *next != b'.')
        && !(context.resolve(word)).is_ok_and(|path| context.kernel.entry(&path).is_ok())
    {
        return context.pattern(&[directory, b"*", name].concat());
    }
    let pattern = context.pattern(word)?;
    Ok(match pattern.name().filter(|_| !name.contains(&b'.')) {
        Some(name) => paths::parent(&pattern).join(Name::from_parts(name.stem(), b"???")),
        None => pattern,
    })
}

fn padded_name(entry: &Entry) -> Vec<u8> {
    let (stem, extension) = entry.name.as_bytes().split_at(8);
    [stem, b" ", extension].concat()
}

fn details(entry: &Entry) -> Vec<u8> {
    let ((year, month, day), (hour, minute, _)) = (entry.modified.ymd(), entry.modified.hms());
    let size = if entry.is_dir() {
        " <DIR>   ".into()
    } else {
        format!(" {:8}", entry.size)
    };
    let (hour, half) = ((hour + 11) % 12 + 1, if hour < 12 { 'a' } else { 'p' });
    let rest = format!(
        "{size}  {month:2}-{day:02}-{:02}  {hour:2}:{minute:02}{half}",
        year % 100
    );
    [padded_name(entry), rest.into()].concat()
}
