//! Writes games.

use std::io::{self, Write};
use std::path::Path;

use equipoise_core::{Agent, Game, Market};
use serde::Serialize;

use crate::atomic::write_atomically;
use crate::error::Result;
use crate::paths::has_extension;
use crate::stream::JsonObject;
use crate::version::VERSION;

/// Writes a game as JSON, a line for each agent. Every number reads back exactly.
pub fn write_game(writer: &mut dyn Write, game: &Game) -> io::Result<()> {
    write_market_and_agents(writer, &game.market, &game.agents)
}

/// Writes a game to a file atomically: as TOML if its name ends in `.toml`, and else as JSON.
pub fn save_game(path: impl AsRef<Path>, game: &Game) -> Result<()> {
    save_game_at(path.as_ref(), game)
}

fn save_game_at(path: &Path, game: &Game) -> Result<()> {
    #[derive(Serialize)]
    struct Whole<'a> {
        version: u32,
        #[serde(flatten)]
        market: &'a Market,
        agents: &'a [Agent],
    }
    write_atomically(path, |writer| {
        if !has_extension(path, "toml") {
            return write_game(writer, game);
        }
        let whole = Whole { version: VERSION, market: &game.market, agents: &game.agents };
        writer.write_all(toml::to_string(&whole).map_err(io::Error::other)?.as_bytes())
    })
}

pub(crate) fn write_market_and_agents(
    writer: &mut dyn Write,
    market: &Market,
    agents: &[Agent],
) -> io::Result<()> {
    let mut object = write_market(writer, market)?;
    object.list("agents", agents.len(), 2 * market.dimension, |index| &agents[index])?;
    object.finish()
}

/// Opens a file with its version and the public keys.
pub(crate) fn write_market<'a>(
    writer: &'a mut dyn Write,
    market: &Market,
) -> io::Result<JsonObject<'a>> {
    let mut object = JsonObject::new(writer);
    object.member("version", &VERSION)?;
    object.member("dimension", &market.dimension)?;
    object.member("equilibrium", &market.equilibrium)?;
    object.member("price", &market.price)?;
    if market.shared.rows() > 0 {
        object.member("shared", &market.shared)?;
    }
    Ok(object)
}
