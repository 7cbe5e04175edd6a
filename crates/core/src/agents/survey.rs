//! An agent's answer to the survey.

use pulp::{Arch, Simd, WithSimd};

use super::local::{Block, Local, Problem, Round, Task};
use crate::error::{Fault, Result};
use crate::numeric::lanes::{Lanes, vectors};
use crate::numeric::{Slope, dot};
use crate::round::survey::{EXTREME, Figures, Hint, Hints, Layout, Side, SlotRange};
use crate::round::{Fields, Pricing};

/// Curvatures outside this range and its inverse would overflow the power [`EXTREME`].
const LARGEST_CURVATURE: f64 = 1e18;
/// A dense cost whose least eigenvalue is below this share of its greatest counts as singular.
const SINGULAR: f64 = 1e-10;

pub(super) fn answer(round: &Round, block: &mut Block) -> Result<()> {
    let terms = round.terms;
    let layout = Layout::of(terms);
    let mut toward_anchor: Vec<_> = round.signal.average.iter().map(|anchor| -anchor).collect();
    toward_anchor.resize(terms.padded(), 0.0);
    let concave_price = terms.nash
        && matches!(&terms.pricing, Pricing::Affine { slope, .. } if slope.least() < 0.0);
    block.each(round, 0, |local, state, tally| {
        if concave_price {
            check_convexity(local, &round.impact)?;
        }
        let [first, linear] = state.scratch;
        first.fill(0.0);
        local.minimise(Task::projection(&toward_anchor[local.window()], 1.0), first)?;
        if state.placed {
            linear.iter_mut().zip(&*state.x).for_each(|(linear, x)| *linear = -x);
            local.minimise(Task::projection(linear, 1.0), state.x)?;
        } else {
            state.x.copy_from_slice(first);
        }
        local.count(state.x, tally);

        let (hints, size) = match local.is_player() {
            true => (Hints::default(), dot(first, first)),
            false => {
                add_ranges(local, &mut tally.figures[layout.ranges.clone()]);
                hints(round.arch, local, first)
            }
        };
        let figures = Figures {
            agents: 1.0,
            placed: f64::from(state.placed),
            with_usage: f64::from(local.usage().is_some()),
            size,
            hints,
        };
        figures.add_to(&mut tally.figures);
        if let Some(usage) = local.usage() {
            let row_squares = &mut tally.figures[layout.row_squares.clone()];
            usage.entries().iter().for_each(|&(_, row, value)| row_squares[row] += value * value);
        }
        Ok(())
    })?;
    block.placed.fill(true);
    // Every row of the identity has the norm 1.
    let Figures { agents, with_usage, .. } = Figures::unpack(&block.tally.figures);
    let row_squares = &mut block.tally.figures[layout.row_squares];
    row_squares.iter_mut().for_each(|square| *square += agents - with_usage);
    Ok(())
}

/// A price that falls with demand can outweigh an agent's own curvature.
fn check_convexity(local: &Local, impact: &Slope) -> Result<(), Fault> {
    let (Slope::Diagonal(impact), problem) = (impact, local.problem()) else { return Ok(()) };
    let separable =
        local.dense_cost().is_none() && problem.curves.is_empty() && problem.total.squared == 0.0;
    let concave = |&(place, slot): &(usize, usize)| {
        problem.lower[place] < problem.upper[place]
            && problem.quadratic[place] + 2.0 * impact[slot] < 0.0
    };
    match local.window().enumerate().find(concave).filter(|_| separable) {
        None => Ok(()),
        Some((_, slot)) => Err(Fault::new(
            "quadratic",
            format!(
                "with the negative `price.slope` at index {slot}, the agent's cost is not convex"
            ),
        )),
    }
}

