//! A drive in memory that no letter names. It holds what the system needs as a file but must not
//! leave in the user's folders: the command interpreter and its utilities, and the contents of pipes.

use super::{Disposition, DosError, DosPath, Drive, Drives, FileNo, Kernel, OpenMode};
use crate::volume::{Attributes, Layer, MemoryVolume, Name};

impl Drives {
    /// Mounts the system drive with one file, which is also found at `path` while nothing else is.
    /// It can be read there and searched for by name, but no pattern matches it.
    /// The `others` are found only through [`supplied`](Self::supplied).
    pub fn provide(
        &mut self,
        path: DosPath,
        bytes: &[u8],
        others: impl Iterator<Item = (Name, Vec<u8>)>,
    ) {
        let volume = MemoryVolume::new();
        for (name, bytes) in others {
            // One whose name is not valid is simply not supplied.
            let _ = volume.put(&name.to_string(), bytes);
        }
        let stored = path.name().map(|name| volume.put(&name.to_string(), bytes));
        // The layer is never applied. It keeps a large pipe in a temporary file, not in memory.
        self.mount(Drive::SYSTEM, Box::new(Layer::new(Box::new(volume)).0));
        self.provided = stored.and_then(Result::ok).map(|()| path);
    }

    /// Where the provided file is found.
    pub fn provided(&self) -> Option<&DosPath> {
        self.provided.as_ref()
    }

    /// The path of one of the other files of the system drive, if it has that.
    pub fn supplied(&mut self, name: Name) -> Option<DosPath> {
        let path = DosPath::root(Drive::SYSTEM).join(name);
        let last_used = self.last_used;
        let is_there = self.exists(&DosPath::root(Drive::SYSTEM), name);
        self.last_used = last_used;
        is_there.then_some(path)
    }

    /// Where the provided file really is, if `path` is where it is found.
    pub(super) fn stand_in(&self, path: &DosPath) -> Option<DosPath> {
        let name = self
            .provided()
            .filter(|&provided| provided == path)?
            .name()?;
        Some(DosPath::root(Drive::SYSTEM).join(name))
    }
}

impl Kernel {
    /// Opens an empty file that has no name, and is gone once closed.
    pub fn open_scratch_file(&mut self) -> Result<FileNo, DosError> {
        let path = DosPath::root(Drive::SYSTEM).join(Name::from_parts(b"SCRATCH", b""));
        let file = self.open(
            &path,
            OpenMode::READ_WRITE,
            Disposition::Create(Attributes::empty()),
        )?;
        self.remove(&path)?;
        Ok(file)
    }
}
