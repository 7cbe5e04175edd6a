//! The numbers of the operations, as both halves pack and unpack them.

use std::ops::Range;

use crate::numeric::sieve;
use crate::round::{Fields, Operation, Response, StopFigures, Terms, Unit, Units, fields};

pub(super) static RESPOND: Operation = Operation {
    name: "respond",
    parameters: |terms, _| Parameters::LEN + terms.rows(),
    figures: units,
    measures: true,
};

/// Like `respond`, with the sensitivities on the nodes of a pattern.
pub(super) static RESPOND_SPARSE: Operation = Operation {
    name: "respond_sparse",
    parameters: |_, given| {
        let nodes = given.get(Parameters::LEN).map_or(0, |&nodes| nodes as usize);
        nodes.saturating_mul(3).saturating_add(Parameters::LEN + 1)
    },
    figures: sparse_units,
    measures: true,
};

/// Like `respond`, with the whole of a Nash agent's own impact, and so a sensitivity that is not symmetric.
pub(super) static RESPOND_SKEW: Operation = Operation {
    name: "respond_skew",
    parameters: |_, _| Parameters::LEN,
    figures: |terms, parameters| {
        let n = terms.dimension;
        units_with(
            parameters,
            &[(response(parameters, 1, 1, 0), n), (response(parameters, 1, 0, 0), n * n)],
        )
    },
    measures: true,
};

/// Gathers the facts from which that pattern follows. Its parameter is the cells in a third of the table.
pub(super) static MAP: Operation = Operation {
    name: "map",
    parameters: |_, _| 1,
    figures: |_, third| vec![(Unit::Digits, (third[0] as usize).saturating_mul(3 * sieve::CELL))],
    measures: false,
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

/// The pattern in the parameters of `respond_sparse`: a number for each node in each list.
#[derive(Clone, Copy)]
pub(super) struct Nodes<'a> {
    pub(super) slots: &'a [f64],
    /// Of its column of usage; negative in a group that only borrows it, and 0 for a later part.
    pub(super) keys: &'a [f64],
    /// The length of its row of the matrix, which ends on the diagonal.
    widths: &'a [f64],
}

impl<'a> Nodes<'a> {
    pub(super) fn list(slots: &[f64], keys: &[f64], widths: &[f64]) -> Vec<f64> {
        [&[slots.len() as f64], slots, keys, widths].concat()
    }

    pub(super) fn of(parameters: &'a [f64]) -> Self {
        let lists = &parameters[Parameters::LEN + 1..];
        let (slots, rest) = lists.split_at(lists.len() / 3);
        let (keys, widths) = rest.split_at(slots.len());
        Self { slots, keys, widths }
    }

    pub(super) fn width(&self, node: usize) -> usize {
        (self.widths[node] as usize).clamp(1, node + 1)
    }

    pub(super) fn widths(&self) -> impl Iterator<Item = usize> {
        (0..self.slots.len()).map(|node| self.width(node))
    }
}

fn response(parameters: &[f64], power: u8, strategies: u8, rows: u8) -> Response {
    let weight = Parameters::unpack(parameters).weight;
    Response { weight, power, strategies, rows, is_sparse: false }
}

/// Those of the [`Figures`], and then these.
fn units_with(parameters: &[f64], lists: &[(Response, usize)]) -> Units {
    let traces = [1, 2].map(|power| (response(parameters, power, 0, 0), 1));
    let responses =
        traces.iter().chain(lists).map(|&(response, count)| (Unit::Response(response), count));
    StopFigures::UNITS.into_iter().chain([(Unit::Money, 1)]).chain(responses).collect()
}

fn units(terms: &Terms, parameters: &[f64]) -> Units {
    let Layout { identity, with_usage } = Layout::of(terms, Parameters::watched(parameters).len());
    let lists = [
        (response(parameters, 1, 1, 0), identity.drift.len()),
        (response(parameters, 1, 0, 0), identity.matrix.len()),
        (response(parameters, 1, 1, 1), with_usage.drift.len()),
        (response(parameters, 1, 0, 2), with_usage.matrix.len()),
    ];
    units_with(parameters, &lists)
}

fn sparse_units(_: &Terms, parameters: &[f64]) -> Units {
    let nodes = Nodes::of(parameters);
    let matrix = Response { is_sparse: true, ..response(parameters, 1, 0, 2) };
    let entries = nodes.widths().fold(0, usize::saturating_add);
    units_with(parameters, &[(response(parameters, 1, 1, 1), nodes.slots.len()), (matrix, entries)])
}

/// The length of a lower triangle, which is also where the next row would start.
pub(super) fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}
