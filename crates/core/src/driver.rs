//! Moves rounds between a coordinator and a host in one process.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::agents::Host;
use crate::coordinator::{Coordinator, Outcome, Progress, Status};
use crate::error::{Error, Fault, Result};
use crate::game::validate::check_frame;
use crate::game::{CustomGame, Game, Settings};
use crate::numeric::{norm, squared_distance};
use crate::round::{Halt, Pricing, Terms};

/// How long a round may go on after a stop. Most end within it, and then the last iterate is whole.
const GRACE: Duration = Duration::from_millis(300);

/// Finds the equilibrium of a game. Look at the outcome's status before using the answer.
pub fn solve(game: &Game, settings: &Settings) -> Result<Solution> {
    solve_watched(game, settings, |_| ControlFlow::Continue(()))
}

/// Like [`solve`], and calls `watch` after every round. A break ends the run as interrupted.
pub fn solve_watched(
    game: &Game,
    settings: &Settings,
    watch: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution> {
    Run::new(game, settings)?.finish(watch)
}

/// Like [`solve_watched`], for a game given as code. It takes the first-order methods but `cppp`.
pub fn solve_custom(
    game: CustomGame,
    settings: &Settings,
    watch: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution> {
    let started = Instant::now();
    let CustomGame { dimension, shared, lipschitz, cocoercivity, players } = game;
    check_frame(dimension, &shared).map_err(Fault::of_market)?;
    for (key, constant) in [("lipschitz", Some(lipschitz)), ("cocoercivity", cocoercivity)] {
        if let Some(constant) =
            constant.filter(|constant| !(constant.is_finite() && *constant > 0.0))
        {
            return Err(Fault::new(key, format!("{constant} is not a finite number above zero"))
                .of_market());
        }
    }
    let terms = Terms::new(dimension, false, Pricing::Custom { lipschitz, cocoercivity }, &shared);
    let coordinator = Coordinator::on(terms.clone(), players.len(), settings)?;
    Run::of(coordinator, Host::of_players(terms, players)?, settings, started)?.finish(watch)
}

/// A run that is ready to start. It borrows nothing, so a large game can be freed before the rounds.
pub struct Run {
    coordinator: Coordinator,
    host: Host,
    time_limit: Option<Duration>,
    stop: Option<Arc<AtomicBool>>,
    set_up: Duration,
}

impl Run {
    /// Checks the game and the settings, and packs the agents.
    pub fn new(game: &Game, settings: &Settings) -> Result<Self> {
        let started = Instant::now();
        let coordinator = Coordinator::new(&game.market, game.agents.len(), settings)?;
        let host = Host::new(&game.market, &game.agents, settings.threads)?;
        Self::of(coordinator, host, settings, started)
    }

    fn of(
        coordinator: Coordinator,
        mut host: Host,
        settings: &Settings,
        started: Instant,
    ) -> Result<Self> {
        host.footprint.coordinator = Coordinator::FIGURE;
        if let Some(warm_start) = &settings.warm_start {
            host.warm_start(&warm_start.strategies)?;
        }
        Ok(Self {
            coordinator,
            host,
            time_limit: settings.time_limit,
            stop: None,
            set_up: started.elapsed(),
        })
    }

    /// Once the flag is raised, a long round is cut short, and the run ends as interrupted.
    #[doc(hidden)]
    #[must_use]
    pub fn stop_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { stop: Some(flag), ..self }
    }

    /// Runs the rounds, and calls `watch` after each. A break ends the run as interrupted.
    pub fn finish(
        mut self,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solution> {
        let started = Instant::now();
        let status = self.run_until(&mut |progress, _| watch(progress).is_break())?;
        let mut outcome = self.coordinator.outcome(status);
        let x = self.host.strategies();
        outcome.solve_seconds = (self.set_up + started.elapsed()).as_secs_f64();
        Ok(Solution::new(outcome, x))
    }

    /// Runs to the first iterate `x` with `|x - exact| / |exact|` at most `goal`, or to the run's own
    /// end. That is how the paper compares methods. `exact` is laid out as [`Solution::x`].
    #[doc(hidden)]
    pub fn approach(mut self, exact: &[f64], goal: f64) -> Result<Approach> {
        let size = norm(exact);
        let len = self.host.strategies().len();
        if exact.len() != len || !size.is_normal() {
            let cause = format!("the point to approach must be {len} finite numbers, not all zero");
            return Err(Error::Settings(cause));
        }
        let distance = |host: &mut Host| squared_distance(&host.strategies(), exact).sqrt() / size;
        let mut iterations = 0;
        self.run_until(&mut |progress, host| {
            let is_iterate = progress.iterations > iterations;
            iterations = progress.iterations;
            is_iterate && distance(host) <= goal
        })?;
        Ok(Approach { progress: self.coordinator.progress(), distance: distance(&mut self.host) })
    }

    fn run_until(&mut self, stop: &mut dyn FnMut(&Progress, &mut Host) -> bool) -> Result<Status> {
        let started = Instant::now();
        let end = self
            .time_limit
            .and_then(|limit| started.checked_add(limit.saturating_sub(self.set_up)));
        let is_late = || end.is_some_and(|end| Instant::now() >= end);
        let halt = halt(end, self.stop.clone());
        loop {
            let report = self.host.respond(self.coordinator.signal())?;
            if self.host.halt.is_due() {
                self.coordinator.break_off(&self.host.strategies());
                return Ok(if is_late() { Status::TimeLimit } else { Status::Interrupted });
            }
            let ended = self.coordinator.absorb(&report)?;
            // Only from here on has every agent a strategy to show.
            self.host.halt = halt.clone();
            self.coordinator.halt = halt.clone();
            let stopped = stop(&self.coordinator.progress(), &mut self.host);
            match ended {
                Some(status) => return Ok(status),
                None if stopped => return Ok(Status::Interrupted),
                None if is_late() => return Ok(Status::TimeLimit),
                None => {}
            }
        }
    }
}

fn halt(end: Option<Instant>, stop: Option<Arc<AtomicBool>>) -> Halt {
    let stopped = OnceLock::new();
    Halt::when(move || {
        let is_stopped = stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed));
        let since = is_stopped.then(|| *stopped.get_or_init(Instant::now));
        since.into_iter().chain(end).any(|time| time.elapsed() > GRACE)
    })
}

/// Where [`Run::approach`] stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Approach {
    /// The run's counts.
    pub progress: Progress,
    /// The relative distance that was left; above the goal if the run ended first.
    pub distance: f64,
}

/// A run in one process: its outcome and every agent's strategy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// What the coordinator knows.
    pub outcome: Outcome,
    /// The strategies in the game's order, one after another: N by n, row-major.
    pub x: Vec<f64>,
}

impl Solution {
    /// Joins an outcome with strategies that were gathered elsewhere.
    pub fn new(outcome: Outcome, x: Vec<f64>) -> Self {
        Self { outcome, x }
    }

    /// Each agent's strategy, in the game's order.
    pub fn strategies(&self) -> std::slice::ChunksExact<'_, f64> {
        self.x.chunks_exact(self.outcome.average.len().max(1))
    }
}
