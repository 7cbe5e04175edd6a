//! Seeded random games whose feasibility is known by construction.
//!
//! Every constraint is laid around a drawn point. All draws are multiples of 1/16, so sums are
//! exact, and a constraint that touches the point is tight without any rounding.

use chacha20::ChaCha8Rng;
use equipoise_core::{
    AbsoluteCost, Agent, Equilibrium, Game, Market, Matrix, PowerCost, Price, Rows, Usage, Values,
};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};

use super::units::Units;
use super::{dense, oracle};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Family {
    Plain,
    /// Quantity, money and each shared row in units up to a million times off.
    OddUnits,
    /// Agents whose sizes and curvatures differ by factors of thousands.
    Uneven,
    /// Twin agents, fixed slots, and constraints that touch with no room to spare.
    Degenerate,
    BarelyFeasible,
    BarelyInfeasible,
    OneAgent,
    OneSlot,
    Batteries,
    DenseCosts,
    NonSmooth,
    OwnUsage,
    PowerPrice,
    /// A slope that is not symmetric, so that there is no potential.
    Rotating,
    NoCurvature,
    Equalities,
    /// Dozens of agents, half of them with no curvature.
    Crowd,
    EveryKey,
}

use Family::*;

#[rustfmt::skip]
pub(crate) const FAMILIES: [Family; 18] = [
    Plain, OddUnits, Uneven, Degenerate, BarelyFeasible, BarelyInfeasible, OneAgent, OneSlot,
    Batteries, DenseCosts, NonSmooth, OwnUsage, PowerPrice, Rotating, NoCurvature, Equalities,
    Crowd, EveryKey,
];

pub(crate) struct Case {
    /// In units near one.
    pub(crate) game: Game,
    /// The units in which to pose it.
    pub(crate) units: Units,
    pub(crate) feasible: bool,
}

pub(crate) fn case(family: Family, seed: u64) -> Case {
    Draw { random: ChaCha8Rng::seed_from_u64(seed), family, n: 0 }.case()
}

struct Draw {
    random: ChaCha8Rng,
    family: Family,
    n: usize,
}

impl Draw {
    fn chance(&mut self, chance: f64) -> bool {
        self.random.random_bool(chance)
    }

    fn number(&mut self, low: f64, high: f64) -> f64 {
        let grid = if self.family == Degenerate { 2.0 } else { 16.0 };
        let steps = (low * grid).ceil() as i32..=(high * grid).floor() as i32;
        f64::from(self.random.random_range(steps)) / grid
    }

    fn list(&mut self, len: usize, low: f64, high: f64) -> Vec<f64> {
        (0..len).map(|_| self.number(low, high)).collect()
    }

    fn values(&mut self, low: f64, high: f64) -> Values {
        if self.chance(0.25) {
            self.number(low, high).into()
        } else {
            self.list(self.n, low, high).into()
        }
    }

    fn matrix(&mut self, rows: usize, low: f64, high: f64) -> DMatrix<f64> {
        DMatrix::from_vec(rows, self.n, self.list(rows * self.n, low, high))
    }

    /// Symmetric, positive semidefinite, and often singular.
    fn gram(&mut self) -> DMatrix<f64> {
        let rank = self.random.random_range(1..=self.n + 1);
        let factor = self.matrix(rank, -1.0, 1.0);
        factor.tr_mul(&factor)
    }

    /// The room between the drawn point and a constraint.
    fn room(&mut self, most: f64) -> f64 {
        let touches = self.chance(if self.family == Degenerate { 0.6 } else { 0.1 });
        if touches { 0.0 } else { self.number(0.0, most) }
    }

    fn around(&mut self, centres: &[f64], most: f64) -> (Option<Values>, Option<Values>) {
        let mut side = |sign: f64| {
            let bounds: Vec<_> = centres.iter().map(|x| x + sign * self.room(most)).collect();
            Some(bounds.into())
        };
        (side(-1.0), side(1.0))
    }

    /// Whether to use a feature: mostly in its own family, and at times where features mix.
    fn uses(&mut self, feature: Family) -> bool {
        let chance = match self.family {
            family if family == feature => 0.85,
            EveryKey => 0.4,
            Plain | Batteries | DenseCosts | NonSmooth | OwnUsage | PowerPrice | Rotating => 0.0,
            _ if feature == Batteries || feature == OwnUsage => 0.15,
            NoCurvature => 0.0,
            _ => 0.08,
        };
        self.chance(chance)
    }

