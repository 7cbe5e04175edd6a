//! A standalone SVG picture of counts from repeated runs, against the size of the problem.

use std::io::{self, Write};

use crate::frame::{FOOT, LEFT, RIGHT, Scale, Slots, WIDTH};
use crate::text::{Escaped, number, put};

const TITLE_HEIGHT: f64 = 44.0;
const LABEL_HEIGHT: f64 = 24.0;
const PLOT_HEIGHT: f64 = 260.0;
const PANEL_HEIGHT: f64 = LABEL_HEIGHT + PLOT_HEIGHT + FOOT;
const LEGEND_WIDTH: f64 = 180.0;
const LEGEND_LINE: f64 = 24.0;
/// With more curves than this, bands would hide each other.
const MOST_BANDS: usize = 3;
/// For the legend's symbols that stand for every curve.
const INK: &str = "#1c2430";
const STYLE: &str = "text { fill: #1c2430; font: 15px sans-serif } .title { font-size: 22px } \
    .axis { stroke: #5a6575 } .grid { stroke: #dfe3e9 } .band { opacity: .15 } \
    .line { fill: none; stroke-width: 2; stroke-linejoin: round }";

/// One plot of a figure.
#[derive(Clone, Debug)]
pub struct Panel<'a> {
    /// What is counted.
    pub label: &'a str,
    /// Whether the vertical axis is logarithmic. Such an axis starts at 1.
    pub logarithmic: bool,
    /// Later curves lie on top. Up to three have a band from their least to their most.
    pub curves: Vec<Curve<'a>>,
}

/// The counts of one method.
#[derive(Clone, Debug)]
pub struct Curve<'a> {
    /// Its name in the legend.
    pub name: &'a str,
    /// A CSS colour.
    pub colour: &'a str,
    /// In rising order of size.
    pub points: Vec<Point>,
}

/// The counts of all runs of one size.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// The place on the horizontal axis.
    pub size: usize,
    /// The mean count.
    pub mean: f64,
    /// The least count.
    pub least: f64,
    /// The greatest count.
    pub most: f64,
    /// Whether a run was cut short, so that the counts are lower bounds.
    pub capped: bool,
}

/// Writes panels one below the other, on one axis of sizes. The legend is that of the last panel.
pub fn write(
    writer: &mut dyn Write,
    title: &str,
    size_label: &str,
    panels: &[Panel],
) -> io::Result<()> {
    let sizes = || panels.iter().flat_map(Panel::points).map(|point| point.size);
    let first = sizes().min().unwrap_or(0);
    let slots = Slots::numbered(sizes().max().unwrap_or(0) - first + 1, first);
    let top = |panel: usize| TITLE_HEIGHT + PANEL_HEIGHT * panel as f64;
    let width = WIDTH + LEGEND_WIDTH;
    let height = top(panels.len()) + LABEL_HEIGHT;

    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}'>\n<style>{STYLE}</style>\n\
         <rect width='100%' height='100%' fill='#fff'/>\n\
         <text class='title' x='{LEFT}' y='30'>{}</text>\n",
        Escaped(title)
    );
    for (index, panel) in panels.iter().enumerate() {
        put!(svg, "<g transform='translate(0 {})'>", top(index) + LABEL_HEIGHT);
        panel.draw(&mut svg, &slots, first);
        svg.push_str("</g>\n");
    }
    put!(svg, "<text x='{}' y='{}' text-anchor='middle'>", (LEFT + RIGHT) / 2.0, height - 10.0);
    put!(svg, "{}</text>\n", Escaped(size_label));
    if let Some(panel) = panels.last() {
        panel.draw_legend(&mut svg);
    }
    writeln!(writer, "{svg}</svg>")
}

