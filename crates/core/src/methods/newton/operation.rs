//! The numbers of the `respond` operation, as both halves pack and unpack them.

use std::ops::Range;

use crate::round::{Fields, Operation, Response, StopFigures, Terms, Unit, Units, fields};

pub(super) static RESPOND: Operation = Operation {
    name: "respond",
    parameters: |terms| Parameters::LEN + terms.rows(),
    figures: units,
    measures: true,
};

fields! {
    /// A flag follows for each shared row, which says whether it is watched.
    pub(super) struct Parameters {
        /// Of the proximal term.
        weight: f64,
        /// Whether the last strategy becomes the centre.
        recentre: bool,
        /// Whether it is kept as the best.
        keep: bool,
    }

    /// The two parts of the [`Layout`] follow.
    pub(super) struct Figures {
        stop: StopFigures,
        /// The optimal value of the local problem.
        value: f64,
        /// The trace of the sensitivity, and that of its square.
        trace: f64,
        squared_trace: f64,
    }
}

impl Parameters {
    pub(super) fn pack_watching(self, terms: &Terms, watched: &[usize]) -> Vec<f64> {
        let mut flags = vec![0.0; terms.rows()];
        watched.iter().for_each(|&row| flags[row] = 1.0);
        self.pack_with(&flags)
    }

    pub(super) fn watched(parameters: &[f64]) -> Vec<usize> {
        let (_, flags) = Self::unpack_with(parameters);
        (0..flags.len()).filter(|&row| flags[row] != 0.0).collect()
    }
}

/// Where the sensitivities lie in the figures.
pub(super) struct Layout {
    /// Over the slots: for agents whose usage is the identity, or for all if no row is watched.
    pub(super) identity: Part,
    /// Over the slots and then the watched rows, for the other agents. Empty if there are no such rows.
    pub(super) with_usage: Part,
}

pub(super) struct Part {
    /// `B J (x - centre)`.
    pub(super) drift: Range<usize>,
    /// The lower triangle of `B J B'`, row by row.
    pub(super) matrix: Range<usize>,
}

impl Layout {
    pub(super) fn of(terms: &Terms, watched: usize) -> Self {
        let part = |start: usize, size: usize| Part {
            drift: start..start + size,
            matrix: start + size..start + size + packed_len(size),
        };
        let identity = part(Figures::LEN, terms.dimension);
        let size = if watched > 0 { terms.dimension + watched } else { 0 };
        Self { with_usage: part(identity.matrix.end, size), identity }
    }
}

fn units(terms: &Terms, parameters: &[f64]) -> Units {
    let weight = Parameters::unpack(parameters).weight;
    let response =
        |power, strategies, rows| Unit::Response(Response { weight, power, strategies, rows });
    let Layout { identity, with_usage } = Layout::of(terms, Parameters::watched(parameters).len());
    let rest = [
        (Unit::Money, 1),
        (response(1, 0, 0), 1),
        (response(2, 0, 0), 1),
        (response(1, 1, 0), identity.drift.len()),
        (response(1, 0, 0), identity.matrix.len()),
        (response(1, 1, 1), with_usage.drift.len()),
        (response(1, 0, 2), with_usage.matrix.len()),
    ];
    [&StopFigures::UNITS[..], &rest].concat()
}

/// The length of a lower triangle, which is also where the next row would start.
pub(super) fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}
