//! Adds up the agents' sensitivities on the nodes of a pattern. A block keeps only the rows that
//! its agents reach.

use std::ops::Range;

use super::facts::in_parts;
use super::map::NOWHERE;
use super::operation::{Figures, Nodes};
use super::sensitivity::{Gatherer, Traces};
use crate::agents::local::{Local, Pieces, SparseUsage, Work};
use crate::numeric::{
    Skyline, Squares, add_ends, add_scaled, dot, quick_dot, quick_sum, vectorised,
};
use crate::round::Fields;

/// Enough numbers that agents of one feeder meet, and few enough to stay in the cache.
const BATCH: usize = 32_000;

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

/// One part of an agent's column.
#[derive(Clone, Copy)]
struct Part {
    slot: usize,
    node: usize,
    value: f64,
}

/// In order. `places` has the node of each slot's first part.
fn parts(places: &[u32], usage: Option<&SparseUsage>, nodes: usize) -> Vec<Part> {
    let mut parts = Vec::<Part>::new();
    for (slot, &node) in places.iter().enumerate().filter(|(_, node)| **node != NOWHERE) {
        let entries = usage.map_or(&[][..], |usage| usage.columns(slot..slot + 1));
        for (_, part, value) in [(0, 0, 1.0)].into_iter().chain(in_parts(entries)) {
            let node = node as usize + part;
            let is_next = node < nodes && parts.last().is_none_or(|last| last.node < node);
            parts.extend(is_next.then_some(Part { slot, node, value }));
        }
    }
    parts
}

/// Lays a vector over the slots out over the nodes from the first part's to the last one's.
fn lay_out(parts: &[Part], entry: impl Fn(usize) -> f64, by_node: &mut [f64]) {
    parts
        .iter()
        .for_each(|part| by_node[part.node - parts[0].node] = part.value * entry(part.slot));
}

fn span(parts: &[Part]) -> Range<usize> {
    parts[0].node..parts[parts.len() - 1].node + 1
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
        let is_free = |&at: &usize| slopes[at] != 0.0 && places[at] != NOWHERE;
        let Some((first, last)) =
            (0..slopes.len()).find(is_free).zip((0..slopes.len()).rfind(is_free))
        else {
            return;
        };
        let (places, slopes, offset) =
            (&places[first..=last], &slopes[first..=last], &offset[first..=last]);
        let nodes = places[0] as usize..places[last - first] as usize + 1;
        let vector = self.squares.push(-coupling, nodes.clone());
        let (drift, diagonal) = (&mut self.drift[nodes.clone()], &mut self.diagonal[nodes]);
        // Nodes nearly always follow each other as slots do, and then no loop needs to look them up.
        if places.windows(2).fold(true, |all, pair| all & (pair[0].wrapping_add(1) == pair[1])) {
            vector.copy_from_slice(slopes);
            for ((drift, slope), offset) in drift.iter_mut().zip(slopes).zip(offset) {
                *drift += slope * (offset - mean);
            }
            return add_scaled(diagonal, 1.0, slopes);
        }
        for ((&node, &slope), offset) in
            places.iter().zip(slopes).zip(offset).filter(|entry| *entry.0.0 != NOWHERE)
        {
            let at = (node - places[0]) as usize;
            vector[at] = slope;
            drift[at] += slope * (offset - mean);
            diagonal[at] += slope;
        }
    }

    /// Likewise where columns have several parts. The lists are over the whole window.
    fn add_segment_in_parts(
        &mut self,
        parts: &[Part],
        slots: Range<usize>,
        slopes: &[f64],
        offset: &[f64],
        coupling: f64,
    ) {
        let own = &slopes[slots.clone()];
        let is_free = |part: &Part| slots.contains(&part.slot) && slopes[part.slot] != 0.0;
        let free: Vec<_> = parts.iter().copied().filter(is_free).collect();
        if !self.traces.add_segment(quick_sum(own), dot(own, own), coupling) || free.is_empty() {
            return;
        }
        let mean = coupling * dot(own, &offset[slots.start..]);
        for &Part { slot, node, value } in &free {
            self.drift[node] += value * slopes[slot] * (offset[slot] - mean);
        }
        for column in free.chunk_by(|a, b| a.slot == b.slot) {
            lay_out(column, |_| 1.0, self.squares.push(slopes[column[0].slot], span(column)));
        }
        lay_out(&free, |slot| slopes[slot], self.squares.push(-coupling, span(&free)));
    }

    fn add_matrix(&mut self, mut parts: Vec<Part>, matrix: &Skyline, offset: &[f64]) {
        self.traces.add_matrix(matrix);
        let (mut drift, mut row) = (vec![0.0; offset.len()], Vec::new());
        matrix.add_product(offset, &mut drift);
        parts.retain(|part| matrix.diagonal(part.slot) > 0.0);
        for (at, &Part { slot, node, value }) in parts.iter().enumerate() {
            let (first, values) = matrix.row(slot);
            let earlier = &parts[parts.partition_point(|part| part.slot < first)..=at];
            row.clear();
            row.resize(span(earlier).len(), 0.0);
            lay_out(earlier, |other| value * values[other - first], &mut row);
            self.drift[node] += value * drift[slot];
            self.rows.add(node, &row);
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
        let Work { matrix, segments, slopes, .. } = &*local.work;
        let (usage, nodes) = (local.usage().filter(|usage| !usage.is_all_ones), self.drift.len());
        if let Some(matrix) = matrix {
            self.add_matrix(parts(places, usage, nodes), matrix, offset);
        } else if usage.is_some() {
            let parts = parts(places, usage, nodes);
            for segment in segments {
                self.add_segment_in_parts(
                    &parts,
                    segment.slots.clone(),
                    slopes,
                    offset,
                    segment.coupling,
                );
            }
        } else {
            vectorised(
                #[inline(always)]
                || {
                    for segment in segments {
                        let slots = || segment.slots.clone();
                        self.add_segment(
                            &places[slots()],
                            &slopes[slots()],
                            &offset[slots()],
                            segment.coupling,
                        );
                    }
                },
            );
        }
        if self.squares.numbers() >= BATCH {
            self.add_squares();
        }
    }
}
