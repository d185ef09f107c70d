//! CHOICE.

use std::time::Duration;

use dosplus_bdos::console::Input;
use dosplus_bdos::kernel::Sign;

use crate::shell::fault::{Done, Fault};
use crate::shell::task::Progress;
use crate::shell::{Context, syntax};

/// How long `/T` lets pass between looks for a key.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Debug, PartialEq, Eq)]
struct Choice {
    keys: Vec<u8>,
    text: Vec<u8>,
    shows_keys: bool,
    minds_case: bool,
    /// The key that is taken after a time.
    default: Option<(u8, Duration)>,
}

impl Choice {
    /// The switches may be anywhere, so text that has a slash must be quoted.
    fn parse(mut rest: &[u8]) -> Option<Self> {
        let mut choice = Self {
            keys: b"YN".into(),
            text: Vec::new(),
            shows_keys: true,
            minds_case: false,
            default: None,
        };
        loop {
            let (text, switch) =
                syntax::split_unquoted(rest.trim_ascii_start(), |byte| byte == b'/');
            let is_quoted = text.trim_ascii_end().ends_with(b"\"");
            choice.text.extend(syntax::unquoted(if is_quoted {
                text.trim_ascii_end()
            } else {
                text
            }));
            let [_, letter, value @ ..] = switch else {
                return switch.is_empty().then_some(choice);
            };
            let value = value.strip_prefix(b":").unwrap_or(value);
            let (value, after) = syntax::split_where(value, |byte| b" \t/".contains(&byte));
            match (letter.to_ascii_uppercase(), value) {
                (b'C', [_, ..]) => choice.keys = value.into(),
                (b'N', []) => choice.shows_keys = false,
                (b'S', []) => choice.minds_case = true,
                (b'T', [key, b',', seconds @ ..]) => {
                    let seconds = syntax::number::<u8>(seconds)?;
                    choice.default = Some((*key, Duration::from_secs(seconds.into())));
                }
                _ => return None,
            }
            rest = after;
        }
    }

    fn prompt(&self) -> Vec<u8> {
        let keys = self.keys.chunks(1).collect::<Vec<_>>().join(&b',');
        match self.shows_keys {
            true => [&self.text[..], b"[", &keys, b"]?"].concat(),
            false => self.text.clone(),
        }
    }
}

/// CHOICE, whose exit code is the place of the key among those allowed, from 1.
pub(super) fn choice(context: &mut Context<'_>, text: &[u8]) -> Done {
    let mut choice =
        Choice::parse(text).ok_or_else(|| Fault::about("Invalid switch", text.trim_ascii()))?;
    let (page, minds_case) = (context.kernel.drives.code_page, choice.minds_case);
    let fold = move |key| if minds_case { key } else { page.upper(key) };
    choice.keys = choice.keys.into_iter().map(fold).collect();
    if (choice.default).is_some_and(|(key, _)| !choice.keys.contains(&fold(key))) {
        return Err(Fault::says("The key of /T is not one of the choices"));
    }
    context.print(choice.prompt())?;
    let started = context.kernel.time.elapsed();
    let mut has_looked = false;
    context.start_task(move |context| {
        let left = (choice.default)
            .map(|(_, limit)| (started + limit).saturating_sub(context.kernel.time.elapsed()));
        // A look and a pause are steps of their own, as that is how a script's key comes to be typed.
        if let Some(left) = left.filter(|_| std::mem::take(&mut has_looked)) {
            context.kernel.console.note(Sign::Pause);
            context.kernel.time.pass(left.min(POLL_INTERVAL));
            return Ok(Progress::Going);
        }
        let key = match (context.poll_key()?, choice.default) {
            (Input::Ready(key), _) => fold(key),
            // On a fixed clock, what is chosen must not depend on how soon a pipe delivers.
            (Input::Pending, default) if default.is_none() || context.must_await_pipe() => {
                return Err(Fault::Wait);
            }
            (_, Some((key, _))) if left == Some(Duration::ZERO) => fold(key),
            (input, Some(_)) => {
                if input == Input::Ended {
                    // This wait will end, though no input can come.
                    context.kernel.console.note(Sign::Work);
                }
                has_looked = true;
                return Ok(Progress::Going);
            }
            (_, None) => {
                context.print_line("")?;
                return Err(Fault::says(
                    "There is no input to choose with; pipe a key, or give /T",
                ));
            }
        };
        let Some(place) = choice.keys.iter().position(|&allowed| allowed == key) else {
            return Ok(Progress::Going);
        };
        context.shell.errorlevel = place as u8 + 1;
        context.print_line([key]).map(|()| Progress::Ended)
    })
}
