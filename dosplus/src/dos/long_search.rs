//! Searches by long names, which have handles and must be closed.

use dosplus_bdos::kernel::{Cursor, DosError, DosPath, Psp, Query};
use dosplus_bdos::volume::{Attributes, Entry};
use dosplus_cpu::{Reg16, Seg};

use super::{Call, Reply, long_names};

/// Offsets in the record of a file that was found.
const SIZE_HIGH: u16 = 0x1C;
const SIZE: u16 = 0x20;
pub(super) const LONG_NAME: u16 = 0x2C;
const SHORT_NAME: u16 = 0x130;
const END: u16 = 0x13E;

const MOST_SEARCHES: usize = 1024;

#[derive(Clone)]
struct Search {
    owner: Psp,
    directory: DosPath,
    query: Query,
    /// The attributes that an entry must have.
    required: Attributes,
    cursor: Cursor,
}

/// The open searches. A handle is an index, plus 1.
#[derive(Default)]
pub(super) struct Searches(Vec<Option<Search>>);

impl Searches {
    fn slot(&mut self, handle: u16) -> Result<&mut Option<Search>, DosError> {
        let slot = self.0.get_mut(usize::from(handle).wrapping_sub(1));
        slot.filter(|slot| slot.is_some())
            .ok_or(DosError::InvalidHandle)
    }

    fn add(&mut self, search: Search) -> Result<u16, DosError> {
        let index = self
            .0
            .iter()
            .position(Option::is_none)
            .unwrap_or(self.0.len());
        if index == MOST_SEARCHES {
            return Err(DosError::TooManyOpenFiles);
        }
        self.0.resize(self.0.len().max(index + 1), None);
        self.0[index] = Some(search);
        Ok(index as u16 + 1)
    }

    /// Closes the searches of a process that has ended.
    pub(super) fn release(&mut self, owner: Psp) {
        for slot in &mut self.0 {
            slot.take_if(|search| search.owner == owner);
        }
    }
}

/// 714Eh: finds the first match of a pattern. CL has the attributes allowed, and CH those required.
pub(super) fn first(call: &mut Call) -> Reply {
    let text = call.string_at(call.ds_dx());
    if matches!(text[..], [] | [.., b'\\' | b'/']) {
        return Err(DosError::FileNotFound.into());
    }
    let mut directory = call.kernel.drives.resolve_long_pattern(&text)?;
    let attributes = Attributes::from_bits_truncate(call.cpu.cl());
    let not_found = |error| match error {
        DosError::NoMoreFiles => DosError::FileNotFound,
        error => error,
    };
    let (entry, cursor) = (call.kernel.find_first(&directory, attributes)).map_err(not_found)?;
    let pattern = directory.names.pop().ok_or(DosError::FileNotFound)?;
    let mut search = Search {
        owner: call.kernel.process.current,
        directory,
        query: Query {
            pattern,
            attributes,
        },
        required: Attributes::from_bits_truncate(call.cpu.ch()),
        cursor,
    };
    report(call, &mut search, Some(entry)).map_err(not_found)?;
    call.cpu.set_ax(call.dos.long_searches.add(search)?);
    Ok(())
}

/// 714Fh: finds the next match.
pub(super) fn next(call: &mut Call) -> Reply {
    let handle = call.cpu.bx();
    let search = call.dos.long_searches.slot(handle)?.clone();
    let mut search = search.ok_or(DosError::InvalidHandle)?;
    report(call, &mut search, None)?;
    *call.dos.long_searches.slot(handle)? = Some(search);
    Ok(())
}

/// 71A1h: ends a search.
pub(super) fn close(call: &mut Call) -> Reply {
    *call.dos.long_searches.slot(call.cpu.bx())? = None;
    Ok(())
}

/// Describes at ES:DI the first entry, from `found` on, that has the required attributes.
fn report(call: &mut Call, search: &mut Search, mut found: Option<Entry>) -> Result<(), DosError> {
    let entry = loop {
        if let Some(entry) = found.filter(|entry| entry.attributes.contains(search.required)) {
            break entry;
        }
        let (entry, cursor) = call.kernel.find_next(search.query, search.cursor)?;
        (found, search.cursor) = (Some(entry), cursor);
    };
    let at = call.cpu.far(Seg::Es, Reg16::Di);
    let long = (call.kernel.drives).long_name(&search.directory.join(entry.name));
    long_names::write_head(call.memory, at, &entry, call.cpu.si() != 0);
    call.memory
        .fill(at.plus(SIZE_HIGH), (END - SIZE_HIGH).into(), 0);
    call.memory.write_u32(at.plus(SIZE), entry.size);
    call.put_string(at.plus(LONG_NAME), &long);
    call.put_string(at.plus(SHORT_NAME), &Vec::from_iter(entry.name.dotted()));
    // No letter was lost: a name that the code page cannot spell is given as its alias.
    call.cpu.set_cx(0);
    Ok(())
}
