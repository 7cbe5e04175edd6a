//! Schedules the charging of a fleet, or replays it.

use std::path::PathBuf;

use equipoise_charging::{Plan, Source};
use equipoise_live::{Choices, Replay};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;

use crate::answer::{Answer, answer, to_json};
use crate::errors::{OrRaise, value_error};
use crate::settings::Options;
use crate::worker;

/// A path, or the name and the text of a table in memory; and its format as JSON.
#[derive(FromPyObject)]
pub(crate) struct Table(PathBuf, Option<String>, String);

impl Table {
    fn into_source(self) -> PyResult<Source> {
        let Self(name, text, format) = self;
        let mut source = match text {
            Some(text) => Source::bytes(name.to_string_lossy(), text),
            None => Source::path(name),
        };
        source.format = from_json(&format)?;
        Ok(source)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Request {
    sessions: Table,
    base_load: Option<Table>,
    prices: Option<Table>,
    /// The other choices, as JSON.
    choices: String,
}

impl Request {
    fn into_options(self) -> PyResult<(Source, equipoise_charging::Options)> {
        let mut options: equipoise_charging::Options = from_json(&self.choices)?;
        options.base_load = self.base_load.map(Table::into_source).transpose()?;
        options.prices = self.prices.map(Table::into_source).transpose()?;
        Ok((self.sessions.into_source()?, options))
    }
}

fn from_json<T: DeserializeOwned>(text: &str) -> PyResult<T> {
    // By way of a value, so that a message has no line of a text that the user never saw.
    (serde_json::from_str(text).and_then(serde_json::from_value)).map_err(value_error)
}

/// Gives the answer, and as JSON its figures, those of each vehicle, and its summary.
#[pyfunction]
pub(crate) fn charge(
    py: Python<'_>,
    request: Request,
    out: Option<PathBuf>,
    write_game: Option<PathBuf>,
    options: Options,
) -> PyResult<(Answer<'_>, String)> {
    let (ids, solution, figures) = worker::run(py, options.settings.threads, move |stop| {
        let (sessions, choices) = request.into_options()?;
        let plan = Plan::new(&sessions, &choices).map_err(value_error)?;
        let game = plan.game();
        if let Some(path) = write_game {
            equipoise_files::save_game(path, game).or_raise()?;
        }
        if let Some(directory) = &out {
            equipoise_files::create_directory(directory).or_raise()?;
        }
        let ids: Vec<String> = game.agents.iter().map(|agent| agent.id.clone()).collect();
        let settings = options.for_game(&game.market, ids.iter())?;
        let solution = equipoise_core::solve_watched(game, &settings, |_| stop.flow());
        let found = plan.answer(solution.or_raise()?).map_err(value_error)?;
        if let Some(directory) = out.filter(|_| stop.flow().is_continue()) {
            found.save(&directory).or_raise()?;
        }
        let figures = to_json(&(found.figures(), found.vehicles(), found.to_string()))?;
        Ok((ids, found.solution().clone(), figures))
    })?;
    Ok((answer(py, ids, solution)?, figures))
}

/// Gives the figures as JSON, and the summary.
#[pyfunction]
pub(crate) fn replay(
    py: Python,
    request: Request,
    whole_log: bool,
    choices: String,
    site: Option<PathBuf>,
    out: Option<PathBuf>,
) -> PyResult<(String, String)> {
    worker::run(py, 0, move |stop| {
        let (sessions, options) = request.into_options()?;
        let choices = Choices { site, stop: stop.0.clone(), ..from_json(&choices)? };
        out.as_deref().map(equipoise_files::create_directory).transpose().or_raise()?;
        let replay = Replay::run(&sessions, &options, whole_log, &choices).map_err(value_error)?;
        out.map(|directory| replay.save(&directory)).transpose().map_err(PyOSError::new_err)?;
        Ok((replay.json().to_string(), replay.to_string()))
    })
}
