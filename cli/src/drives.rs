//! The guest's drives: what is mounted where, and through which views.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use clap::Args;
use dosplus::CodePage;
use dosplus::volume::image::Hints;
use dosplus::volume::{HostFolder, Name};
use glob::{MatchOptions, Pattern};

use crate::failure::Failure;
use crate::images;
use crate::options::Options;

/// The drive of the folder that we are run in.
pub(crate) const HOME: char = 'C';

/// DOS users expect patterns to ignore letter case.
pub(crate) const GLOB_RULES: MatchOptions = MatchOptions {
    case_sensitive: false,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

#[derive(Clone, Debug, Args)]
pub(crate) struct DriveOptions {
    /// Mount a folder or a disk image; C is the current folder unless it is given
    #[arg(long, value_name = "LETTER=PATH", value_parser = parse_mount)]
    pub(crate) drive: Vec<(char, PathBuf)>,
    /// Keep a further image ready for a drive; Ctrl-F4, the key {NextDisk} or SWAPDISK puts it in
    #[arg(long, value_name = "LETTER=PATH", value_parser = parse_mount)]
    pub(crate) next_disk: Vec<(char, PathBuf)>,
    /// Take a drive's images to have this format, whatever they seem to be
    #[arg(long, value_name = "LETTER=FORMAT", value_parser = parse_setting::<String>)]
    pub(crate) drive_format: Vec<(char, String)>,
    /// Use this partition of a drive's image: 1 to 4, or a logical one from 5
    #[arg(long, value_name = "LETTER=N", value_parser = parse_setting::<u8>)]
    pub(crate) drive_partition: Vec<(char, u8)>,
    /// Read more CP/M formats from a file in the form of cpmtools's
    #[arg(long, value_name = "FILE")]
    pub(crate) diskdefs: Option<PathBuf>,
    /// Forbid writes to a drive
    #[arg(long, value_name = "LETTER", value_parser = parse_letter, value_delimiter = ',')]
    pub(crate) read_only: Vec<char>,
    /// Show matching LF files to the guest with CR LF; the host's stay as they are
    #[arg(long, value_name = "GLOB", value_parser = parse_glob)]
    pub(crate) text: Vec<Pattern>,
    /// Name new files in upper case rather than lower
    #[arg(long)]
    upper_case: bool,
    /// Follow symbolic links that lead out of a mounted folder
    #[arg(long)]
    follow_symlinks: bool,
}

impl DriveOptions {
    /// What is said of a drive's images. The last word counts.
    pub(crate) fn hints(&self, letter: char) -> Result<Hints, Failure> {
        let format = self.drive_format.iter().rfind(|it| it.0 == letter);
        let partition = self.drive_partition.iter().rfind(|it| it.0 == letter);
        images::hints(
            format.map(|it| &*it.1),
            partition.map(|it| it.1),
            self.diskdefs.as_deref(),
        )
    }

    /// Fails if something that only an image can have is given for another drive.
    pub(crate) fn check_letters(&self, drives: &Drives) -> Result<(), Failure> {
        let formats = self.drive_format.iter().map(|it| (it.0, "a format"));
        let partitions = self.drive_partition.iter().map(|it| (it.0, "a partition"));
        let disks = self.next_disk.iter().map(|it| (it.0, "a next disk"));
        let has_image = |letter| {
            drives
                .sources
                .get(&letter)
                .is_some_and(|it| it.folder.is_none())
        };
        match formats
            .chain(partitions)
            .chain(disks)
            .find(|it| !has_image(it.0))
        {
            Some((letter, what)) => Err(Failure::usage(format!(
                "{letter}: has {what} and no disk image; give it one with --drive {letter}=IMAGE"
            ))),
            None => Ok(()),
        }
    }
}

/// A folder or an image, ready to be mounted in any number of machines.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// Canonical, so that two ways of naming it compare equal.
    pub(crate) path: PathBuf,
    /// `None` for an image.
    pub(crate) folder: Option<HostFolder>,
}

impl Source {
    pub(crate) fn new(letter: char, path: &Path, options: &Options) -> Result<Self, Failure> {
        let refuse = |error| {
            let path = path.display();
            Failure::from_shortage(&error).unwrap_or_else(|| {
                Failure::usage(format!(
                    "cannot mount {path} as {letter}: {error}; name a folder or a disk image"
                ))
            })
        };
        let path = path.canonicalize().map_err(refuse)?;
        if path.is_file() {
            return Ok(Self { path, folder: None });
        }
        let mut folder = HostFolder::new(&path)
            .map_err(refuse)?
            .follow_symlinks(options.drives.follow_symlinks)
            .upper_case(options.drives.upper_case)
            .code_page(options.guest.code_page())
            .utc_times(options.guest.clamps_to_epoch())
            .guest_times(options.guest.fixed_clock()?.is_some());
        // Even a run that does not use the cache must not spoil it for those that do.
        if let Some(cache) = crate::cache::folder() {
            folder = folder.protect(cache);
        }
        Ok(Self {
            path,
            folder: Some(folder),
        })
    }
}

