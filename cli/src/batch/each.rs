//! `--each`: a job for each matching file.
//!
//! A file goes into a command by its DOS name. A host name with a space, a semicolon, `>` or any
//! other character that means something in a command has an alias there, which has none.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dosplus::CodePage;
use dosplus::volume::Name;
use glob::Pattern;

use super::job::{Job, clean_command};
use crate::drives::{Drives, GLOB_RULES, HOME, join};
use crate::failure::Failure;
use crate::host_paths;
use crate::options::Options;

pub(super) fn expand(
    globs: &[String],
    template: &str,
    options: &Options,
) -> Result<Vec<Job>, Failure> {
    let drives = Drives::new(options)?;
    let home = &drives.sources[&HOME];
    let Some(folder) = &home.folder else {
        return Err(Failure::usage(
            "--each needs a folder as drive C; list an image's jobs in a file",
        ));
    };
    let mut files = BTreeSet::new();
    for glob in globs {
        let found = find(&home.path, glob)
            .map_err(|why| Failure::usage(format!("--each {glob}: {why}")))?;
        files.extend(found);
    }
    let defaults = Arc::default();
    let start = host_paths::start(options, &drives).map(|start| start.absolute());
    let is_elsewhere = options.guest.cwd.is_some() || start.is_some_and(|start| start != "C:\\");
    let job = |file: &PathBuf| -> Result<Job, String> {
        let path = folder.locate(file).map_err(|error| error.to_string())?;
        let command = substitute(template, &path, is_elsewhere)?;
        let command = clean_command(&command, options.guest.code_page())?;
        let name = file
            .to_str()
            .map_or_else(|| format!("{file:?}"), str::to_owned);
        Ok(Job::plain(name, command, &defaults))
    };
    let blame = |file, why| Failure::usage(format!("cannot make a job for {file:?}: {why}"));
    files
        .iter()
        .map(|file| job(file).map_err(|why| blame(file, why)))
        .collect()
}

/// The files that match, relative to `root`.
fn find(root: &Path, glob: &str) -> Result<Vec<PathBuf>, String> {
    let relative = Path::new(glob)
        .strip_prefix(root)
        .ok()
        .and_then(Path::to_str)
        .unwrap_or(glob);
    if relative.starts_with('/') || relative.split(['/', '\\']).any(|part| part == "..") {
        return Err("that is outside drive C; mount its folder with --drive C=PATH".into());
    }
    // The user's shell may have expanded the pattern already, into names that look like patterns.
    if root.join(relative).is_file() && !relative.contains(['*', '?']) {
        return Ok(vec![relative.trim_start_matches("./").into()]);
    }
    let parts = relative
        .split(['/', '\\'])
        .filter(|part| !matches!(*part, "" | "."));
    let parts: Vec<_> = parts
        .map(Pattern::new)
        .collect::<Result<_, _>>()
        .map_err(|error| error.msg)?;
    let mut found = Vec::new();
    walk(root, "".as_ref(), &parts, &mut found);
    if found.is_empty() {
        return Err(format!("no file in {} matches", root.display()));
    }
    Ok(found)
}

fn walk(root: &Path, dir: &Path, parts: &[Pattern], found: &mut Vec<PathBuf>) {
    let Some((part, rest)) = parts.split_first() else {
        return found.extend(root.join(dir).is_file().then(|| dir.into()));
    };
    let any_depth = part.as_str() == "**";
    if any_depth {
        walk(root, dir, rest, found);
    }
    for entry in root.join(dir).read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name();
        if part.matches_with(&name.to_string_lossy(), GLOB_RULES) {
            // `**` does not follow links, which could loop.
            let descend = any_depth && entry.file_type().is_ok_and(|kind| kind.is_dir());
            walk(
                root,
                &dir.join(name),
                if descend { parts } else { rest },
                found,
            );
        }
    }
}

fn substitute(template: &str, path: &[Name], absolute: bool) -> Result<String, String> {
    let page = CodePage::default();
    let (name, dir) = path.split_last().ok_or("it is not a file")?;
    let dir = join(dir, "\\", page);
    let base = Name::from_parts(name.stem(), b"").to_string();
    let name = name.to_string();
    // Tools take a leading `-` for an option and `@` for a response file.
    let is_marked = if dir.is_empty() { &name } else { &dir }.starts_with(['-', '@']);
    let start = if absolute {
        "C:\\"
    } else if is_marked {
        ".\\"
    } else {
        ""
    };
    let prefix = if dir.is_empty() {
        start.into()
    } else {
        format!("{start}{dir}\\")
    };

    let (mut command, mut rest) = (String::new(), template.trim());
    while let Some((before, after)) = rest.split_once('{') {
        command += before;
        if let Some(after) = after.strip_prefix('{') {
            command.push('{');
            rest = after;
            continue;
        }
        let (key, after) = after
            .split_once('}')
            .ok_or("the command has a { with no }; write {{ for a brace")?;
        command += &match key {
            "" | "file" => format!("{prefix}{name}"),
            "stem" => format!("{prefix}{base}"),
            "name" => name.clone(),
            "base" => base.clone(),
            "dir" if dir.is_empty() => format!("{start}."),
            "dir" => format!("{start}{dir}"),
            _ => {
                return Err(format!(
                    "{{{key}}} is not one of {{file}}, {{stem}}, {{name}}, {{base}} and {{dir}}"
                ));
            }
        };
        rest = after;
    }
    Ok(command + rest)
}

#[cfg(test)]
mod tests {
    use dosplus::volume::parse_path;

    use super::*;

    fn filled(template: &str, path: &str) -> Result<String, String> {
        substitute(template, &parse_path(path).unwrap(), false)
    }

    #[test]
    fn each_placeholder_is_filled_once() {
        let all = "{file} {stem} {name} {base} {dir} {{x}";
        assert_eq!(
            filled(all, "src/a.c").unwrap(),
            r"SRC\A.C SRC\A A.C A SRC {x}"
        );
        assert_eq!(filled("{} {dir}", "{dir}.c").unwrap(), "{DIR}.C .");
        assert_eq!(filled("CC {stem}", "-o.c").unwrap(), r"CC .\-O");
        assert!(filled("{setm}", "a.c").is_err());
    }
}
