//! DEL, REN and TYPE.

use dosplus_bdos::kernel::{CTRL_Z, Device, Disposition, DosError, DosPath, OpenMode};
use dosplus_bdos::volume::{Name, Timestamp};

use crate::shell::arguments::{self, Arguments};
use crate::shell::fault::{Done, Fault};
use crate::shell::{Context, syntax};

/// The most that is held in memory to be typed or copied.
pub(super) const LARGEST: usize = 512 << 20;

/// What was read from a file or device.
pub(super) struct Content {
    pub(super) bytes: Vec<u8>,
    /// When a file was last written.
    pub(super) modified: Option<Timestamp>,
}

/// Reads all of a file, or if it is `text` or a device, all before a Ctrl-Z.
pub(super) fn read(context: &mut Context<'_>, path: &DosPath, text: bool) -> Done<Content> {
    let name = path.to_bytes();
    let device = context.kernel.device_at(path).map_err(Fault::over(&name))?;
    if device == Some(Device::Console) {
        return Ok(Content {
            bytes: context.read_console()?,
            modified: None,
        });
    }
    let (kernel, memory) = (&mut context.kernel, &mut context.memory);
    let file = kernel
        .open(path, OpenMode::READ, Disposition::Existing)
        .map_err(Fault::over(&name))?;
    let modified = kernel.modified(file).ok().filter(|_| device.is_none());
    let bytes = match kernel.size(file) {
        Ok(size) if size as usize > LARGEST => Err(Fault::over(&name)(DosError::OutOfMemory)),
        _ => kernel
            .take(memory, file, LARGEST)
            .map(<[u8]>::to_vec)
            .map_err(Fault::from),
    };
    kernel.close(file)?;
    let mut bytes = bytes?;
    if text || device.is_some() {
        bytes.truncate(syntax::split_where(&bytes, |byte| byte == CTRL_Z).0.len());
    }
    Ok(Content { bytes, modified })
}

/// The words of a command that needs at least one.
fn some_words(arguments: Arguments) -> Done<Vec<Vec<u8>>> {
    Some(arguments.words)
        .filter(|words| !words.is_empty())
        .ok_or(Fault::MISSING_PARAMETER)
}

/// TYPE.
pub(super) fn show(context: &mut Context<'_>, text: &[u8]) -> Done {
    context.for_each(
        some_words(Arguments::parse(text, b"P")?)?,
        |context, word| {
            let pattern = context.kernel.drives.resolve_pattern(&word);
            let files = pattern
                .and_then(|pattern| context.files(&pattern))
                .map_err(Fault::over(&word))?;
            context.for_each(files, |context, path| {
                let content = read(context, &path, true)?;
                context.print(content.bytes)
            })
        },
    )
}

/// DEL.
pub(super) fn delete(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, b"QY")?;
    let sure = arguments.has(b'Q') || arguments.has(b'Y');
    let words = some_words(arguments)?;
    let patterns = words
        .iter()
        .map(|word| context.pattern(word))
        .collect::<Done<Vec<_>>>()?;
    if !sure
        && patterns
            .iter()
            .any(|pattern| pattern.name() == Some(Name::ANY))
        && !confirm(context)?
    {
        return Ok(());
    }
    context.for_each(words.iter().zip(patterns), |context, (word, pattern)| {
        let files = context.files(&pattern).map_err(Fault::over(word))?;
        context.for_each(files, |context, path| {
            context
                .kernel
                .remove(&path)
                .map_err(Fault::over(&path.to_bytes()))
        })
    })
}

/// Asks before a whole directory is emptied. With no input at all, the command stands.
fn confirm(context: &mut Context<'_>) -> Done<bool> {
    context.ask("All files in directory will be deleted!\r\nAre you sure (Y/N)?")?;
    match context.read_answer()? {
        Some(answer) => Ok(matches!(answer.trim_ascii(), [b'Y' | b'y', ..])),
        None => context.print_line("").map(|()| true),
    }
}

/// REN.
pub(super) fn rename(context: &mut Context<'_>, text: &[u8]) -> Done {
    let [old, new] = Arguments::parse(text, b"")?.exactly()?;
    let drives = &mut context.kernel.drives;
    let from = drives.resolve_pattern(&old).map_err(Fault::over(&old))?;
    let to = match arguments::split_directory(&new) {
        ([], name) => drives.resolve_pattern(&[arguments::split_directory(&old).0, name].concat()),
        _ => drives.resolve_pattern(&new),
    };
    let to = to
        .ok()
        .filter(|to| to.name().is_some() && arguments::parent(to) == arguments::parent(&from));
    let to = to.ok_or_else(|| Fault::about("Invalid new name", &new))?;
    let files = context.files(&from).map_err(Fault::over(&old))?;
    context.for_each(files, |context, path| {
        let target = arguments::fill(&to, path.name().unwrap_or(Name::BLANK));
        context
            .kernel
            .rename(&path, &target)
            .map_err(|error| match error {
                DosError::FileExists => Fault::about("Duplicate file name", &target.to_bytes()),
                _ => Fault::over(&path.to_bytes())(error),
            })
    })
}