/// The drives of one machine.
#[derive(Clone, Debug)]
pub(crate) struct Drives {
    pub(crate) sources: BTreeMap<char, Source>,
    /// The images that wait to be put in a drive, in order.
    pub(crate) next_disks: Vec<(char, Source)>,
    pub(crate) read_only: Vec<char>,
}

impl Drives {
    pub(crate) fn new(options: &Options) -> Result<Self, Failure> {
        Self::with_sources(options, |letter, path| Source::new(letter, path, options))
    }

    /// As [`Drives::new`], with the caller to open each folder or image.
    pub(crate) fn with_sources(
        options: &Options,
        mut open: impl FnMut(char, &Path) -> Result<Source, Failure>,
    ) -> Result<Self, Failure> {
        let mut paths = BTreeMap::from([(HOME, Path::new("."))]);
        paths.extend(
            options
                .drives
                .drive
                .iter()
                .map(|(letter, path)| (*letter, path.as_path())),
        );
        let sources = paths
            .into_iter()
            .map(|(letter, path)| Ok((letter, open(letter, path)?)));
        let sources = sources.collect::<Result<_, Failure>>()?;
        let mut next_disks = Vec::new();
        for (letter, path) in &options.drives.next_disk {
            let source = open(*letter, path)?;
            if source.folder.is_some() {
                let path = path.display();
                return Err(Failure::usage(format!(
                    "{path} is a folder; a next disk must be an image"
                )));
            }
            next_disks.push((*letter, source));
        }
        Ok(Self {
            sources,
            next_disks,
            read_only: options.drives.read_only.clone(),
        })
    }

    pub(crate) fn writable_images(&self) -> BTreeSet<&Path> {
        let next = self
            .next_disks
            .iter()
            .map(|(letter, source)| (letter, source));
        (self.sources.iter().chain(next))
            .filter(|(letter, source)| source.folder.is_none() && !self.read_only.contains(letter))
            .map(|(_, source)| &*source.path)
            .collect()
    }
}

/// A pattern with a slash is for the path from the drive's root, and one without for the name.
/// Either may be written for the guest's names or for the host's long ones.
pub(crate) fn text_selector(
    source: &Source,
    options: &Options,
) -> impl FnMut(&[Name]) -> bool + Send + use<> {
    let (patterns, page) = (options.drives.text.clone(), options.guest.code_page());
    let mut folder = source.folder.clone();
    let matches = move |path: &str| {
        let name = path.rsplit('/').next().unwrap_or(path);
        let subject = |pattern: &Pattern| {
            if pattern.as_str().contains('/') {
                path
            } else {
                name
            }
        };
        patterns
            .iter()
            .any(|pattern| pattern.matches_with(subject(pattern), GLOB_RULES))
    };
    move |path| {
        let has_alias = path.iter().any(|name| name.stem().contains(&b'~'));
        let host = folder
            .as_mut()
            .filter(|_| has_alias)
            .and_then(|folder| folder.host_path(path).ok());
        matches(&join(path, "/", page)) || host.is_some_and(|host| matches(&host.to_string_lossy()))
    }
}

/// A guest's path as text.
pub(crate) fn join(path: &[Name], separator: &str, page: CodePage) -> String {
    let spell = |name: &Name| {
        name.dotted()
            .map(|byte| page.decode(byte))
            .collect::<String>()
    };
    path.iter().map(spell).collect::<Vec<_>>().join(separator)
}

pub(crate) fn parse_letter(text: &str) -> Result<char, &'static str> {
    match text.as_bytes() {
        [letter] | [letter, b':'] if letter.is_ascii_alphabetic() => {
            Ok(letter.to_ascii_uppercase().into())
        }
        _ => Err("expected a drive letter from A to Z"),
    }
}

fn parse_mount(text: &str) -> Result<(char, PathBuf), &'static str> {
    match text.split_once('=') {
        Some((letter, path)) if !path.is_empty() => Ok((parse_letter(letter)?, from_home(path))),
        _ => Err("expected a letter and a path, such as A=disk.img"),
    }
}

fn parse_setting<T: std::str::FromStr>(text: &str) -> Result<(char, T), &'static str> {
    let (letter, value) = text
        .split_once('=')
        .ok_or("expected a letter, = and a value")?;
    let value = value
        .parse()
        .or(Err("expected a number up to 255 after the ="))?;
    Ok((parse_letter(letter)?, value))
}

/// Expands `~/`, which not every shell does after `=`.
pub(crate) fn from_home(path: &str) -> PathBuf {
    let expanded = path
        .strip_prefix("~/")
        .and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    expanded.unwrap_or_else(|| path.into())
}

/// Takes either slash, and a leading one or `./` for the root.
pub(crate) fn parse_glob(text: &str) -> Result<Pattern, glob::PatternError> {
    Pattern::new(
        text.replace('\\', "/")
            .trim_start_matches("./")
            .trim_start_matches('/'),
    )
}
