//! A solved plan, and the forms in which it is handed over: figures, a summary and files. It may
//! use `plan`, but not `read`.

mod csv;
mod cut_stays;
mod figures;
mod report;
mod save;
mod schedule;
mod summary;
mod warnings;

pub use figures::{FeederFigures, Figures, VehicleFigures};
pub use schedule::Answer;
