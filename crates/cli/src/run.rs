//! Runs a whole game, in this process or in several.

use std::path::Path;

use equipoise_core::{Game, Run, Solution, Status};
use equipoise_files::ResultFile;

use crate::failure::{Failure, NETWORK};
use crate::interrupt::{stop_on_signal, watcher};
use crate::network::server_runtime;
use crate::options::SolveOptions;
use crate::{memory, output, processes};

/// Solves with a progress line. Ctrl-C or SIGTERM ends the run as `interrupted`.
///
/// `file` is where the game was read from, if anywhere, so that a fault can be shown by its line.
pub(crate) fn run_game(
    game: &Game,
    file: Option<&Path>,
    options: &SolveOptions,
) -> Result<Solution, Failure> {
    if options.run.masked && options.processes.is_none() {
        return Err(Failure::input(
            "--masked needs --processes K, since one process has no reports to mask",
        ));
    }
    let settings = options.run.settings(&game.market)?;
    let stop = stop_on_signal()?;
    let watch = watcher("setting up", stop.clone());
    let Some(count) = options.processes else {
        return Run::new(game, &settings)
            .and_then(|run| run.stop_on(stop).finish(watch))
            .map_err(|error| Failure::in_game(error, file));
    };
    let room = game.check_memory_of_processes(count.into());
    room.map_err(|error| Failure::in_game(error, file))?;
    let solve = processes::solve(game, &settings, count.into(), options.run.masked, watch);
    match server_runtime()?.block_on(solve) {
        Ok(Solution { outcome, .. }) if outcome.status == Status::AgentsLost => {
            let result = ResultFile::of_outcome(&outcome);
            output::deliver(&options.run, &result, |out| output::write_status(out, &outcome))?;
            Err(Failure::new(NETWORK, "an agent process was lost, and its strategies with it"))
        }
        Err(equipoise_net::Error::Game(error)) => Err(Failure::in_game(error, file)),
        other => Ok(other?),
    }
}

/// Like [`run_game`], but may leave only the ids and the usage of a large game's agents.
pub(crate) fn run_and_free(
    game: &mut Game,
    file: Option<&Path>,
    options: &SolveOptions,
) -> Result<Solution, Failure> {
    if options.processes.is_some() || options.run.masked || !memory::is_large(game) {
        return run_game(game, file, options);
    }
    let stop = stop_on_signal()?;
    let watch = watcher("setting up", stop.clone());
    let run = Run::new(game, &options.run.settings(&game.market)?);
    let run = run.map_err(|error| Failure::in_game(error, file))?;
    memory::drop_costs_and_sets(game);
    run.stop_on(stop).finish(watch).map_err(|error| Failure::in_game(error, file))
}
