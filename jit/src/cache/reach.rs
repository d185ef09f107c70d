//! Keeps the table of segments from which a store could hit translated code.

use std::ops::Range;

use dosplus_bus::Memory;

const PARAGRAPH: usize = 16;
const SEGMENTS: usize = 1 << 16;
/// The paragraphs after its first that a segment reaches: 64 KiB, and an operand's overhang.
const REACH: usize = 0x1000;
const PAGE: usize = 4096;
/// No real-mode segment reaches this far.
const END: usize = Memory::EXTENDED_START as usize;

pub(super) type Table = [bool; SEGMENTS];

/// Marks every segment that reaches a byte of `code`, which is not empty.
fn mark(table: &mut Table, code: &Range<usize>) {
    let (first, last) = (code.start / PARAGRAPH, (code.end - 1) / PARAGRAPH);
    if let Some(segments) = table.get_mut(first.saturating_sub(REACH)..=last.min(SEGMENTS - 1)) {
        segments.fill(true);
    }
    // The highest segments wrap round to the lowest addresses.
    table[SEGMENTS - REACH.saturating_sub(first)..].fill(true);
}

/// Marks many ranges. Those that follow each other closely mark what one range over them would.
pub(super) fn mark_all(table: &mut Table, code: &[Range<usize>]) {
    let follows = |a: &Range<usize>, b: &Range<usize>| (a.end..a.end + PAGE).contains(&b.start);
    for run in code.chunk_by(follows) {
        mark(table, &(run[0].start..run[run.len() - 1].end));
    }
}

/// Makes the table afresh from all the code that there is.
pub(super) fn rebuild<'a>(table: &mut Table, code: impl Iterator<Item = &'a Range<usize>>) {
    let mut pages = [const { None }; END / PAGE];
    for range in code.filter(|range| range.start < END) {
        let span: &mut Range<usize> = pages[range.start / PAGE].get_or_insert(range.clone());
        *span = span.start.min(range.start)..span.end.max(range.end);
    }
    table.fill(false);
    pages.iter().flatten().for_each(|span| mark(table, span));
}

/// The addresses that `segment` reaches without wrapping.
pub(super) fn of(segment: u16) -> Range<usize> {
    let first = usize::from(segment);
    first * PARAGRAPH..(first + REACH + 1) * PARAGRAPH
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_is_marked_when_one_of_its_stores_could_hit_the_code() {
        for address in [0, 5, 0xFFFF, 0x1_0008, 0x1_0010, 0x4_567F, 0xF_FFFF] {
            let mut table = [false; SEGMENTS];
            rebuild(&mut table, std::iter::once(&(address..address + 1)));
            for (segment, marked) in table.into_iter().enumerate() {
                let offset = (address + Memory::SIZE - segment * PARAGRAPH) % Memory::SIZE;
                assert_eq!(marked, offset < 0x1_0010, "{segment:04X} and {address:05X}");
            }
        }
    }
}
