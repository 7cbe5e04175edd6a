//! Eliminates one feeder's rows, and keeps the factors, since a pivot frees or fixes only a few.
//!
//! With `B` the free rows and `R' R = B H B' + extra`, the *strips* are the rows of `R⁻ᵀ B H`. What the
//! levels above see is `H` less their squares.

use std::borrow::Cow;
use std::ops::Range;

use super::equation::{Equation, Good};
use super::hierarchy::Hierarchy;
use crate::numeric::lanes::WIDTH;
use crate::numeric::{Skyline, Squares, add_scaled, quick_dot, vectorised};

#[derive(Default)]
pub(super) struct Family {
    /// In the order of their last ports.
    pub(super) rows: Vec<Good>,
    members: Members,
    strips: Vec<Strip>,
    values: Vec<f64>,
    /// The sensitivity that the levels above see, unless that is the family's own.
    pub(super) rest: Option<Skyline>,
    /// The fall in demand at each port while no price above moves.
    pub(super) shown: Vec<f64>,
}

/// For each row, the places of the ports that end with it.
#[derive(Default)]
struct Members {
    ranges: Vec<Range<usize>>,
    all: Vec<usize>,
}

#[derive(Clone)]
struct Strip {
    row: usize,
    extra: f64,
    /// Its diagonal entry of `R`, and its entry of `R⁻ᵀ` times the right-hand side.
    pivot: f64,
    partial: f64,
    /// In whole vectors.
    columns: Range<usize>,
    /// Where its values start.
    at: usize,
}

impl Members {
    #[inline(always)]
    fn of(&self, row: usize) -> &[usize] {
        &self.all[self.ranges[row].clone()]
    }

    #[inline(always)]
    fn dot(&self, row: usize, by_port: &[f64]) -> f64 {
        self.of(row).iter().map(|&at| by_port[at]).sum()
    }

    #[inline(always)]
    fn add(&self, row: usize, price: f64, by_port: &mut [f64]) {
        self.of(row).iter().for_each(|&at| by_port[at] += price);
    }
}

impl Strip {
    #[inline(always)]
    fn place(&self) -> Range<usize> {
        self.at..self.at + self.columns.len()
    }
}

fn union(first: &Range<usize>, second: &Range<usize>) -> Range<usize> {
    first.start.min(second.start)..first.end.max(second.end)
}

impl Family {
    /// For the rows of this level.
    pub(super) fn new(hierarchy: &Hierarchy, ports: &[usize], level: usize) -> Self {
        let mut own = Vec::with_capacity(ports.len());
        let goods = ports.iter().map(|&port| hierarchy.ports[port].good).zip(0..);
        own.extend(goods.filter(|&(good, _)| hierarchy.levels[good] == level));
        own.sort_unstable();
        let mut ranges = Vec::with_capacity(own.len());
        for members in own.chunk_by(|a, b| a.0 == b.0) {
            let start = ranges.last().map_or(0, |last: &Range<usize>| last.end);
            ranges.push(start..start + members.len());
        }
        ranges.sort_unstable_by_key(|range| own[range.end - 1].1);
        let rows = ranges.iter().map(|range| Good::new(own[range.start].0)).collect();
        let all = own.iter().map(|&(_, at)| at).collect();
        Self { rows, members: Members { ranges, all }, ..Self::default() }
    }

    /// Follows the rows' equations. `offset` is what the levels below show, in whole vectors.
    pub(super) fn eliminate(
        &mut self,
        matrix: &Skyline,
        is_new: bool,
        offset: &[f64],
        squares: &mut Squares,
    ) {
        let stays =
            |strip: &Strip, rows: &[Good]| rows[strip.row].equation.extra() == Some(strip.extra);
        let kept = self.strips.iter().filter(|strip| stays(strip, &self.rows)).count();
        if is_new || 2 * kept < self.strips.len() {
            self.strips.clear();
            self.values.clear();
            self.rest = None;
        }
        vectorised(
            #[inline(always)]
            || {
                let mut has_strip = vec![false; self.rows.len()];
                for at in (0..self.strips.len()).rev() {
                    match stays(&self.strips[at], &self.rows) {
                        true => has_strip[self.strips[at].row] = true,
                        false => self.remove(at, matrix.len(), squares),
                    }
                }
                let (ends, mut factors) =
                    (matrix.column_ends(), Vec::with_capacity(self.rows.len()));
                for row in (0..self.rows.len()).filter(|&row| !has_strip[row]) {
                    if let Some(extra) = self.rows[row].equation.extra() {
                        self.append(row, extra, matrix, &ends, &mut factors, squares);
                    }
                }
                self.substitute(matrix, offset);
            },
        );
        if squares.numbers() > 0 {
            let rest = self.rest.take().map_or(Cow::Borrowed(matrix), Cow::Owned);
            self.rest = Some(Skyline::plus(rest, squares));
        }
    }

