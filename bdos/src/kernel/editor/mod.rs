//! Line editing, with the keys of DOS or of CP/M.

mod cpm;
mod dos;

use super::CTRL_C;

const BELL: u8 = 0x07;
const BACKSPACE: u8 = 0x08;
const CTRL_P: u8 = 0x10;
const CTRL_Q: u8 = 0x11;
const CTRL_S: u8 = 0x13;
const RUBOUT: u8 = 0x7F;

/// The scan codes that follow a zero byte.
mod scan {
    pub(super) const F1: u8 = 0x3B;
    pub(super) const F2: u8 = 0x3C;
    pub(super) const F3: u8 = 0x3D;
    pub(super) const F4: u8 = 0x3E;
    pub(super) const F5: u8 = 0x3F;
    pub(super) const F6: u8 = 0x40;
    pub(super) const HOME: u8 = 0x47;
    pub(super) const UP: u8 = 0x48;
    pub(super) const LEFT: u8 = 0x4B;
    pub(super) const RIGHT: u8 = 0x4D;
    pub(super) const END: u8 = 0x4F;
    pub(super) const INSERT: u8 = 0x52;
    pub(super) const DELETE: u8 = 0x53;
}

/// Whose keys edit a line.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Editing {
    #[default]
    Dos,
    /// Each field says whether a control key acts. If not, it is text.
    Cpm {
        /// Ctrl-C, at the start of the line.
        breaks: bool,
        /// Ctrl-S and Ctrl-Q.
        stops: bool,
        /// Ctrl-P.
        prints: bool,
    },
}

/// What a key asks of the reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    None,
    EndLine,
    Break,
    TogglePrinter,
}

/// What the next byte means.
#[derive(Clone, Copy, Default)]
enum Expecting {
    #[default]
    Character,
    ScanCode,
    /// DOS's F2 and F4 take a character to look for.
    CopyTarget,
    SkipTarget,
    /// After Ctrl-S, DOS drops one key.
    Resumption,
    /// The second byte of that key.
    DroppedScanCode,
}

#[derive(Default)]
pub(super) struct Editor {
    pub(super) editing: Editing,
    pub(super) text: Vec<u8>,
    pub(super) capacity: usize,
    /// The previous line.
    pub(super) template: Vec<u8>,
    /// What is to be shown.
    pub(super) echo: Vec<u8>,
    /// For DOS the place reached in the template, and for CP/M the cursor's place in the text.
    place: usize,
    inserting: bool,
    expecting: Expecting,
}

impl Editor {
    /// Takes one byte.
    pub(super) fn accept(&mut self, byte: u8) -> Effect {
        let expecting = std::mem::take(&mut self.expecting);
        match self.editing {
            Editing::Dos if byte == CTRL_C => Effect::Break,
            Editing::Dos => self.dos_key(expecting, byte),
            Editing::Cpm { .. } if matches!(expecting, Expecting::ScanCode) => {
                self.cpm_function_key(byte)
            }
            Editing::Cpm {
                breaks,
                stops,
                prints,
            } => match byte {
                CTRL_C if breaks && self.text.is_empty() => Effect::Break,
                // There is no output to stop while a line is typed.
                CTRL_S | CTRL_Q if stops => Effect::None,
                CTRL_P if prints => Effect::TogglePrinter,
                _ => self.cpm_key(byte),
            },
        }
    }
}

/// How text is shown: a control character has a caret before its letter.
fn shown(text: &[u8]) -> Vec<u8> {
    let cells = text
        .iter()
        .flat_map(|&byte| match byte < b' ' && byte != b'\t' {
            true => [Some(b'^'), Some(byte + b'@')],
            false => [Some(byte), None],
        });
    cells.flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const CPM: Editing = Editing::Cpm {
        breaks: true,
        stops: true,
        prints: true,
    };

    fn edit(editing: Editing, template: &[u8], keys: &[u8]) -> Editor {
        let mut editor = Editor {
            editing,
            template: template.to_vec(),
            capacity: 10,
            ..Editor::default()
        };
        assert!(keys.iter().all(|&key| editor.accept(key) == Effect::None));
        editor
    }

    #[test]
    fn dos_erases_cancels_overflows_and_pauses() {
        let text = |keys| edit(Editing::Dos, b"", keys).text;
        assert_eq!(text(b"ab\x08c"), b"ac");
        assert_eq!(text(b"ab\x1Bcd"), b"cd");
        assert_eq!(text(b"0123456789abc"), b"0123456789");
        assert_eq!(text(b"a\x13\rb\x13\0\x3Bc"), b"abc");
    }

    #[test]
    fn function_keys_copy_from_the_template() {
        let text = |template, keys| edit(Editing::Dos, template, keys).text;
        assert_eq!(text(b"type a.c", b"\0\x3Cab\0\x3D"), b"type b.c");
        assert_eq!(text(b"type a.c", b"\0\x3Ea\0\x3D"), b"a.c");
        assert_eq!(text(b"ac", b"\0\x3B\0\x52b\0\x3D"), b"abc");
        assert_eq!(text(b"abc", b"\0\x53\0\x3D"), b"bc");
    }

    /// The last row of a screen on which `echo` was written.
    fn row(echo: &[u8]) -> String {
        let (mut row, mut column) = (vec![b' '; 40], 0);
        for &byte in echo {
            match byte {
                BACKSPACE => column -= 1,
                b'\r' => column = 0,
                b'\n' => row.fill(b' '),
                BELL => {}
                _ => (row[column], column) = (byte, column + 1),
            }
        }
        String::from_utf8_lossy(&row).trim_end().into()
    }

    #[test]
    fn cpm_edits_anywhere_in_the_line_and_shows_it() {
        for (keys, line) in [
            ("ac\x01b", "abc"),
            ("bc\x02a\x02\x02d", "abcd"),
            ("abc\x02\x06\x07", "ac"),
            ("abc\x01\x08\x7F\x08", "c"),
            ("abcd\x01\x01\x0B", "ab"),
            ("abcd\x01\x18", "d"),
            ("\x17s", "olds"),
            ("ab\x02\x17c", "abc"),
            ("abc\x01\x15\x17", "ab"),
            ("abc\x01\x12d", "abd"),
            ("a\x03\x13b\x01\x01\x01\x07", "\x03b"),
            ("0123456789\x02x", "0123456789"),
            ("\0\x48\0\x47\0\x53\0\x4Dx\0\x4F\0\x4By", "lxyd"),
        ] {
            let editor = edit(CPM, b"old", keys.as_bytes());
            assert_eq!(editor.text, line.as_bytes(), "{keys:?}");
            assert_eq!(
                row(&editor.echo).as_bytes(),
                shown(&editor.text),
                "{keys:?}"
            );
        }
    }

    #[test]
    fn cpm_goes_on_with_a_line_on_the_next_row() {
        let editor = edit(CPM, b"", b"ab\x05cd");
        assert_eq!(
            (&editor.text[..], row(&editor.echo).as_str()),
            (&b"abcd"[..], "cd")
        );
    }
}
