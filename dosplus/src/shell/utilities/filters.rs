//! FIND, SORT and MORE.

use std::collections::VecDeque;

use dosplus_bdos::CodePage;
use dosplus_bdos::console::Stream;
use dosplus_bdos::kernel::{DosError, DosPath};
use unicode_normalization::char::decompose_canonical;

use crate::shell::arguments::Arguments;
use crate::shell::fault::{Done, Fault};
use crate::shell::source::{Lines, PIECE, Source, expand_tabs};
use crate::shell::task::Progress;
use crate::shell::{Context, paths, syntax};

/// FIND's exit code when it has found no line and has not failed.
const NOTHING_FOUND: u8 = 1;

struct Search {
    text: Vec<u8>,
    inverts: bool,
    counts: bool,
    numbers: bool,
    ignores_case: bool,
    has_found: bool,
}

/// A file that FIND searches, or with no path standard input.
struct Searched {
    path: Option<DosPath>,
    heading: Option<Vec<u8>>,
    lines: Option<Lines>,
    read: u64,
    found: u64,
}

/// FIND.
pub(super) fn find(context: &mut Context<'_>, text: &[u8]) -> Done {
    let (before, rest) = syntax::split_where(text, |byte| byte == b'"');
    let Some((wanted, after)) = string(rest) else {
        Arguments::parse(text, "C I N V")?.some()?;
        return Err(Fault::says("The text to find must be in double quotes"));
    };
    let arguments = Arguments::parse(&[before, b" ", after].concat(), "C I N V")?;
    let searched = |path, heading| Searched {
        path,
        heading,
        lines: None,
        read: 0,
        found: 0,
    };
    let mut files = VecDeque::from_iter(arguments.words.is_empty().then(|| searched(None, None)));
    for word in &arguments.words {
        for path in context.all_files(std::slice::from_ref(word))? {
            let heading = [b"\r\n---------- ", &paths::as_matched(word, &path)[..]].concat();
            files.push_back(searched(Some(path), Some(heading)));
        }
    }
    let mut search = Search {
        text: wanted,
        inverts: arguments.has("V"),
        counts: arguments.has("C"),
        numbers: arguments.has("N"),
        ignores_case: arguments.has("I"),
        has_found: false,
    };
    context.start_task(move |context| {
        let progress =
            context.step_first(&mut files, |context, file| search.step(context, file))?;
        if progress == Progress::Ended {
            let code = &mut context.shell.errorlevel;
            *code = if search.has_found {
                0
            } else {
                NOTHING_FOUND.max(*code)
            };
        }
        Ok(progress)
    })
}

/// The quoted string with which `text` starts, in which `""` is a quote, and what follows it.
fn string(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let (mut string, mut rest) = (Vec::new(), text.strip_prefix(b"\"")?);
    loop {
        match rest {
            [b'"', b'"', ..] => rest = &rest[1..],
            [b'"', after @ ..] => return Some((string, after)),
            _ => {}
        }
        string.push(*rest.split_off_first()?);
    }
}

impl Search {
    fn step(&mut self, context: &mut Context<'_>, file: &mut Searched) -> Done<Progress> {
        let heading = file.heading.as_ref();
        let Some(lines) = &mut file.lines else {
            file.lines = Some(Lines::new(Source::text(context, file.path.as_ref())?));
            if let Some(heading) = heading.filter(|_| !self.counts) {
                context.print_line(heading)?;
            }
            return Ok(Progress::Going);
        };
        for line in lines.read(context)? {
            file.read += 1;
            if self.is_in(&line, context.kernel.drives.code_page) != self.inverts {
                (file.found, self.has_found) = (file.found + 1, true);
                if !self.counts {
                    let number = self.numbers.then(|| format!("[{}]", file.read));
                    context.print_line([number.unwrap_or_default().as_bytes(), &line].concat())?;
                }
            }
        }
        if lines.has_ended() && self.counts {
            context.print(
                heading
                    .map(|name| [&name[..], b": "].concat())
                    .unwrap_or_default(),
            )?;
            context.print_line(file.found.to_string())?;
        }
        Ok(Progress::ended_if(lines.has_ended()))
    }

