//! Tells whether a program stopped for want of a 286, a 386 or DPMI.
//!
//! Most run-time libraries test the processor and then manage with what they find, so the test
//! itself shows nothing. What shows is giving up: at once after asking for DPMI, or in words.

use dosplus_cpu::Model;

use super::Machine;

/// A program that ends within this many instructions of asking for DPMI has done no work since.
const GAVE_UP_WITHIN: u64 = 2_000;

/// The last rows of the screen that are read. A long message wraps, or has a line of advice.
const LAST_ROWS: usize = 2;

impl Machine {
    /// Whether this is an 80186 whose last program seems to have given up for want of a 286, a 386
    /// or DPMI. It matters only if the run failed.
    pub fn seems_to_need_386(&self) -> bool {
        let gave_up = |asked| self.cpu.instructions.saturating_sub(asked) < GAVE_UP_WITHIN;
        self.cpu.model() == Model::I80186
            && self.dos.system != crate::System::Master512
            && (self.dos.dpmi_refused_at.is_some_and(gave_up)
                || self.last_rows().any(|row| asks_for_386(&row)))
    }

    fn last_rows(&self) -> impl Iterator<Item = String> {
        let screen = self.screen();
        let text = |row: &[_]| {
            row.iter()
                .map(|cell: &crate::console::Cell| char::from(cell.glyph))
                .collect()
        };
        let rows: Vec<String> = screen.rows().map(text).collect();
        let rows = rows.into_iter().rev();
        rows.filter(|row| row.contains(char::is_alphanumeric))
            .take(LAST_ROWS)
    }
}

/// Whether a line names a later processor or DPMI, and says that it is needed or missing.
fn asks_for_386(line: &str) -> bool {
    let line = line.to_lowercase().replace("protected mode", "dpmi");
    let words: Vec<_> = line
        .split([' ', '/'])
        .map(|word| word.trim_end_matches(['.', ',', '!', '+']))
        .collect();
    let is_processor = |word: &str| {
        matches!(
            word.trim_start_matches('i').trim_start_matches("80"),
            "286" | "386" | "486"
        )
    };
    // A compiler's "line 386" is no processor.
    let names_one = (0..words.len()).any(|at| {
        words[at] == "dpmi" || is_processor(words[at]) && !words[..at].ends_with(&["line"])
    });
    let is_want = |word: &&str| {
        ["requir", "need", "fail"]
            .iter()
            .any(|stem| word.starts_with(stem))
            || matches!(
                *word,
                "no" | "not" | "cannot" | "can't" | "only" | "must" | "unable"
            )
    };
    names_one && words.iter().any(is_want)
}

#[cfg(test)]
mod tests {
    use super::asks_for_386;

    #[test]
    fn a_refusal_is_told_from_an_ordinary_error() {
        for refusal in [
            "Cannot find a DPMI host",
            "Error 7: an 80286+ is required.",
            "this runs only on a 386/486",
            "Unable to enter protected mode!",
        ] {
            assert!(asks_for_386(refusal), "{refusal}");
        }
        for other in [
            "MAIN.ASM(386): symbol not defined",
            "Error main.c 386: not a function",
            "line 286 needs a semicolon",
            "wcc386: no input files",
            "A 386 assembler, version 2",
        ] {
            assert!(!asks_for_386(other), "{other}");
        }
    }
}
