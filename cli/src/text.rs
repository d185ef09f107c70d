//! Text as editors and other systems write it.

use unicode_normalization::UnicodeNormalization;

pub(crate) const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// Drops byte-order marks, and joins accents to their letters. macOS keeps them apart in the names
/// of files, and code pages have only the joined forms.
pub(crate) fn tidy(text: &str) -> String {
    match text.is_ascii() {
        true => text.into(),
        false => text
            .chars()
            .filter(|&c| c != BYTE_ORDER_MARK)
            .nfc()
            .collect(),
    }
}
