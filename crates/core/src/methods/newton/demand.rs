//! How demand for the goods answers to their prices, as bands on the ports of a hierarchy.

use nalgebra::DMatrix;

use super::hierarchy::Hierarchy;
use super::lift::{Lift, assemble};
use crate::numeric::{Skyline, add_ends};

/// A symmetric matrix on some ports, in the order of their slots.
pub(super) struct Band {
    pub(super) ports: Vec<usize>,
    pub(super) matrix: Skyline,
}

/// The matrix `H`: the sum of the bands, each taken through its ports to the goods.
pub(super) struct Demand {
    pub(super) bands: Vec<Band>,
}

impl Demand {
    /// From a matrix whose rows have these widths and end on the diagonal. It keeps the nodes that
    /// some agent is free to move in, and parts them where no entry joins them.
    pub(super) fn new(ports: &[usize], widths: &[usize], mut entries: &[f64], share: f64) -> Self {
        let mut live = Vec::new();
        // For each node, how many before it are live.
        let mut live_before = Vec::with_capacity(ports.len());
        for (node, &width) in widths.iter().enumerate() {
            let row = entries.split_off(..width).expect("the report's length was checked");
            live_before.push(live.len());
            if row[width - 1] > 0.0 {
                let zeros = row.iter().take_while(|&&entry| entry == 0.0).count();
                live.push((node, live_before[node + 1 + zeros - width], row));
            }
        }
        let mut bands = Vec::new();
        let (mut start, mut end) = (live.len(), live.len());
        for at in (0..live.len()).rev() {
            start = start.min(live[at].1);
            if start < at {
                continue;
            }
            let firsts: Vec<_> = live[start..end].iter().map(|row| row.1 - start).collect();
            let mut matrix = Skyline::zeros(&firsts);
            for (place, &(node, first, row)) in live[start..end].iter().enumerate() {
                let kept = matrix.row_mut(place).1;
                if live[first].0 + kept.len() == node + 1 {
                    add_ends(kept, share, row);
                    continue;
                }
                for (entry, other) in kept.iter_mut().zip(&live[first..]) {
                    *entry = share * row[row.len() - 1 - (node - other.0)];
                }
            }
            bands.push(Band {
                ports: live[start..end].iter().map(|row| ports[row.0]).collect(),
                matrix,
            });
            end = start;
        }
        Self { bands }
    }

    /// `H y`.
    pub(super) fn times(&self, hierarchy: &Hierarchy, prices: &[f64]) -> Vec<f64> {
        let mut fall = vec![0.0; prices.len()];
        for Band { ports, matrix } in &self.bands {
            let felt: Vec<_> = ports.iter().map(|&port| hierarchy.price(port, prices)).collect();
            let mut moved = vec![0.0; ports.len()];
            matrix.add_product(&felt, &mut moved);
            ports
                .iter()
                .zip(moved)
                .for_each(|(&port, moved)| hierarchy.spread(port, moved, &mut fall));
        }
        fall
    }

    /// Exact for a good of one slot, and for any other the size of its terms.
    pub(super) fn diagonal(&self, hierarchy: &Hierarchy) -> Vec<f64> {
        let mut diagonal = vec![0.0; hierarchy.levels.len()];
        for Band { ports, matrix } in &self.bands {
            for (at, &port) in ports.iter().enumerate() {
                hierarchy.spread(port, matrix.diagonal(at), &mut diagonal);
            }
        }
        diagonal
    }

    pub(super) fn to_dense(&self, hierarchy: &Hierarchy) -> DMatrix<f64> {
        let goods = |&port: &usize| hierarchy.goods(port);
        let lifts: Vec<_> =
            self.bands.iter().map(|band| Lift::new(band.ports.iter().map(goods))).collect();
        assemble(hierarchy.levels.len(), self.bands.iter().map(|band| &band.matrix).zip(&lifts))
            .to_dense()
    }
}
