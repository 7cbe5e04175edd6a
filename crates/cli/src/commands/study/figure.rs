//! What the study's figure shows: iterations and rounds against the number of agents.

use std::io::{self, Write};

use equipoise_core::{Acceleration, Algorithm};
use equipoise_report::figure::{self, Curve, Panel, Point};

use super::plan::{Experiment, Method, Plan};
use super::race::Run;
use super::tables::{Sample, Spread};
use crate::output::count;

/// More lines than this lie close together, and only a linear axis tells them apart.
const FEW_METHODS: usize = 3;

pub(super) fn write(
    out: &mut dyn Write,
    experiment: &Experiment,
    plan: &Plan,
    runs: &[Run],
) -> io::Result<()> {
    let curve = |method: &Method, counted: fn(&Run) -> u64| {
        let point = |&size| {
            let sample = Sample::of(runs, method, Some(size));
            let Spread { mean, least, most, .. } = sample.spread(counted);
            Point {
                size,
                mean,
                least: least as f64,
                most: most as f64,
                capped: sample.capped() > 0,
            }
        };
        let points = plan.sizes.iter().map(point).collect();
        Curve { name: method.name, colour: colour(method), points }
    };
    let few = plan.methods(experiment).count() <= FEW_METHODS;
    let iterations = Panel {
        label: if few { "iterations" } else { "iterations, without pFB (mu/l^2)" },
        logarithmic: few,
        curves: (plan.methods(experiment).filter(|method| few || !method.small_cocoercivity))
            .map(|method| curve(method, |run| run.iterations))
            .collect(),
    };
    let rounds = Panel {
        label: "rounds, set-up included",
        logarithmic: true,
        curves: plan.methods(experiment).map(|method| curve(method, |run| run.rounds)).collect(),
    };
    let games = count(plan.seeds, "game");
    let title = format!("{experiment}: mean of {games} to a distance of {:e}", experiment.distance);
    figure::write(out, &title, "agents", &[iterations, rounds])
}

/// Cool colours for the method to beat, and warm ones for the paper's own.
fn colour(method: &Method) -> &'static str {
    let [plain, inertial, alternating, relaxed] = match method.algorithm {
        Algorithm::Newton => return "#141820",
        _ if method.small_cocoercivity => return "#828a96",
        Algorithm::Pfb | Algorithm::Fbf => ["#1550aa", "#56b4e9", "#009e73", "#7d5ac8"],
        _ => ["#d55e00", "#ebb414", "#e082b4", "#a50f23"],
    };
    match method.acceleration {
        Acceleration::Inertial => inertial,
        Acceleration::Alternating => alternating,
        Acceleration::Relaxed => relaxed,
        _ => plain,
    }
}
