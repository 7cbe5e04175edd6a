//! Anyone's table as typed cells: delimited text, an xlsx workbook or JSON, with its numbers,
//! units, dates and zones in the spellings that people use.
//!
//! This crate serves the other Equipoise crates. What is hidden from its documentation changes with
//! their needs, and is no part of the stable interface.
//!
//! It does not know what a table is about. Its caller says what a header looks like ([`Header`]),
//! gives the columns their roles ([`Picker`]), and reads them with [`Numbers`] and a [`Clock`].
//!
//! A reader fails with a cause in words, which [`Source::error`] puts behind the file's name. Where
//! a field of [`Format`] would settle it, the cause names that field as a command-line flag.

mod cell;
mod column;
mod error;
mod file;
mod format;
mod source;
mod table;
#[doc(hidden)]
pub mod time;
#[doc(hidden)]
pub mod wording;

#[doc(hidden)]
pub use cell::{
    length::hours_in, local::Local, missing::is_missing, name::Name, name::unaccented,
    number::is_number, stamp::Stamp, unit::Quantity, unit::Unit, zone,
};
#[doc(hidden)]
pub use column::{
    clock::Clock, clock::TimeKind, numbers::Numbers, numbers::median, picker::Picker, sheet::Sheet,
    stated::StatedUnit,
};
pub use error::{Error, Result};
pub use format::{DateOrder, Format};
pub use source::Source;
#[doc(hidden)]
pub use table::{Header, Row};
