//! Exports in other languages and layouts give the right sessions, or a hint that leads to them.

mod log;

mod energies;
mod files;
mod rows;
mod times;