impl Panel<'_> {
    fn points(&self) -> impl Iterator<Item = &Point> {
        self.curves.iter().flat_map(|curve| &curve.points)
    }

    fn has_bands(&self) -> bool {
        self.curves.len() <= MOST_BANDS
    }

    /// `first` is the size in the first of the `slots`.
    fn draw(&self, mut svg: &mut String, slots: &Slots, first: usize) {
        let level = |count: f64| if self.logarithmic { count.max(1.0).log10() } else { count };
        let highest = |point: &Point| level(if self.has_bands() { point.most } else { point.mean });
        let scale = Scale::covering(self.points().map(highest), 1.0, PLOT_HEIGHT);
        put!(svg, "<text x='{LEFT}'>{}</text>", Escaped(self.label));
        scale
            .draw(svg, |level| number(if self.logarithmic { 10f64.powf(level) } else { level }, 6));
        slots.draw(svg, PLOT_HEIGHT);

        let place = |point: &Point, count: f64| {
            let x = slots.x((point.size - first) as f64 + 0.5);
            format!("{x:.1},{:.1} ", scale.y(level(count)))
        };
        for Curve { colour, points, .. } in &self.curves {
            svg.push('\n');
            if self.has_bands() {
                let below = points.iter().map(|point| place(point, point.least));
                let above = points.iter().rev().map(|point| place(point, point.most));
                band(svg, colour, &below.chain(above).collect::<String>());
            }
            let means: Vec<_> = points.iter().map(|point| place(point, point.mean)).collect();
            line(svg, colour, &means.concat());
            for (point, mean) in points.iter().zip(&means) {
                marker(svg, colour, mean, point.capped);
            }
        }
    }

    /// The highest curve comes first, as the lines lie.
    fn draw_legend(&self, svg: &mut String) {
        let total = |curve: &Curve| curve.points.iter().map(|point| point.mean).sum::<f64>();
        let mut curves: Vec<_> = self.curves.iter().collect();
        curves.sort_by(|a, b| total(b).total_cmp(&total(a)));
        let mut y = TITLE_HEIGHT + LABEL_HEIGHT;
        let mut entry = |text: &str, symbol: &dyn Fn(&mut String)| {
            y += LEGEND_LINE;
            put!(*svg, "<g transform='translate({WIDTH} {y})'>");
            symbol(svg);
            put!(*svg, "<text x='30' y='5'>{}</text></g>\n", Escaped(text));
        };
        for curve in curves {
            entry(curve.name, &|svg| line(svg, curve.colour, "0,0 22,0"));
        }
        if self.has_bands() {
            entry("least to most", &|svg| band(svg, INK, "0,-6 22,-6 22,6 0,6"));
        }
        if self.points().any(|point| point.capped) {
            entry("a run was capped", &|svg| marker(svg, INK, "11,1", true));
        }
    }
}

fn line(mut svg: &mut String, colour: &str, points: &str) {
    put!(svg, "<polyline class='line' stroke='{}' points='{points}'/>", Escaped(colour));
}

fn band(mut svg: &mut String, colour: &str, outline: &str) {
    put!(svg, "<polygon class='band' fill='{}' points='{outline}'/>", Escaped(colour));
}

fn marker(mut svg: &mut String, colour: &str, centre: &str, capped: bool) {
    const TRIANGLE: &str = "m0-7l6 10h-12z";
    const DOT: &str = "m-2.5 0a2.5 2.5 0 0 0 5 0a2.5 2.5 0 0 0-5 0";
    let shape = if capped { TRIANGLE } else { DOT };
    put!(svg, "<path fill='{}' d='M{centre}{shape}'/>", Escaped(colour));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(curves: usize, capped: bool) -> String {
        let point = |size, mean| Point { size, mean, least: 0.0, most: mean, capped };
        let points = vec![point(1, 10.0), point(2, 100.0)];
        let curves = vec![Curve { name: "a<b", colour: "red", points }; curves];
        let mut svg = Vec::new();
        write(&mut svg, "", "", &[Panel { label: "", logarithmic: true, curves }]).unwrap();
        String::from_utf8(svg).unwrap()
    }

    #[test]
    fn ten_lies_halfway_from_one_to_a_hundred() {
        let svg = drawn(1, false);
        assert!(svg.contains("points='306.0,134.0 726.0,8.0 '") && svg.contains(">100<"), "{svg}");
        assert!(svg.contains("a&lt;b"), "{svg}");
    }

    #[test]
    fn the_legend_explains_only_what_is_drawn() {
        let explained = |svg: String| ["least to most", "was capped"].map(|key| svg.contains(key));
        assert_eq!(explained(drawn(MOST_BANDS, false)), [true, false]);
        assert_eq!(explained(drawn(MOST_BANDS + 1, true)), [false, true]);
    }
}
