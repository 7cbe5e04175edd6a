//! `equipoise study`

use crate::support::{Scratch, equipoise};

fn rows(csv: &str) -> Vec<Vec<&str>> {
    csv.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

#[test]
fn runs_all_experiments_and_reports_the_round_cap() {
    let scratch = Scratch::new();
    let options = "study --quick --agents 20,30 --max-rounds 200 --out";
    let run = equipoise(options.split(' ').chain([scratch.path("").as_str()])).expect_code(0);
    assert!(run.stdout.contains("did not arrive within the round cap of 200"), "{}", run.stdout);
    assert!(run.stderr.contains("6/6 monotone, cap 0.05"), "{}", run.stderr);

    let (runs, summary) = (scratch.read("runs.csv"), scratch.read("summary.csv"));
    let (runs, summary) = (rows(&runs), rows(&summary));
    assert_eq!((runs.len(), summary.len()), (2 * 2 * 46, 2 * 46));
    for run in &runs {
        let [iterations, rounds, distance] = [5, 6, 7].map(|at| run[at].parse::<f64>().unwrap());
        let goal = if run[0] == "monotone" { 1e-4 } else { 1e-6 };
        assert!(if run[8] == "true" { rounds == 200.0 } else { distance <= goal }, "{run:?}");
        match run[2] {
            "newton" => assert_eq!(run[8], "false", "{run:?}"),
            "FBF" => assert_eq!(rounds, 2.0 + 2.0 * iterations, "{run:?}"),
            _ => assert_eq!(rounds, 2.0 + iterations, "{run:?}"),
        }
    }
    for line in &summary {
        let alike = runs.iter().filter(|run| run[..4] == line[..4]);
        let rounds: f64 = alike.map(|run| run[6].parse::<f64>().unwrap()).sum();
        assert_eq!(line[10].parse(), Ok(rounds / 2.0), "{line:?}");
        let figure = scratch.read(&format!("{}-{}.svg", line[0], line[1]));
        assert!(figure.starts_with("<svg") && figure.contains(line[2]), "{line:?}");
    }
}

/// The counts are those that `solve` takes on the same game.
#[test]
fn a_line_of_the_table_can_be_repeated_with_solve() {
    let scratch = Scratch::new();
    let options = "study --scenario homogeneous --algorithm cppp --agents 40 --seeds 1 --out";
    equipoise(options.split(' ').chain([scratch.path("").as_str()])).expect_code(0);
    let runs = scratch.read("runs.csv");
    let line = rows(&runs).into_iter().find(|run| run[1..3] == ["0.15", "or-cPPP"]).unwrap();
    let generate = ["generate", "homogeneous", "--agents", "40", "--cap", "0.15", "--seed"];
    let game = scratch.write("game.json", equipoise([&generate, &line[4..5]].concat()).stdout);
    let after = |rounds: u64| {
        let options = format!(
            "solve --json --algorithm cppp --acceleration relaxed --paper-steps --tolerance 0 \
             --max-rounds {rounds}"
        );
        crate::support::strategies(&equipoise(options.split(' ').chain([game.as_str()])).json())
    };
    let rounds: u64 = line[6].parse().unwrap();
    let exact = after(2000);
    let distance = |x: Vec<f64>| {
        let error: f64 = x.iter().zip(&exact).map(|(x, exact)| (x - exact).powi(2)).sum();
        (error / exact.iter().map(|exact| exact * exact).sum::<f64>()).sqrt()
    };
    assert!(distance(after(rounds)) <= 1e-6 && distance(after(rounds - 1)) > 1e-6);
}

#[test]
fn refuses_a_study_that_cannot_run() {
    equipoise(["study", "--demand", "1,2,3"]).expect_refusal(&["3 numbers", "24"]);
    equipoise(["study", "--seeds", "0"]).expect_refusal(&["--seeds"]);
    equipoise(["study", "--scenario", "monotone", "--algorithm", "pfb"])
        .expect_refusal(&["monotone runs fbf and forb"]);
}
