//! A grid file that may change while its reader runs.

use std::path::Path;

use equipoise_live::Grid;
use tracing::{error, info};

/// Whether it has changed. A file that cannot be used leaves the grid as it was.
pub(super) fn read_again(path: &Path, grid: &mut Grid) -> bool {
    match Grid::read(path) {
        Ok(new) if new == *grid => {}
        Ok(new) if new.timetable == grid.timetable => {
            info!("the grid file has changed");
            *grid = new;
            return true;
        }
        Ok(_) => error!("the grid stays as it was: a new period needs a restart"),
        Err(cause) => error!("the grid stays as it was: {cause}"),
    }
    false
}
