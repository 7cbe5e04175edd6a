//! What travels between the coordinator and the agents, and what both may know: the two messages,
//! the names of their numbers, and the market's public terms. It uses `game` and `numeric`.

pub(crate) mod audit;
mod fields;
mod halt;
mod messages;
mod operation;
mod power_price;
mod profile;
pub(crate) mod scale;
pub(crate) mod survey;
mod terms;
pub(crate) mod unit;

pub(crate) use fields::{Fields, fields};
pub(crate) use halt::Halt;
pub(crate) use messages::ProbeBound;
pub use messages::{Report, Signal};
pub(crate) use operation::{Operation, Request, StopFigures};
pub(crate) use power_price::PowerPrice;
pub(crate) use profile::Profile;
pub(crate) use terms::{PriceSize, Pricing, Terms};
pub(crate) use unit::{Response, Unit, Units};
