//! DIR and VOL.

use dosplus_bdos::kernel::{DosError, DosPath, Drive};
use dosplus_bdos::volume::{Attributes, Entry, Name};

use super::directories;
use crate::shell::Context;
use crate::shell::arguments::{self, Arguments};
use crate::shell::fault::{Done, Fault};

const WIDE_COLUMNS: usize = 5;

/// VOL.
pub(super) fn volume(context: &mut Context<'_>, text: &[u8]) -> Done {
    let drive = match Arguments::parse(text, b"")?.optional()? {
        Some(word) => directories::drive_named(context, &word)?,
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

/// DIR.
pub(super) fn dir(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, b"ABPW")?;
    let [all, bare, wide] = [b'A', b'B', b'W'].map(|letter| arguments.has(letter));
    let word = arguments.optional()?.unwrap_or_else(|| b".".to_vec());
    let pattern = loose_pattern(context, &word)?;
    let attributes = if all {
        Attributes::DIRECTORY | Attributes::HIDDEN | Attributes::SYSTEM
    } else {
        Attributes::DIRECTORY
    };
    let entries = context
        .entries(&pattern, attributes)
        .map_err(Fault::over(&word))?;
    if !bare {
        show_label(context, pattern.drive)?;
        context.print_line(
            [
                b" Directory of  ",
                &arguments::parent(&pattern).to_bytes()[..],
                b"\r\n",
            ]
            .concat(),
        )?;
    }
    if entries.is_empty() {
        return Err(DosError::FileNotFound.into());
    }
    if bare {
        let mut names = entries
            .iter()
            .map(|entry| entry.name)
            .filter(|name| name.is_valid());
        return names.try_for_each(|name| context.print_line(name.dotted().collect::<Vec<_>>()));
    }
    for row in entries.chunks(if wide { WIDE_COLUMNS } else { 1 }) {
        let cells: Vec<_> = row
            .iter()
            .map(if wide { padded_name } else { details })
            .collect();
        context.print_line(cells.join(&b"    "[..]).trim_ascii_end())?;
    }
    let space = context.kernel.drives.volume(pattern.drive)?.space()?;
    let free: u64 = [
        space.free_clusters,
        space.sectors_per_cluster,
        space.bytes_per_sector,
    ]
    .map(u64::from)
    .iter()
    .product();
    context.print_line(format!("{:9} File(s) {free:10} bytes free", entries.len()))
}

/// To DIR alone, a name or an extension that is left out is `*`.
fn loose_pattern(context: &mut Context<'_>, word: &[u8]) -> Done<DosPath> {
    let (directory, name) = arguments::split_directory(word);
    if matches!(name, [b'.', next, ..] if *next != b'.') {
        return context.pattern(&[directory, b"*", name].concat());
    }
    let pattern = context.pattern(word)?;
    Ok(match pattern.name().filter(|_| !name.contains(&b'.')) {
        Some(name) => arguments::parent(&pattern).join(Name::from_parts(name.stem(), b"???")),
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
