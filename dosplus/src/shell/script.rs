//! The text of a batch file: its encoding, its lines and its labels.

use std::collections::HashMap;
use std::ops::Range;

use dosplus_bdos::CodePage;
use dosplus_bdos::kernel::CTRL_Z;

use super::syntax;

const UTF_8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// DOS looks no further into a label.
const LABEL_LENGTH: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    CodePage,
    Utf8,
    /// Held as UTF-8, so a place in the text is not one in the file.
    Utf16,
}

/// A line with no end, ready to be run.
pub(super) struct Line {
    pub(super) text: Vec<u8>,
    /// It is still in UTF-8, because the code page lacks one of its characters. No stand-in would
    /// be safe: `?` is a wildcard, and any one byte makes different names the same.
    pub(super) is_unicode: bool,
}

/// The ways in which the word after GOTO can match a label.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Match {
    /// As COMMAND.COM compares: up to eight characters, or to a space.
    Dos,
    /// The whole word.
    Whole,
}

type Labels = HashMap<(Match, Vec<u8>), Range<usize>>;

pub(super) struct Script {
    text: Vec<u8>,
    /// The length of the file.
    size: usize,
    encoding: Encoding,
    page: CodePage,
    /// The first line with each label. They are looked for at the first GOTO.
    labels: Option<Labels>,
}

impl Script {
    pub(super) fn new(file: Vec<u8>, page: CodePage) -> Self {
        let size = file.len();
        let (mut text, marked) = match file[..] {
            [0xFF, 0xFE, ..] | [1..0x80, 0, 1..0x80, 0, ..] => (
                from_utf_16(&file, u16::from_le_bytes),
                Some(Encoding::Utf16),
            ),
            [0xFE, 0xFF, ..] | [0, 1..0x80, 0, 1..0x80, ..] => (
                from_utf_16(&file, u16::from_be_bytes),
                Some(Encoding::Utf16),
            ),
            _ if file.starts_with(UTF_8_MARK) => (file, Some(Encoding::Utf8)),
            _ => (file, None),
        };
        text.truncate(syntax::split_where(&text, |byte| byte == CTRL_Z).0.len());
        Self {
            encoding: marked.unwrap_or_else(|| recognise(&text, page)),
            text,
            size,
            page,
            labels: None,
        }
    }

    /// Takes the file's new contents. What a batch file adds to itself is in the code page, which
    /// must not change how the rest is read.
    pub(super) fn replace(&mut self, file: Vec<u8>) {
        let old = std::mem::replace(self, Self::new(file, self.page));
        if old.encoding == Encoding::Utf8 && self.encoding == Encoding::CodePage {
            self.encoding = Encoding::Utf8;
        }
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// The bytes that the file had in a range, as far as they are known.
    pub(super) fn stored(&self, range: Range<usize>) -> &[u8] {
        match self.encoding {
            Encoding::Utf16 => &[],
            _ => (self.text.get(range.start..range.end.min(self.text.len()))).unwrap_or_default(),
        }
    }

    /// The lines from a place on, each with its range, which includes its end.
    fn lines(&self, mut place: usize) -> impl Iterator<Item = (Line, Range<usize>)> {
        std::iter::from_fn(move || {
            let rest = self.text.get(place..).filter(|rest| !rest.is_empty())?;
            let (line, end) = syntax::split_where(rest, |byte| matches!(byte, b'\r' | b'\n'));
            let start = place;
            place += line.len() + end.len().min(1);
            Some((self.decode(line), start..place))
        })
    }

    fn decode(&self, line: &[u8]) -> Line {
        let is_unicode = self.encoding != Encoding::CodePage && !line.is_ascii();
        // Files that were joined have a mark at the start of each.
        let line = line
            .strip_prefix(UTF_8_MARK)
            .filter(|_| is_unicode)
            .unwrap_or(line);
        let unicode = str::from_utf8(line).ok().filter(|_| is_unicode);
        match unicode.map(|text| self.page.encode_text(text)) {
            Some(Ok(text)) => Line {
                text,
                is_unicode: false,
            },
            unencoded => Line {
                text: line.to_vec(),
                is_unicode: unencoded.is_some(),
            },
        }
    }

    /// The next line that is neither blank nor a label, and the place after it.
    pub(super) fn next_command(&self, place: usize) -> Option<(Line, usize)> {
        let is_command = |text: &[u8]| !matches!(syntax::skip_delimiters(text), [] | [b':', ..]);
        (self.lines(place).map(|(line, range)| (line, range.end)))
            .find(|(line, _)| is_command(&line.text))
    }

    /// The line to which GOTO leads, given what follows it.
    pub(super) fn find_label(&mut self, word: &[u8]) -> Option<Range<usize>> {
        if self.labels.is_none() {
            self.labels = Some(self.all_labels());
        }
        // COMMAND.COM reads the word as it does the name in an FCB.
        let name = syntax::split_where(word, |byte| br#"./\+:"[]"#.contains(&byte)).0;
        let mut keys = [key(Match::Dos, name), key(Match::Whole, word)];
        // Long labels that start alike are told apart, as they are under DOSBox.
        if name.len() >= LABEL_LENGTH {
            keys.reverse();
        }
        let labels = self.labels.as_ref()?;
        keys.iter().find_map(|key| labels.get(key)).cloned()
    }

    fn all_labels(&self) -> Labels {
        let mut labels = HashMap::new();
        for (line, range) in self.lines(0) {
            if let [b':', label @ ..] = syntax::skip_delimiters(&line.text) {
                let label = syntax::skip_delimiters(label);
                let name = syntax::split_where(label, |byte| byte <= b' ').0;
                for key in [
                    key(Match::Dos, name),
                    key(Match::Whole, syntax::first_word(label).0),
                ] {
                    if !key.1.is_empty() {
                        labels.entry(key).or_insert(range.clone());
                    }
                }
            }
        }
        labels
    }
}

fn key(how: Match, label: &[u8]) -> (Match, Vec<u8>) {
    let length = match how {
        Match::Dos => label.len().min(LABEL_LENGTH),
        Match::Whole => label.len(),
    };
    (how, label[..length].to_ascii_uppercase())
}

fn from_utf_16(file: &[u8], unit: fn([u8; 2]) -> u16) -> Vec<u8> {
    let units: Vec<_> = file.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units).into_bytes()
}

/// The encoding of a file that has no mark: UTF-8 if most of the lines that are not ASCII are that.
fn recognise(text: &[u8], page: CodePage) -> Encoding {
    // Text in a code page is seldom valid UTF-8, but a short word in page 866 can be.
    let is_word = |line: &str| {
        line.bytes()
            .all(|byte| byte.is_ascii() || page.decode(byte).is_alphabetic())
            && line
                .chars()
                .all(|c| c.is_ascii() || page.encode(c).is_none())
    };
    let vote = |line| match str::from_utf8(line) {
        Ok(line) => isize::from(!is_word(line)),
        Err(_) => -1,
    };
    let lines = text.split(|byte| b"\r\n".contains(byte));
    match lines.filter(|line| !line.is_ascii()).map(vote).sum() {
        1.. => Encoding::Utf8,
        _ => Encoding::CodePage,
    }
}