/// Also the squared norm of the first point, over the slots that can move.
fn hints(arch: Arch, local: &Local, first: &[f64]) -> (Hints, f64) {
    let problem = local.problem();
    let Problem { lower, upper, curves, total, .. } = problem;
    let Diagonal {
        mut least,
        mut greatest,
        movable,
        mut curvature,
        mut marginal,
        bounded,
        width,
        size,
    } = arch.dispatch(MeasureDiagonal { problem: &problem, first });
    if !curves.is_empty() {
        for slot in (0..first.len()).filter(|&slot| lower[slot] < upper[slot]) {
            marginal += curves.marginal(slot, first[slot], 1.0).abs();
            curvature +=
                if first[slot] > 0.0 { curves.power_curvature(slot, first[slot]) } else { 0.0 };
        }
    }
    if let Some(dense) = local.dense_cost() {
        let free: Vec<_> = (0..first.len()).filter(|&slot| lower[slot] < upper[slot]).collect();
        if !free.is_empty() {
            let values = dense.select_rows(&free).select_columns(&free).symmetric_eigenvalues();
            least += if values.min() > SINGULAR * values.max() { values.min() } else { 0.0 };
            greatest += values.max();
            curvature += values.sum();
        }
    }
    greatest += 2.0 * total.squared * movable + local.steepest_curve();

    let known = |value: Option<f64>| value.map_or(Hint::default(), |sum| Hint { sum, agents: 1.0 });
    let power = |value: f64| value.max(1.0 / LARGEST_CURVATURE).powi(EXTREME);
    let logarithm = |mean: f64| known((mean.is_normal() && mean > 0.0).then(|| mean.ln()));
    let hints = Hints {
        inverse_least_curvature: known(
            (least * LARGEST_CURVATURE > 1.0).then(|| power(1.0 / least)),
        ),
        greatest_curvature: known(
            (greatest < LARGEST_CURVATURE)
                .then(|| if greatest > 0.0 { power(greatest) } else { 0.0 }),
        ),
        log_curvature: logarithm(curvature / movable),
        log_marginal_cost: logarithm(marginal / movable),
        log_width: logarithm(width / bounded),
    };
    (hints, size)
}

/// Of the diagonal part of one agent's cost, over the slots that can move.
struct Diagonal {
    least: f64,
    greatest: f64,
    movable: f64,
    curvature: f64,
    marginal: f64,
    bounded: f64,
    width: f64,
    size: f64,
}

struct MeasureDiagonal<'a> {
    problem: &'a Problem<'a>,
    first: &'a [f64],
}

impl WithSimd for MeasureDiagonal<'_> {
    type Output = Diagonal;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Diagonal {
        let Problem { quadratic, cost, lower, upper, .. } = self.problem;
        let len = self.first.len();
        let (quadratic, cost) = (vectors::<S>(quadratic, len), vectors::<S>(cost, len));
        let (lower, upper) = (vectors::<S>(lower, len), vectors::<S>(upper, len));
        let first = vectors::<S>(self.first, len);
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let endless = Lanes::splat(simd, f64::INFINITY);
        let (mut least, mut greatest, mut movable) = (endless, zero, zero);
        let (mut curvature, mut marginal, mut bounded, mut width) = (zero, zero, zero, zero);
        let mut size = zero;
        for k in 0..first.len() {
            let room = Lanes(simd, upper[k]) - Lanes(simd, lower[k]);
            let entry = Lanes(simd, quadratic[k]);
            let moves = zero.below(room);
            let ends = room.inside(zero, endless);
            let gradient = Lanes(simd, cost[k]) + entry * Lanes(simd, first[k]);
            least = least.min(entry.or_else(moves, endless));
            greatest = greatest.max(entry.only(moves));
            movable += one.only(moves);
            bounded += one.only(ends);
            curvature += entry.only(moves);
            width += room.only(ends);
            size += (Lanes(simd, first[k]) * Lanes(simd, first[k])).only(moves);
            marginal += gradient.abs().only(moves);
        }
        Diagonal {
            least: least.least(),
            greatest: -(zero - greatest).least(),
            movable: movable.sum(),
            curvature: curvature.sum(),
            marginal: marginal.sum(),
            bounded: bounded.sum(),
            width: width.sum(),
            size: size.sum(),
        }
    }
}

/// Bounds are rounded outward to a power of two, which is enough for a Lipschitz constant.
fn add_ranges(local: &Local, ranges: &mut [f64]) {
    let problem = local.problem();
    let outward = |bound: f64| match bound {
        0.0 => 0.0,
        _ if bound > 0.0 => bound.log2().ceil().exp2(),
        _ => -(-bound).log2().floor().exp2(),
    };
    let side = |bound: f64| match bound.is_finite() {
        true => Side { sum: bound, unbounded: 0.0 },
        false => Side { sum: 0.0, unbounded: 1.0 },
    };
    let ranges = ranges.chunks_exact_mut(SlotRange::LEN).skip(local.window().start);
    for (sums, (&lower, &upper)) in ranges.zip(problem.lower.iter().zip(problem.upper)) {
        SlotRange { lower: side(-outward(-lower)), upper: side(outward(upper)) }.add_to(sums);
    }
}
