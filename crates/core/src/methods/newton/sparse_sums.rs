//! Adds up the agents' sensitivities on the nodes of a pattern. A block keeps only the rows that
//! its agents reach.

use std::ops::Range;

use super::map::NOWHERE;
use super::operation::{Figures, Nodes};
use super::sensitivity::{Gatherer, Traces};
use crate::agents::local::{Local, Pieces};
use crate::numeric::{Skyline, Squares, add_ends, quick_dot, quick_sum, vectorised};
use crate::round::Fields;

/// Enough agents that those of one feeder meet, and few enough that their vectors stay in the cache.
const BATCH: usize = 512;

pub(super) struct SparseSums<'a> {
    /// The node of each slot of the windows that are still to come.
    places: &'a [u32],
    traces: Traces,
    drift: Vec<f64>,
    diagonal: Vec<f64>,
    squares: Squares,
    rows: Rows<'a>,
}

struct Rows<'a> {
    nodes: Nodes<'a>,
    /// Where each node's row lies in the pieces. It is as long as the longest that was added to it.
    spans: Vec<Range<usize>>,
    pieces: Pieces,
}

impl Rows<'_> {
    /// The values end on the diagonal.
    #[inline(always)]
    fn add(&mut self, node: usize, values: &[f64]) {
        let (width, span, all) =
            (self.nodes.width(node), &mut self.spans[node], &mut self.pieces.values);
        let values = &values[values.len().saturating_sub(width)..];
        if span.start == span.end {
            *span = all.len()..all.len() + values.len();
            return all.extend_from_slice(values);
        }
        if span.len() < values.len() {
            let start = all.len();
            all.resize(start + width - span.len(), 0.0);
            all.extend_from_within(span.clone());
            *span = start..all.len();
        }
        add_ends(&mut all[span.clone()], 1.0, values);
    }
}

/// The nodes of the first and the last value that is not zero.
#[inline(always)]
fn span(places: &[u32], values: &[f64]) -> Option<Range<usize>> {
    let mut nodes =
        places.iter().zip(values).filter(|&(&node, &value)| node != NOWHERE && value != 0.0);
    let first = *nodes.next()?.0 as usize;
    Some(first..nodes.next_back().map_or(first, |last| *last.0 as usize) + 1)
}

/// Lays the values out over the nodes from `first` on.
#[inline(always)]
fn spread(places: &[u32], values: &[f64], first: usize, by_node: &mut [f64]) {
    for (&node, &value) in places.iter().zip(values) {
        if let Some(entry) = by_node.get_mut((node as usize).wrapping_sub(first)) {
            *entry = value;
        }
    }
}

impl<'a> SparseSums<'a> {
    pub(super) fn new(nodes: Nodes<'a>, places: &'a [u32], pieces: Pieces) -> Self {
        let count = nodes.slots.len();
        let rows = Rows { nodes, spans: vec![0..0; count], pieces };
        let (drift, diagonal) = (vec![0.0; count], vec![0.0; count]);
        Self {
            places,
            traces: Traces::default(),
            drift,
            diagonal,
            squares: Squares::default(),
            rows,
        }
    }

    #[inline(always)]
    fn add_segment(&mut self, places: &[u32], slopes: &[f64], offset: &[f64], coupling: f64) {
        if !self.traces.add_segment(quick_sum(slopes), quick_dot(slopes, slopes), coupling) {
            return;
        }
        let mean = coupling * quick_dot(slopes, offset);
        for ((&node, &slope), offset) in
            places.iter().zip(slopes).zip(offset).filter(|entry| *entry.0.0 != NOWHERE)
        {
            self.drift[node as usize] += slope * (offset - mean);
            self.diagonal[node as usize] += slope;
        }
        if let Some(nodes) = span(places, slopes).filter(|_| coupling > 0.0) {
            spread(places, slopes, nodes.start, self.squares.push(-coupling, nodes));
        }
    }

    #[cold]
    fn add_matrix(&mut self, places: &[u32], matrix: &Skyline, offset: &[f64]) {
        self.traces.add_matrix(matrix);
        let (mut drift, mut row) = (vec![0.0; offset.len()], Vec::new());
        matrix.add_product(offset, &mut drift);
        for (slot, &node) in places
            .iter()
            .enumerate()
            .filter(|&(slot, &node)| node != NOWHERE && matrix.diagonal(slot) > 0.0)
        {
            let (from, values) = matrix.row(slot);
            let Some(nodes) = span(&places[from..], values) else { continue };
            row.clear();
            row.resize(nodes.len(), 0.0);
            spread(&places[from..], values, nodes.start, &mut row);
            self.drift[node as usize] += drift[slot];
            self.rows.add(node as usize, &row);
        }
    }

    fn add_squares(&mut self) {
        self.squares.drain(
            #[inline(always)]
            |node, values| self.rows.add(node, values),
        );
    }

    /// Writes a block's figures, and gives its rows.
    pub(super) fn finish(mut self, given: Figures, figures: &mut [f64]) -> Pieces {
        self.add_squares();
        self.traces.complete(given).add_to(figures);
        figures[Figures::LEN..].copy_from_slice(&self.drift);
        let mut end = 0;
        for (node, &diagonal) in self.diagonal.iter().enumerate() {
            if diagonal != 0.0 {
                self.rows.add(node, &[diagonal]);
            }
            end += self.rows.nodes.width(node);
            let span = &self.rows.spans[node];
            self.rows
                .pieces
                .places
                .extend((!span.is_empty()).then(|| [end - span.len(), span.start, span.end]));
        }
        self.rows.pieces
    }
}

impl Gatherer for SparseSums<'_> {
    fn add(&mut self, local: &Local, offset: &[f64]) {
        let places = self.places.split_off(..offset.len()).expect("each window was located");
        if let Some(matrix) = &local.work.matrix {
            return self.add_matrix(places, matrix, offset);
        }
        vectorised(
            #[inline(always)]
            || {
                for segment in &local.work.segments {
                    let slots = segment.slots.clone();
                    let slopes = &local.work.slopes[slots.clone()];
                    self.add_segment(
                        &places[slots.clone()],
                        slopes,
                        &offset[slots],
                        segment.coupling,
                    );
                }
            },
        );
        if self.squares.len() >= BATCH {
            self.add_squares();
        }
    }
}
