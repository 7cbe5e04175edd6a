//! Every method, step by step, against the paper's fixed-point form of it on dense matrices.
//!
//! The twin stacks `w = (x, lambda)` and solves each resolvent as one inclusion, so it knows nothing
//! of the local and central updates into which the methods unroll it.

use equipoise_core::{
    Acceleration, Algorithm, Coordinator, Equilibrium, Game, Host, Price, Settings, Usage,
};
use nalgebra::{DMatrix, DVector};
use serde_json::json;

use crate::support::dense::{self, at};
use crate::support::{distance, game, label, table_one};

type Vector = DVector<f64>;

const ITERATIONS: u64 = 25;

/// Three agents on three slots, with two shared inequalities and a shared equality.
fn base_game(equilibrium: Equilibrium) -> Game {
    let mut game = game(json!({
        "dimension": 3,
        "price": {"kind": "affine", "slope": [1.0, 0.6, 0.8], "offset": [-6, -1, 0.5]},
        "shared": {"at_most": [3.5, 6], "equal_to": [3]},
        "agents": [
            {"id": "a", "lower": 0, "upper": [2, 3, 2], "total_min": 4, "quadratic": [0.5, 1, 0.2]},
            {"id": "b", "lower": -1, "upper": 1.5, "quadratic": 0.3, "linear": [1, -2, 0.5],
             "total_squared": 0.1},
            {"id": "c", "lower": 0, "upper": 4, "total_max": 2.5, "linear": -1,
             "quadratic": [[1, 0.3, 0], [0.3, 0.8, 0.1], [0, 0.1, 0.6]]}
        ]
    }));
    game.market.equilibrium = equilibrium;
    game
}

/// The paper's operators for one game and one choice of steps.
struct Twin<'a> {
    game: &'a Game,
    /// The number of strategy entries, which come first in `w`.
    size: usize,
    /// The paper's `S`.
    skew: DMatrix<f64>,
    /// The paper's `Psi`: the diagonal of `Phi`.
    psi: DMatrix<f64>,
    phi: DMatrix<f64>,
}

impl<'a> Twin<'a> {
    fn new(game: &'a Game, primal_steps: &[f64], dual_step: f64) -> Self {
        let usage = dense::usage(game, game.market.shared.rows());
        let (rows, size) = usage.shape();
        let mut below = DMatrix::zeros(size + rows, size + rows);
        below.view_mut((size, 0), (rows, size)).copy_from(&usage);
        let psi = DMatrix::from_diagonal(&Vector::from_fn(size + rows, |place, _| {
            let primal = primal_steps.get(place / game.market.dimension).filter(|_| place < size);
            primal.map_or(game.agents.len() as f64 / dual_step, |step| 1.0 / step)
        }));
        let skew = below.transpose() - &below;
        let phi = &psi - below.transpose() - &below;
        Self { game, size, skew, psi, phi }
    }

    fn pad(&self, matrix: DMatrix<f64>) -> DMatrix<f64> {
        matrix.resize(self.phi.nrows(), self.phi.nrows(), 0.0)
    }

    /// `(F(x), b)`.
    fn t1(&self, w: &Vector) -> Vector {
        let gradient = dense::pseudo_gradient(self.game, &w.as_slice()[..self.size]);
        [gradient.as_slice(), &dense::limits(self.game)].concat().into()
    }

    /// The gradient of the smooth private costs, and zeros for the multipliers.
    fn cost_gradient(&self, w: &Vector) -> Vector {
        let linear = dense::linear(self.game).resize_vertically(w.len(), 0.0);
        self.pad(dense::curvature(self.game)) * w + linear
    }

    /// The prox of `step` times the `absolute` costs on the private sets and the multipliers' cone.
    fn prox(&self, mut w: Vector, step: f64) -> Vector {
        let n = self.game.market.dimension;
        for (agent, x) in self.game.agents.iter().zip(w.as_mut_slice().chunks_mut(n)) {
            let entry = |t: usize, shift: f64| {
                let pulled = agent.absolute.as_ref().map_or(x[t] - shift, |term| {
                    let reach = step * term.weight.at(t);
                    term.center.at(t).clamp(x[t] - shift - reach, x[t] - shift + reach)
                });
                pulled.clamp(at(&agent.lower, t, f64::MIN), at(&agent.upper, t, f64::MAX))
            };
            let total = |shift: f64| (0..n).map(|t| entry(t, shift)).sum::<f64>();
            let wanted = total(0.0)
                .clamp(agent.total_min.unwrap_or(f64::MIN), agent.total_max.unwrap_or(f64::MAX));
            let (mut low, mut high) = if wanted == total(0.0) { (0.0, 0.0) } else { (-1e3, 1e3) };
            while high - low > 1e-14 {
                let middle = (low + high) / 2.0;
                *(if total(middle) > wanted { &mut low } else { &mut high }) = middle;
            }
            let projected: Vec<_> = (0..n).map(|t| entry(t, low)).collect();
            x.copy_from_slice(&projected);
        }
        let inequalities = self.game.market.shared.at_most.len();
        w.rows_mut(self.size, inequalities).apply(|multiplier| *multiplier = multiplier.max(0.0));
        w
    }

