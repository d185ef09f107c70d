//! Keystrokes, and the codes that a US PC keyboard gives them.

use bitflags::bitflags;

bitflags! {
    /// The keys held down with another. The bits are those of the BIOS's shift state.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Modifiers: u8 {
        /// The left Shift key.
        const SHIFT = 0x02;
        /// Ctrl.
        const CTRL = 0x04;
        /// Alt.
        const ALT = 0x08;
    }
}

/// A keystroke, as the PC BIOS reports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Key {
    /// The character in the guest's code page, or 0 for a function or cursor key.
    pub ascii: u8,
    /// The BIOS's scan code, which for some keys depends on the modifiers.
    pub scan: u8,
    /// The key's own code, as the keyboard sends it to port 60h.
    pub make: u8,
    /// What is held down with it.
    pub modifiers: Modifiers,
}

/// The typewriter keys: the scan code of the first of a row, the row, and the row with Shift.
const ROWS: [(u8, &[u8], &[u8]); 5] = [
    (0x02, b"1234567890-=", b"!@#$%^&*()_+"),
    (0x10, b"qwertyuiop[]", b"QWERTYUIOP{}"),
    (0x1E, b"asdfghjkl;'`", b"ASDFGHJKL:\"~"),
    (0x2B, b"\\zxcvbnm,./", b"|ZXCVBNM<>?"),
    (0x39, b" ", b""),
];

/// The other keys: the name, then the BIOS's word when alone, with Shift, with Ctrl and with Alt.
const NAMED: [(&str, [u16; 4]); 27] = [
    ("Esc", [0x011B, 0x011B, 0x011B, 0x0100]),
    ("Backspace", [0x0E08, 0x0E08, 0x0E7F, 0x0E00]),
    ("Tab", [0x0F09, 0x0F00, 0x9400, 0xA500]),
    ("Enter", [0x1C0D, 0x1C0D, 0x1C0A, 0x1C00]),
    ("Space", [0x3920, 0x3920, 0x3920, 0x3920]),
    ("F1", [0x3B00, 0x5400, 0x5E00, 0x6800]),
    ("F2", [0x3C00, 0x5500, 0x5F00, 0x6900]),
    ("F3", [0x3D00, 0x5600, 0x6000, 0x6A00]),
    ("F4", [0x3E00, 0x5700, 0x6100, 0x6B00]),
    ("F5", [0x3F00, 0x5800, 0x6200, 0x6C00]),
    ("F6", [0x4000, 0x5900, 0x6300, 0x6D00]),
    ("F7", [0x4100, 0x5A00, 0x6400, 0x6E00]),
    ("F8", [0x4200, 0x5B00, 0x6500, 0x6F00]),
    ("F9", [0x4300, 0x5C00, 0x6600, 0x7000]),
    ("F10", [0x4400, 0x5D00, 0x6700, 0x7100]),
    ("F11", [0x8500, 0x8700, 0x8900, 0x8B00]),
    ("F12", [0x8600, 0x8800, 0x8A00, 0x8C00]),
    ("Home", [0x4700, 0x4700, 0x7700, 0x9700]),
    ("Up", [0x4800, 0x4800, 0x8D00, 0x9800]),
    ("PgUp", [0x4900, 0x4900, 0x8400, 0x9900]),
    ("Left", [0x4B00, 0x4B00, 0x7300, 0x9B00]),
    ("Right", [0x4D00, 0x4D00, 0x7400, 0x9D00]),
    ("End", [0x4F00, 0x4F00, 0x7500, 0x9F00]),
    ("Down", [0x5000, 0x5000, 0x9100, 0xA000]),
    ("PgDn", [0x5100, 0x5100, 0x7600, 0xA100]),
    ("Ins", [0x5200, 0x5200, 0x9200, 0xA200]),
    ("Del", [0x5300, 0x5300, 0x9300, 0xA300]),
];

/// Alt with the top row gives scan codes of its own, this much higher.
const ALT_DIGIT_OFFSET: u8 = 0x76;

/// A scan code that no key has.
const NO_KEY: u8 = 0xFF;

impl Key {
    /// Ctrl-Break, which raises INT 1Bh.
    pub const BREAK: Self = Self::new(0, 0x46, Modifiers::CTRL);

    /// No keystroke: where it would be typed, a drive gets its next disk. That is the drive with
    /// this letter, or with `None` each that has several.
    pub const fn next_disk(letter: Option<u8>) -> Self {
        let letter = match letter {
            Some(letter) => letter.to_ascii_uppercase(),
            None => 0,
        };
        Self::new(u16::from_le_bytes([letter, NO_KEY]), 0, Modifiers::empty())
    }

    /// What [`Self::next_disk`] was given, if this came from there.
    pub fn disk_change(self) -> Option<Option<u8>> {
        (self.scan == NO_KEY && self.make == 0).then_some(Some(self.ascii).filter(|&it| it != 0))
    }

    const fn new(word: u16, make: u8, modifiers: Modifiers) -> Self {
        Self {
            ascii: word as u8,
            scan: (word >> 8) as u8,
            make,
            modifiers,
        }
    }

