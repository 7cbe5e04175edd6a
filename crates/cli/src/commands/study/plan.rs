//! What the study runs: the games, the methods and their steps.

use std::fmt;

use equipoise_core::{Acceleration, Algorithm, Game, Price, Scenario, Settings};

pub(super) const HOURS: usize = 24;

#[derive(PartialEq)]
pub(super) struct Experiment {
    pub(super) scenario: Scenario,
    pub(super) cap: f64,
    /// A run has arrived at this distance from the equilibrium, relative to its norm.
    pub(super) distance: f64,
    methods: &'static [Method],
}

impl fmt::Display for Experiment {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}, cap {}", self.scenario, self.cap)
    }
}

/// The paper's cap of 0.55 never binds under the stand-in demand, so each also has a tighter one.
pub(super) static EXPERIMENTS: [Experiment; 6] = [
    Experiment { scenario: Scenario::Heterogeneous, cap: 0.55, distance: 1e-6, methods: LINEAR },
    Experiment { scenario: Scenario::Heterogeneous, cap: 0.15, distance: 1e-6, methods: LINEAR },
    Experiment { scenario: Scenario::Homogeneous, cap: 0.55, distance: 1e-6, methods: LINEAR },
    Experiment { scenario: Scenario::Homogeneous, cap: 0.15, distance: 1e-6, methods: LINEAR },
    Experiment { scenario: Scenario::Monotone, cap: 0.55, distance: 1e-4, methods: MONOTONE },
    Experiment { scenario: Scenario::Monotone, cap: 0.05, distance: 1e-4, methods: MONOTONE },
];

#[derive(PartialEq)]
pub(super) struct Method {
    /// As the paper writes it.
    pub(super) name: &'static str,
    pub(super) algorithm: Algorithm,
    pub(super) acceleration: Acceleration,
    /// Whether it takes the cocoercivity `mu / l^2` of the paper's remark in place of `1 / l`.
    pub(super) small_cocoercivity: bool,
}

const fn method(name: &'static str, algorithm: Algorithm, acceleration: Acceleration) -> Method {
    Method { name, algorithm, acceleration, small_cocoercivity: false }
}

const NEWTON: Method = method("newton", Algorithm::Newton, Acceleration::None);

const MONOTONE: &[Method] = &[
    method("FBF", Algorithm::Fbf, Acceleration::None),
    method("FoRB", Algorithm::Forb, Acceleration::None),
    NEWTON,
];

const LINEAR: &[Method] = &[
    Method {
        small_cocoercivity: true,
        ..method("pFB (mu/l^2)", Algorithm::Pfb, Acceleration::None)
    },
    method("pFB", Algorithm::Pfb, Acceleration::None),
    method("I-pFB", Algorithm::Pfb, Acceleration::Inertial),
    method("aI-pFB", Algorithm::Pfb, Acceleration::Alternating),
    method("or-pFB", Algorithm::Pfb, Acceleration::Relaxed),
    method("cPPP", Algorithm::Cppp, Acceleration::None),
    method("I-cPPP", Algorithm::Cppp, Acceleration::Inertial),
    method("aI-cPPP", Algorithm::Cppp, Acceleration::Alternating),
    method("or-cPPP", Algorithm::Cppp, Acceleration::Relaxed),
    NEWTON,
];

/// What the user chose.
pub(super) struct Plan {
    /// In rising order, and never empty.
    pub(super) sizes: Vec<usize>,
    pub(super) seeds: u64,
    pub(super) max_rounds: u64,
    /// Empty for all.
    pub(super) algorithms: Vec<Algorithm>,
    pub(super) demand: Option<[f64; HOURS]>,
    pub(super) paper_steps: bool,
}

impl Plan {
    pub(super) fn methods(&self, experiment: &Experiment) -> impl Iterator<Item = &'static Method> {
        let all = self.algorithms.is_empty();
        (experiment.methods.iter())
            .filter(move |method| all || self.algorithms.contains(&method.algorithm))
    }

    /// Each game's size and seed. A larger game of the same seed would start with a smaller one's
    /// agents, so every size has seeds of its own.
    pub(super) fn games(&self) -> impl Iterator<Item = (usize, u64)> {
        let seeds = |agents| (0..self.seeds).map(move |seed| (agents, 1000 * agents as u64 + seed));
        self.sizes.iter().copied().flat_map(seeds)
    }

    pub(super) fn game(
        &self,
        experiment: &Experiment,
        agents: usize,
        seed: u64,
    ) -> equipoise_core::Result<Game> {
        let mut game = experiment.scenario.generate(agents, seed, Some(experiment.cap))?;
        if let (Some(demand), Price::Affine { offset, .. } | Price::Power { offset, .. }) =
            (self.demand, &mut game.market.price)
        {
            *offset = demand.to_vec().into();
        }
        Ok(game)
    }

    pub(super) fn settings(&self, method: &Method, agents: usize) -> Settings {
        let mut settings = Settings::default();
        settings.algorithm = method.algorithm;
        settings.max_rounds = self.max_rounds;
        if method.algorithm != Algorithm::Newton {
            settings.acceleration = Some(method.acceleration);
            settings.tolerance = 0.0;
            settings.paper_steps = self.paper_steps;
        }
        // With a slope of 1, the pseudo-gradient has `mu = 1 / N` and `l = (N + 1) / N`.
        let population = agents as f64;
        settings.cocoercivity =
            method.small_cocoercivity.then(|| population / (population + 1.0).powi(2));
        settings
    }
}
