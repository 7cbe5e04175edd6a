//! What a whole column shows: its name and role, its decimal mark, the order of its dates. It
//! builds on `file` for the rows and on `cell` for their meaning.

pub(crate) mod clock;
pub(crate) mod numbers;
pub(crate) mod picker;
mod reshape;
pub(crate) mod sheet;
pub(crate) mod stated;
mod width;
