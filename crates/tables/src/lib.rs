//! Anyone's table as typed cells: delimited text, an xlsx workbook or JSON, with its numbers,
//! units, dates and zones in the spellings that people use.
//!
//! This crate serves the other Equipoise crates, and its interface changes with their needs. Only
//! what they export again ([`Source`], [`Format`], [`DateOrder`] and [`Error`]) is kept stable.
//!
//! It does not know what a table is about. Its caller says what a header looks like ([`Header`]),
//! gives the columns their roles ([`Picker`]), and reads them with [`Numbers`] and a [`Clock`].
//!
//! ```
//! use equipoise_tables::{Header, Numbers, Picker, Quantity, Sheet, Source};
//!
//! let source = Source::bytes("roof", "Panel;Yield (Wh)\neast;1.250,5\nwest;n/a");
//! let header = Header { fitness: |_| 0, find: |_| Some(0), abbreviations: &[] };
//! let sheet = Sheet::read(&source, "", header)?;
//! let mut picker = Picker::new(&sheet, &["yield"])?;
//! let column = picker.pick("yield", |_, name| name.has("yield").then_some(0))?.unwrap();
//! let unit = Numbers::written_unit(&sheet, column, &[Quantity::Energy]).unwrap();
//! let yields = Numbers::new(&sheet, column, unit, &[], false)?;
//! let kwh: Vec<_> = sheet.rows().map(|row| yields.read(row)).collect();
//! assert_eq!(kwh, [Ok(Some(1.2505)), Ok(None)]);
//! # Ok::<(), String>(())
//! ```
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
pub mod time;
pub mod wording;

pub use cell::local::Local;
pub use cell::missing::is_missing;
pub use cell::name::Name;
pub use cell::number::is_number;
pub use cell::stamp::Stamp;
pub use cell::unit::{Quantity, Unit};
pub use cell::zone;
pub use column::clock::{Clock, TimeKind};
pub use column::numbers::Numbers;
pub use column::picker::Picker;
pub use column::sheet::{Header, Sheet};
pub use error::Error;
pub use format::{DateOrder, Format};
pub use source::Source;
pub use table::Row;
