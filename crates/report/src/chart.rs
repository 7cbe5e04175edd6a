//! Charts of values by slot, and of the residual by round.

use crate::frame::{Scale, Slots};
use crate::text::{Escaped, number, put};

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stroke {
    /// The answer: a strong line over a tinted area.
    Main,
    /// What the answer is compared with: a thin line.
    Contrast,
    /// What was there before: a grey area.
    Background,
    /// A bound: a dashed line.
    Limit,
}

impl Stroke {
    fn class(self) -> &'static str {
        match self {
            Self::Main => "main",
            Self::Contrast => "contrast",
            Self::Background => "background",
            Self::Limit => "limit",
        }
    }
}

/// A named value for each slot.
#[derive(Clone, Copy, Debug)]
pub struct Series<'a> {
    name: &'a str,
    stroke: Stroke,
    values: &'a [f64],
}

impl<'a> Series<'a> {
    /// `name` stands in the legend.
    pub fn new(name: &'a str, stroke: Stroke, values: &'a [f64]) -> Self {
        Self { name, stroke, values }
    }
}

/// Draws steps, since a value holds through its slot. Later series lie on top.
pub(crate) fn steps(mut html: &mut String, title: &str, slots: &Slots, series: &[Series]) {
    const BOTTOM: f64 = 208.0;
    html.push_str("<ul class='legend'>");
    for one in series {
        put!(html, "<li><i class='{}'></i>{}</li>", one.stroke.class(), Escaped(one.name));
    }
    html.push_str("</ul>");
    let values = series.iter().flat_map(|one| one.values).copied();
    let scale = Scale::covering(values, 0.0, BOTTOM);
    slots.open(html, title, BOTTOM);
    scale.draw(html, |value| number(value, 6));
    for one in series {
        let mut line = String::new();
        let mut end = 0;
        for run in one.values.chunk_by(|a, b| a == b) {
            let y = scale.y(run[0]);
            let x = slots.x((end + run.len()) as f64);
            put!(line, "{}{y:.1}H{x:.1}", if end == 0 { "" } else { "V" });
            end += run.len();
        }
        let class = one.stroke.class();
        let left = slots.x(0.0);
        let zero = scale.y(0.0);
        if end > 0 && matches!(one.stroke, Stroke::Main | Stroke::Background) {
            put!(html, "<path class='area {class}' d='M{left} {line}V{zero:.1}H{left}z'/>");
        }
        if end > 0 {
            put!(html, "<path class='line {class}' d='M{left} {line}'/>");
        }
    }
    html.push_str("</svg>");
}

/// Draws the residual on a logarithmic axis.
pub(crate) fn residuals(mut html: &mut String, history: &[(u64, f64)]) {
    const BOTTOM: f64 = 148.0;
    const MOST_DOTS: usize = 80;
    // An exact answer has a residual of zero, which has no logarithm.
    let exponent = |residual: f64| residual.max(f64::EPSILON / 2.0).log10();
    let rounds = history.iter().map(|&(round, _)| round).max().unwrap_or(1);
    let slots = Slots::numbered(rounds as usize, 1);
    let scale =
        Scale::covering(history.iter().map(|&(_, residual)| exponent(residual)), 1.0, BOTTOM);
    slots.open(html, "Residual by round", BOTTOM);
    scale.draw(html, |power| if power == 0.0 { "1".to_owned() } else { format!("1e{power}") });
    let points = (history.iter())
        .map(|&(round, residual)| (slots.x(round as f64 - 0.5), scale.y(exponent(residual))));
    html.push_str("<polyline class='line main' points='");
    points.clone().for_each(|(x, y)| put!(html, "{x:.1},{y:.1} "));
    html.push_str("'/>");
    if history.len() <= MOST_DOTS {
        points.for_each(|(x, y)| put!(html, "<circle cx='{x:.1}' cy='{y:.1}' r='3'/>"));
    }
    html.push_str("</svg>");
}
