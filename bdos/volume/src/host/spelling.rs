//! How a host file name maps to an 8.3 name, and back.

use std::ffi::{OsStr, OsString};

use crate::Name;
use crate::long_name::alias;

/// The 8.3 name that a host name already is, letter case apart.
pub(super) fn short_name(host: &OsStr) -> Option<Name> {
    let bytes = host.as_encoded_bytes();
    Name::parse(bytes)
        .filter(|name| bytes.is_ascii() && !bytes.ends_with(b".") && !is_reserved(name))
}

/// DOS takes `AUX.C` for a device and the shell takes `%PATH%` for a variable, so host files
/// with such names need aliases.
fn is_reserved(name: &Name) -> bool {
    name.as_bytes().iter().filter(|&&byte| byte == b'%').count() > 1 || name.is_device()
}

/// The name that a host file has when no other file wants it too.
pub(super) fn first_choice(host: &OsStr) -> Name {
    short_name(host).unwrap_or_else(|| alias(host, 0))
}

/// Orders the host files that want one name: true 8.3 names before aliases, and among those lower
/// case, then upper, then mixed. The first keeps the name.
pub(super) fn precedence(host: &OsStr) -> impl Ord + '_ {
    let has = |test: fn(&u8) -> bool| host.as_encoded_bytes().iter().any(test);
    let (upper, lower) = (has(u8::is_ascii_uppercase), has(u8::is_ascii_lowercase));
    (short_name(host).is_none(), upper, upper && lower, host)
}

/// The name in each mixture of upper and lower case, in the order of [`precedence`] among mixtures.
/// `None` if a file of some other name could have it.
pub(super) fn every_spelling(name: Name) -> Option<impl ExactSizeIterator<Item = OsString>> {
    let upper = name.to_string();
    if upper.contains('~') || short_name(upper.as_ref()) != Some(name) {
        return None;
    }
    let letters = upper.bytes().filter(u8::is_ascii_alphabetic).count();
    Some((0..1u32 << letters).map(move |lowered| {
        let mut bit = 1 << letters;
        let spell = |c: char| {
            bit >>= u32::from(c.is_ascii_alphabetic());
            if lowered & bit == 0 {
                c
            } else {
                c.to_ascii_lowercase()
            }
        };
        upper.chars().map(spell).collect::<String>().into()
    }))
}

/// How a guest's name is written on the host, in lower case and in upper.
///
/// `None` unless the name is valid, which keeps slashes and dots from an FCB off the host.
pub(super) fn spellings(name: Name, decode: impl Fn(u8) -> char) -> Option<[String; 2]> {
    if !name.is_valid() {
        return None;
    }
    let upper: String = name
        .dotted()
        .map(|byte| {
            if byte.is_ascii() {
                byte.to_ascii_uppercase().into()
            } else {
                decode(byte)
            }
        })
        .collect();
    Some([upper.to_lowercase(), upper])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(host: &str) -> String {
        first_choice(host.as_ref()).to_string()
    }

    #[test]
    fn aliases_never_change() {
        assert_eq!(shown("long_name.c"), "LON~ZRO6.C");
    }

    #[test]
    fn related_files_share_a_stem_unless_they_would_clash() {
        assert_eq!(
            shown("long_name.c").replace(".C", ".H"),
            shown("long_name.h")
        );
        assert_ne!(shown("long_name.htm"), shown("long_name.html"));
        assert_ne!(shown("a."), shown("a"));
    }

    #[test]
    fn spellings_come_in_the_listing_s_order() {
        let all: Vec<_> = every_spelling("A1.C".parse().unwrap()).unwrap().collect();
        assert_eq!(all, ["A1.C", "A1.c", "a1.C", "a1.c"]);
        assert!(every_spelling(first_choice("long_name.c".as_ref())).is_none());
    }

    #[test]
    fn a_forged_name_has_no_spelling() {
        for forged in [
            b"..         ",
            b"../X       ",
            b"A\0         ",
            b"        TXT",
        ] {
            assert_eq!(spellings(Name::from_bytes(*forged), char::from), None);
        }
    }
}
