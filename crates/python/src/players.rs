//! Agents given as Python callables. They run on the calling thread.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use equipoise_core::{CustomGame, Game, Player, Usage};
use pyo3::prelude::*;

use crate::answer::{Answer, answer};
use crate::errors::OrRaise;
use crate::game::GameSource;
use crate::settings::Options;
use crate::value::to_bytes;

/// The first exception of a run, to be raised again with its own type and traceback.
type Raised = Arc<OnceLock<PyErr>>;

struct Callables {
    gradient: Py<PyAny>,
    prox: Py<PyAny>,
    usage: Option<Usage>,
    raised: Raised,
}

impl Callables {
    /// `_games.py` wraps each callable, so that it takes bytes and gives a list as long as `out`.
    fn fill(
        &self,
        out: &mut [f64],
        call: impl FnOnce(Python) -> PyResult<Py<PyAny>>,
    ) -> Result<(), String> {
        let numbers = Python::attach(|py| call(py)?.extract::<Vec<f64>>(py));
        let numbers = numbers.map_err(|error| self.raised.get_or_init(|| error).to_string())?;
        out.copy_from_slice(&numbers);
        Ok(())
    }
}

impl Player for Callables {
    fn gradient(&mut self, x: &[f64], average: &[f64], out: &mut [f64]) -> Result<(), String> {
        self.fill(out, |py| self.gradient.call1(py, (to_bytes(py, x)?, to_bytes(py, average)?)))
    }

    fn prox(&mut self, point: &[f64], step: f64, out: &mut [f64]) -> Result<(), String> {
        self.fill(out, |py| self.prox.call1(py, (to_bytes(py, point)?, step)))
    }

    fn usage(&self) -> Option<Usage> {
        self.usage.clone()
    }
}

/// `outline` is a game with the dimension, the shared rows, and each player's id and usage.
#[pyfunction]
pub(crate) fn solve_custom<'py>(
    py: Python<'py>,
    outline: GameSource,
    callables: Vec<(Py<PyAny>, Py<PyAny>)>,
    lipschitz: f64,
    cocoercivity: Option<f64>,
    options: Options,
) -> PyResult<Answer<'py>> {
    let (Game { market, agents }, _) = outline.load()?;
    market.validate().or_raise()?;
    let ids: Vec<String> = agents.iter().map(|agent| agent.id.clone()).collect();
    let settings = options.for_game(&market, ids.iter())?;
    let raised = Raised::default();
    let mut game = CustomGame::new(market.dimension, lipschitz);
    game.shared = market.shared;
    game.cocoercivity = cocoercivity;
    for (agent, (gradient, prox)) in agents.into_iter().zip(callables) {
        let player = Callables { gradient, prox, usage: agent.usage, raised: raised.clone() };
        game.players.push((agent.id, Box::new(player)));
    }
    // Ctrl-C is raised inside a callable, like any other exception.
    let solution = equipoise_core::solve_custom(game, &settings, |_| ControlFlow::Continue(()));
    match raised.get() {
        Some(error) => Err(error.clone_ref(py)),
        None => answer(py, ids, solution.or_raise()?),
    }
}
