//! The two ends of a standing market: the `coordinator`, and a site that is `trading`.
//!
//! Each period is one run of `equipoise-net`. Both ends read the grid `file` again for every period.

mod coordinator;
mod file;
mod trading;

pub use coordinator::coordinate;
pub use trading::Trading;
