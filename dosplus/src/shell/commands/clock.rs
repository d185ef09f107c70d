//! DATE and TIME, which set the guest's clock and never the host's.

use dosplus_bdos::clock::DateTime;

use crate::shell::fault::{Done, Fault};
use crate::shell::{Context, syntax};

const WEEKDAYS: [&str; 7] = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

pub(super) fn date_text(now: DateTime) -> String {
    let (year, month, day) = now.ymd();
    format!(
        "{} {month:02}-{day:02}-{year}",
        WEEKDAYS[usize::from(now.weekday())]
    )
}

pub(super) fn time_text(now: DateTime) -> String {
    let (hour, minute, second) = now.hms();
    format!("{hour:2}:{minute:02}:{second:02}.{:02}", now.hundredths())
}

/// DATE.
pub(super) fn date(context: &mut Context<'_>, text: &[u8]) -> Done {
    adjust(context, text, ("date", " (mm-dd-yy)"), date_text, with_date)
}

/// TIME.
pub(super) fn time(context: &mut Context<'_>, text: &[u8]) -> Done {
    adjust(context, text, ("time", ""), time_text, with_time)
}

/// Sets one half of the clock from `text`, or else shows it and asks.
fn adjust(
    context: &mut Context<'_>,
    text: &[u8],
    (name, form): (&str, &str),
    show: fn(DateTime) -> String,
    change: fn(DateTime, &[u8]) -> Option<DateTime>,
) -> Done {
    let now = context.kernel.time.now();
    let mut answer = text.to_vec();
    if text.trim_ascii().is_empty() {
        let current = format!("Current {name} is {}", show(now));
        if context.is_unattended() {
            return context.print_line(current);
        }
        context.ask(format!("{current}\r\nEnter new {name}{form}: "))?;
        answer = context.read_answer()?.unwrap_or_default();
    }
    if let answer @ [_, ..] = answer.trim_ascii() {
        let moment =
            change(now, answer).ok_or_else(|| Fault::about(&format!("Invalid {name}"), answer))?;
        context.kernel.time.set(moment);
    }
    Ok(())
}

fn numbers<T: std::str::FromStr>(text: &[u8], separators: &[u8]) -> Option<Vec<T>> {
    text.split(|byte| separators.contains(byte))
        .map(syntax::number)
        .collect()
}

/// Reads `MM-DD-YY`, `MM-DD-YYYY` or `YYYY-MM-DD` as a year, month and day.
pub(in crate::shell) fn parse_date(text: &[u8]) -> Option<(u16, u8, u8)> {
    let (year, month, day) = match numbers::<u16>(text, b"-/.")?[..] {
        [year @ 1980..=2099, month, day] | [month, day, year @ 1980..=2099] => (year, month, day),
        [month, day, year @ 80..100] => (1900 + year, month, day),
        [month, day, year @ ..80] => (2000 + year, month, day),
        _ => return None,
    };
    let date = (year, month.try_into().ok()?, day.try_into().ok()?);
    DateTime::new(date, (0, 0, 0)).map(|_| date)
}

fn with_date(now: DateTime, text: &[u8]) -> Option<DateTime> {
    let midnight = DateTime::new(parse_date(text)?, (0, 0, 0))?;
    Some(midnight.after(now.since_midnight()))
}

/// Reads `HH[:MM[:SS[.CC]]]`, with an `a` or `p` after it for the twelve-hour clock.
fn with_time(now: DateTime, text: &[u8]) -> Option<DateTime> {
    let (digits, half) = syntax::split_where(text, |byte| byte.is_ascii_alphabetic());
    let mut fields =
        numbers::<u8>(digits.trim_ascii_end(), b":.,").filter(|fields| fields.len() <= 4)?;
    fields.resize(4, 0);
    let hour = match (&half.to_ascii_lowercase()[..], fields[0]) {
        (b"", hour) => hour,
        (b"a" | b"am", hour @ 1..=12) => hour % 12,
        (b"p" | b"pm", hour @ 1..=12) => hour % 12 + 12,
        _ => return None,
    };
    now.at((hour, fields[1], fields[2]), fields[3])
}
