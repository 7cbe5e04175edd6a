//! The agent half of `respond_skew`: a response that takes in the whole of a Nash agent's own impact.
//!
//! Where the price's slope is not symmetric, that response minimises nothing. It is the ordinary
//! proximal step `x(z)` at the linear term `z` with `z = c + (D + weight - rho) x(z)`. Newton's method
//! finds that `z`, and steps of Douglas and Rachford, which always converge, serve where it cannot.

use nalgebra::{DMatrix, DVector};

use super::operation::{Figures, Parameters};
use super::respond::remember;
use crate::agents::local::{Block, Local, Round, State, Task};
use crate::error::{Error, Fault, Result};
use crate::numeric::{Slope, add_scaled, dot, largest, spectral_norm};
use crate::round::{Fields, Halt, StopFigures};

const MOST_STEPS: usize = 200;
/// A Newton step is halved so often, and then so many splitting steps are taken instead.
const MOST_HALVINGS: usize = 8;
const SPLITTING_STEPS: usize = 30;
/// A gap below this share of the price is rounding.
const ROUNDING: f64 = 4e-16;

/// What all agents share in a round.
struct Splitting {
    rho: f64,
    /// `D + weight - rho`.
    lagged: DMatrix<f64>,
    /// `rho (D + weight + rho)⁻¹`, which turns a gap into a splitting step.
    resolvent: DMatrix<f64>,
}

/// One agent's search.
struct Search<'a, 'b> {
    splitting: &'a Splitting,
    halt: &'a Halt,
    local: &'a mut Local<'b>,
    price: DVector<f64>,
    /// Over the window, like `x`.
    z: &'a mut [f64],
    x: &'a mut [f64],
}

pub(super) fn respond_skew(round: &Round, block: &mut Block) -> Result<()> {
    let Slope::Dense(impact) = &round.impact else {
        return Err(Error::Message("respond_skew needs a Nash market with a dense slope".into()));
    };
    let weight = round.parameters::<Parameters>().weight;
    remember(round, block);
    let n = round.terms.dimension;
    let rho = spectral_norm(impact) + weight;
    let shifted = |shift: f64| impact + DMatrix::from_diagonal_element(n, n, weight + shift);
    let inverse = shifted(rho).try_inverse();
    let resolvent =
        inverse.ok_or_else(|| Error::Message("the weight must not be negative".into()))? * rho;
    let splitting = Splitting { rho, lagged: shifted(-rho), resolvent };

    block.each(round, usize::from(weight > 0.0), |local, state, tally| {
        let State { x, memory: [centre, ..], scratch: [z, _], .. } = state;
        let centre = DVector::from_fn(n, |slot, _| centre.get(slot).copied().unwrap_or(0.0));
        let price = DVector::from_fn(n, |slot, _| {
            round.price[slot] + local.pull[slot] - weight * centre[slot]
        });
        let mut search = Search { splitting: &splitting, halt: &round.halt, local, price, z, x };
        let gap = search.run()?;
        let own = local.work.sensitivity(n);
        let sensitivity = splitting
            .jacobian(&own)
            .try_inverse()
            .map_or_else(|| &own * 0.0, |inverse| &own * inverse);
        local.count(x, tally);
        local.audit(Task::prox(z, rho), x, tally)?;

        let offset = DVector::from_column_slice(&x[..n]) - centre;
        let error = (gap + &offset * weight).norm_squared() + local.work.inexactness.powi(2);
        let stop = StopFigures { error, size: dot(x, x) };
        let squared_trace = sensitivity.tr_dot(&sensitivity);
        Figures { stop, value: 0.0, trace: sensitivity.trace(), squared_trace }
            .add_to(&mut tally.figures);
        add_scaled(&mut tally.figures[Figures::LEN..], 1.0, (&sensitivity * offset).as_slice());
        add_scaled(&mut tally.figures[Figures::LEN + n..], 1.0, sensitivity.as_slice());
        Ok(())
    })
}

impl Splitting {
    /// Of the gap, given the sensitivity of the proximal step.
    fn jacobian(&self, sensitivity: &DMatrix<f64>) -> DMatrix<f64> {
        &self.lagged * sensitivity + DMatrix::identity(self.lagged.nrows(), self.lagged.nrows())
    }
}

impl Search<'_, '_> {
    /// Leaves the answer in `x`, and gives what is left of the gap.
    fn run(&mut self) -> Result<DVector<f64>, Fault> {
        let Splitting { lagged, resolvent, .. } = self.splitting;
        let n = self.price.len();
        let halt = self.halt;
        self.z.fill(0.0);
        let mut z = &self.price + lagged * DVector::from_column_slice(&self.x[..n]);
        let mut gap = self.gap_at(&z)?;
        for _ in (0..MOST_STEPS).take_while(|_| !halt.is_due()) {
            let noise =
                ROUNDING * n as f64 * (self.price.amax() + self.splitting.rho * largest(self.x));
            if gap.amax() <= noise {
                break;
            }
            let merit = (resolvent * &gap).norm();
            let jacobian = self.splitting.jacobian(&self.local.work.sensitivity(n));
            let step = jacobian
                .lu()
                .solve(&gap)
                .filter(|step| step.iter().all(|change| change.is_finite()));
            let mut has_improved = false;
            for length in (0..=MOST_HALVINGS as i32).map(|halvings| 0.5f64.powi(halvings)) {
                let Some(trial) = step.as_ref().map(|step| &z - step * length) else { break };
                let found = self.gap_at(&trial)?;
                has_improved = (resolvent * &found).norm() < (1.0 - length / 10.0) * merit;
                if has_improved {
                    (z, gap) = (trial, found);
                    break;
                }
            }
            for _ in (0..SPLITTING_STEPS).filter(|_| !has_improved) {
                z -= resolvent * gap;
                gap = self.gap_at(&z)?;
            }
        }
        Ok(gap)
    }

    fn gap_at(&mut self, z: &DVector<f64>) -> Result<DVector<f64>, Fault> {
        self.z[..z.len()].copy_from_slice(z.as_slice());
        self.local.minimise(
            Task { with_sensitivity: true, ..Task::prox(self.z, self.splitting.rho) },
            self.x,
        )?;
        Ok(z - &self.price
            - &self.splitting.lagged * DVector::from_column_slice(&self.x[..z.len()]))
    }
}
