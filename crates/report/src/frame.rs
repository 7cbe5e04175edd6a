//! The box that every picture is drawn in, and its axes.

use crate::text::{Escaped, put};

/// All pictures share these edges, so that their slots line up down the page.
pub(crate) const LEFT: f64 = 96.0;
pub(crate) const RIGHT: f64 = 936.0;
pub(crate) const TOP: f64 = 8.0;
pub(crate) const WIDTH: f64 = 960.0;
/// Room for the labels below a plot.
pub(crate) const FOOT: f64 = 26.0;
const MOST_TICKS: usize = 12;
/// In steps: a value that passes a tick by mere rounding does not add another.
const TICK_SLACK: f64 = 1e-6;
/// A smaller step would underflow.
const SMALLEST_STEP: f64 = 1e-300;

/// The horizontal axis of a picture.
#[derive(Clone, Debug)]
pub struct Slots {
    pub(crate) count: usize,
    /// Positions in slots from the left edge.
    ticks: Vec<(f64, String)>,
}

impl Slots {
    /// Slots that are numbered from `first`.
    pub fn numbered(count: usize, first: usize) -> Self {
        let stride = round_step(count as f64 / MOST_TICKS as f64).max(1.0) as usize;
        let ticks = (0..count).filter(|slot| (slot + first).is_multiple_of(stride));
        let ticks = ticks.map(|slot| (slot as f64 + 0.5, (slot + first).to_string()));
        Self { count, ticks: ticks.collect() }
    }

    /// Slots with a label at the start of some. Labels that would crowd each other are left out.
    pub fn labelled(count: usize, labels: Vec<(usize, String)>) -> Self {
        let stride = labels.len().saturating_sub(1).div_ceil(MOST_TICKS).max(1);
        let ticks = labels.into_iter().step_by(stride).map(|(slot, label)| (slot as f64, label));
        Self { count, ticks: ticks.collect() }
    }

    /// A few slots, each with its name beneath it.
    #[doc(hidden)]
    pub fn named(names: impl Iterator<Item = String>) -> Self {
        let ticks: Vec<_> =
            names.zip(0..).map(|(name, slot)| (f64::from(slot) + 0.5, name)).collect();
        Self { count: ticks.len(), ticks }
    }

    pub(crate) fn x(&self, position: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * position / self.count.max(1) as f64
    }

    /// Opens a picture whose plot ends at `bottom`, and draws this axis.
    pub(crate) fn open(&self, mut svg: &mut String, title: &str, bottom: f64) {
        let height = bottom + FOOT;
        put!(
            svg,
            "<svg viewBox='0 0 {WIDTH} {height}' role='img' aria-label='{}'>",
            Escaped(title)
        );
        self.draw(svg, bottom);
    }

    pub(crate) fn draw(&self, mut svg: &mut String, bottom: f64) {
        for (position, label) in &self.ticks {
            let (x, y) = (self.x(*position), bottom + 19.0);
            put!(svg, "<path class='axis' d='M{x:.1} {bottom}v5'/>");
            put!(svg, "<text x='{x:.1}' y='{y}' text-anchor='middle'>{}</text>", Escaped(label));
        }
        put!(svg, "<path class='axis' d='M{LEFT} {bottom}H{RIGHT}'/>");
    }
}

/// Writes a label in the left margin, level with `y`.
pub(crate) fn margin_label(mut svg: &mut String, y: f64, label: &str) {
    let (x, y) = (LEFT - 8.0, y + 4.0);
    put!(svg, "<text x='{x}' y='{y:.1}' text-anchor='end'>{}</text>", Escaped(label));
}

/// A vertical axis from one round number to another.
pub(crate) struct Scale {
    /// The ends, in steps.
    low: f64,
    high: f64,
    step: f64,
    bottom: f64,
}

impl Scale {
    /// Covers the finite `values` and zero, in steps of at least `least_step`.
    pub(crate) fn covering(
        values: impl Iterator<Item = f64>,
        least_step: f64,
        bottom: f64,
    ) -> Self {
        let (least, most) = range(values);
        let fifth = most / 5.0 - least / 5.0;
        let step = if fifth > SMALLEST_STEP { round_step(fifth).max(least_step) } else { 1.0 };
        let low = (least / step + TICK_SLACK).floor();
        Self { low, high: (most / step - TICK_SLACK).ceil().max(low + 1.0), step, bottom }
    }

    pub(crate) fn y(&self, value: f64) -> f64 {
        let share = (value / self.step - self.low) / (self.high - self.low);
        self.bottom - (self.bottom - TOP) * if share.is_finite() { share } else { 0.0 }
    }

    pub(crate) fn draw(&self, mut svg: &mut String, label: impl Fn(f64) -> String) {
        for tick in self.low as i32..=self.high as i32 {
            let value = f64::from(tick) * self.step;
            let y = self.y(value);
            put!(svg, "<path class='grid' d='M{LEFT} {y:.1}H{RIGHT}'/>");
            margin_label(svg, y, &label(value));
        }
    }
}

/// The least and the most of the finite values and zero.
pub(crate) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    (values.filter(|value| value.is_finite()))
        .fold((0.0, 0.0), |(least, most), value| (value.min(least), value.max(most)))
}

/// The next of 1, 2 and 5 times a power of ten.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0) * power
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_lies_inside_the_plot() {
        let cases: [&[f64]; 6] =
            [&[], &[0.0], &[27.3, 69.6], &[-3e-9, 1e-12], &[-1e308, 1e308], &[f64::NAN, 1e-320]];
        for values in cases {
            let scale = Scale::covering(values.iter().copied(), 0.0, 200.0);
            assert!(scale.high - scale.low <= 7.0, "{values:?}");
            assert!(values.iter().all(|&value| (TOP..=200.0).contains(&scale.y(value))));
        }
    }
}