    /// The empty string is in no line, so that `FIND /V /C ""` counts lines.
    fn is_in(&self, line: &[u8], page: CodePage) -> bool {
        let agree =
            |(&a, &b): (&u8, &u8)| a == b || self.ignores_case && page.upper(a) == page.upper(b);
        !self.text.is_empty()
            && (line.windows(self.text.len())).any(|part| part.iter().zip(&self.text).all(agree))
    }
}

/// SORT.
pub(super) fn sort(context: &mut Context<'_>, text: &[u8]) -> Done {
    /// The most memory that the lines may take, each counted with its overhead. DOS allows 64 KiB.
    const LARGEST: usize = 64 << 20;
    const OVERHEAD: usize = 48;

    let column = |switch: &[u8]| syntax::number::<usize>(switch.strip_prefix(b"+")?);
    let arguments =
        Arguments::parse_with(text, |switch| switch == b"R" || column(switch).is_some())?;
    let skipped = arguments.value(column).unwrap_or(1).saturating_sub(1);
    let (reverses, weights) = (arguments.has("R"), weights(context.kernel.drives.code_page));
    let mut input = Lines::new(file_or_input(context, &arguments)?);
    let (mut lines, mut size) = (Vec::<Vec<u8>>::new(), 0);
    context.start_task(move |context| {
        if input.has_ended() {
            let mut piece = Vec::new();
            while piece.len() < PIECE
                && let Some(line) = lines.pop()
            {
                piece.extend(line.iter().chain(b"\r\n"));
            }
            context.print(piece)?;
            return Ok(Progress::ended_if(lines.is_empty()));
        }
        let more = input.read(context)?;
        size += more.iter().map(|line| line.len() + OVERHEAD).sum::<usize>();
        if size > LARGEST {
            return Err(Fault::over(b"too much to sort")(DosError::OutOfMemory));
        }
        lines.extend(more);
        if input.has_ended() {
            let weight = |&byte: &u8| weights[usize::from(byte)];
            lines.sort_by(|a, b| {
                let [a, b] = [a, b].map(|line| line.iter().skip(skipped).map(weight));
                a.cmp(b)
            });
            // They are printed from the end.
            if !reverses {
                lines.reverse();
            }
        }
        Ok(Progress::Going)
    })
}

/// Where each byte sorts: a letter with its capital, and one with an accent with the plain one.
fn weights(page: CodePage) -> [u8; 256] {
    std::array::from_fn(|byte| {
        let mut base = None;
        decompose_canonical(page.decode(byte as u8), |part| base = base.or(Some(part)));
        let plain = base.filter(char::is_ascii_alphabetic);
        page.upper(plain.map_or(byte as u8, |letter| letter as u8))
    })
}

fn file_or_input(context: &mut Context<'_>, arguments: &Arguments) -> Done<Source> {
    let path = arguments.optional()?.map(|word| context.resolve(word));
    Source::text(context, path.transpose()?.as_ref())
}

/// MORE. It pauses only where someone is there to press a key.
pub(super) fn more(context: &mut Context<'_>, text: &[u8]) -> Done {
    const PROMPT: &str = "-- More --";
    const COLUMNS: usize = 80;
    const ROWS_IN_A_PAGE: usize = 24;

    let mut source = file_or_input(context, &Arguments::parse(text, "")?)?;
    let pauses = context.prints_to_terminal() && context.kernel.console.is_terminal(Stream::Input);
    let (mut unshown, mut column, mut rows) = (b"\r\n".to_vec(), 0, 0);
    context.start_task(move |context| {
        if unshown.is_empty() {
            unshown = source.read(context)?;
            return Ok(Progress::ended_if(unshown.is_empty()));
        }
        if rows >= ROWS_IN_A_PAGE {
            context.ask(PROMPT)?;
            context.read_console_key()?;
            context.print(format!("\r{:1$}\r", "", PROMPT.len()))?;
            rows = 0;
        }
        let (mut shown, mut count) = (Vec::new(), 0);
        for line in unshown.split_inclusive(|&byte| byte == b'\n') {
            let start = shown.len();
            expand_tabs(line, &mut column, &mut shown);
            count += line.len();
            rows += usize::from(pauses) * (shown.len() - start).div_ceil(COLUMNS + 1);
            if rows >= ROWS_IN_A_PAGE {
                break;
            }
        }
        unshown.drain(..count);
        context.print(shown).map(|()| Progress::Going)
    })
}
