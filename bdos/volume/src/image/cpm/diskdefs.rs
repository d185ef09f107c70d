//! The `diskdefs` file of cpmtools.

use std::collections::BTreeMap;

use super::layout::{CpmLayout, CpmParameters, Sides};
use super::slot::EXTENT;

/// CP/M 3's limit.
const LARGEST_DISK: usize = 512 << 20;
const MOST_SLOTS: usize = 16_384;

type Fields<'a> = BTreeMap<String, &'a str>;

impl CpmLayout {
    /// Reads the text of a `diskdefs` file. Each definition gives its name, and a format or else
    /// what is wrong with it. The formats are never freed.
    pub fn parse_diskdefs(text: &str) -> Vec<(String, Result<Self, String>)> {
        let mut definitions: Vec<(&str, Fields)> = Vec::new();
        let mut is_open = false;
        for line in text.lines() {
            let line = line.split(['#', ';']).next().unwrap_or_default().trim();
            let (key, value) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
            match (&*key.to_ascii_lowercase(), definitions.last_mut()) {
                ("diskdef", _) => definitions.push((value.trim(), Fields::new())),
                ("" | "end", _) | (_, None) => {}
                (key, Some((_, fields))) if is_open => {
                    fields.insert(key.into(), value.trim());
                }
                _ => {}
            }
            is_open = key.eq_ignore_ascii_case("diskdef") || is_open && key != "end";
        }
        let format = |name: &str, fields| {
            let parameters = CpmParameters {
                name: String::from(name).leak(),
                ..parameters(fields)?
            };
            Ok(Self::Other(Box::leak(Box::new(parameters))))
        };
        (definitions.iter())
            .map(|(name, fields)| (String::from(*name), format(name, fields)))
            .collect()
    }
}

fn number(key: &str, text: &str) -> Result<usize, String> {
    let parsed = match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let fitting = parsed.ok().filter(|&value| value as usize <= LARGEST_DISK);
    (fitting.map(|value| value as usize)).ok_or(format!("its {key} is not a number that can be"))
}

fn parameters(fields: &Fields) -> Result<CpmParameters, String> {
    let optional = |key: &str| fields.get(key).map(|text| number(key, text)).transpose();
    let required = |key| optional(key)?.ok_or(format!("it has no {key}"));
    let shape = (
        required("tracks")?,
        required("sectrk")?,
        required("seclen")?,
    );
    let (tracks, per_track, sector_size) = shape;
    let size = (tracks.checked_mul(per_track)).and_then(|count| count.checked_mul(sector_size));
    if !sector_size.is_power_of_two() || !(128..=4096).contains(&sector_size) {
        return Err("its seclen is not a power of two from 128 to 4096".into());
    }
    if !size.is_some_and(|size| (1..=LARGEST_DISK).contains(&size)) || per_track > 0xFFFF {
        return Err("it is not from 1 byte to 512 MiB".into());
    }
    let sizes = (required("blocksize")?, required("maxdir")?, 0);
    let mut it = CpmParameters::new("", shape, sizes, sides(fields)?);
    it.boot_sectors = match optional("bootsec")? {
        Some(sectors) => sectors,
        None => required("boottrk")?.saturating_mul(per_track),
    };
    it.reserved_blocks = optional("dirblks")?.unwrap_or(0);
    it.extents = optional("logicalextents")?;
    it.offset = fields
        .get("offset")
        .map_or(Ok(0), |text| offset(text, &it))?;
    it.high_users = matches!(fields.get("os"), Some(&("p2dos" | "zsys")));
    if fields.get("os") == Some(&"isx") {
        return Err("ISX keeps sizes in a way of its own".into());
    }
    if let Some(flaw) = flaw(&it) {
        return Err(flaw.into());
    }
    it.skew = match fields.get("skewtab") {
        Some(table) => skew_table(table, per_track)?,
        None => skew(optional("skew")?.unwrap_or(1), per_track),
    }
    .leak();
    Ok(it)
}

fn flaw(it: &CpmParameters) -> Option<&'static str> {
    let is_sided = matches!(it.sides, Sides::OutAndBack | Sides::OutAndOut);
    Some(
        if !it.block_size.is_power_of_two() || !(1024..=16_384).contains(&it.block_size) {
            "its blocksize is not a power of two from 1024 to 16384"
        } else if !(1..=MOST_SLOTS).contains(&it.slots) {
            "its maxdir is not from 1 to 16384"
        } else if it.boot_sectors >= it.sectors() || it.data_blocks().is_empty() {
            "it has no room for data"
        } else if it.blocks() > 0x1_0000 || it.span() < EXTENT {
            "its blocks are too small for the disk"
        } else if is_sided && !it.tracks.is_multiple_of(2) {
            "it has two sides and an odd number of tracks"
        } else {
            return None;
        },
    )
}

/// cpmtools leaves the order of the sides to libdsk, by the name of one of its formats.
fn sides(fields: &Fields) -> Result<Sides, String> {
    let by_libdsk = match fields.get("libdsk:format") {
        Some(&("ibm720" | "ibm1200" | "ibm1440" | "pcpm320")) => Sides::OutAndBack,
        Some(&("acorn640" | "mgt800")) => Sides::OutAndOut,
        _ => Sides::One,
    };
    match fields.get("sides") {
        None => Ok(by_libdsk),
        Some(&"alt") => Ok(Sides::Alternate),
        Some(&"outback") => Ok(Sides::OutAndBack),
        Some(&"outout") => Ok(Sides::OutAndOut),
        Some(_) => Err("its sides are not alt, outback or outout".into()),
    }
}

/// A number, and perhaps a unit of which only the first letter counts.
fn offset(text: &str, it: &CpmParameters) -> Result<usize, String> {
    let digits = text.find(|c: char| !c.is_ascii_digit());
    let (count, unit) = text.split_at(digits.unwrap_or(text.len()));
    let unit = match unit.bytes().next().map(|unit| unit.to_ascii_lowercase()) {
        None => 1,
        Some(b'k') => 1 << 10,
        Some(b'm') => 1 << 20,
        Some(b's') => it.sector_size,
        Some(b't') => it.sector_size * it.sectors_per_track,
        Some(_) => return Err("its offset is in no known unit".into()),
    };
    let bytes = number("offset", count)?.checked_mul(unit);
    (bytes.filter(|&bytes| bytes <= 4 * LARGEST_DISK)).ok_or("its offset is too large".into())
}

/// Steps round a track, and on by one from a sector that is taken.
fn skew(step: usize, sectors: usize) -> Vec<u16> {
    if step <= 1 {
        return Vec::new();
    }
    let (mut taken, mut place) = (vec![false; sectors], 0);
    let mut next = || {
        while std::mem::replace(&mut taken[place], true) {
            place = (place + 1) % sectors;
        }
        let found = place as u16;
        place = (place + step) % sectors;
        found
    };
    (0..sectors).map(|_| next()).collect()
}

fn skew_table(text: &str, sectors: usize) -> Result<Vec<u16>, String> {
    let table = text
        .split(',')
        .filter_map(|place| place.trim().parse().ok());
    let table: Vec<u16> = table.collect();
    let mut sorted = table.clone();
    sorted.sort_unstable();
    match sorted.into_iter().map(usize::from).eq(0..sectors) {
        true => Ok(table),
        false => Err("its skewtab does not name each sector once".into()),
    }
}
