//! The native half of the Python package. The modules in `equipoise/` give it its public form.

mod answer;
mod charging;
mod errors;
mod game;
mod players;
mod population;
mod result;
mod settings;
mod value;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use equipoise_core::Scenario;
use pyo3::prelude::*;

use answer::{Answer, answer, to_json};
use errors::OrRaise;
use game::GameSource;
use result::ResultSource;
use settings::Options;

/// As a count of threads.
const ALL_CORES: usize = 0;

#[pyfunction]
fn solve(py: Python<'_>, source: GameSource, options: Options) -> PyResult<Answer<'_>> {
    let (ids, solution) = worker::run(py, options.settings.threads, move |stop| {
        let (game, file) = source.load()?;
        let settings = options.for_game(&game.market, game.agents.iter().map(|agent| &agent.id))?;
        let solution = equipoise_core::solve_watched(&game, &settings, |_| stop.flow())
            .map_err(|error| errors::refusal(&error, file.as_deref()))?;
        Ok((game::into_ids(game), solution))
    })?;
    answer(py, ids, solution)
}

#[pyfunction]
fn verify(
    py: Python,
    game: GameSource,
    result: ResultSource,
    tolerance: Option<f64>,
) -> PyResult<(String, String)> {
    let found = worker::run(py, ALL_CORES, move |_| {
        let game = game.load_checked()?;
        let result = result.load(game.agents.iter().map(|agent| &agent.id))?;
        let x = result.strategies_for(&game).or_raise()?;
        let multipliers = result.multipliers_for(&game).or_raise()?;
        let tolerance = tolerance.unwrap_or(equipoise_core::VERIFY_TOLERANCE);
        equipoise_core::verify(&game, &x, multipliers, tolerance).or_raise()
    })?;
    Ok((to_json(&found)?, found.to_string()))
}

#[pyfunction]
fn generate(
    py: Python,
    scenario: &str,
    agents: usize,
    seed: u64,
    cap: Option<f64>,
) -> PyResult<Vec<u8>> {
    let scenario = scenario.parse::<Scenario>().or_raise()?;
    worker::run(py, ALL_CORES, move |_| {
        game::to_file_text(&scenario.generate(agents, seed, cap).or_raise()?)
    })
}

#[pyfunction]
fn read_game(py: Python, path: PathBuf) -> PyResult<Vec<u8>> {
    worker::run(py, ALL_CORES, move |_| game::to_file_text(&GameSource::File(path).load_checked()?))
}

#[pyfunction]
fn save_game(py: Python, path: PathBuf, source: GameSource) -> PyResult<()> {
    worker::run(py, ALL_CORES, move |_| {
        equipoise_files::save_game(path, &source.load_checked()?).or_raise()
    })
}

#[pyfunction]
fn run_command_line(py: Python, arguments: Vec<OsString>, program: PathBuf) -> u8 {
    let code = py.detach(|| equipoise::run_command_line(arguments, Some(program)));
    // An exit code does not give its number away, but it can be compared.
    (0..u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(1)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{charging::charge, charging::replay, players::solve_custom};
    #[pymodule_export]
    use super::{generate, read_game, run_command_line, save_game, solve, verify};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
