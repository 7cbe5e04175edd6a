//! Where a result comes from. A file is read later, once the GIL is released.

use std::path::PathBuf;

use equipoise_files::{Entry, SavedResult, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::value;

pub(crate) enum ResultSource {
    File(PathBuf),
    Keys(Value),
    /// Strategies in the game's order, with their multipliers.
    Rows(Vec<Value>, Value),
}

impl FromPyObject<'_, '_> for ResultSource {
    type Error = PyErr;

    /// Takes a path, a dict, or a list of strategies paired with the multipliers.
    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        if let Ok(path) = object.extract() {
            Ok(Self::File(path))
        } else if let Ok((rows, multipliers)) =
            object.extract::<(Vec<Bound<PyAny>>, Bound<PyAny>)>()
        {
            let rows = rows.iter().map(|row| value::from_python(row, "x")).collect::<PyResult<_>>();
            Ok(Self::Rows(rows?, value::from_python(&multipliers, "multipliers")?))
        } else {
            value::from_python(&object, "result").map(Self::Keys)
        }
    }
}

impl ResultSource {
    /// `ids` are those of the game's agents, which bare strategies lack.
    pub(crate) fn load<'a>(
        self,
        ids: impl ExactSizeIterator<Item = &'a String>,
    ) -> PyResult<SavedResult> {
        match self {
            Self::File(path) => equipoise_files::read_result(path),
            Self::Keys(keys) => SavedResult::from_value(keys),
            Self::Rows(rows, _) if rows.len() != ids.len() => {
                let message =
                    format!("x has {} rows, but the game has {} agents", rows.len(), ids.len());
                return Err(PyValueError::new_err(message));
            }
            Self::Rows(rows, multipliers) => {
                let agent = |(id, x): (&String, Value)| {
                    Value::Table(vec![
                        Entry::new("id", Value::Text(id.clone())),
                        Entry::new("x", x),
                    ])
                };
                SavedResult::from_value(Value::Table(vec![
                    Entry::new("agents", Value::List(ids.zip(rows).map(agent).collect())),
                    Entry::new("multipliers", multipliers),
                ]))
            }
        }
        .or_raise()
    }
}