    /// Solves `0 in matrix w + more(w) + G(w) + N(w) - right` by small steps.
    fn resolve_with(
        &self,
        matrix: DMatrix<f64>,
        right: Vector,
        more: impl Fn(&Vector) -> Vector,
    ) -> Vector {
        let matrix = matrix + self.pad(dense::curvature(self.game));
        let right = right - self.cost_gradient(&Vector::zeros(matrix.nrows()));
        let step = 0.5 / matrix.diagonal().max();
        let mut w = Vector::from_element(right.len(), 1.0);
        for _ in 0..100_000 {
            let next = self.prox(&w - (&matrix * &w + more(&w) - &right) * step, step);
            if (&next - &w).amax() < 1e-13 {
                return next;
            }
            w = next;
        }
        panic!("the twin's resolvent did not settle");
    }

    fn resolve(&self, matrix: DMatrix<f64>, right: Vector) -> Vector {
        self.resolve_with(matrix, right, |w| Vector::zeros(w.len()))
    }

    /// `(Id + Phi^-1 T2)^-1 (from - Phi^-1 forward)`.
    fn backward(&self, from: &Vector, forward: Vector) -> Vector {
        self.resolve(&self.phi + &self.skew, &self.phi * from - forward)
    }

    /// The resolvent of `T` under a preconditioner.
    fn proximal_point(&self, preconditioner: DMatrix<f64>, from: &Vector) -> Vector {
        self.resolve_with(&preconditioner + &self.skew, &preconditioner * from, |w| self.t1(w))
    }

    /// The paper's `Phi_C`. A price taker has no term of its own in it.
    fn customised(&self) -> DMatrix<f64> {
        let Price::Affine { slope, .. } = &self.game.market.price else { unreachable!() };
        let count = self.game.agents.len();
        let own = DMatrix::identity(count, count) * dense::influence(self.game);
        let mix = own.add_scalar(-1.0 / count as f64);
        &self.phi + self.pad(mix.kronecker(&dense::square(slope, self.game.market.dimension)))
    }

    /// `Psi^-1 vector`.
    fn stepped(&self, vector: Vector) -> Vector {
        vector.component_div(&self.psi.diagonal())
    }

    fn tseng(&self, from: &Vector, projects: bool) -> Vector {
        let forward = |w: &Vector| self.stepped(self.t1(w) + &self.skew * w);
        let middle = self.resolve(self.psi.clone(), &self.psi * (from - forward(from)));
        let next = &middle - forward(&middle) + forward(from);
        if projects { self.prox(next, 0.0) } else { next }
    }

    /// Facchinei and Pang's asymmetric projection: the multipliers see the reflected strategies.
    fn asymmetric_projection(&self, w: &Vector) -> Vector {
        let gradient = self.t1(w) + self.cost_gradient(w);
        let mut next = self.prox(w - self.stepped(&gradient + &self.skew * w), 0.0);
        let reflected = self.prox(w - self.stepped(gradient + &self.skew * (&next * 2.0 - w)), 0.0);
        let rows = w.len() - self.size;
        next.rows_mut(self.size, rows).copy_from(&reflected.rows(self.size, rows));
        next
    }

    /// Iteration `k`, counted from 1, with schedules that meet Kannan and Shanbhag's assumption.
    fn tikhonov(&self, w: &Vector, k: f64, first_regularisation: f64) -> Vector {
        // The multipliers' step is on the average violation, so their regularisation scales alike.
        let pull = w * (first_regularisation * k.powf(-0.45) / self.psi[(0, 0)]);
        let gradient = self.t1(w) + self.cost_gradient(w) + &self.skew * w;
        self.prox(w - (self.stepped(gradient) + pull) * k.powf(-0.51), 0.0)
    }
}

