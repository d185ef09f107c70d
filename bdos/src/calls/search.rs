//! Functions 11h and 12h, which show a program the directory's own records.
//!
//! On CP/M media these are the real ones. Elsewhere they are [made up](super::made_up).

use std::iter::once;

use super::error::Stop;
use super::fcb::{self, EXTENT};
use super::geometry::Geometry;
use super::made_up::{self, ENTRIES_PER_RECORD, ENTRY_SIZE, Record};
use super::{Call, Reply, files, media};
use crate::kernel::{DosPath, Drive};
use crate::volume::Name;

/// In place of a drive or an extent, this asks for all.
const ALL: u8 = b'?';

/// What a search has yet to report.
#[derive(Default)]
pub(super) struct Search(Option<Box<dyn Iterator<Item = Found>>>);

impl Search {
    fn of(found: impl IntoIterator<Item = Found> + 'static) -> Self {
        Self(Some(Box::new(found.into_iter())))
    }
}

enum Found {
    /// An entry of a CP/M disk, by its number. It is read when its turn comes.
    Stored(Drive, usize),
    /// A file, with the user and the extent to show. It too is read in its turn, and may have gone.
    File(DosPath, u8, u32),
    MadeUp(Record),
}

/// 11h: starts a search, and reports its first entry.
pub(super) fn first(call: &mut Call) -> Reply {
    call.bdos.process.search = Search::default();
    let everything = call.memory.read_u8(call.parameter()) == ALL;
    let (directory, pattern) = match everything {
        true => (call.directory(0)?, None),
        false => call
            .target()
            .map(|(directory, name)| (directory, Some(name)))?,
    };
    call.bdos.process.search = match pattern {
        _ if call.kernel.drives.volume(directory.drive)?.cpm().is_some() => {
            Search::of(stored(call, directory.drive, pattern)?)
        }
        Some(pattern) => by_pattern(call, &directory, pattern)?,
        None => whole_directory(call, &directory)?,
    };
    next(call)
}

/// 12h: puts the next entry's record at the DMA address, and returns the entry's place in it.
pub(super) fn next(call: &mut Call) -> Reply {
    loop {
        let found = call.bdos.process.search.0.as_mut().and_then(Iterator::next);
        if let Some((record, place)) = read(call, found.ok_or(Stop::Failed)?)? {
            call.memory
                .write_bytes(call.bdos.process.dma, record.as_flattened());
            return Ok(place as u16);
        }
    }
}

fn read(call: &mut Call, found: Found) -> Result<Option<(Record, usize)>, Stop> {
    Ok(Some(match found {
        Found::MadeUp(record) => (record, 0),
        Found::File(mut directory, user, extent) => {
            let name = directory.names.pop().ok_or(Stop::Failed)?;
            let Some(&file) = files::matches(call, &directory, name, true)?.first() else {
                return Ok(None);
            };
            (made_up::dos_file(file, user, extent), 0)
        }
        Found::Stored(drive, index) => {
            let (media, place) = (media::of(call, drive)?, index % ENTRIES_PER_RECORD);
            let mut record = made_up::NOTHING;
            for (entry, index) in record.iter_mut().zip(index - place..) {
                *entry = media.directory_entry(index).ok_or(Stop::Failed)?;
            }
            (record, place)
        }
    }))
}

fn stored(call: &mut Call, drive: Drive, pattern: Option<Name>) -> Result<Vec<Found>, Stop> {
    /// Where the parameter block says which of an extent's bits one entry covers.
    const EXTENT_MASK: usize = 4;

    call.kernel.commit_all();
    let (fcb, user) = (call.fcb(), call.kernel.user());
    let (extent, is_directory) = (
        call.memory.read_u8(fcb.field(EXTENT)),
        fcb.is_directory(call.memory),
    );
    let media = media::of(call, drive)?;
    let mask = 0x1F & !media.parameter_block()[EXTENT_MASK];
    let wanted = |entry: [u8; ENTRY_SIZE], pattern| {
        let name = fcb::unmarked(std::array::from_fn(|index| entry[1 + index]));
        let at_extent = (entry[12] ^ extent) & mask == 0 && entry[14] == 0;
        !is_directory && entry[0] == user && name.matches(pattern) && (extent == ALL || at_extent)
    };
    Ok((0..)
        .map_while(|index| Some((index, media.directory_entry(index)?)))
        .filter(|&(_, entry)| pattern.is_none_or(|pattern| wanted(entry, pattern)))
        .map(|(index, _)| Found::Stored(drive, index))
        .collect())
}

/// A search for every extent of the files gets CP/M's entries, and any other DOS's.
fn by_pattern(call: &mut Call, directory: &DosPath, pattern: Name) -> Result<Search, Stop> {
    let fcb = call.fcb();
    let extent = call.memory.read_u8(fcb.field(EXTENT));
    let directories = fcb.is_directory(call.memory);
    let entries = files::matches(call, directory, pattern, directories)?;
    let user = call.kernel.user();
    if extent == ALL && !directories {
        let disk = Geometry::of(call, directory.drive)?;
        return Ok(Search::of(
            made_up::extents(entries, user, &disk).map(Found::MadeUp),
        ));
    }
    let extent = if extent == ALL {
        u32::MAX
    } else {
        extent.into()
    };
    let (found, directory) = (entries.into_iter(), directory.clone());
    Ok(Search::of(found.map(move |file| {
        Found::File(directory.join(file.name), user, extent)
    })))
}

/// The label, the files, and then unused entries to the end of the directory.
fn whole_directory(call: &mut Call, directory: &DosPath) -> Result<Search, Stop> {
    let label = call.kernel.drives.volume(directory.drive)?.label()?;
    let label = made_up::label(label.map_or(Name::BLANK, |label| label.name));
    let entries = files::matches(call, directory, Name::ANY, false)?;
    let disk = Geometry::of(call, directory.drive)?;
    let mut used = once(label).chain(made_up::extents(entries, call.kernel.user(), &disk));
    let slots = usize::from(disk.entries);
    let found =
        (0..).map_while(move |slot| used.next().or((slot < slots).then_some(made_up::NOTHING)));
    Ok(Search::of(found.map(Found::MadeUp)))
}
