//! The files behind FCBs, for INT 21h and INT E0h alike.
//!
//! Programs copy FCBs, never close them, and use them again after closing. So the position stays
//! in the FCB, along with a [`Token`], and the files held open here are only a cache: one that is
//! missing is opened again by name.

use std::io::SeekFrom;

use super::{Disposition, DosError, DosPath, FileNo, Kernel, OpenMode, Target};
use crate::volume::Name;

/// Few enough to leave most of the table of open files for handles.
const MOST_HELD: usize = 48;

/// Set in every token, so that the zeros or text in an FCB that was never opened are not one.
const TOKEN_MARK: u32 = 0x8A00_0000;

/// What an FCB keeps in its reserved bytes to find its file quickly. Zero is no file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token(pub u32);

impl Token {
    /// Whether an open has left it, however long ago.
    pub(crate) fn is_genuine(self) -> bool {
        self.0 & 0xFF00_0000 == TOKEN_MARK
    }
}

struct Held {
    token: Token,
    file: FileNo,
    /// The process that opened it, whose end closes it.
    owner: u16,
}

#[derive(Default)]
pub(super) struct FcbFiles {
    /// The oldest comes first.
    held: Vec<Held>,
    last_token: u32,
}

impl Kernel {
    /// Opens a file for an FCB: for writing too, if the file and its drive allow that.
    pub fn fcb_open(
        &mut self,
        path: &DosPath,
        how: Disposition,
    ) -> Result<(Token, FileNo), DosError> {
        let file =
            match self.open(path, OpenMode::READ_WRITE, how) {
                Err(
                    DosError::AccessDenied | DosError::SharingViolation | DosError::WrongPassword,
                ) if how == Disposition::Existing => self.open(path, OpenMode::READ, how),
                result => result,
            }?;
        if self.fcbs.held.len() == MOST_HELD {
            let oldest = self.fcbs.held.remove(0);
            // A failure is noted in `Files::lost`.
            let _ = self.close(oldest.file);
        }
        self.fcbs.last_token = (self.fcbs.last_token + 1) & 0x00FF_FFFF | TOKEN_MARK;
        let token = Token(self.fcbs.last_token);
        let owner = self.process.current.0;
        self.fcbs.held.push(Held { token, file, owner });
        Ok((token, file))
    }

    /// The file of an FCB with this token, drive number and name, positioned at `offset`. The
    /// token returned goes back into the FCB.
    pub fn fcb_file(
        &mut self,
        token: Token,
        (drive, name): (u8, Name),
        offset: u32,
    ) -> Result<(Token, FileNo), DosError> {
        let (token, file) = match self.fcbs.held.iter().find(|held| held.token == token) {
            Some(held) => (token, held.file),
            None => {
                let path = self.drives.locate(drive, name)?;
                let target = self
                    .files
                    .node_at(&path)
                    .map(|node| Target::Disk(path.drive, node));
                let files = &mut self.files;
                let mut held = self.fcbs.held.iter();
                match held.find(|held| {
                    files
                        .get(held.file)
                        .is_ok_and(|open| Some(open.target) == target)
                }) {
                    Some(held) => (held.token, held.file),
                    None if name.has_wildcards() => return Err(DosError::FileNotFound),
                    None => self.fcb_open(&path, Disposition::Existing)?,
                }
            }
        };
        if let Target::Disk(..) = self.files.get(file)?.target {
            self.seek(file, SeekFrom::Start(offset.into()))?;
        }
        Ok((token, file))
    }

    /// The file of a token, if it is still open.
    #[inline]
    pub(crate) fn fcb_held(&self, token: Token) -> Option<FileNo> {
        let held = self.fcbs.held.iter().find(|held| held.token == token);
        held.map(|held| held.file)
    }

    /// Closes the file of a token, if it is open.
    pub fn fcb_close(&mut self, token: Token) -> Result<(), DosError> {
        match self.fcbs.held.iter().position(|held| held.token == token) {
            Some(index) => {
                let file = self.fcbs.held.remove(index).file;
                self.close(file)
            }
            None => Ok(()),
        }
    }

    pub(super) fn close_fcb_files_of(&mut self, owner: u16) {
        let owned: Vec<_> = self
            .fcbs
            .held
            .extract_if(.., |held| held.owner == owner)
            .collect();
        for held in owned {
            // A failure is noted in `Files::lost`.
            let _ = self.close(held.file);
        }
    }
}
