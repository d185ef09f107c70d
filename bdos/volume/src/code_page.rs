//! The meaning of the bytes from 80h up.

use std::fmt;

use oem_cp::code_table::DECODING_TABLE_CP_MAP;
use oem_cp::code_table_type::TableType;
use unicode_normalization::UnicodeNormalization;

/// A DOS code page. The default is 437, that of the first IBM PC.
#[derive(Clone, Copy)]
pub struct CodePage {
    number: u16,
    table: &'static TableType,
}

impl CodePage {
    /// The page with this number, if it is one of the single-byte pages that DOS had.
    pub fn new(number: u16) -> Option<Self> {
        let table = DECODING_TABLE_CP_MAP.get(&number)?;
        Some(Self { number, table })
    }

    /// Its number, such as 437 or 850.
    pub fn number(self) -> u16 {
        self.number
    }

    /// The character for a byte. Bytes below 80h are ASCII, and unassigned ones U+FFFD.
    pub fn decode(self, byte: u8) -> char {
        match (usize::from(byte).checked_sub(0x80), self.table) {
            (None, _) => byte.into(),
            (Some(index), TableType::Complete(table)) => table[index],
            (Some(index), TableType::Incomplete(table)) => {
                table[index].unwrap_or(char::REPLACEMENT_CHARACTER)
            }
        }
    }

    /// The byte for a character, if the page has it.
    pub fn encode(self, character: char) -> Option<u8> {
        match character {
            '\0'..='\x7F' => Some(character as u8),
            char::REPLACEMENT_CHARACTER => None,
            _ => (0x80..=0xFF).find(|&byte| self.decode(byte) == character),
        }
    }

    /// The bytes for some text, or the first character that the page lacks. Accents are joined to
    /// their letters first: macOS keeps them apart, and pages have only the joined forms.
    pub fn encode_text(self, text: &str) -> Result<Vec<u8>, char> {
        match text.is_ascii() {
            true => Ok(text.into()),
            false => text.nfc().map(|c| self.encode(c).ok_or(c)).collect(),
        }
    }

    /// The capital of a letter, or the byte itself if the page has none.
    pub fn upper(self, byte: u8) -> u8 {
        if byte.is_ascii() {
            return byte.to_ascii_uppercase();
        }
        let mut capitals = self.decode(byte).to_uppercase();
        match (capitals.next(), capitals.next()) {
            (Some(capital), None) => self.encode(capital).unwrap_or(byte),
            _ => byte,
        }
    }
}

impl Default for CodePage {
    fn default() -> Self {
        Self::new(437).expect("page 437 is in the table")
    }
}

impl fmt::Debug for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CodePage").field(&self.number).finish()
    }
}
