//! The README's chart: two panels of bars, in colours that suit light and dark pages.

use crate::table::{Ratio, Table};

const PANEL_WIDTH: f64 = 400.0;
const LABEL_WIDTH: f64 = 110.0;
const LONGEST_BAR: f64 = 230.0;
const TITLE_HEIGHT: f64 = 46.0;
const ROW_HEIGHT: f64 = 16.0;
const INK: &str = "#7a828e";
/// A bar is cut short at this many times the mean, so that it does not dwarf the others.
const LONGEST_TO_MEAN: f64 = 2.5;

struct Panel {
    title: &'static str,
    /// Says what the bars measure. The dashed line is at 1.
    legend: &'static str,
    colour: &'static str,
    protected: bool,
    ratio: Ratio,
}

const PANELS: [Panel; 2] = [
    Panel {
        title: "16-bit programs",
        legend: "Speed against the fastest other runner. Longer is better",
        colour: "#3b82d6",
        protected: false,
        ratio: Ratio::PEER,
    },
    Panel {
        title: "32-bit code",
        legend: "Time against the same code run natively. Shorter is better",
        colour: "#d9822b",
        protected: true,
        ratio: Ratio::NATIVE,
    },
];

impl Panel {
    /// Returns the drawing and its height, if the table has the figures.
    fn draw(&self, table: &Table) -> Option<(String, f64)> {
        let mean = table.geometric_mean(self.protected, self.ratio)?;
        let mut bars: Vec<_> = table
            .long_rows(self.protected)
            .filter_map(|row| Some((row.name.as_str(), table.ratio(row, self.ratio)?)))
            .collect();
        bars.sort_by(|a, b| b.1.total_cmp(&a.1));
        let full = bars[0].1.min(mean * LONGEST_TO_MEAN).max(1.0);
        bars.push(("geometric mean", mean));

        let mut svg = format!(
            "<text y='14' font-size='14' font-weight='bold'>{}</text>\n<text y='32'>{}</text>\n",
            self.title, self.legend
        );
        for (index, &(name, value)) in bars.iter().enumerate() {
            let top = TITLE_HEIGHT + ROW_HEIGHT * index as f64;
            let weight = if index + 1 == bars.len() {
                "bold"
            } else {
                "normal"
            };
            svg +=
                &format!("<g transform='translate({LABEL_WIDTH} {top})' font-weight='{weight}'>");
            svg += &self.bar(name, value, full);
            svg += "</g>\n";
        }
        let height = TITLE_HEIGHT + ROW_HEIGHT * bars.len() as f64;
        svg += &format!(
            "<path d='M{:.1} {}V{height}' stroke='{INK}' stroke-dasharray='3 2'/>\n",
            LABEL_WIDTH + LONGEST_BAR / full,
            TITLE_HEIGHT - 4.0
        );
        Some((svg, height))
    }

    /// A bar that is cut short ends in a point.
    fn bar(&self, name: &str, value: f64, full: f64) -> String {
        let length = LONGEST_BAR * value.min(full) / full;
        let point = if value > full { 8.0 } else { 0.0 };
        let decimals = if value < 2.0 { 2 } else { 1 };
        format!(
            "<text x='-6' y='10' text-anchor='end'>{}</text>\
             <path d='M0 0h{length:.1}l{point} 6l-{point} 6H0z' fill='{}'/>\
             <text x='{:.1}' y='10'>{value:.decimals$}×</text>",
            name.replace('&', "&amp;").replace('<', "&lt;"),
            self.colour,
            length.max(LONGEST_BAR / full) + point + 5.0,
        )
    }
}

/// The SVG file, unless there is nothing to compare the JIT with.
pub(crate) fn render(table: &Table) -> Option<String> {
    let (mut body, mut width, mut height) = (String::new(), 0.0, 0.0_f64);
    for (svg, panel_height) in PANELS.iter().filter_map(|panel| panel.draw(table)) {
        body += &format!("<g transform='translate({width} 0)'>\n{svg}</g>\n");
        width += PANEL_WIDTH;
        height = height.max(panel_height);
    }
    (!body.is_empty()).then(|| {
        format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
             viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='12' fill='{INK}'>\n\
             {body}</svg>\n"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::tests::table;

    #[test]
    fn bars_are_in_proportion_and_names_are_escaped() {
        let svg = render(&table(&[("a<b", [1, 1, 8, 9, 1]), ("c", [1, 1, 2, 9, 1])])).unwrap();
        let line = |name| svg.lines().find(|line| line.contains(name)).unwrap();
        for (name, length, value) in [
            (">a&lt;b<", "h230.0l0", "8.0×"),
            (">c<", "h57.5l0", "2.0×"),
            ("geometric mean", "h115.0l0", "4.0×"),
        ] {
            assert!(
                line(name).contains(length) && line(name).contains(value),
                "{svg}"
            );
        }
        assert!(!svg.contains("32-bit"));
    }

    #[test]
    fn a_wrong_answer_leaves_nothing_to_draw() {
        assert_eq!(render(&table(&[("a", [0, 1, 8, 9, 1])])), None);
    }
}
