//! The Markdown table: seconds, then how the JIT compares with the others.

use crate::measure::Outcome;
use crate::runner::Kind;

pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) short: bool,
    /// It runs in protected mode, and so has a mean apart from the 80186's workloads.
    pub(crate) protected: bool,
    /// One for each runner.
    pub(crate) outcomes: Vec<Outcome>,
}

/// A column that divides the least time of some runners by that of others.
#[derive(Clone, Copy)]
pub(crate) struct Ratio {
    title: &'static str,
    above: fn(Kind) -> bool,
    below: fn(Kind) -> bool,
}

impl Ratio {
    pub(crate) const PEER: Self = Self {
        title: "fastest peer ÷ jit",
        above: Kind::is_peer,
        below: |kind| kind == Kind::Jit,
    };
    pub(crate) const NATIVE: Self = Self {
        title: "jit ÷ native",
        above: |kind| kind == Kind::Jit,
        below: |kind| kind == Kind::Native,
    };
    const BASELINE: Self = Self {
        title: "baseline ÷ jit",
        above: |kind| kind == Kind::Baseline,
        ..Self::PEER
    };
    const FILLING: Self = Self {
        title: "cold ÷ uncached",
        above: |kind| kind == Kind::Cold,
        below: |kind| kind == Kind::Uncached,
    };
}

pub(crate) struct Table {
    pub(crate) kinds: Vec<Kind>,
    pub(crate) rows: Vec<Row>,
}

impl Table {
    /// The least time of those runners that got the answer right.
    fn fastest(&self, row: &Row, among: impl Fn(Kind) -> bool) -> Option<f64> {
        let cells = self.kinds.iter().zip(&row.outcomes);
        let times = cells.filter_map(|(&kind, outcome)| match outcome {
            Outcome::Time(time) if among(kind) => Some(time.as_secs_f64()),
            _ => None,
        });
        times.min_by(f64::total_cmp)
    }

    pub(crate) fn ratio(&self, row: &Row, ratio: Ratio) -> Option<f64> {
        Some(self.fastest(row, ratio.above)? / self.fastest(row, ratio.below)?)
    }

    pub(crate) fn long_rows(&self, protected: bool) -> impl Iterator<Item = &Row> {
        let rows = self.rows.iter();
        rows.filter(move |row| !row.short && row.protected == protected)
    }

    /// Over the long workloads that the other side finished. If we missed one, there is no mean.
    pub(crate) fn geometric_mean(&self, protected: bool, ratio: Ratio) -> Option<f64> {
        let other_side =
            |kind: Kind| kind != Kind::Jit && ((ratio.above)(kind) || (ratio.below)(kind));
        let logarithms: Vec<f64> = self
            .long_rows(protected)
            .filter(|row| self.fastest(row, other_side).is_some())
            .map(|row| self.ratio(row, ratio).map(f64::ln))
            .collect::<Option<_>>()?;
        let count = logarithms.len() as f64;
        (count > 0.0).then(|| (logarithms.iter().sum::<f64>() / count).exp())
    }

    pub(crate) fn render(&self) -> String {
        let mut ratios = vec![Ratio::PEER, Ratio::BASELINE, Ratio::NATIVE, Ratio::FILLING];
        ratios.retain(|&ratio| self.rows.iter().any(|row| self.ratio(row, ratio).is_some()));
        let times = |ratio: Option<f64>| ratio.map_or_else(String::new, |x| format!("{x:.2}×"));

        let titles = ratios.iter().map(|ratio| ratio.title.to_owned());
        let mut table = line(
            "seconds",
            self.kinds.iter().map(Kind::to_string).chain(titles),
        );
        table += &line(
            "---",
            vec!["--:".to_owned(); self.kinds.len() + ratios.len()],
        );
        for row in &self.rows {
            let seconds = row.outcomes.iter().map(Outcome::to_string);
            let ratios = ratios.iter().map(|&ratio| times(self.ratio(row, ratio)));
            table += &line(&row.name, seconds.chain(ratios));
        }
        for (protected, title) in [(false, "long 80186 jobs"), (true, "protected mode")] {
            let mean = |&ratio: &Ratio| self.geometric_mean(protected, ratio);
            if ratios.iter().map(mean).any(|mean| mean.is_some()) {
                let blanks = self.kinds.iter().map(|_| String::new());
                let cells = blanks.chain(ratios.iter().map(mean).map(times));
                table += &line(&format!("geometric mean, {title}"), cells);
            }
        }
        table
    }
}

fn line(first: &str, cells: impl IntoIterator<Item = String>) -> String {
    let cells: String = cells.into_iter().map(|cell| format!(" {cell} |")).collect();
    format!("| {first} |{cells}\n")
}

#[cfg(test)]
pub(crate) mod tests {
    use std::time::Duration;

    use super::*;

    /// Milliseconds for jit, baseline, emu2, staging and native. Zero stands for a wrong answer.
    pub(crate) fn table(rows: &[(&str, [u64; 5])]) -> Table {
        let outcome = |time| match time {
            0 => Outcome::Wrong(String::new()),
            _ => Outcome::Time(Duration::from_millis(time)),
        };
        let row = |&(name, milliseconds): &(&str, [u64; 5])| Row {
            name: name.into(),
            short: name == "short",
            protected: name.starts_with("flat"),
            outcomes: milliseconds.map(outcome).into(),
        };
        Table {
            kinds: vec![
                Kind::Jit,
                Kind::Baseline,
                Kind::Emu2,
                Kind::Staging,
                Kind::Native,
            ],
            rows: rows.iter().map(row).collect(),
        }
    }

    #[test]
    fn ratios_are_to_right_answers_and_the_means_skip_short_jobs() {
        let table = table(&[
            ("a", [500, 500, 4000, 1000, 100]),
            ("b", [250, 1000, 2000, 0, 0]),
            ("short", [2, 2, 1, 300, 1]),
            ("flat", [300, 0, 0, 0, 200]),
        ]);
        let expected = "\
| seconds | jit | baseline | emu2 | staging | native | fastest peer ÷ jit | baseline ÷ jit | jit ÷ native |
| --- | --: | --: | --: | --: | --: | --: | --: | --: |
| a | 0.500 | 0.500 | 4.00 | 1.00 | 0.100 | 2.00× | 1.00× | 5.00× |
| b | 0.250 | 1.00 | 2.00 | wrong | wrong | 8.00× | 4.00× |  |
| short | 0.00200 | 0.00200 | 0.00100 | 0.300 | 0.00100 | 0.50× | 1.00× | 2.00× |
| flat | 0.300 | wrong | wrong | wrong | 0.200 |  |  | 1.50× |
| geometric mean, long 80186 jobs |  |  |  |  |  | 4.00× | 2.00× | 5.00× |
| geometric mean, protected mode |  |  |  |  |  |  |  | 1.50× |
";
        assert_eq!(table.render(), expected);
    }

    #[test]
    fn an_engine_with_a_wrong_answer_has_no_mean() {
        let table = table(&[("a", [1, 9, 9, 9, 1]), ("b", [0, 9, 9, 9, 1])]);
        for ratio in [Ratio::PEER, Ratio::BASELINE, Ratio::NATIVE] {
            assert_eq!(table.geometric_mean(false, ratio), None);
        }
    }
}
