//! The drivers of live charging: a [`Site`] gives a controller its clock, its disk, an HTTP API, chargers
//! over OCPP and a place in a market, and [`coordinate`] clears that market.
//!
//! This crate serves the `equipoise` command, and is no part of the stable interface.

mod api;
mod cars;
mod clock;
mod market;
mod metrics;
mod ocpp;
mod rate;
mod refusal;
mod service;
mod site;
mod store;
mod tls;

pub use api::Access;
pub use market::{Trading, coordinate};
pub use site::{Site, SiteOptions};
