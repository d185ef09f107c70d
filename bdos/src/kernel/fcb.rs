//! The files behind FCBs, for INT 21h and INT E0h alike.
//!
//! Programs copy FCBs, never close them, use them again after closing, and change the names in
//! them meanwhile: dBASE II marks a letter. So the position stays in the FCB, along with a
//! [`Token`] that stands for the file, and the files held open here are only a cache.

use std::collections::BTreeMap;

use super::{Disposition, DosError, DosPath, FileNo, Kernel, OpenMode};

/// How many opens are remembered, after which the oldest token means nothing.
const MOST_KNOWN: u32 = 1 << 16;

/// Few enough to leave most of the table of open files for handles.
const MOST_HELD: usize = 48;

/// Set in every token, so that the zeros or text in an FCB that was never opened are not one.
const TOKEN_MARK: u32 = 0x8A00_0000;
const TOKEN_NUMBER: u32 = 0x00FF_FFFF;

/// What an FCB keeps in its reserved bytes to find its file. Zero is no file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token(pub u32);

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
    /// The path and the user of each token.
    known: BTreeMap<u32, (DosPath, u8)>,
    last_token: u32,
}

impl Kernel {
    /// Opens a file for an FCB: for writing too, if the file and its drive allow that.
    pub fn fcb_open(
        &mut self,
        path: &DosPath,
        how: Disposition,
    ) -> Result<(Token, FileNo), DosError> {
        let fcbs = &mut self.fcbs;
        fcbs.last_token = (fcbs.last_token + 1) & TOKEN_NUMBER | TOKEN_MARK;
        let token = Token(fcbs.last_token);
        let file = self.hold(token, path, how)?;
        let oldest = token.0.wrapping_sub(MOST_KNOWN) & TOKEN_NUMBER | TOKEN_MARK;
        self.fcbs.known.remove(&oldest);
        self.fcbs.known.insert(token.0, (path.clone(), self.user));
        Ok((token, file))
    }

    /// The file of a token, which is opened again if it has been closed. `None` if no open gave
    /// the token, or its file has gone.
    pub fn fcb_file(&mut self, token: Token) -> Result<Option<FileNo>, DosError> {
        if let Some(file) = self.fcb_held(token) {
            return Ok(Some(file));
        }
        let Some((path, user)) = self.fcbs.known.get(&token.0).cloned() else {
            return Ok(None);
        };
        let present = self.user;
        self.set_user(user);
        let file = self.hold(token, &path, Disposition::Existing);
        self.set_user(present);
        match file {
            Err(DosError::FileNotFound | DosError::PathNotFound) => Ok(None),
            file => file.map(Some),
        }
    }

    fn hold(&mut self, token: Token, path: &DosPath, how: Disposition) -> Result<FileNo, DosError> {
        use DosError::{AccessDenied, SharingViolation, WrongPassword};
        let mode = OpenMode {
            may_only_read: how == Disposition::Existing,
            ..OpenMode::READ_WRITE
        };
        let file = match self.open(path, mode, how) {
            Err(AccessDenied | SharingViolation | WrongPassword)
                if how == Disposition::Existing =>
            {
                self.open(path, OpenMode::READ, how)
            }
            result => result,
        }?;
        if self.fcbs.held.len() == MOST_HELD {
            let oldest = self.fcbs.held.remove(0);
            // A failure is noted in `Files::lost`.
            let _ = self.close(oldest.file);
        }
        let owner = self.process.current.0;
        self.fcbs.held.push(Held { token, file, owner });
        Ok(file)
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
