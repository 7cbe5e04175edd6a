//! What a user states: a public market, private agents, and the settings of a run. It uses no other
//! part of the crate but its errors.

mod agent;
mod custom;
mod market;
mod named;
mod scenario;
mod settings;
pub(crate) mod validate;
mod values;

pub use agent::{AbsoluteCost, Agent, PowerCost, Rows};
pub use custom::{CustomGame, Player};
pub use market::{Equilibrium, Game, Market, Price, Shared};
pub(crate) use named::named_enum;
pub use scenario::Scenario;
pub use settings::{Acceleration, Algorithm, Settings, WarmStart};
pub use validate::{MAX_AGENTS, MAX_DIMENSION, MAX_SHARED_ROWS};
pub use values::{Matrix, Usage, Values};
