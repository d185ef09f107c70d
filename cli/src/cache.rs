//! Where translations are kept between runs, and `dosplus cache`.

use std::path::PathBuf;

use clap::Subcommand;

use crate::failure::Failure;

pub(crate) const NOTES: &str = "\
The folder is DOSPLUS_CACHE, or else dosplus in XDG_CACHE_HOME or ~/.cache.
It is safe to clear at any time.";

#[derive(Debug, Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Show the folder and how much it holds
    Info,
    /// Remove all that it holds
    Clear,
}

/// The cache's folder, which need not exist. This makes no system call.
pub(crate) fn folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|it| !it.is_empty());
    let absolute = |name| {
        variable(name)
            .map(PathBuf::from)
            .filter(|it| it.is_absolute())
    };
    variable("DOSPLUS_CACHE")
        .map(PathBuf::from)
        .or_else(|| Some(absolute("XDG_CACHE_HOME")?.join("dosplus")))
        .or_else(|| Some(absolute("HOME")?.join(".cache/dosplus")))
}

#[cfg(feature = "jit")]
pub(crate) fn run(command: Command) -> Result<(), Failure> {
    const MIB: f64 = (1 << 20) as f64;

    let folder = folder().ok_or_else(|| {
        Failure::fatal("there is no cache, as there is no HOME; name a folder in DOSPLUS_CACHE")
    })?;
    let (cache, folder) = (dosplus_jit::DiskCache::new(&folder), folder.display());
    let unusable = |error| {
        Failure::fatal(format!(
            "cannot use {folder} as the cache: {error}; name a private folder in DOSPLUS_CACHE"
        ))
    };
    match command {
        Command::Clear => cache.clear().map_err(unusable),
        Command::Info => {
            let usage = cache.usage().map_err(unusable)?;
            crate::output::print(format!(
                "folder   {folder}\nentries  {}\nsize     {:.1} MiB of {:.0} MiB\n",
                usage.entries,
                usage.bytes as f64 / MIB,
                usage.limit as f64 / MIB
            ))
        }
    }
}

#[cfg(not(feature = "jit"))]
pub(crate) fn run(_: Command) -> Result<(), Failure> {
    Err(Failure::usage(
        "the cache is the JIT's, which this build lacks",
    ))
}
