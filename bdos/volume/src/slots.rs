//! The table behind a volume's file ids.

use super::{Error, FileId, Result};

/// Open files by id. The lowest free id is used first.
#[derive(Debug)]
pub(crate) struct Slots<T>(Vec<Option<T>>);

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Slots<T> {
    pub(crate) fn insert(&mut self, value: T) -> FileId {
        let index = self.0.iter().position(Option::is_none).unwrap_or_else(|| {
            self.0.push(None);
            self.0.len() - 1
        });
        self.0[index] = Some(value);
        FileId(index as u32)
    }

    pub(crate) fn get(&mut self, id: FileId) -> Result<&mut T> {
        self.0
            .get_mut(id.0 as usize)
            .and_then(Option::as_mut)
            .ok_or(Error::InvalidFile)
    }

    pub(crate) fn remove(&mut self, id: FileId) -> Result<T> {
        self.0
            .get_mut(id.0 as usize)
            .and_then(Option::take)
            .ok_or(Error::InvalidFile)
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().flatten()
    }
}