    fn case(mut self) -> Case {
        let (most_agents, most_slots) = if self.chance(0.05) { (16, 12) } else { (7, 5) };
        let count = self.random.random_range(2..=most_agents);
        let count = match self.family {
            OneAgent => 1,
            Crowd => 20 + 4 * count,
            _ => count,
        };
        self.n = if self.family == OneSlot { 1 } else { self.random.random_range(2..=most_slots) };
        let mut market = Market::new(self.n, self.price());
        if self.chance(0.4) {
            market.equilibrium = Equilibrium::Wardrop;
        }
        let rows = if self.uses(OwnUsage) { self.random.random_range(1..=self.n + 2) } else { 0 };
        let mut agents = Vec::<Agent>::new();
        let mut point = Vec::new();
        for index in 0..count {
            let (mut agent, x) = match agents.last() {
                Some(twin) if self.family == Degenerate && self.chance(0.5) => {
                    (twin.clone(), point[point.len() - self.n..].to_vec())
                }
                _ => self.agent(&market, rows),
            };
            agent.id = format!("a{index}");
            agents.push(agent);
            point.extend(x);
        }
        let mut game = Game { market, agents };
        self.share(&mut game, &point, if rows > 0 { rows } else { self.n });
        let mut units = Units::new(1.0, 1.0);
        if self.family == OddUnits {
            let rows = if self.chance(0.5) { game.market.shared.rows() } else { 0 };
            let mut factor = |digits: f64| 10f64.powf(self.number(-digits, digits));
            units = Units::new(factor(6.0), factor(6.0));
            units.rows = (0..rows).map(|_| factor(4.0)).collect();
        }
        Case { game, units, feasible: self.family != BarelyInfeasible }
    }

    fn price(&mut self) -> Price {
        if self.family == PowerPrice || self.uses(PowerPrice) {
            let exponent = [0.5, 1.0, 1.5, 2.0, 4.0][self.random.random_range(0..5)];
            let (scale, offset) = (self.values(0.5, 3.0), self.values(0.5, 2.0));
            return Price::Power { scale, offset, capacity: self.values(2.0, 4.0), exponent };
        }
        let slope = if self.family == Rotating {
            let turn = self.matrix(self.n, -1.0, 1.0);
            rows_of(&(self.gram() * self.number(0.0, 0.5) + turn.transpose() - turn)).into()
        } else if self.uses(DenseCosts) && self.chance(0.5) {
            rows_of(&self.gram()).into()
        } else if matches!(self.family, Degenerate | NoCurvature) && self.chance(0.2) {
            Matrix::Diagonal(self.values(0.0, 0.5))
        } else {
            Matrix::Diagonal(self.values(0.25, 2.0))
        };
        Price::Affine { slope, offset: self.values(-6.0, 3.0) }
    }

    /// An agent, and a point of its private set.
    fn agent(&mut self, market: &Market, usage_rows: usize) -> (Agent, Vec<f64>) {
        let mut agent = Agent::new("");
        let x = self.list(self.n, 0.0, 2.0);
        let affine = matches!(market.price, Price::Affine { .. });
        (agent.lower, agent.upper) = self.around(&x, 3.0);
        if !affine || self.chance(0.5) {
            agent.lower = Some(0.0.into());
        }
        self.add_costs(&mut agent, affine);
        self.add_sums(&mut agent, &x);
        if self.uses(DenseCosts) {
            let height = self.random.random_range(1..=3);
            let matrix = self.matrix(height, -1.0, 1.0);
            let (lower, upper) = self.around((&matrix * DVector::from(x.clone())).as_slice(), 1.0);
            let lower = lower.filter(|_| self.chance(0.7));
            agent.rows = Some(Box::new(Rows { matrix: rows_of(&matrix), lower, upper }));
        }
        if usage_rows > 0 && (usage_rows != self.n || self.chance(0.7)) {
            let mut matrix = self.matrix(usage_rows, -0.5, 2.0);
            matrix.apply(|entry| *entry *= f64::from(self.chance(0.6)));
            let usage = Usage::Rows(rows_of(&matrix));
            let entries = usage.entries();
            agent.usage = Some(if self.chance(0.5) { Usage::Sparse { entries } } else { usage });
        }
        if self.family != Uneven {
            return (agent, x);
        }
        // The same marginal costs over another size, times up to 16 either way.
        let size = 2f64.powi(self.random.random_range(-10..=if affine { 6 } else { 1 }));
        let units = Units::new(size, size * 2f64.powi(self.random.random_range(-4..=4)));
        let mut alone = units.convert(&Game { market: market.clone(), agents: vec![agent] });
        (alone.agents.remove(0), x.iter().map(|x| x * size).collect())
    }

