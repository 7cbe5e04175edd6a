//! Clarabel on the whole game at once.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use equipoise_core::{Game, Price};
use nalgebra::{DMatrix, DVector};

use super::dense::{self, Constraint};

/// An expression `constant + terms' x`.
type Affine = (Vec<(usize, f64)>, f64);

/// A conic program over the game's feasible set. The strategies are its first variables.
struct Central {
    hessian: DMatrix<f64>,
    costs: Vec<f64>,
    /// Expressions that must lie in the cones, in order.
    expressions: Vec<Affine>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Central {
    fn new(game: &Game, hessian: DMatrix<f64>, costs: &DVector<f64>) -> Self {
        let costs = costs.as_slice().to_vec();
        let mut central = Self { hessian, costs, expressions: Vec::new(), cones: Vec::new() };
        for Constraint { terms, lower, upper } in dense::constraints(game) {
            if lower == upper {
                central.expressions.push((terms, -lower));
                central.cones.push(SupportedConeT::ZeroConeT(1));
                continue;
            }
            let negated = terms.iter().map(|&(place, value)| (place, -value)).collect();
            for side in [(terms, -lower), (negated, upper)] {
                if side.1.is_finite() {
                    central.keep_non_negative(side);
                }
            }
        }
        central
    }

    /// Also minimises every agent's own cost.
    fn with_costs(game: &Game, hessian: DMatrix<f64>, costs: DVector<f64>) -> Self {
        let n = game.market.dimension;
        let costs = costs + dense::linear(game);
        let mut central = Self::new(game, hessian + dense::curvature(game), &costs);
        for place in 0..costs.len() {
            let agent = &game.agents[place / n];
            let slot = place % n;
            if let Some(term) = agent.absolute.as_ref().filter(|term| term.weight.at(slot) > 0.0) {
                let bound = central.variable(term.weight.at(slot));
                for sign in [1.0, -1.0] {
                    let terms = vec![(bound, 1.0), (place, -sign)];
                    central.keep_non_negative((terms, sign * term.center.at(slot)));
                }
            }
            if let Some(term) = &agent.power {
                central.add_power(term.weight.at(slot), (vec![(place, 1.0)], 0.0), term.exponent);
            }
        }
        central
    }

    fn variable(&mut self, cost: f64) -> usize {
        self.costs.push(cost);
        self.costs.len() - 1
    }

    fn keep_non_negative(&mut self, expression: Affine) {
        self.expressions.push(expression);
        self.cones.push(SupportedConeT::NonnegativeConeT(1));
    }

    /// Adds the cost `weight * base^exponent`.
    fn add_power(&mut self, weight: f64, base: Affine, exponent: f64) {
        if exponent == 1.0 {
            base.0.iter().for_each(|&(place, value)| self.costs[place] += weight * value);
        } else if weight > 0.0 {
            let bound = self.variable(weight);
            self.expressions.extend([(vec![(bound, 1.0)], 0.0), (Vec::new(), 1.0), base]);
            self.cones.push(SupportedConeT::PowerConeT(1.0 / exponent));
        }
    }

    fn minimise(&self) -> Option<Vec<f64>> {
        let (size, strategies) = (self.costs.len(), self.hessian.nrows());
        let sparse = |height: usize, entries: Vec<(usize, usize, f64)>| {
            let (rows, columns, values) = entries.into_iter().filter(|e| e.2 != 0.0).collect();
            CscMatrix::new_from_triplets(height, size, rows, columns, values)
        };
        let upper_half = (0..strategies).flat_map(|column| {
            (0..=column).map(move |row| (row, column, self.hessian[(row, column)]))
        });
        let entries = self.expressions.iter().enumerate().flat_map(|(row, (terms, _))| {
            terms.iter().map(move |&(column, value)| (row, column, -value))
        });
        let constants: Vec<_> = self.expressions.iter().map(|expression| expression.1).collect();
        let hessian = sparse(size, upper_half.collect());
        let matrix = sparse(constants.len(), entries.collect());
        // Power cones often stall short of the tightest tolerance, or at the longest steps.
        [(1e-12, 0.99), (1e-10, 0.9), (1e-9, 0.7), (1e-8, 0.8)].into_iter().find_map(
            |(tol, step)| {
                let settings = DefaultSettings {
                    verbose: false,
                    tol_feas: tol,
                    tol_gap_abs: tol,
                    tol_gap_rel: tol,
                    max_step_fraction: step,
                    ..DefaultSettings::default()
                };
                let mut solver = DefaultSolver::new(
                    &hessian,
                    &self.costs,
                    &matrix,
                    &constants,
                    &self.cones,
                    settings,
                )
                .unwrap();
                solver.solve();
                let solved = solver.solution.status == SolverStatus::Solved;
                solved.then(|| solver.solution.x[..strategies].to_vec())
            },
        )
    }
}

/// A feasible point with the least `costs' x`.
pub(crate) fn cheapest(game: &Game, costs: &DVector<f64>) -> Option<Vec<f64>> {
    Central::new(game, DMatrix::zeros(costs.len(), costs.len()), costs).minimise()
}

/// A minimiser of the potential: of a symmetric affine price, or of a Wardrop power price.
pub(crate) fn minimise_potential(game: &Game) -> Option<Vec<f64>> {
    let count = game.agents.len();
    let n = game.market.dimension;
    let size = count * n;
    let Price::Power { scale, offset, capacity, exponent } = &game.market.price else {
        let at_zero = dense::pseudo_gradient(game, &vec![0.0; size]);
        return Central::with_costs(game, dense::coupling(game)?, at_zero).minimise();
    };
    let mut central = Central::with_costs(game, DMatrix::zeros(size, size), DVector::zeros(size));
    for t in 0..n {
        let whole = count as f64 * capacity.at(t);
        let load = (0..count).map(|index| (index * n + t, 1.0 / whole)).collect();
        let weight = whole * scale.at(t) / (exponent + 1.0);
        central.add_power(weight, (load, offset.at(t) / capacity.at(t)), exponent + 1.0);
    }
    central.minimise()
}

/// The worst violation of any constraint, over the size of its terms or 1.
pub(crate) fn violation(game: &Game, x: &[f64]) -> f64 {
    let each = dense::constraints(game).into_iter().map(|Constraint { terms, lower, upper }| {
        let terms = terms.iter().map(|&(place, value)| value * x[place]);
        let value = terms.clone().sum::<f64>();
        let size = terms.map(f64::abs).sum::<f64>();
        (lower - value).max(value - upper) / size.max(1.0)
    });
    each.fold(0.0, f64::max)
}

/// The regularised gap of the variational inequality at `x`, over the size of the costs or 1. It
/// needs no potential, and at a feasible point it is zero only at an equilibrium.
pub(crate) fn gap(game: &Game, x: &[f64]) -> Option<f64> {
    // Clarabel fails on a rare program. Less damping makes another, with a gap no smaller.
    [0.1, 0.07, 0.03].into_iter().find_map(|damping| damped_gap(game, x, damping))
}

fn damped_gap(game: &Game, x: &[f64], damping: f64) -> Option<f64> {
    let gradient = dense::pseudo_gradient(game, x);
    let here = DVector::from_column_slice(x);
    let hessian = DMatrix::identity(x.len(), x.len()) * damping;
    let best = Central::with_costs(game, hessian, &gradient - &here * damping).minimise()?;
    let cost = dense::private_cost(game, x);
    let step = DVector::from_column_slice(&best) - &here;
    let gain = cost - dense::private_cost(game, &best) - gradient.dot(&step);
    let size = 1.0 + cost.abs() + gradient.abs().dot(&here.abs());
    Some((gain - damping * step.norm_squared() / 2.0) / size)
}
