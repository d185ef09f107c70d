//! The guest's drives: what is mounted where, and through which views.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::Args;
use dosplus::volume::image::{self, fatfs};
use dosplus::volume::{Access, Changes, HostFolder, Layer, Name, TextView, Volume};
use dosplus::{Builder, CodePage};
use glob::{MatchOptions, Pattern};

use crate::failure::Failure;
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
    /// Forbid writes to a drive
    #[arg(long, value_name = "LETTER", value_parser = parse_letter, value_delimiter = ',')]
    pub(crate) read_only: Vec<char>,
    /// Show matching LF files to the guest with CR LF; the host's stay as they are
    #[arg(long, value_name = "GLOB", value_parser = parse_glob)]
    text: Vec<Pattern>,
    /// Name new files in upper case rather than lower
    #[arg(long)]
    upper_case: bool,
    /// Follow symbolic links that lead out of a mounted folder
    #[arg(long)]
    follow_symlinks: bool,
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
        let folder = HostFolder::new(&path)
            .map_err(refuse)?
            .follow_symlinks(options.drives.follow_symlinks)
            .upper_case(options.drives.upper_case)
            .code_page(options.guest.code_page())
            .utc_times(options.guest.clamps_to_epoch())
            .guest_times(options.guest.fixed_clock()?.is_some());
        Ok(Self {
            path,
            folder: Some(folder),
        })
    }

    pub(crate) fn volume(&self, writable: bool) -> Result<Box<dyn Volume>, Failure> {
        match &self.folder {
            Some(folder) => Ok(Box::new(folder.clone())),
            None => open_image(&self.path, writable),
        }
    }
}

fn open_image(path: &Path, writable: bool) -> Result<Box<dyn Volume>, Failure> {
    let access = if writable {
        Access::ReadWrite
    } else {
        Access::Read
    };
    image::open(path, access).map_err(|error| {
        let (status, remedy) = match error {
            fatfs::Error::Locked => (Failure::CANNOT_GO_ON, "wait, or mount it --read-only"),
            _ => (Failure::USAGE, "see dosplus disk info"),
        };
        let path = path.display();
        Failure::new(status, format!("cannot mount {path}: {error}; {remedy}"))
    })
}

/// What a machine wrote to one drive's private layer.
#[derive(Debug)]
pub(crate) struct Pending {
    pub(crate) source: Source,
    pub(crate) changes: Changes,
}

impl Pending {
    /// Moves the files into place.
    pub(crate) fn apply(self) -> Result<(), Failure> {
        if self.changes.is_empty() {
            return Ok(());
        }
        self.changes
            .apply(&mut *self.source.volume(true)?)
            .map_err(|error| {
                let place = self.source.path.display();
                Failure::fatal(format!(
                    "cannot store {error}; make sure that {place} is writable and has room"
                ))
            })
    }
}

/// The drives of one machine.
#[derive(Clone, Debug)]
pub(crate) struct Drives {
    pub(crate) sources: BTreeMap<char, Source>,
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
        Ok(Self {
            sources,
            read_only: options.drives.read_only.clone(),
        })
    }

    /// Mounts the drives. With `isolate`, each writable one gets a private layer.
    pub(crate) fn mount(
        &self,
        mut builder: Builder,
        options: &Options,
        isolate: bool,
    ) -> Result<(Builder, Vec<Pending>), Failure> {
        let mut pending = Vec::new();
        for (&letter, source) in &self.sources {
            let writable = !self.read_only.contains(&letter);
            let mut volume = source.volume(writable && !isolate)?;
            if isolate && writable {
                let (layer, changes) = Layer::new(volume);
                pending.push(Pending {
                    source: source.clone(),
                    changes,
                });
                volume = Box::new(layer);
            }
            if !options.drives.text.is_empty() {
                volume = Box::new(TextView::new(volume, text_selector(source, options)));
            }
            builder = builder.boxed_drive(letter, volume);
        }
        Ok((
            self.read_only
                .iter()
                .copied()
                .fold(builder, Builder::read_only),
            pending,
        ))
    }
}

/// A pattern with a slash is for the path from the drive's root, and one without for the name.
/// Either may be written for the guest's names or for the host's long ones.
fn text_selector(source: &Source, options: &Options) -> impl FnMut(&[Name]) -> bool + Send + use<> {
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
