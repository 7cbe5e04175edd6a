//! The core against independent answers: naive twins, a central solver and published results.

mod bad_input;
mod bystanders;
mod infeasibility;
mod invariance;
mod masked;
mod potential;
mod refusals;
mod rounds;
mod scenarios;
mod stopping;
mod structure;
mod support;
mod sweep;
mod twins;
mod unaudited;
mod verification;
mod warm_start;