    #[inline(always)]
    fn append(
        &mut self,
        row: usize,
        extra: f64,
        matrix: &Skyline,
        ends: &[usize],
        factors: &mut Vec<(usize, f64)>,
        squares: &mut Squares,
    ) {
        let members = self.members.of(row);
        let first = members.iter().map(|&port| matrix.first(port)).min().unwrap_or_default();
        let mut columns =
            first / WIDTH * WIDTH..ends[members[members.len() - 1]].next_multiple_of(WIDTH);
        factors.clear();
        for (place, strip) in self.strips.iter().enumerate() {
            let values = &self.values[strip.place()];
            let term = |at: &usize| {
                values.get(at.wrapping_sub(strip.columns.start)).copied().unwrap_or(0.0)
            };
            let factor =
                if let [only] = members { term(only) } else { members.iter().map(term).sum() };
            if factor != 0.0 {
                factors.push((place, factor));
                columns = union(&columns, &strip.columns);
            }
        }
        let at = self.values.len();
        self.values.reserve(if at == 0 { self.rows.len() * columns.len() } else { 0 });
        self.values.resize(at + columns.len(), 0.0);
        let (earlier, own) = self.values.split_at_mut(at);
        for &port in members {
            matrix.add_whole_row(port, 1.0, columns.clone(), own);
        }
        for &(place, factor) in &*factors {
            let strip = &self.strips[place];
            add_scaled(
                &mut own[strip.columns.start - columns.start..],
                -factor,
                &earlier[strip.place()],
            );
        }
        let left: f64 = members.iter().map(|&port| own[port - columns.start]).sum();
        // Rounding may take a pivot of zero below that.
        let pivot = (left.max(0.0) + extra).sqrt();
        let inverse = 1.0 / pivot;
        own.iter_mut().for_each(|entry| *entry *= inverse);
        add_scaled(squares.push(-1.0, columns.start..columns.end.min(matrix.len())), 1.0, own);
        self.strips.push(Strip { row, extra, pivot, partial: 0.0, columns, at });
    }

    /// Turns the strip past each later one (Givens), so that `R` stays a triangle without it.
    #[inline(always)]
    fn remove(&mut self, gone: usize, ports: usize, squares: &mut Squares) {
        let removed = self.strips.remove(gone);
        let mut spill = vec![0.0; ports.next_multiple_of(WIDTH)];
        spill[removed.columns.clone()].copy_from_slice(&self.values[removed.place()]);
        let mut columns = removed.columns;
        for strip in &mut self.strips[gone..] {
            let entry = self.members.dot(strip.row, &spill);
            if entry == 0.0 {
                continue;
            }
            columns = union(&columns, &strip.columns);
            if columns != strip.columns {
                let at = self.values.len();
                self.values.resize(at + columns.len(), 0.0);
                self.values.copy_within(strip.place(), at + strip.columns.start - columns.start);
                (strip.at, strip.columns) = (at, columns.clone());
            }
            let pivot = (strip.pivot * strip.pivot + entry * entry).sqrt();
            let (cosine, sine) = (strip.pivot / pivot, entry / pivot);
            for (value, spill) in
                self.values[strip.place()].iter_mut().zip(&mut spill[columns.start..])
            {
                (*value, *spill) =
                    (cosine * *value + sine * *spill, cosine * *spill - sine * *value);
            }
            strip.pivot = pivot;
        }
        add_scaled(
            squares.push(1.0, columns.start..columns.end.min(ports)),
            1.0,
            &spill[columns.start..],
        );
    }

    #[inline(always)]
    fn substitute(&mut self, matrix: &Skyline, offset: &[f64]) {
        offset.clone_into(&mut self.shown);
        for (row, good) in
            self.rows.iter().enumerate().filter(|(_, good)| good.equation.fixed_price() != 0.0)
        {
            for &port in self.members.of(row) {
                matrix.add_whole_row(
                    port,
                    good.equation.fixed_price(),
                    0..offset.len(),
                    &mut self.shown,
                );
            }
        }
        for strip in &mut self.strips {
            let Equation::Free { given, .. } = self.rows[strip.row].equation else { continue };
            strip.partial = (given - self.members.dot(strip.row, &self.shown)) / strip.pivot;
            add_scaled(
                &mut self.shown[strip.columns.start..],
                strip.partial,
                &self.values[strip.place()],
            );
        }
    }

    /// Solves its rows, and adds their prices to `felt`, which has those of the levels above.
    pub(super) fn solve(&mut self, matrix: &Skyline, offset: &[f64], felt: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for strip in self.strips.iter().rev() {
                    let answered =
                        quick_dot(&self.values[strip.place()], &felt[strip.columns.start..]);
                    let price = (strip.partial - answered) * strip.pivot.recip();
                    self.members.add(strip.row, price, felt);
                    self.rows[strip.row].price = price;
                }
            },
        );
        for (row, good) in self.rows.iter_mut().enumerate() {
            if let Equation::Fixed(price) = good.equation {
                self.members.add(row, price, felt);
                good.price = price;
            }
        }
        let mut fall = offset.to_vec();
        matrix.add_product(felt, &mut fall);
        self.rows
            .iter_mut()
            .enumerate()
            .for_each(|(row, good)| good.fall = self.members.dot(row, &fall));
    }
}
