//! `equipoise`, whose items are those of `equipoise-core` and `equipoise-files`.

use std::ops::ControlFlow;

use equipoise::{CustomGame, FileError, Game, Progress, Result, Settings, Solution, Verification};

use super::{assert_near, duopoly};

type Watch = fn(&Progress) -> ControlFlow<()>;

macro_rules! same_as_in_core {
    ($($name:ident)*) => {
        items! { $(|same| same => fn(equipoise::$name) -> equipoise_core::$name;)* }
    };
}

same_as_in_core! {
    AbsoluteCost Acceleration Agent Algorithm CustomGame Equilibrium Error Game Market Matrix
    Outcome PowerCost Price Progress Rows Scenario Settings Shared Solution Status Usage Values
    Verdict Verification WarmStart
}

items! {
    |same| same => fn(Box<dyn equipoise::Player>) -> Box<dyn equipoise_core::Player>;
    |same| same => fn(Result<u8>) -> equipoise_core::Result<u8>;
    |same| same => fn(FileError) -> equipoise_files::Error;
    equipoise::VERIFY_TOLERANCE => f64;
    equipoise::solve => fn(&Game, &Settings) -> Result<Solution>;
    equipoise::solve_watched => fn(&Game, &Settings, Watch) -> Result<Solution>;
    equipoise::solve_custom => fn(CustomGame, &Settings, Watch) -> Result<Solution>;
    equipoise::verify => fn(&Game, &[f64], Option<&[f64]>, f64) -> Result<Verification>;
    equipoise::read_game => fn(String) -> Result<Game, FileError>;
    equipoise::save_game => fn(String, &Game) -> Result<(), FileError>;
}

#[test]
fn a_game_is_saved_read_and_solved() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("game.toml");
    equipoise::save_game(&path, &duopoly()).unwrap();
    let game = equipoise::read_game(path).unwrap();
    assert_near(&equipoise::solve(&game, &Settings::default()).unwrap().x, &[2.0, 2.0]);
}
