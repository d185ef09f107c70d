//! Searching, deleting and renaming through file control blocks, all of which take patterns.

use dosplus_bdos::kernel::{Cursor, DosError, DosPath, Query};
use dosplus_bdos::volume::{Attributes, Entry, Name};

use super::fcb::{self, Fcb};
use super::{Call, Reply};

/// Where a search leaves the index of the entry found, and its directory's first cluster.
const PLACE: u16 = 0x0D;
const PLACE_SIZE: usize = 4;
/// Where the block of a rename has the new name.
const NEW_NAME: u16 = 0x11;

/// The directory and the query of the call's block.
fn search_of(call: &mut Call) -> Result<(DosPath, Query), DosError> {
    let fcb = Fcb::of_call(call);
    let mut directory = fcb.path(call)?;
    let pattern = directory.names.pop().unwrap_or(Name::BLANK);
    Ok((
        directory,
        Query {
            pattern,
            attributes: fcb.attributes.unwrap_or_default(),
        },
    ))
}

/// 11h: finds the first match of the block's name.
pub(super) fn find_first(call: &mut Call) -> Reply {
    let (directory, query) = search_of(call)?;
    let found = call
        .kernel
        .find_first(&directory.join(query.pattern), query.attributes)?;
    report(call, found)
}

/// 12h: finds the next match.
pub(super) fn find_next(call: &mut Call) -> Reply {
    let (_, query) = search_of(call)?;
    let (fcb, mut cursor) = (Fcb::of_call(call), [0; 8]);
    let (place, slot) = cursor.split_at_mut(PLACE_SIZE);
    call.memory.read_bytes(fcb.field(PLACE), place);
    call.memory.read_bytes(fcb.field(fcb::SEARCH_SLOT), slot);
    let found = call.kernel.find_next(query, Cursor::from_bytes(cursor))?;
    report(call, found)
}

/// Leaves a drive number and a directory entry in the transfer area, extended if the block is.
fn report(call: &mut Call, (entry, cursor): (Entry, Cursor)) -> Reply {
    let fcb = Fcb::of_call(call);
    let drive = (call.kernel.drives).numbered(call.memory.read_u8(fcb.field(0)))?;
    let cursor = cursor.to_bytes();
    let (place, slot) = cursor.split_at(PLACE_SIZE);
    call.memory.write_bytes(fcb.field(PLACE), place);
    call.memory.write_bytes(fcb.field(fcb::SEARCH_SLOT), slot);
    let extension = fcb
        .attributes
        .map(|attributes| [fcb::EXTENDED, 0, 0, 0, 0, 0, attributes.bits()]);
    let fields: [&[u8]; 9] = [
        extension.as_slice().as_flattened(),
        &[drive.number()],
        entry.name.as_bytes(),
        &[entry.attributes.bits()],
        &[0; 10],
        &entry.modified.time.to_le_bytes(),
        &entry.modified.date.to_le_bytes(),
        &entry.cluster.to_le_bytes(),
        &entry.size.to_le_bytes(),
    ];
    call.memory
        .write_bytes(call.kernel.process.dta, &fields.concat());
    Ok(())
}

/// What the call's block matches, bar `.` and `..`.
fn matches(call: &mut Call) -> Result<(DosPath, Vec<Entry>), DosError> {
    let (directory, query) = search_of(call)?;
    let mut entries = call.kernel.list(&directory, query)?;
    entries.retain(|entry| !entry.name.stem().starts_with(b"."));
    if entries.is_empty() {
        Err(DosError::FileNotFound)
    } else {
        Ok((directory, entries))
    }
}

fn set_label(call: &mut Call, directory: &DosPath, label: Option<Name>) -> Result<(), DosError> {
    let now = call.kernel.time.timestamp();
    Ok(call
        .kernel
        .drives
        .writable(directory.drive)?
        .set_label(label, now)?)
}

/// 13h: deletes the files that match. It succeeds if it deletes anything.
pub(super) fn delete(call: &mut Call) -> Reply {
    let (directory, entries) = matches(call)?;
    let results = entries
        .iter()
        .map(|entry| match entry.attributes.contains(Attributes::LABEL) {
            true => set_label(call, &directory, None),
            false => call.kernel.remove(&directory.join(entry.name)),
        });
    Ok(results.reduce(Result::or).unwrap_or(Ok(()))?)
}

/// 17h: renames the files that match. A `?` in the new name keeps the old name's character.
pub(super) fn rename(call: &mut Call) -> Reply {
    let pattern = Fcb::of_call(call).name_at(call.memory, NEW_NAME, call.kernel.drives.code_page);
    let (directory, entries) = matches(call)?;
    for entry in entries {
        let name = Name::from_bytes(std::array::from_fn(|index| {
            match pattern.as_bytes()[index] {
                b'?' => entry.name.as_bytes()[index],
                byte => byte,
            }
        }));
        match entry.attributes.contains(Attributes::LABEL) {
            true => set_label(call, &directory, Some(name))?,
            false => call
                .kernel
                .rename(&directory.join(entry.name), &directory.join(name))?,
        }
    }
    Ok(())
}
