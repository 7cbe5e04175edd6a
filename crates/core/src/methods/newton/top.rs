//! Solves for the slots and the most widely shared rows of one band, with a Cholesky factor.

use super::equation::{Equation, Good};
use super::hierarchy::Hierarchy;
use super::lift::{Lift, assemble};
use crate::numeric::{Skyline, vectorised};

pub(super) struct Top {
    /// A good stands by its last port, so that a row of many slots widens no other.
    pub(super) goods: Vec<Good>,
    /// From the ports to those goods.
    lift: Lift,
    /// Over the free goods, and the extras that it was made for.
    factor: Skyline,
    extras: Vec<Option<f64>>,
}

impl Top {
    /// `places` has room for every good, and `usize::MAX` for those of this band.
    pub(super) fn new(hierarchy: &Hierarchy, ports: &[usize], places: &mut [usize]) -> Self {
        let mut goods = Vec::with_capacity(ports.len());
        for good in ports.iter().rev().flat_map(|&port| hierarchy.goods(port)) {
            if std::mem::replace(&mut places[good], 0) == usize::MAX {
                goods.push(Good::new(good));
            }
        }
        goods.reverse();
        goods.iter().enumerate().for_each(|(at, good)| places[good.index] = at);
        let targets = |&port: &usize| hierarchy.goods(port).map(|good| places[good]);
        Self {
            goods,
            lift: Lift::new(ports.iter().map(targets)),
            factor: Skyline::default(),
            extras: Vec::new(),
        }
    }

    /// Leaves in `felt` how far the price moves at each port. `offset` is what the levels below show.
    pub(super) fn solve(
        &mut self,
        matrix: &Skyline,
        is_new: bool,
        offset: &[f64],
        felt: &mut [f64],
    ) {
        let extras: Vec<_> = self.goods.iter().map(|good| good.equation.extra()).collect();
        if is_new || extras != self.extras {
            self.extras = extras;
            self.refactor(matrix);
        }
        let mut prices: Vec<_> =
            self.goods.iter().map(|good| good.equation.fixed_price()).collect();
        let rest = |(good, fall): (&Good, f64)| match good.equation {
            Equation::Free { given, .. } => Some(given - fall),
            Equation::Fixed(_) => None,
        };
        let mut found: Vec<_> = self
            .goods
            .iter()
            .zip(self.falls(matrix, offset, &prices, felt))
            .filter_map(rest)
            .collect();
        vectorised(
            #[inline(always)]
            || {
                self.factor.solve_lower(&mut found);
                self.factor.solve_upper(&mut found);
            },
        );
        let free = prices.iter_mut().zip(&self.extras).filter(|(_, extra)| extra.is_some());
        free.zip(found).for_each(|((price, _), found)| *price = found);
        let falls = self.falls(matrix, offset, &prices, felt);
        for (good, solved) in self.goods.iter_mut().zip(prices.into_iter().zip(falls)) {
            (good.price, good.fall) = solved;
        }
    }

    fn refactor(&mut self, matrix: &Skyline) {
        let mut next = 0..;
        let places: Vec<_> =
            self.extras.iter().map(|extra| extra.and_then(|_| next.next())).collect();
        if next.start == self.goods.len() && self.lift.is_identity() {
            self.factor.copy_from(matrix);
        } else {
            self.factor =
                assemble(next.start, std::iter::once((matrix, &self.lift.select(&places))));
        }
        let least: Vec<_> = self.extras.iter().flatten().copied().collect();
        for (at, extra) in least.iter().enumerate() {
            let (first, row) = self.factor.row_mut(at);
            row[at - first] += extra;
        }
        self.factor.factor(&least);
    }

    fn falls(
        &self,
        matrix: &Skyline,
        offset: &[f64],
        prices: &[f64],
        felt: &mut [f64],
    ) -> Vec<f64> {
        let (mut by_port, mut falls) = (offset.to_vec(), vec![0.0; prices.len()]);
        self.lift.fetch(prices, felt);
        if prices.iter().any(|&price| price != 0.0) {
            matrix.add_product(felt, &mut by_port);
        }
        self.lift.spread(&by_port, &mut falls);
        falls
    }
}
