//! A grid file that may change while its reader runs.

use std::path::Path;

use equipoise_live::Grid;
use tracing::{error, info};

/// A file that cannot be used leaves the grid as it was.
pub(super) fn read_again(
    path: &Path,
    grid: &mut Grid,
    accept: impl FnOnce(&Grid) -> Result<(), String>,
) {
    let changed = Grid::read(path).map_err(|error| error.to_string()).and_then(|new| match new {
        _ if new == *grid => Ok(None),
        _ if new.timetable != grid.timetable => Err("a new period needs a restart".into()),
        _ => accept(&new).map(|()| Some(new)),
    });
    match changed {
        Ok(None) => {}
        Ok(Some(new)) => {
            info!("the grid file has changed");
            *grid = new;
        }
        Err(cause) => error!("the grid stays as it was: {cause}"),
    }
}