/// Runs a method beside its twin, and compares strategies and multipliers at every iteration.
fn compare(twin: &Twin, settings: &Settings, what: &str) {
    let game = twin.game;
    let kind = settings.acceleration.unwrap();
    let what = format!("{}, {:?}, {what}", label(settings), game.market.equilibrium);
    let mut coordinator = Coordinator::new(&game.market, game.agents.len(), settings).unwrap();
    let mut host = Host::new(&game.market, &game.agents, 1).unwrap();
    let mut round = |coordinator: &mut Coordinator| {
        let report = host.respond(coordinator.signal()).unwrap();
        assert_eq!(coordinator.absorb(&report), Ok(None), "{what}");
        host.strategies()
    };
    round(&mut coordinator);
    let mut w = Vector::from(round(&mut coordinator)).resize_vertically(twin.phi.nrows(), 0.0);
    let (start, mut before, mut anchor) = (w.clone(), w.clone(), w.clone());
    let first_regularisation = *coordinator.signal().parameters.last().unwrap();
    let theta = settings.theta.unwrap_or(0.0);
    for k in 0..ITERATIONS {
        anchor = match kind {
            Acceleration::Relaxed => &anchor + (&w - &anchor) * theta,
            Acceleration::Alternating if k % 2 == 0 => w.clone(),
            _ => &w + (&w - &before) * theta,
        };
        let apart = distance(&coordinator.signal().multipliers, &anchor.as_slice()[twin.size..]);
        assert!(apart < 1e-8, "{what}: multipliers {apart:e} apart before iteration {k}");
        let mut x = Vec::new();
        let rounds_before = coordinator.progress().rounds;
        while coordinator.progress().iterations == k {
            x = round(&mut coordinator);
        }
        let rounds = coordinator.progress().rounds - rounds_before;
        let next = match settings.algorithm {
            Algorithm::Apa => twin.asymmetric_projection(&anchor),
            Algorithm::Pfb => twin.backward(&anchor, twin.t1(&anchor)),
            Algorithm::Itr => twin.tikhonov(&anchor, (k + 1) as f64, first_regularisation),
            Algorithm::Ppp => inexact_proximal_point(twin, &anchor, &x, &what),
            Algorithm::Fbf => twin.tseng(&anchor, kind == Acceleration::None),
            Algorithm::Forb => twin.backward(&anchor, twin.t1(&w) * 2.0 - twin.t1(&before)),
            Algorithm::Cppp => twin.proximal_point(twin.customised(), &anchor),
            other => unreachable!("{other} is not in the paper"),
        };
        let apart = distance(&x, &next.as_slice()[..twin.size]);
        assert!(apart < 1e-8, "{what}: strategies {apart:e} apart after iteration {k}");
        match settings.algorithm {
            Algorithm::Ppp => {}
            Algorithm::Fbf => assert_eq!(rounds, 2, "{what}"),
            _ => assert_eq!(rounds, 1, "{what}"),
        }
        before = std::mem::replace(&mut w, next);
    }
    let moved = (&w - start).abs();
    assert!(
        moved.rows(0, twin.size).max() > 0.01 && moved[w.len() - 1] > 0.01,
        "{what}: nothing moved"
    );
}

/// The sub-game's answer `x` may miss the resolvent by a small share of the step. The multipliers
/// must then follow from it exactly.
fn inexact_proximal_point(twin: &Twin, anchor: &Vector, x: &[f64], what: &str) -> Vector {
    let exact = twin.proximal_point(twin.phi.clone(), anchor);
    let mut next = anchor.clone();
    next.as_mut_slice()[..twin.size].copy_from_slice(x);
    let [error, step] = [&next, anchor].map(|w| (w - &exact).rows(0, twin.size).norm());
    assert!(error <= 0.1 * step + 1e-10, "{what}: off by {error:e} in a step of {step:e}");
    let violation = -(&twin.skew * (&next * 2.0 - anchor) + twin.t1(anchor));
    let mut ascended = twin.prox(anchor + twin.stepped(violation), 0.0);
    ascended.as_mut_slice()[..twin.size].copy_from_slice(x);
    ascended
}

fn variants() -> impl Iterator<Item = (Settings, Equilibrium)> {
    table_one().into_iter().flat_map(|mut settings| {
        settings.tolerance = 0.0;
        settings.theta = match settings.acceleration {
            Some(Acceleration::Inertial) => Some(0.15),
            Some(Acceleration::Alternating) => Some(0.6),
            Some(Acceleration::Relaxed) => Some(1.4),
            _ => None,
        };
        [(settings.clone(), Equilibrium::Nash), (settings, Equilibrium::Wardrop)]
    })
}

