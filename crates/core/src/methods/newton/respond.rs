//! The agent half: an exact response to the price, and how that response would move with it.

use pulp::{Simd, WithSimd};

use super::map::locate;
use super::operation::{Figures, Nodes, Parameters};
use super::sensitivity::{Gatherer, Sums};
use super::sparse_sums::SparseSums;
use crate::agents::local::{Block, Problem, Round, State, Task};
use crate::error::Result;
use crate::methods::method::BEST;
use crate::numeric::lanes::{Lanes, vectors, vectors_mut};
use crate::numeric::{Slope, dot};

/// The memory that holds the proximal term's centre.
const CENTRE: usize = 0;

pub(super) fn respond(round: &Round, block: &mut Block) -> Result<()> {
    let mut store = std::mem::take(&mut block.store);
    let watched = Parameters::watched(&round.signal.parameters);
    let mut sums = Sums::new(&mut store, round, &watched);
    let figures = solve_all(round, block, &mut sums)?;
    sums.finish(figures, &mut block.tally.figures);
    block.store = store;
    Ok(())
}

pub(super) fn respond_sparse(round: &Round, block: &mut Block) -> Result<()> {
    let nodes = Nodes::of(&round.signal.parameters);
    locate(round, block, nodes)?;
    let places = std::mem::take(&mut block.places);
    let mut sums = SparseSums::new(nodes, &places.1, std::mem::take(&mut block.tally.pieces));
    let figures = solve_all(round, block, &mut sums)?;
    block.tally.pieces = sums.finish(figures, &mut block.tally.figures);
    block.places = places;
    Ok(())
}

pub(super) fn remember(round: &Round, block: &mut Block) {
    let Parameters { recentre, keep, .. } = round.parameters();
    if keep {
        block.remember(BEST);
    }
    if recentre {
        block.remember(CENTRE);
    }
}

fn solve_all(round: &Round, block: &mut Block, sums: &mut impl Gatherer) -> Result<Figures> {
    let weight = round.parameters::<Parameters>().weight;
    remember(round, block);
    // What the local problem cannot take in of the agent's own impact is taken at the centre.
    let own = round.impact.convex_part();
    let lagged = Some(round.impact.minus(&own)).filter(|lagged| !lagged.is_zero());
    let common: Vec<_> = round.price.iter().zip(&round.identity_pull).map(|(p, q)| p + q).collect();
    let zeros = vec![0.0; round.terms.padded()];
    let mut figures = Figures::default();

    block.each(round, usize::from(weight > 0.0), |local, state, tally| {
        let State { x, memory: [centre, ..], scratch: [spare, offset], .. } = state;
        let window = local.window();
        let centre = if weight > 0.0 { &*centre } else { &zeros[window.clone()] };
        let mut linear = &common[window.clone()];
        if weight > 0.0 || local.usage().is_some() {
            let terms = round.price[window.clone()].iter().zip(local.pull).zip(centre);
            for (linear, ((price, pull), centre)) in spare.iter_mut().zip(terms) {
                *linear = price + pull - weight * centre;
            }
            lagged.iter().for_each(|lagged| lagged.add_product(window.start, centre, spare));
            linear = spare;
        }
        let task = Task { own: Some(&own), with_sensitivity: true, ..Task::prox(linear, weight) };
        local.minimise(task, x)?;
        local.audit(task, x, tally)?;

        let (diagonal, dense_value) = match &own {
            Slope::Diagonal(own) => (&own[window.clone()], 0.0),
            Slope::Dense(_) => (&zeros[..], dot(x, &own.times(x)) / 2.0),
        };
        let problem = &local.problem();
        let counted = local.strategy_sums(x, tally);
        let found = round.arch.dispatch(Assess {
            problem,
            linear,
            diagonal,
            weight,
            x,
            centre,
            offset,
            counted,
        });
        // The answer is exact but for the terms that were taken at the centre.
        let error = lagged.as_ref().map_or(weight * weight * found.distance, |lagged| {
            spare.fill(0.0);
            lagged.add_product(window.start, offset, spare);
            spare.iter().zip(&*offset).map(|(lag, offset)| (lag - weight * offset).powi(2)).sum()
        });
        figures.stop.error += error + local.work.inexactness.powi(2);
        figures.stop.size += found.size;
        figures.value += found.value + dense_value + local.further_cost(x, found.total);
        sums.add(local, offset);
        Ok(())
    })?;
    Ok(figures)
}

struct Assessment {
    /// The linear and diagonal part of the local objective.
    value: f64,
    /// `sum x`, and the squared norms of `x` and of `x - centre`.
    total: f64,
    size: f64,
    distance: f64,
}

/// One pass over an answer. It adds `x` to `counted`, and leaves `x - centre` in `offset`.
struct Assess<'a> {
    problem: &'a Problem<'a>,
    linear: &'a [f64],
    diagonal: &'a [f64],
    weight: f64,
    x: &'a [f64],
    centre: &'a [f64],
    offset: &'a mut [f64],
    counted: &'a mut [f64],
}

impl WithSimd for Assess<'_> {
    type Output = Assessment;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Assessment {
        let len = self.x.len();
        let quadratic = vectors::<S>(self.problem.quadratic, len);
        let cost = vectors::<S>(self.problem.cost, len);
        let (linear, diagonal) = (vectors::<S>(self.linear, len), vectors::<S>(self.diagonal, len));
        let (xs, centre) = (vectors::<S>(self.x, len), vectors::<S>(self.centre, len));
        let offset = vectors_mut::<S>(self.offset, len);
        let counted = vectors_mut::<S>(self.counted, len);
        let weight = Lanes::splat(simd, self.weight);
        let half = Lanes::splat(simd, 0.5);
        let [mut value, mut total, mut size, mut distance] = [Lanes::splat(simd, 0.0); 4];
        for k in 0..xs.len() {
            let x = Lanes(simd, xs[k]);
            let curvature = Lanes(simd, quadratic[k]) + Lanes(simd, diagonal[k]) + weight;
            value += x * (half * curvature * x + Lanes(simd, cost[k]) + Lanes(simd, linear[k]));
            let moved = x - Lanes(simd, centre[k]);
            total += x;
            size += x * x;
            distance += moved * moved;
            offset[k] = moved.1;
            counted[k] = (Lanes(simd, counted[k]) + x).1;
        }
        Assessment {
            value: value.sum(),
            total: total.sum(),
            size: size.sum(),
            distance: distance.sum(),
        }
    }
}
