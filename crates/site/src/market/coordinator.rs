//! Clears a market for each period. It keeps nothing from one to the next.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::pin::Pin;
use std::time::Instant;

use equipoise_core::{Progress, Status};
use equipoise_live::{Grid, Millis, stamp};
use equipoise_net::{CoordinatorOptions, Period, Result, Server};
use tracing::{info, warn};

use super::file::read_again;
use crate::clock;

/// Serves the grid in a file until it is dropped. Boxed, so that it is compiled here.
pub fn coordinate(
    path: PathBuf,
    listen: String,
    mut options: CoordinatorOptions,
) -> Pin<Box<dyn Future<Output = Result<()>>>> {
    Box::pin(async move {
        let mut grid = Grid::read(&path)?;
        let timetable = grid.timetable;
        // That leaves the time to lose two sites, one after the other.
        options.round_timeout = clock::length(3 * timetable.beat());
        options.stop_timeout = clock::length(timetable.beat());
        let mut server = Server::bind(&listen, options).await?;
        let mut start = timetable.next(clock::now());
        loop {
            clear(&mut server, &grid, start).await;
            // A run can end before the market has begun, when everyone is there.
            start = timetable.next(
                clock::now().max(timetable.begins(start)).min(clock::now() + timetable.period / 2),
            );
            read_again(&path, &mut grid);
        }
    })
}

async fn clear(server: &mut Server, grid: &Grid, start: Millis) {
    let timetable = grid.timetable;
    let begins = Instant::now() + clock::length(timetable.begins(start) - clock::now());
    let period = Period { terms: grid.terms(start), slot: grid.traded_slot(), begins };
    let watch = |_: &Progress| match clock::now() < timetable.closes(start) {
        true => ControlFlow::Continue(()),
        false => ControlFlow::Break(()),
    };
    let ended = server.serve_period(&grid.market(), grid.ids(), period, watch).await;
    let period = stamp(start);
    match ended {
        Ok(ended) if ended.outcome.status == Status::Converged => {
            let (rounds, absent) = (ended.outcome.rounds, ended.lost.len());
            info!(%period, sites = grid.ids().len() - absent, absent, rounds, "cleared");
        }
        Ok(ended) => {
            warn!(%period, status = %ended.outcome.status, "not cleared, so sites keep to their fallback shares")
        }
        Err(error) => {
            warn!(%period, "not cleared, so sites keep to their fallback shares: {error}");
            clock::sleep_until(timetable.begins(start)).await;
        }
    }
}
