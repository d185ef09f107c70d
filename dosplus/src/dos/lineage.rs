//! Names for the programs that are running, under which an engine can keep their translations.

use dosplus_bdos::kernel::Psp;

/// Tells one program's file from another's, nearly always, without reading all of it.
#[derive(Clone, Copy)]
pub(super) struct Fingerprint(u64);

impl Fingerprint {
    /// `size` counts what follows the image, since extenders put one stub before every program.
    pub(super) fn of(size: u32, start: &[u8]) -> Self {
        const SAMPLE: usize = 1024;

        let (words, rest) = start[..start.len().min(SAMPLE)].as_chunks();
        let words = words.iter().map(|&word| u64::from_le_bytes(word));
        let rest = rest.iter().map(|&byte| u64::from(byte));
        Self(words.chain(rest).fold(mix(0, size.into()), mix))
    }
}

/// The running program and those that wait for it, outermost first.
#[derive(Default)]
pub(crate) struct Lineage(Vec<(Psp, u64)>);

impl Lineage {
    /// Returns the identity of a program that starts. It depends on the program's parents, since
    /// one extender serves many.
    pub(super) fn start(&mut self, psp: Psp, file: Fingerprint) -> u64 {
        self.end(psp);
        let parent = self.0.last().map_or(0, |&(_, identity)| identity);
        let identity = mix(mix(file.0, parent), psp.0.into());
        self.0.push((psp, identity));
        identity
    }

    /// Returns the identity of the program that resumes, if there is one.
    pub(super) fn end(&mut self, psp: Psp) -> Option<u64> {
        let depth = self.0.iter().position(|&(held, _)| held == psp)?;
        self.0.truncate(depth);
        self.0.last().map(|&(_, identity)| identity)
    }
}

/// Unlike the standard library's hashes, this stays the same from build to build.
fn mix(hash: u64, word: u64) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    (hash ^ word).wrapping_mul(GOLDEN_RATIO).rotate_left(29)
}
