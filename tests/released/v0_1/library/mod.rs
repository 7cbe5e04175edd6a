//! A program that uses every public item of the release, with a file for each crate.
//!
//! The macros check types as the file compiles, and generate no code.

#![allow(clippy::type_complexity, reason = "signatures are spelled out")]

/// Each item, such as a function or a variant, has this type.
macro_rules! items {
    ($($item:expr => $kind:ty;)*) => { $(const _: $kind = $item;)* };
}

/// These fields are public and have these types.
macro_rules! fields {
    ($owner:ty { $($field:ident: $kind:ty,)* }) => {
        $(const _: fn($owner) -> $kind = |owner| owner.$field;)*
    };
}

/// These are all the fields, so that a struct literal builds it.
macro_rules! literal {
    ($owner:ident { $($field:ident: $kind:ty,)* }) => {
        const _: fn($($kind),*) -> $owner = |$($field),*| $owner { $($field),* };
    };
}

/// Each type has these traits.
macro_rules! traits {
    ($([$($kind:ty),*]: [$($bounds:tt)*];)*) => {
        $(const _: () = {
            const fn check<T: $($bounds)*>() {}
            $(check::<$kind>();)*
        };)*
    };
}

mod charging;
mod core;
mod facade;
mod files;
mod net;
mod report;

use equipoise_core::{Agent, Game, Market, Price, Settings, Solution};

/// Two agents who would take 3 each at the price `2 * average - 9`, but may take 4 together.
/// So each takes 2, at the price -5 and the multiplier 3.
fn duopoly() -> Game {
    let mut market = Market::new(1, Price::Affine { slope: 2.0.into(), offset: (-9.0).into() });
    market.shared.at_most = vec![4.0];
    Game { market, agents: vec![Agent::new("north"), Agent::new(String::from("south"))] }
}

fn solved_duopoly() -> Solution {
    equipoise_core::solve(&duopoly(), &Settings::default()).unwrap()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    crate::support::assert_close(found, expected, 1e-5);
}

fn written(write: impl FnOnce(&mut dyn std::io::Write) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}
