//! What a run hands back to Python.

use equipoise_core::Solution;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::value::to_bytes;

/// The outcome as JSON, the agents' ids, and their strategies one after another.
pub(crate) type Answer<'py> = (String, Vec<String>, Bound<'py, PyByteArray>);

pub(crate) fn answer(py: Python<'_>, ids: Vec<String>, solution: Solution) -> PyResult<Answer<'_>> {
    Ok((to_json(&solution.outcome)?, ids, to_bytes(py, &solution.x)?))
}

pub(crate) fn to_json(value: &impl serde::Serialize) -> PyResult<String> {
    Ok(serde_json::to_string(value).map_err(std::io::Error::from)?)
}
