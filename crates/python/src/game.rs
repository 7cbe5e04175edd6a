//! Where a game comes from. A file is read later, once the GIL is released.

use std::path::PathBuf;

use equipoise_core::Game;
use equipoise_files::Value;
use pyo3::prelude::*;

use crate::errors::{OrRaise, refusal};
use crate::{population, value};

pub(crate) enum GameSource {
    File(PathBuf),
    Keys(Value, Option<population::Columns>),
}

impl FromPyObject<'_, '_> for GameSource {
    type Error = PyErr;

    /// Takes a path, or a dict with the columns of its population if it has them.
    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        if let Ok(path) = object.extract() {
            return Ok(Self::File(path));
        }
        let (keys, columns): (Bound<PyAny>, _) = object.extract()?;
        Ok(Self::Keys(value::from_python(&keys, "game")?, columns))
    }
}

impl GameSource {
    /// The game, and its file if it has one.
    pub(crate) fn load(self) -> PyResult<(Game, Option<PathBuf>)> {
        match self {
            Self::File(path) => Ok((equipoise_files::read_game(&path).or_raise()?, Some(path))),
            Self::Keys(keys, columns) => {
                let mut game = equipoise_files::game_from_value(keys).or_raise()?;
                if let Some(columns) = columns {
                    game.agents = columns.agents();
                }
                Ok((game, None))
            }
        }
    }

    pub(crate) fn load_checked(self) -> PyResult<Game> {
        let (game, file) = self.load()?;
        game.validate().map_err(|error| refusal(&error, file.as_deref()))?;
        Ok(game)
    }
}

/// The rest of the game is freed in the background, so that the caller need not wait for it.
pub(crate) fn into_ids(mut game: Game) -> Vec<String> {
    let ids = game.agents.iter_mut().map(|agent| std::mem::take(&mut agent.id)).collect();
    rayon::spawn(move || drop(game));
    ids
}

pub(crate) fn to_file_text(game: &Game) -> PyResult<Vec<u8>> {
    let mut text = Vec::new();
    equipoise_files::write_game(&mut text, game)?;
    Ok(text)
}
