//! The keyword arguments of a run.

use std::time::Duration;

use equipoise_core::{Acceleration, Algorithm, Market, Settings};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::result::ResultSource;

/// A dict with every key, and `None` for a default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct RawOptions<'py> {
    algorithm: Option<String>,
    acceleration: Option<String>,
    tolerance: Option<f64>,
    max_rounds: Option<u64>,
    time_limit: Option<f64>,
    threads: Option<usize>,
    force: Option<bool>,
    primal_step: Option<f64>,
    dual_step: Option<f64>,
    theta: Option<f64>,
    paper_steps: Option<bool>,
    cocoercivity: Option<f64>,
    warm_start: Bound<'py, PyAny>,
}

/// Settings, but for a warm start that needs the game.
pub(crate) struct Options {
    pub(crate) settings: Settings,
    warm_start: Option<ResultSource>,
}

impl FromPyObject<'_, '_> for Options {
    type Error = PyErr;

    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        let given: RawOptions = object.extract()?;
        let mut settings = Settings::default();
        if let Some(name) = given.algorithm {
            settings.algorithm = name.parse::<Algorithm>().or_raise()?;
        }
        settings.acceleration =
            given.acceleration.map(|name| name.parse::<Acceleration>()).transpose().or_raise()?;
        settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
        settings.max_rounds = given.max_rounds.unwrap_or(settings.max_rounds);
        settings.time_limit = (given.time_limit.map(Duration::try_from_secs_f64).transpose())
            .map_err(|_| PyValueError::new_err("time_limit must be seconds, and not below zero"))?;
        settings.threads = given.threads.unwrap_or(settings.threads);
        settings.force = given.force.unwrap_or(settings.force);
        settings.primal_step = given.primal_step;
        settings.dual_step = given.dual_step;
        settings.theta = given.theta;
        settings.paper_steps = given.paper_steps.unwrap_or(settings.paper_steps);
        settings.cocoercivity = given.cocoercivity;
        Ok(Self { settings, warm_start: given.warm_start.extract()? })
    }
}

impl Options {
    pub(crate) fn for_game<'a>(
        mut self,
        market: &Market,
        ids: impl ExactSizeIterator<Item = &'a String>,
    ) -> PyResult<Settings> {
        if let Some(source) = self.warm_start {
            self.settings.warm_start = Some(source.load(ids)?.into_warm_start(market).or_raise()?);
        }
        Ok(self.settings)
    }
}
