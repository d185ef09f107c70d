//! FC.

use std::collections::VecDeque;

use dosplus_bdos::kernel::DosPath;

use crate::shell::arguments::{Arguments, one_of};
use crate::shell::fault::{Done, Fault};
use crate::shell::source::{Lines, Source, expand_tabs};
use crate::shell::task::Progress;
use crate::shell::{Context, paths, syntax};

/// Files with these are compared as bytes unless `/L` is given.
const BINARY_EXTENSIONS: [&[u8]; 6] = [b"EXE", b"COM", b"SYS", b"OBJ", b"LIB", b"BIN"];

/// How far ahead a match is sought: by default, and at most, since the cost is its square.
const LOOK_AHEAD: usize = 100;
const MOST_LOOK_AHEAD: usize = 2000;

const NO_DIFFERENCES: &str = "FC: no differences encountered\r\n";

#[derive(Clone, Copy)]
struct Options {
    abbreviates: bool,
    ignores_case: bool,
    ignores_space: bool,
    keeps_tabs: bool,
    numbers: bool,
    look_ahead: usize,
    /// How many lines must match to end a difference.
    run: usize,
}

enum Comparison {
    Waiting {
        files: [(DosPath, Vec<u8>); 2],
        binary: bool,
    },
    Bytes(Bytes),
    Text(Box<Text>),
}

/// FC. As in MS-DOS 6, files that differ leave the exit code at 0.
pub(super) fn compare(context: &mut Context<'_>, text: &[u8]) -> Done {
    let count = |digits: &[u8]| syntax::number::<usize>(digits).filter(|&count| count > 0);
    let look_ahead = |switch: &[u8]| count(switch.strip_prefix(b"LB")?);
    let arguments = Arguments::parse_with(text, |switch| {
        one_of("A B C L N T W")(switch) || count(switch).or(look_ahead(switch)).is_some()
    })?;
    let options = Options {
        abbreviates: arguments.has("A"),
        ignores_case: arguments.has("C"),
        ignores_space: arguments.has("W"),
        keeps_tabs: arguments.has("T"),
        numbers: arguments.has("N"),
        look_ahead: arguments
            .value(look_ahead)
            .unwrap_or(LOOK_AHEAD)
            .min(MOST_LOOK_AHEAD),
        run: arguments.value(count).unwrap_or(2),
    };
    let [first, second] = arguments.exactly()?;
    let (pattern, others) = (context.resolve(first)?, context.template(second)?);
    let files = context.files(&pattern).map_err(Fault::over(first))?;
    let second_directory = context.typed_directory(second);
    let comparisons = files.into_iter().map(|path| {
        let name = paths::name_of(&path);
        let other = context.fill(&others, &path)?;
        let first_name = paths::as_matched(first, &path);
        let second_name = paths::as_typed(second_directory, &[paths::name_of(&other)]);
        Ok(Comparison::Waiting {
            binary: arguments.has("B")
                || !arguments.has("L") && BINARY_EXTENSIONS.contains(&name.extension()),
            files: [(path, first_name), (other, second_name)],
        })
    });
    let comparisons = comparisons.collect::<Done<Vec<_>>>()?;
    context.start_each(comparisons, move |context, comparison| match comparison {
        Comparison::Waiting { files, binary } => {
            *comparison = begin(context, files, *binary, options)?;
            Ok(Progress::Going)
        }
        Comparison::Bytes(bytes) => bytes.step(context),
        Comparison::Text(text) => text.step(context),
    })
}

fn begin(
    context: &mut Context<'_>,
    files: &[(DosPath, Vec<u8>); 2],
    binary: bool,
    options: Options,
) -> Done<Comparison> {
    let names = files.each_ref().map(|(_, name)| name.clone());
    context.print_line([b"Comparing files ", &names[0][..], b" and ", &names[1]].concat())?;
    let sources = [
        Source::open(context, &files[0].0, false)?,
        Source::open(context, &files[1].0, false)?,
    ];
    Ok(match binary {
        true => Comparison::Bytes(Bytes {
            names,
            sources,
            offset: 0,
            differs: false,
        }),
        false => Comparison::Text(Box::new(Text {
            names,
            sides: sources.map(|source| Side {
                input: Lines::new(source),
                ahead: VecDeque::new(),
                read: 0,
                matched: None,
            }),
            options,
            differs: false,
        })),
    })
}

struct Bytes {
    names: [Vec<u8>; 2],
    sources: [Source; 2],
    offset: usize,
    differs: bool,
}

impl Bytes {
    fn step(&mut self, context: &mut Context<'_>) -> Done<Progress> {
        let (a, b) = (
            self.sources[0].read(context)?,
            self.sources[1].read(context)?,
        );
        for (offset, (a, b)) in (self.offset..).zip(a.iter().zip(&b)) {
            if a != b {
                self.differs = true;
                context.print_line(format!("{offset:08X}: {a:02X} {b:02X}"))?;
            }
        }
        self.offset += a.len();
        if a.len() != b.len() {
            let longer = usize::from(a.len() < b.len());
            let [longer, shorter] = [&self.names[longer][..], &self.names[1 - longer]];
            context.print_line([b"FC: ", longer, b" longer than ", shorter, b"\r\n"].concat())?;
        } else if a.is_empty() {
            context.print_line(if self.differs { "" } else { NO_DIFFERENCES })?;
        }
        Ok(Progress::ended_if(a.len() != b.len() || a.is_empty()))
    }
}

