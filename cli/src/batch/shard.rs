//! `--shard I/N`: a share of the jobs that depends on their names alone.

use std::str::FromStr;

#[derive(Clone, Copy, Debug)]
pub(super) struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    pub(super) fn has(self, name: &str) -> bool {
        fingerprint(name) % self.count == self.index - 1
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(i, n)| Some((i.parse().ok()?, n.parse().ok()?)));
        match numbers {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("expected I/N with I from 1 to N, such as 2/8"),
        }
    }
}

/// A hash that is the same on every host and in every release, as shards on several must agree.
#[derive(Clone, Copy)]
pub(super) struct Fingerprint(u64);

const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;

impl Default for Fingerprint {
    fn default() -> Self {
        Self(GOLDEN_RATIO)
    }
}

impl Fingerprint {
    pub(super) fn add(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            let hash = (self.0 ^ u64::from(byte)).wrapping_mul(GOLDEN_RATIO);
            self.0 = hash ^ hash >> 32;
        }
    }

    /// Adds bytes and their length, so that the ends of fields count.
    pub(super) fn add_field(&mut self, bytes: &[u8]) {
        self.add(&(bytes.len() as u64).to_le_bytes());
        self.add(bytes);
    }

    pub(super) fn value(self) -> u64 {
        self.0
    }
}

pub(super) fn fingerprint(name: &str) -> u64 {
    let mut hash = Fingerprint::default();
    hash.add(name.as_bytes());
    hash.value()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn similar_names_spread_evenly() {
        for index in 1..=8 {
            let shard = Shard { index, count: 8 };
            let share = (0..8000)
                .filter(|n| shard.has(&format!("TCC P{n}.C")))
                .count();
            assert!((900..1100).contains(&share), "{share}");
        }
    }
}
