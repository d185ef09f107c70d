//! The host's file behind a path.

/// A file or folder of the host's, which several paths and several volumes may lead to.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub(crate) identity: crate::host::Identity,
    pub(crate) is_link: bool,
}

impl Origin {
    /// Whether both are one file, so that a copy of one over the other would destroy it.
    pub fn is_same(&self, other: &Self) -> bool {
        self.identity == other.identity
    }

    /// Whether the last name of the path is a symbolic link.
    pub fn is_link(&self) -> bool {
        self.is_link
    }
}
