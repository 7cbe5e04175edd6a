//! Errors as ordinary exceptions, with the command line's messages.

use std::io;
use std::path::Path;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// Turns an error into an exception.
pub(crate) trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for equipoise_core::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(value_error)
    }
}

impl<T> OrRaise<T> for equipoise_files::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error.io_kind() {
            Some(kind) => io::Error::new(kind, error.to_string()).into(),
            None => value_error(error),
        })
    }
}

/// Shows a fault in a game by its file and line, if it came from a file.
pub(crate) fn refusal(error: &equipoise_core::Error, file: Option<&Path>) -> PyErr {
    match file {
        Some(file) => value_error(equipoise_files::Error::in_game_file(file, error)),
        None => value_error(error),
    }
}

pub(crate) fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}
