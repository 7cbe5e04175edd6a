//! Many sites under one limit: the public `terms`, a site's `bid` for a period, and its `ledger`.
//!
//! Each site has a *stake*: its fallback share and an equal part of what the shares leave of the limit.
//! A market only moves power among the sites that are there, so their allowances add up to their stakes.
//! A site uses more than its fallback share only after a commit, which goes out only when every site of
//! that run has promised to stay under its allowance. No site promises in two runs for one period. So
//! each site holds at most its allowance of one committed run, or else its stake, whoever hears or
//! misses whichever message, and even with two coordinators. It may use `layout::values`.

mod bid;
mod ledger;
mod terms;
mod timetable;

pub use bid::Bid;
pub(crate) use bid::Demand;
pub use ledger::{Holding, Ledger};
pub use terms::{Grid, Membership};
pub use timetable::Timetable;
