//! These stand inside the crate, where a chunk is a few bytes and so every file spans many.

mod faults;
mod properties;
mod reading;
mod support;
mod writing;
