//! What one cell's text means: a name, a number, a unit, a time or a zone. Nothing here looks at
//! a table.

pub(crate) mod length;
pub(crate) mod local;
pub(crate) mod mention;
pub(crate) mod missing;
pub(crate) mod money;
pub(crate) mod name;
pub(crate) mod number;
pub(crate) mod stamp;
pub(crate) mod unit;
pub mod zone;
