//! Results, and files that appear whole or not at all.

use std::io;

use equipoise_core::{Scenario, Settings, solve};

use super::support::with_file;
use crate::{ResultFile, csv_cell, read_result, write_atomically, write_strategies};

#[test]
fn a_result_reads_back_from_one_file_and_from_a_directory_of_agents() {
    let game = Scenario::Heterogeneous.generate(9, 1, Some(0.15)).unwrap();
    let solution = solve(&game, &Settings::default()).unwrap();
    let directory = tempfile::tempdir().unwrap();
    let whole = directory.path().join("whole.json");
    let parts = directory.path().join("parts");
    write_atomically(&whole, |file| ResultFile::of_solution(&game, &solution).write(file)).unwrap();
    write_strategies(&parts, &game.agents, &solution.x).unwrap();
    let outcome = ResultFile::of_outcome(&solution.outcome);
    write_atomically(&parts.join("result.json"), |file| outcome.write(file)).unwrap();
    for path in [whole, parts] {
        let saved = read_result(path).unwrap();
        assert_eq!(saved.strategies_for(&game).unwrap(), solution.x);
        assert_eq!(saved.multipliers_for(&game).unwrap(), Some(&solution.outcome.multipliers[..]));
        assert_eq!(saved.into_warm_start(&game.market).unwrap().average, solution.outcome.average);
    }
}

#[test]
fn a_list_of_many_batches_is_written_in_order() {
    let mut text = Vec::new();
    crate::stream::write_items(&mut text, 1000, 7000, &|index, text| {
        io::Write::write_all(text, format!("{index} ").as_bytes())
    })
    .unwrap();
    assert_eq!(
        text,
        (0..1000).flat_map(|index| format!("{index} ").into_bytes()).collect::<Vec<_>>()
    );
}

#[test]
fn a_failed_write_leaves_the_earlier_file_and_nothing_else() {
    with_file("result.json", "earlier", |path| {
        let failure = write_atomically(path, |file| {
            file.write_all(&[b'x'; 100_000])?;
            Err(io::Error::other("the disk is full"))
        });
        assert!(failure.unwrap_err().to_string().ends_with("cannot write: the disk is full"));
        assert_eq!(std::fs::read_to_string(path).unwrap(), "earlier");
        assert_eq!(std::fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
    });
}

#[test]
fn a_cell_is_never_a_formula() {
    for (text, cell) in [
        ("van 1", "van 1"),
        ("=1+1", "'=1+1"),
        (" @sum", "' @sum"),
        ("a;b", "\"a;b\""),
        ("-\"x\"", "\"'-\"\"x\"\"\""),
    ] {
        assert_eq!(csv_cell(text), cell);
    }
}
