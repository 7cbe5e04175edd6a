//! `equipoise-core`

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::ControlFlow;
use std::slice::ChunksExact;
use std::str::FromStr;
use std::time::Duration;

use equipoise_core::{
    AbsoluteCost, Acceleration, Agent, Algorithm, Checkpoint, Coordinator, CustomGame, Equilibrium,
    Error, Game, Host, MAX_AGENTS, MAX_DIMENSION, MAX_SHARED_ROWS, Market, Matrix, Outcome, Player,
    PowerCost, Price, Progress, Report, Result, Rows, Run, Scenario, Settings, Shared, Signal,
    Solution, Status, Usage, VERIFY_TOLERANCE, Values, Verdict, Verification, WarmStart, solve,
    solve_custom, solve_watched, verify,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{assert_near, duopoly, solved_duopoly};

type Watch = fn(&Progress) -> ControlFlow<()>;

items! {
    solve => fn(&Game, &Settings) -> Result<Solution>;
    solve_watched => fn(&Game, &Settings, Watch) -> Result<Solution>;
    solve_custom => fn(CustomGame, &Settings, Watch) -> Result<Solution>;
    verify => fn(&Game, &[f64], Option<&[f64]>, f64) -> Result<Verification>;
    VERIFY_TOLERANCE => f64;
    MAX_AGENTS => usize;
    MAX_DIMENSION => usize;
    MAX_SHARED_ROWS => usize;

    Game::validate => fn(&Game) -> Result<()>;
    Market::new => fn(usize, Price) -> Market;
    Market::validate => fn(&Market) -> Result<()>;
    Market::price_at => fn(&Market, &[f64]) -> Vec<f64>;
    Shared::rows => fn(&Shared) -> usize;
    Agent::new => fn(String) -> Agent;
    Values::Uniform => fn(f64) -> Values;
    Values::Each => fn(Vec<f64>) -> Values;
    Values::at => fn(&Values, usize) -> f64;
    Matrix::Diagonal => fn(Values) -> Matrix;
    Matrix::Rows => fn(Vec<Vec<f64>>) -> Matrix;
    Matrix::at => fn(&Matrix, usize, usize) -> f64;
    Usage::Rows => fn(Vec<Vec<f64>>) -> Usage;
    |entries| Usage::Sparse { entries } => fn(Vec<(usize, usize, f64)>) -> Usage;
    Usage::entries => fn(&Usage) -> Vec<(usize, usize, f64)>;
    |slope, offset| Price::Affine { slope, offset } => fn(Matrix, Values) -> Price;
    |scale, offset, capacity, exponent| Price::Power { scale, offset, capacity, exponent }
        => fn(Values, Values, Values, f64) -> Price;
    CustomGame::new => fn(usize, f64) -> CustomGame;
    Scenario::generate => fn(Scenario, usize, u64, Option<f64>) -> Result<Game>;

    Run::new => fn(&Game, &Settings) -> Result<Run>;
    Run::finish => fn(Run, Watch) -> Result<Solution>;
    Solution::new => fn(Outcome, Vec<f64>) -> Solution;
    Solution::strategies => fn(&Solution) -> ChunksExact<'_, f64>;
    Coordinator::new => fn(&Market, usize, &Settings) -> Result<Coordinator>;
    Coordinator::restrict => fn(&mut Coordinator, &[Algorithm]) -> Result<()>;
    Coordinator::signal => fn(&Coordinator) -> &Signal;
    Coordinator::check => fn(&Coordinator, &Report) -> Result<()>;
    Coordinator::absorb => fn(&mut Coordinator, &Report) -> Result<Option<Status>>;
    Coordinator::restart => fn(&mut Coordinator);
    Coordinator::checkpoint => fn(&Coordinator) -> Checkpoint;
    Coordinator::resume => fn(&mut Coordinator, Checkpoint) -> Result<()>;
    Coordinator::progress => fn(&Coordinator) -> Progress;
    Coordinator::outcome => fn(&Coordinator, Status) -> Outcome;
    Host::new => fn(&Market, &[Agent], usize) -> Result<Host>;
    Host::warm_start => fn(&mut Host, &[(String, Vec<f64>)]) -> Result<()>;
    Host::respond => fn(&mut Host, &Signal) -> Result<Report>;
    Host::strategies => fn(&mut Host) -> Vec<f64>;
    Report::add => fn(&mut Report, &Report);

    |key, cause| Error::Market { key, cause } => fn(String, String) -> Error;
    |id, key, cause| Error::Agent { id, key, cause } => fn(String, String, String) -> Error;
    Error::Settings => fn(String) -> Error;
    Error::Message => fn(String) -> Error;
    Err => fn(Error) -> Result<()>;
    Err => fn(u8) -> Result<(), u8>;

    // These may be matched with no wildcard.
    |kind| match kind { Equilibrium::Nash | Equilibrium::Wardrop => {} } => fn(Equilibrium);
    |values| match values { Values::Uniform(_) | Values::Each(_) => {} } => fn(Values);
    |matrix| match matrix { Matrix::Diagonal(_) | Matrix::Rows(_) => {} } => fn(Matrix);
}

literal! { Game { market: Market, agents: Vec<Agent>, } }
literal! { Shared { at_most: Vec<f64>, equal_to: Vec<f64>, } }
literal! { AbsoluteCost { weight: Values, center: Values, } }
literal! { PowerCost { weight: Values, exponent: f64, } }
literal! { Rows { matrix: Vec<Vec<f64>>, lower: Option<Values>, upper: Option<Values>, } }
literal! { WarmStart {
    average: Vec<f64>, multipliers: Vec<f64>, strategies: Vec<(String, Vec<f64>)>,
} }
literal! { Signal {
    operation: String, average: Vec<f64>, multipliers: Vec<f64>, parameters: Vec<f64>,
    probes: Vec<f64>,
} }
literal! { Report { strategy: Vec<f64>, usage: Vec<f64>, figures: Vec<f64>, bounds: Vec<f64>, } }

fields! { Market { dimension: usize, equilibrium: Equilibrium, price: Price, shared: Shared, } }
fields! { Agent {
    id: String, quadratic: Option<Matrix>, linear: Option<Values>, total_squared: Option<f64>,
    absolute: Option<Box<AbsoluteCost>>, power: Option<Box<PowerCost>>, lower: Option<Values>,
    upper: Option<Values>, total_min: Option<f64>, total_max: Option<f64>,
    running_min: Option<Values>, running_max: Option<Values>, rows: Option<Box<Rows>>,
    usage: Option<Usage>,
} }
fields! { CustomGame {
    dimension: usize, shared: Shared, lipschitz: f64, cocoercivity: Option<f64>,
    players: Vec<(String, Box<dyn Player>)>,
} }
fields! { Settings {
    algorithm: Algorithm, acceleration: Option<Acceleration>, tolerance: f64, max_rounds: u64,
    time_limit: Option<Duration>, threads: usize, force: bool, primal_step: Option<f64>,
    dual_step: Option<f64>, theta: Option<f64>, paper_steps: bool, cocoercivity: Option<f64>,
    warm_start: Option<WarmStart>,
} }
fields! { Progress { algorithm: Algorithm, rounds: u64, iterations: u64, residual: f64, } }
fields! { Outcome {
    status: Status, algorithm: Algorithm, acceleration: Acceleration, iterations: u64, rounds: u64,
    residual: f64, solve_seconds: f64, average: Vec<f64>, price: Vec<f64>, multipliers: Vec<f64>,
    history: Vec<(u64, f64)>, infeasible_rows: Vec<usize>, notes: Vec<String>,
} }
fields! { Solution { outcome: Outcome, x: Vec<f64>, } }
fields! { Verification {
    passed: bool, verdict: Verdict, equilibrium: Equilibrium, tolerance: f64,
    private_violation: f64, private_agent: Option<String>, private_key: Option<String>,
    shared_violation: f64, shared_row: Option<usize>, kkt_residual: f64, kkt_agent: Option<String>,
    epsilon: f64, epsilon_agent: Option<String>, relative_epsilon: f64, multipliers: Vec<f64>,
    multipliers_recovered: bool, notes: Vec<String>,
} }

traits! {
    [Game, Solution, Progress, Settings, WarmStart, Signal, Report, Verification, Error]:
        [Clone + Debug + PartialEq + Send + Sync];
    [Market, Price, Shared, Agent, AbsoluteCost, PowerCost, Rows, Values, Matrix, Usage, Outcome,
        Checkpoint, Equilibrium]:
        [Clone + Debug + PartialEq + Serialize + DeserializeOwned + Send + Sync];
    [Algorithm, Acceleration, Status, Scenario, Verdict]:
        [Clone + Copy + Debug + Display + PartialEq + Eq + Hash + FromStr<Err = Error> + Serialize
            + DeserializeOwned + Send + Sync];
    [Agent, Shared, Equilibrium, Settings, WarmStart, Signal, Report]: [Default];
    [Equilibrium]: [Copy + Eq];
    [Progress]: [Copy];
    [Verification]: [Display + Serialize];
    [Error]: [Eq + Display + std::error::Error];
    [Values, Matrix]: [From<f64> + From<Vec<f64>>];
    [Matrix]: [From<Vec<Vec<f64>>>];
    [Coordinator, Host, Run, CustomGame, Box<dyn Player>]: [Send];
}

/// Each variant is listed, and has its name in text and in JSON.
macro_rules! expect_names {
    ($kind:ident: $($variant:ident $name:literal)*) => {
        let all: &'static [$kind] = $kind::ALL;
        for (value, name) in [$(($kind::$variant, $name)),*] {
            assert!(all.contains(&value));
            let given: &'static str = $kind::name(value);
            assert_eq!([given, &value.to_string()], [name; 2]);
            assert_eq!(name.parse(), Ok(value));
            assert_eq!(json!(value), name);
        }
    };
}

#[test]
fn names_and_constants() {
    expect_names! { Algorithm:
        Auto "auto" Newton "newton" Apa "apa" Pfb "pfb" Itr "itr" Ppp "ppp" Fbf "fbf" Forb "forb"
        Cppp "cppp"
    }
    expect_names! { Acceleration:
        None "none" Inertial "inertial" Alternating "alternating" Relaxed "relaxed"
    }
    expect_names! { Status:
        Converged "converged" Infeasible "infeasible" RoundLimit "round_limit"
        TimeLimit "time_limit" Diverged "diverged" AgentsLost "agents_lost"
        Interrupted "interrupted"
    }
    expect_names! { Scenario:
        Monotone "monotone" Heterogeneous "heterogeneous" Homogeneous "homogeneous" Fleet "fleet"
    }
    expect_names! { Verdict:
        Variational "variational" WrongMultipliers "wrong_multipliers"
        NonVariational "non_variational" NotEquilibrium "not_equilibrium" Infeasible "infeasible"
    }
    assert_eq!(json!([Equilibrium::default(), Equilibrium::Wardrop]), json!(["nash", "wardrop"]));
    assert_eq!(VERIFY_TOLERANCE, 1e-5);
    // A limit may rise.
    const { assert!(MAX_AGENTS >= 10_000_000 && MAX_DIMENSION >= 10_000) };
    const { assert!(MAX_SHARED_ROWS >= 100_000) };
}

#[test]
fn a_game_is_built_and_checked() {
    let mut game = duopoly();
    assert_eq!(game.validate(), Ok(()));
    assert_eq!(game.market.shared.rows(), 1);
    assert_eq!(game.market.price_at(&[2.0]), [-5.0]);
    assert_eq!(Values::from(vec![1.0, 2.0]).at(1), 2.0);
    assert_eq!(Matrix::from(vec![vec![1.0, 2.0], vec![3.0, 4.0]]).at(1, 0), 3.0);
    assert_eq!(Usage::Rows(vec![vec![0.0, 2.0]]).entries(), [(0, 1, 2.0)]);

    game.agents[1].upper = Some(vec![1.0, 2.0].into());
    let Err(Error::Agent { id, key, .. }) = game.validate() else { panic!("it is valid") };
    assert_eq!([id, key], ["south", "upper"]);
    game.market.dimension = 0;
    assert!(matches!(game.market.validate(), Err(Error::Market { key, .. }) if key == "dimension"));
    assert!(matches!("simplex".parse::<Algorithm>(), Err(Error::Settings(_))));
}

#[test]
fn a_game_is_solved_and_verified() {
    let game = duopoly();
    let solution = solved_duopoly();
    let outcome = &solution.outcome;
    assert_eq!(outcome.status, Status::Converged);
    assert_near(&solution.x, &[2.0, 2.0]);
    assert_near(&[outcome.average[0], outcome.price[0], outcome.multipliers[0]], &[2.0, -5.0, 3.0]);
    assert_eq!(solution.strategies().len(), 2);

    let verdict = |x: &[f64], multipliers| verify(&game, x, multipliers, VERIFY_TOLERANCE).unwrap();
    assert!(verdict(&solution.x, Some(&outcome.multipliers)).passed);
    assert_eq!(verdict(&[2.5, 1.5], None).verdict, Verdict::NonVariational);
    assert_eq!(verdict(&[3.0, 3.0], None).verdict, Verdict::Infeasible);
}

#[test]
fn a_run_is_watched_and_stopped() {
    let mut settings = Settings::default();
    settings.algorithm = Algorithm::Cppp;
    settings.acceleration = Some(Acceleration::Relaxed);
    // A watcher may borrow, and need not be `Send`.
    let rounds = std::rc::Rc::new(std::cell::Cell::new(0));
    let watch = |progress: &Progress| {
        rounds.set(progress.rounds);
        ControlFlow::Continue(())
    };
    let solution = solve_watched(&duopoly(), &settings, watch).unwrap();
    assert_near(&solution.x, &[2.0, 2.0]);
    assert_eq!(solution.outcome.rounds, rounds.get());

    let run = Run::new(&duopoly(), &settings).unwrap();
    assert_eq!(run.finish(|_| ControlFlow::Break(())).unwrap().outcome.status, Status::Interrupted);
}

/// Wants 4, and counts once in the shared row. The `Cell` shows that it need not be `Sync`.
struct Light(std::cell::Cell<f64>);

impl Player for Light {
    fn gradient(&mut self, x: &[f64], _average: &[f64], out: &mut [f64]) -> Result<(), String> {
        out[0] = x[0] - self.0.get();
        Ok(())
    }

    fn prox(&mut self, point: &[f64], _step: f64, out: &mut [f64]) -> Result<(), String> {
        out.copy_from_slice(point);
        Ok(())
    }
}

/// The same, but counts three times.
struct Heavy(Light);

impl Player for Heavy {
    fn gradient(&mut self, x: &[f64], average: &[f64], out: &mut [f64]) -> Result<(), String> {
        self.0.gradient(x, average, out)
    }

    fn prox(&mut self, point: &[f64], step: f64, out: &mut [f64]) -> Result<(), String> {
        self.0.prox(point, step, out)
    }

    fn usage(&self) -> Option<Usage> {
        Some(Usage::Sparse { entries: vec![(0, 0, 3.0)] })
    }
}

#[test]
fn players_of_its_own_are_solved() {
    let mut game = CustomGame::new(1, 1.0);
    game.shared.equal_to = vec![6.0];
    game.players.push(("light".into(), Box::new(Light(4.0.into()))));
    game.players.push(("heavy".into(), Box::new(Heavy(Light(4.0.into())))));
    let solution = solve_custom(game, &Settings::default(), |_| ControlFlow::Continue(())).unwrap();
    assert_near(&solution.x, &[3.0, 1.0]);
}

#[test]
fn a_driver_of_its_own_runs_the_rounds() {
    let Game { market, agents } = duopoly();
    let mut coordinator = Coordinator::new(&market, 2, &Settings::default()).unwrap();
    coordinator.restrict(&[Algorithm::Pfb]).unwrap();
    let mut north = Host::new(&market, &agents[..1], 1).unwrap();
    let mut south = Host::new(&market, &agents[1..], 1).unwrap();
    north.warm_start(&[("north".into(), vec![1.0])]).unwrap();
    assert!(matches!(coordinator.check(&Report::default()), Err(Error::Message(_))));
    let status = loop {
        let mut sum = north.respond(coordinator.signal()).unwrap();
        coordinator.check(&sum).unwrap();
        sum.add(&south.respond(coordinator.signal()).unwrap());
        if let Some(status) = coordinator.absorb(&sum).unwrap() {
            break status;
        }
        if coordinator.progress().rounds == 3 {
            coordinator.restart();
            assert_eq!(coordinator.signal().operation, "survey");
        }
    };
    let x = [north.strategies(), south.strategies()].concat();
    let solution = Solution::new(coordinator.outcome(status), x);
    assert_eq!(solution.outcome.status, Status::Converged);
    assert_eq!(solution.outcome.algorithm, Algorithm::Pfb);
    assert_near(&solution.x, &[2.0, 2.0]);
}

#[test]
fn a_stored_checkpoint_is_taken_up_whole() {
    let text = std::fs::read_to_string(super::super::file("demo.checkpoint")).unwrap();
    let body: Value = serde_json::from_str(text.lines().nth(1).unwrap()).unwrap();
    let stored = &body["state"]["method"];
    let game = equipoise_files::read_game(super::super::file("demo.toml")).unwrap();
    let mut coordinator = Coordinator::new(&game.market, 4, &Settings::default()).unwrap();
    coordinator.resume(serde_json::from_value(stored.clone()).unwrap()).unwrap();
    let held = json!(coordinator.checkpoint());
    for (key, value) in stored.as_object().unwrap() {
        assert_eq!(&held[key], value, "{key}");
    }
}
