//! The time of one round, beside a plain pass over the memory that the round touches, as a Markdown
//! table of nanoseconds for each agent.

use std::hint::black_box;
use std::time::{Duration, Instant};

use equipoise_core::{Algorithm, Coordinator, Game, Host, Scenario, Settings};

/// A sample is the mean of this many rounds: enough for the cheap and the dear rounds of a run.
const ROUNDS: u32 = 200;
const SAMPLES: usize = 9;

fn main() {
    println!(
        "| game | method | one thread | all threads | floor |\n| --- | --- | ---: | ---: | ---: |"
    );
    let cases = [(Scenario::Heterogeneous, 10_000, 0.15), (Scenario::Fleet, 2_000, 1.2)];
    for (scenario, agents, cap) in cases {
        let game = scenario.generate(agents, 1, Some(cap)).expect("a valid scenario");
        for algorithm in [Algorithm::Cppp, Algorithm::Newton] {
            let [one, all] = [1, 0].map(|threads| {
                let mut run = Run::new(&game, algorithm, threads);
                median_nanoseconds(agents, || run.time_round())
            });
            let mut floor = Floor::new(&game, scenario, algorithm);
            let floor = median_nanoseconds(agents, || floor.time_pass());
            println!(
                "| {scenario}, {agents} agents | {algorithm} | {one:.0} | {all:.0} | {floor:.0} |"
            );
        }
    }
}

fn median_nanoseconds(agents: usize, mut time: impl FnMut() -> Duration) -> f64 {
    let mut samples =
        [(); SAMPLES].map(|()| (0..ROUNDS).map(|_| time()).sum::<Duration>() / ROUNDS);
    samples.sort();
    samples[SAMPLES / 2].as_nanos() as f64 / agents as f64
}

/// Real runs from a cold start, one after another: rounds at the equilibrium would be too cheap.
struct Run<'a> {
    game: &'a Game,
    settings: Settings,
    halves: Option<(Coordinator, Host)>,
}

impl<'a> Run<'a> {
    fn new(game: &'a Game, algorithm: Algorithm, threads: usize) -> Self {
        let mut settings = Settings::default();
        settings.algorithm = algorithm;
        settings.threads = threads;
        settings.max_rounds = 200;
        Self { game, settings, halves: None }
    }

    /// Times both halves of the next round that is not set-up.
    fn time_round(&mut self) -> Duration {
        let Game { market, agents } = self.game;
        loop {
            let (coordinator, host) = self.halves.get_or_insert_with(|| {
                let coordinator = Coordinator::new(market, agents.len(), &self.settings);
                (coordinator.unwrap(), Host::new(market, agents, self.settings.threads).unwrap())
            });
            let started = Instant::now();
            let before = coordinator.progress().iterations;
            let ended = coordinator.absorb(&host.respond(coordinator.signal()).unwrap()).unwrap();
            let elapsed = started.elapsed();
            let after = coordinator.progress().iterations;
            if ended.is_some() {
                self.halves = None;
            }
            if after > before {
                return elapsed;
            }
        }
    }
}

/// As many numbers as the agents' slots hold: coefficients, which are read, and state, which is
/// read and written.
struct Floor {
    coefficients: Vec<f64>,
    state: Vec<f64>,
}

impl Floor {
    fn new(game: &Game, scenario: Scenario, algorithm: Algorithm) -> Self {
        let n = game.market.dimension;
        let plugged_in =
            |upper: &equipoise_core::Values| (0..n).filter(|&t| upper.at(t) > 0.0).count();
        let (slots, lists) = match scenario {
            Scenario::Fleet => {
                (game.agents.iter().flat_map(|agent| &agent.upper).map(plugged_in).sum(), 1)
            }
            _ => (n * game.agents.len(), 3),
        };
        // The strategy; for cPPP also its anchor and its predecessor.
        let states = if algorithm == Algorithm::Cppp { 3 } else { 1 };
        Self { coefficients: vec![1.0; slots * lists], state: vec![1.0; slots * states] }
    }

    fn time_pass(&mut self) -> Duration {
        let started = Instant::now();
        black_box(&mut self.state).iter_mut().for_each(|value| *value = -*value);
        black_box(
            black_box(&self.coefficients).iter().fold(0, |bits, value| bits ^ value.to_bits()),
        );
        started.elapsed()
    }
}
