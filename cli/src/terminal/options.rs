//! `--keys` and `--screen`, for programs that work only from a menu.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use dosplus::CodePage;
use dosplus::console::{Frame, Key};

use super::paint::picture;
use super::script;
use crate::bounded::Bounded;
use crate::failure::Failure;

#[derive(Clone, Debug, Default, Args)]
#[command(next_help_heading = "Keyboard and screen")]
pub(crate) struct ScreenOptions {
    /// Type these keys, each when the program waits for one. Other keys go in braces: {Enter},
    /// {Esc}, {F10}, {Down 3}, {Ctrl-K}, {Alt-X}; {{ is a brace
    #[arg(long, value_name = "KEYS", allow_hyphen_values = true)]
    keys: Vec<String>,
    /// Save the final screen as UTF-8 text, however the run ends
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    screen: Option<PathBuf>,
}

impl ScreenOptions {
    pub(crate) fn typing(keys: &[String]) -> Self {
        Self {
            keys: keys.into(),
            screen: None,
        }
    }

    pub(crate) fn keys(&self, page: CodePage) -> Result<Vec<Key>, Failure> {
        script::parse(&self.keys.concat(), page)
            .map_err(|cause| Failure::usage(format!("--keys: {cause}")))
    }

    /// Saves the screen, if that was asked for.
    pub(crate) fn save(
        &self,
        screen: impl FnOnce() -> Frame,
        page: CodePage,
    ) -> Result<(), Failure> {
        let Some(path) = &self.screen else {
            return Ok(());
        };
        let text = text(&screen(), page);
        Bounded::create(path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|error| {
                Failure::fatal(format!(
                    "cannot save the screen in {}: {error}; check --screen",
                    path.display()
                ))
            })
    }
}

/// A line for each row, without the blanks at its end, down to the last row with anything on it.
fn text(frame: &Frame, page: CodePage) -> String {
    let mut text = String::new();
    for row in frame.rows() {
        text.extend(row.iter().map(|cell| picture(cell.glyph, page)));
        text.truncate(text.trim_end_matches(' ').len());
        text.push('\n');
    }
    let length = text.trim_end().len();
    text.truncate(if length == 0 { 0 } else { length + 1 });
    text
}