    /// The key whose BIOS word is `word`: the scan code above the character.
    pub const fn from_word(word: u16) -> Self {
        Self::new(word, (word >> 8) as u8, Modifiers::empty())
    }

    /// The scan code above the character, as INT 16h returns them.
    pub const fn word(self) -> u16 {
        u16::from_le_bytes([self.ascii, self.scan])
    }

    /// The keystroke that types a byte of the guest's code page.
    pub fn from_byte(byte: u8) -> Self {
        let key = match byte {
            0x08 => Self::named("Backspace", Modifiers::empty()),
            b'\t' => Self::named("Tab", Modifiers::empty()),
            b'\r' => Self::named("Enter", Modifiers::empty()),
            0x1B => Self::named("Esc", Modifiers::empty()),
            0x7F => Self::named("Backspace", Modifiers::CTRL),
            ..0x20 => Self::typed((byte + 0x40).to_ascii_lowercase(), Modifiers::CTRL),
            _ => Self::typed(byte, Modifiers::empty()),
        };
        // What is on no key is entered with Alt and the number pad, and has no scan code.
        key.unwrap_or(Self::from_word(byte.into()))
    }

    /// A key by its name, in any case: one ASCII character, `F1` to `F12`, `Esc`, `Backspace`,
    /// `Tab`, `Enter`, `Space`, `Up`, `Down`, `Left`, `Right`, `Home`, `End`, `PgUp`, `PgDn`,
    /// `Ins`, `Del` or `Break`; or `NextDisk`, perhaps with a drive's letter after it.
    pub fn named(name: &str, modifiers: Modifiers) -> Option<Self> {
        if let [character] = *name.as_bytes() {
            return Self::typed(character, modifiers);
        }
        if name.eq_ignore_ascii_case("Break") {
            return Some(Self::BREAK);
        }
        match name
            .to_ascii_uppercase()
            .strip_prefix("NEXTDISK")
            .map(str::as_bytes)
        {
            Some([]) => return Some(Self::next_disk(None)),
            Some(&[letter @ b'A'..=b'Z']) => return Some(Self::next_disk(Some(letter))),
            _ => {}
        }
        let (_, words) = NAMED.iter().find(|key| key.0.eq_ignore_ascii_case(name))?;
        let column = [Modifiers::SHIFT, Modifiers::CTRL, Modifiers::ALT]
            .iter()
            .rposition(|&held| modifiers.contains(held))
            .map_or(0, |index| index + 1);
        let make = match (words[0] >> 8) as u8 {
            f11_or_f12 @ 0x85.. => f11_or_f12 - 0x85 + 0x57,
            scan => scan,
        };
        Some(Self::new(words[column], make, modifiers))
    }

    fn typed(character: u8, mut modifiers: Modifiers) -> Option<Self> {
        let (make, shifted) = ROWS.iter().find_map(|&(first, plain, shifted)| {
            let mut keys = plain.iter().chain(shifted);
            let column = keys.position(|&key| key == character)? % plain.len();
            let shifted = shifted.get(column).copied();
            Some((first + column as u8, shifted))
        })?;
        let (scan, ascii) = if modifiers.contains(Modifiers::ALT) {
            match (make, character) {
                (0x02..=0x0D, _) => (make + ALT_DIGIT_OFFSET, 0),
                (_, b' ') => (make, b' '),
                _ => (make, 0),
            }
        } else if modifiers.contains(Modifiers::CTRL) {
            match character {
                b'@'..=b'_' | b'a'..=b'z' => (make, character & 0x1F),
                _ => (make, if character == b' ' { b' ' } else { 0 }),
            }
        } else if modifiers.contains(Modifiers::SHIFT) || shifted == Some(character) {
            modifiers |= Modifiers::SHIFT;
            (make, shifted.unwrap_or(character))
        } else {
            (make, character)
        };
        Some(Self::new(
            u16::from_le_bytes([ascii, scan]),
            make,
            modifiers,
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_has_a_key_that_types_it() {
        for byte in 0..=u8::MAX {
            assert_eq!(Key::from_byte(byte).ascii, byte);
        }
    }

    #[test]
    fn characters_have_the_scan_codes_of_a_us_keyboard() {
        let words = [b'a', b'Z', b'?', b' ', b'\r', 3, 0, 0x82].map(|b| Key::from_byte(b).word());
        let expected = [0x1E61, 0x2C5A, 0x353F, 0x3920, 0x1C0D, 0x2E03, 0x0300, 0x82];
        assert_eq!(words, expected);
        assert_eq!(Key::from_byte(b'Z').modifiers, Modifiers::SHIFT);
    }

    #[test]
    fn modifiers_change_the_word_and_not_the_make_code() {
        let codes = |name, held| Key::named(name, held).map(|key| (key.word(), key.make));
        assert_eq!(codes("f9", Modifiers::CTRL), Some((0x6600, 0x43)));
        assert_eq!(codes("F12", Modifiers::SHIFT), Some((0x8800, 0x58)));
        assert_eq!(codes("X", Modifiers::ALT), Some((0x2D00, 0x2D)));
        assert_eq!(codes("1", Modifiers::ALT), Some((0x7800, 0x02)));
        assert_eq!(codes("F13", Modifiers::empty()), None);
    }
}
