//! A block's sums in the current round.

use crate::numeric::add_scaled;
use crate::round::{Report, Terms};

#[derive(Default)]
pub(crate) struct Tally {
    /// `sum x` over agents whose usage is the identity, and over the others.
    pub(super) identity: Vec<f64>,
    pub(super) other: Vec<f64>,
    /// `sum A x` over the others.
    pub(super) usage: Vec<f64>,
    pub(crate) figures: Vec<f64>,
    /// What it adds to the figures after those, where it reaches few of many.
    pub(crate) pieces: Pieces,
    pub(super) audit: Vec<f64>,
    pub(crate) bounds: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Pieces {
    pub(crate) values: Vec<f64>,
    /// For each piece: where it goes, and where its values start and end.
    pub(crate) places: Vec<[usize; 3]>,
}

impl Tally {
    pub(crate) fn reset(&mut self, terms: &Terms, figures: usize, audit: usize, bounds: usize) {
        for (sums, len) in [
            (&mut self.identity, terms.padded()),
            (&mut self.other, terms.padded()),
            (&mut self.usage, terms.rows()),
            (&mut self.figures, figures),
            (&mut self.audit, audit),
            (&mut self.bounds, bounds),
        ] {
            sums.clear();
            sums.resize(len, 0.0);
        }
        self.pieces.values.clear();
        self.pieces.places.clear();
    }

    pub(crate) fn add_to(&self, report: &mut Report) {
        add_scaled(&mut report.strategy, 1.0, &self.identity);
        add_scaled(&mut report.strategy, 1.0, &self.other);
        add_scaled(&mut report.usage, 1.0, &self.identity);
        add_scaled(&mut report.usage, 1.0, &self.usage);
        add_scaled(&mut report.figures, 1.0, &self.figures);
        let rest = &mut report.figures[self.figures.len()..];
        for &[at, start, end] in &self.pieces.places {
            add_scaled(&mut rest[at..], 1.0, &self.pieces.values[start..end]);
        }
        let audit = rest.len() - self.audit.len();
        add_scaled(&mut rest[audit..], 1.0, &self.audit);
        add_scaled(&mut report.bounds, 1.0, &self.bounds);
    }
}
