//! `equipoise-files`

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use equipoise_core::{Agent, Game, Market, Outcome, Solution, WarmStart};
use equipoise_files::{
    Entry, Error, MarketFile, Result, ResultFile, SavedResult, Value, create_directory, csv_cell,
    file_stems, game_from_value, read_agent_files, read_game, read_result, save_game, split_game,
    write_atomically, write_game, write_privately, write_schedule, write_strategies,
};

use super::{duopoly, solved_duopoly, written};

type Fill = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()>>;

items! {
    create_directory => fn(&Path) -> Result<()>;
    write_atomically => fn(&Path, Fill) -> Result<()>;
    write_privately => fn(&Path, Fill) -> Result<()>;
    csv_cell => fn(&str) -> Cow<'_, str>;
    file_stems => fn(Vec<&'static str>) -> Vec<String>;

    read_game => fn(PathBuf) -> Result<Game>;
    save_game => fn(PathBuf, &Game) -> Result<()>;
    write_game => fn(&mut dyn Write, &Game) -> io::Result<()>;
    game_from_value => fn(Value) -> Result<Game>;
    split_game => fn(&Game, &Path) -> Result<Vec<PathBuf>>;
    read_agent_files => fn(&[PathBuf]) -> Result<Game>;
    MarketFile::of => fn(&Game) -> MarketFile;
    MarketFile::read => fn(String) -> Result<MarketFile>;
    MarketFile::write => fn(&MarketFile, String) -> Result<()>;

    read_result => fn(String) -> Result<SavedResult>;
    SavedResult::from_value => fn(Value) -> Result<SavedResult>;
    SavedResult::strategies_for => fn(&SavedResult, &Game) -> Result<Vec<f64>>;
    SavedResult::multipliers_for => for<'a> fn(&'a SavedResult, &Game) -> Result<Option<&'a [f64]>>;
    SavedResult::into_warm_start => fn(SavedResult, &Market) -> Result<WarmStart>;
    ResultFile::of_outcome => fn(&'static Outcome) -> ResultFile<'static>;
    ResultFile::of_solution => fn(&'static Game, &'static Solution) -> ResultFile<'static>;
    ResultFile::with
        => fn(ResultFile<'static>, &'static str, serde_json::Value) -> ResultFile<'static>;
    ResultFile::write => fn(&ResultFile<'static>, &mut dyn Write) -> io::Result<()>;
    write_schedule => fn(&mut dyn Write, &Game, &Solution) -> io::Result<()>;
    write_strategies => fn(&Path, &[Agent], &[f64]) -> Result<()>;

    Value::Null => Value;
    Value::Bool => fn(bool) -> Value;
    Value::Number => fn(f64) -> Value;
    Value::Text => fn(String) -> Value;
    Value::Numbers => fn(Vec<f64>) -> Value;
    Value::List => fn(Vec<Value>) -> Value;
    Value::Table => fn(Vec<Entry>) -> Value;
    Entry::new => fn(String, Value) -> Entry;

    Error::line => fn(&Error) -> Option<u64>;
    Error::io_kind => fn(&Error) -> Option<io::ErrorKind>;
    Error::in_game_file => fn(&Path, &equipoise_core::Error) -> Error;
    Err => fn(Error) -> Result<()>;
    Err => fn(u8) -> Result<(), u8>;
}

fields! { MarketFile { market: Market, agent_ids: Vec<String>, } }

traits! {
    [Value, Entry, MarketFile, SavedResult, Error]: [Clone + Debug + PartialEq + Send + Sync];
    [ResultFile]: [Clone + Debug + Send + Sync];
    [SavedResult]: [Default];
    [Error]: [Eq + Display + std::error::Error];
}

#[test]
fn a_game_is_written_split_and_read() {
    let directory = tempfile::tempdir().unwrap();
    let game = duopoly();
    let path = directory.path().join("game.json");
    write_privately(&path, |file| write_game(file, &game)).unwrap();
    assert_eq!(read_game(&path).unwrap(), game);

    let agent_files = split_game(&game, directory.path()).unwrap();
    assert_eq!(read_agent_files(&agent_files).unwrap(), game);
    MarketFile::of(&game).write(&path).unwrap();
    assert_eq!(MarketFile::read(&path).unwrap().agent_ids, ["north", "south"]);
}

#[test]
fn a_result_is_written_and_read() {
    let directory = tempfile::tempdir().unwrap();
    let game = duopoly();
    let solution = solved_duopoly();
    let result = ResultFile::of_solution(&game, &solution).with("site", "depot".into());
    assert!(written(|out| result.write(out)).contains(r#""depot""#));
    assert!(written(|out| write_schedule(out, &game, &solution)).starts_with("id,x1\nnorth,"));

    let out = directory.path().join("out");
    create_directory(&out).unwrap();
    write_strategies(&out, &game.agents, &solution.x).unwrap();
    let outcome = ResultFile::of_outcome(&solution.outcome);
    write_atomically(&out.join("result.json"), |file| outcome.write(file)).unwrap();
    let saved = read_result(&out).unwrap();
    assert_eq!(saved.strategies_for(&game).unwrap(), solution.x);
    assert_eq!(saved.multipliers_for(&game).unwrap().unwrap(), solution.outcome.multipliers);
}

#[test]
fn values_stand_for_files() {
    let text = |text: &str| Value::Text(text.into());
    let price = vec![
        Entry::new("kind", text("affine")),
        Entry::new("slope", Value::Number(2.0)),
        Entry::new("offset", Value::Number(-9.0)),
    ];
    let shared = vec![Entry::new("at_most", Value::Numbers(vec![4.0]))];
    let agent =
        |id| Value::Table(vec![Entry::new("id", text(id)), Entry::new("upper", Value::Null)]);
    let game = game_from_value(Value::Table(vec![
        Entry::new("dimension", Value::Number(1.0)),
        Entry::new("price", Value::Table(price)),
        Entry::new("shared", Value::Table(shared)),
        Entry::new("agents", Value::List(vec![agent("north"), agent("south")])),
    ]));
    assert_eq!(game.unwrap(), duopoly());

    let result = Value::Table(vec![Entry::new("average", Value::Numbers(vec![2.0]))]);
    let start = SavedResult::from_value(result).unwrap().into_warm_start(&duopoly().market);
    assert_eq!(start.unwrap().average, [2.0]);
}

#[test]
fn a_fault_has_its_place() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("game.json");
    assert_eq!(read_game(&path).unwrap_err().io_kind(), Some(io::ErrorKind::NotFound));
    let market = r#""version": 1, "dimension": 1, "price": {"kind": "affine", "slope": 1}"#;
    let agents = r#""agents": [{"id": "a", "upper": [1, 2]}]"#;
    std::fs::write(&path, format!("{{{market},\n{agents}}}")).unwrap();
    let fault = read_game(&path).unwrap().validate().unwrap_err();
    assert_eq!(Error::in_game_file(&path, &fault).line(), Some(2));
}

#[test]
fn ids_are_made_harmless() {
    assert_eq!(file_stems(["van", "../x", "A", "a"]), ["van", "%2E.%2Fx", "%41", "a"]);
    assert_eq!(csv_cell("=1+1"), "'=1+1");
}