    fn add_costs(&mut self, agent: &mut Agent, may_be_unbounded: bool) {
        if self.chance(if self.family == NoCurvature { 0.5 } else { 0.9 }) {
            agent.linear = Some(self.values(-3.0, 2.0));
        }
        if self.family == NoCurvature || (self.family == Crowd && self.chance(0.5)) {
            return;
        }
        if self.uses(DenseCosts) {
            agent.quadratic = Some(rows_of(&self.gram()).into());
        } else if self.family == Degenerate || self.chance(0.15) {
            agent.quadratic = self.chance(0.6).then(|| Matrix::Diagonal(self.values(0.0, 1.0)));
        } else {
            agent.quadratic = Some(Matrix::Diagonal(self.values(0.125, 3.0)));
            // Strong convexity keeps an equilibrium in being without bounds.
            if !matches!(self.family, BarelyFeasible | BarelyInfeasible) && self.chance(0.2) {
                agent.upper = None;
                agent.lower = agent.lower.take().filter(|_| !may_be_unbounded || self.chance(0.5));
            }
        }
        agent.total_squared = self.chance(0.2).then(|| self.number(0.0, 0.5));
        if self.uses(NonSmooth) {
            let (weight, center) = (self.values(0.0, 3.0), self.values(-0.5, 2.5));
            agent.absolute = Some(Box::new(AbsoluteCost { weight, center }));
        }
        if self.uses(NonSmooth) && self.chance(0.6) {
            let exponent = [1.0, 1.25, 1.5, 2.0, 3.0][self.random.random_range(0..5)];
            agent.power = Some(Box::new(PowerCost { weight: self.values(0.0, 1.0), exponent }));
        }
    }

    fn add_sums(&mut self, agent: &mut Agent, x: &[f64]) {
        let running: Vec<f64> = (1..=self.n).map(|end| x[..end].iter().sum()).collect();
        let total = running[self.n - 1];
        if self.chance(0.3) {
            agent.total_min = Some(total);
            agent.total_max = Some(total);
        } else {
            agent.total_min = self.chance(0.5).then(|| total - self.room(2.0));
            agent.total_max = self.chance(0.3).then(|| total + self.room(2.0));
        }
        if self.uses(Batteries) {
            (agent.running_min, agent.running_max) = self.around(&running, 2.0);
            agent.running_min = agent.running_min.take().filter(|_| self.chance(0.8));
        }
    }

    fn share(&mut self, game: &mut Game, point: &[f64], rows: usize) {
        let usage = dense::usage(game, rows);
        let mut limits = &usage * DVector::from_column_slice(point);
        let has_equalities = self.family == Equalities || self.chance(0.3);
        let mut equalities = if has_equalities { self.random.random_range(1..=rows) } else { 0 };
        if matches!(self.family, BarelyFeasible | BarelyInfeasible) {
            // No strategies use less than `least` of this mix of rows, and `least` is attained.
            let mut mix = DVector::from_fn(rows, |_, _| f64::from(self.chance(0.6)));
            if self.chance(0.5) {
                mix.apply(|weight| *weight *= self.number(0.25, 2.0));
            }
            mix[0] = 1.0;
            let mut private = game.clone();
            private.agents.iter_mut().for_each(|agent| agent.usage = None);
            let least = oracle::cheapest(&private, &usage.tr_mul(&mix)).unwrap();
            let margin = 10f64.powf(self.number(-5.0, -2.0)) * game.agents.len() as f64;
            let margin = if self.family == BarelyFeasible { margin } else { -margin };
            limits = (&usage * DVector::from(least)).add_scalar(margin);
            equalities *= usize::from(self.family == BarelyInfeasible);
        } else if !has_equalities
            && game.agents.iter().all(|agent| agent.usage.is_none())
            && self.chance(0.15)
        {
            return;
        } else {
            (0..rows - equalities).for_each(|row| limits[row] += self.room(2.0));
        }
        let (at_most, equal_to) = limits.as_slice().split_at(rows - equalities);
        game.market.shared.at_most = at_most.to_vec();
        game.market.shared.equal_to = equal_to.to_vec();
    }
}

fn rows_of(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}