struct Line {
    number: u64,
    text: Vec<u8>,
    /// What is compared.
    key: Vec<u8>,
}

/// One of the two files.
struct Side {
    input: Lines,
    ahead: VecDeque<Line>,
    read: u64,
    /// The last line that the other file had too.
    matched: Option<Line>,
}

impl Side {
    fn read_more(&mut self, context: &mut Context<'_>, options: Options) -> Done {
        let page = context.kernel.drives.code_page;
        for line in self.input.read(context)? {
            self.read += 1;
            let mut text = Vec::new();
            match options.keeps_tabs {
                true => text = line,
                false => expand_tabs(&line, &mut 0, &mut text),
            }
            let mut key = text.clone();
            if options.ignores_space {
                let words = text
                    .split(u8::is_ascii_whitespace)
                    .filter(|word| !word.is_empty());
                key = words.collect::<Vec<_>>().join(&b' ');
            }
            if options.ignores_case {
                key.iter_mut().for_each(|byte| *byte = page.upper(*byte));
            }
            if !key.is_empty() || !options.ignores_space {
                let number = self.read;
                self.ahead.push_back(Line { number, text, key });
            }
        }
        Ok(())
    }

    /// Whether all of the file that is left is among the first `count` lines ahead.
    fn ends_within(&self, count: usize) -> bool {
        self.input.has_ended() && self.ahead.len() <= count
    }
}

struct Text {
    names: [Vec<u8>; 2],
    sides: [Side; 2],
    options: Options,
    differs: bool,
}

impl Text {
    fn step(&mut self, context: &mut Context<'_>) -> Done<Progress> {
        let most = self.options.look_ahead;
        let is_short = |side: &&mut Side| side.ahead.len() <= most && !side.input.has_ended();
        if let Some(side) = self.sides.iter_mut().find(is_short) {
            return side
                .read_more(context, self.options)
                .map(|()| Progress::Going);
        }
        if self.pass_matching_lines() {
            return Ok(Progress::Going);
        }
        let counts = self.sides.each_ref().map(|side| side.ahead.len().min(most));
        if counts == [0, 0] {
            context.print_line(if self.differs { "" } else { NO_DIFFERENCES })?;
            return Ok(Progress::Ended);
        }
        self.differs = true;
        if let Some(skipped) = self.find_match(counts) {
            self.show(context, skipped, 1)?;
        } else if counts.contains(&0) || self.sides.iter().all(|side| side.ends_within(most)) {
            self.show(context, counts, 0)?;
        } else {
            context.print_line("Resync failed.  Files are too different")?;
            self.show(context, counts, 0)?;
            return context.print_line("").map(|()| Progress::Ended);
        }
        Ok(Progress::Going)
    }

    /// Says whether there were any.
    fn pass_matching_lines(&mut self) -> bool {
        let [a, b] = &mut self.sides;
        let pairs = a.ahead.iter().zip(&b.ahead);
        let count = pairs.take_while(|(a, b)| a.key == b.key).count();
        if count > 0 {
            for side in [a, b] {
                side.matched = side.ahead.drain(..count).next_back();
            }
        }
        count > 0
    }

    /// The fewest lines to skip in each file for a run of them to match.
    fn find_match(&self, counts: [usize; 2]) -> Option<[usize; 2]> {
        let [a, b] = &self.sides;
        let matches = |&[i, j]: &[usize; 2]| {
            let pairs = || a.ahead.range(i..).zip(b.ahead.range(j..));
            i < counts[0]
                && j < counts[1]
                && pairs().take(self.options.run).all(|(a, b)| a.key == b.key)
        };
        (1..counts[0].max(counts[1]))
            .flat_map(|far| (0..=far).flat_map(move |near| [[near, far], [far, near]]))
            .find(matches)
    }

    /// Shows and drops the lines that differ, between the line before and `after` lines more.
    fn show(&mut self, context: &mut Context<'_>, counts: [usize; 2], after: usize) -> Done {
        let has_both = self.sides.iter().all(|side| !side.ahead.is_empty());
        for ((side, name), count) in self.sides.iter_mut().zip(&self.names).zip(counts) {
            context.print_line([b"***** ", &name[..]].concat())?;
            let before = side.matched.take().filter(|_| has_both);
            let lines: Vec<_> = before
                .iter()
                .chain(side.ahead.range(..count + after))
                .collect();
            let is_cut = self.options.abbreviates && lines.len() > 3;
            for (index, line) in lines.iter().enumerate() {
                if !is_cut || index == 0 || index + 1 == lines.len() {
                    let number = self
                        .options
                        .numbers
                        .then(|| format!("{:5}:  ", line.number));
                    context
                        .print_line([number.unwrap_or_default().as_bytes(), &line.text].concat())?;
                } else if index == 1 {
                    context.print_line("...")?;
                }
            }
            side.ahead.drain(..count);
        }
        context.print_line("*****\r\n")
    }
}