fn compare_by_hand(game: &Game, settings: &Settings, what: &str) {
    let mut settings = settings.clone();
    settings.primal_step = Some(0.06);
    settings.dual_step = Some(0.5);
    compare(&Twin::new(game, &[0.06; 3], 0.5), &settings, what);
}

fn add_usage(game: &mut Game) {
    let rows = vec![vec![1.0, 0.5, 0.0], vec![0.0, 1.5, -0.5], vec![0.25, 0.0, 1.0]];
    game.agents[0].usage = Some(Usage::Rows(rows));
    game.agents[1].usage = Some(Usage::Sparse { entries: vec![(0, 0, 0.5), (2, 1, 0.75)] });
}

#[test]
fn with_steps_set_by_hand() {
    for (settings, equilibrium) in variants() {
        let mut game = base_game(equilibrium);
        compare_by_hand(&game, &settings, "diagonal slope");
        add_usage(&mut game);
        let slope = vec![vec![1.0, 0.3, 0.0], vec![0.3, 0.7, -0.2], vec![0.0, -0.2, 0.9]];
        game.market.price = Price::Affine { slope: slope.into(), offset: (-3.0).into() };
        compare_by_hand(&game, &settings, "dense slope and usage");
    }
}

#[test]
fn with_non_smooth_costs() {
    let takes_them = |algorithm| !matches!(algorithm, Algorithm::Apa | Algorithm::Itr);
    for (settings, equilibrium) in variants().filter(|variant| takes_them(variant.0.algorithm)) {
        let mut game = base_game(equilibrium);
        let absolute = json!({"weight": [0.5, 2, 1], "center": 1});
        game.agents[0].absolute = Some(serde_json::from_value(absolute).unwrap());
        game.agents[2].absolute = game.agents[0].absolute.clone();
        compare_by_hand(&game, &settings, "absolute costs");
    }
}

#[test]
fn with_prices_that_have_no_potential() {
    let rotating = json!({"kind": "affine", "offset": -2,
        "slope": [[1, 0.4, 0], [-0.4, 1, 0.2], [0.1, -0.2, 1]]});
    let power = json!({"kind": "power", "scale": 2, "offset": [4, 5, 7], "capacity": 6,
        "exponent": 1.5});
    for (settings, equilibrium) in variants().filter(|v| v.0.algorithm != Algorithm::Cppp) {
        for price in [&rotating, &power] {
            let mut game = base_game(equilibrium);
            game.market.price = serde_json::from_value(price.clone()).unwrap();
            compare_by_hand(&game, &settings, &price.to_string());
        }
    }
}

#[test]
fn with_the_papers_step_rules() {
    let has_rule =
        |algorithm| !matches!(algorithm, Algorithm::Apa | Algorithm::Itr | Algorithm::Ppp);
    for (mut settings, equilibrium) in variants().filter(|variant| has_rule(variant.0.algorithm)) {
        settings.paper_steps = true;
        let kind = settings.acceleration.unwrap();
        let theta = settings.theta.unwrap_or(0.0);
        let mut game = base_game(equilibrium);
        let lipschitz = dense::coupling(&game).unwrap().singular_values().max();
        if settings.algorithm == Algorithm::Fbf {
            // The paper prints no rule for the inertial form.
            if kind == Acceleration::None {
                let step = 0.99 / (lipschitz + dense::usage(&game, 3).singular_values().max());
                compare(&Twin::new(&game, &[step; 3], step), &settings, "paper's steps");
            }
            continue;
        }
        add_usage(&mut game);
        let delta = match (settings.algorithm, kind) {
            (Algorithm::Forb, _) => 2.0 * lipschitz / (1.0 - 3.0 * theta),
            // The slope's norm is 1.
            (Algorithm::Cppp, _) => 1.0 - dense::influence(&game),
            (_, Acceleration::Alternating) => lipschitz / (2.0 * (1.0 - theta)),
            (_, Acceleration::Relaxed) => lipschitz / (2.0 * (2.0 - theta)),
            _ => lipschitz * (1.0 - theta).powi(2) / (2.0 * (1.0 - 3.0 * theta)),
        };
        let usage = dense::usage(&game, 3);
        let norms = [0, 3, 6].map(|start| usage.columns(start, 3).singular_values().max());
        let margin = if settings.algorithm == Algorithm::Cppp { 0.0 } else { delta };
        let dual_step = 0.99 * 3.0 / (norms.iter().sum::<f64>() + margin);
        let twin = Twin::new(&game, &norms.map(|norm| 0.99 / (norm + delta)), dual_step);
        compare(&twin, &settings, "paper's steps");
    }
}
