//! The report on any game.

use std::io::{self, Write};

use equipoise_core::{Equilibrium, Game, Solution, Status};

use crate::chart::{Series, Stroke};
use crate::frame::Slots;
use crate::page::Page;
use crate::text::number;

/// Writes the report on a solved game: headline figures, the average strategy, the price, the
/// shared constraints, a heat map of the strategies, and convergence.
pub fn write_report(
    writer: &mut dyn Write,
    title: &str,
    game: &Game,
    solution: &Solution,
) -> io::Result<()> {
    let market = &game.market;
    let outcome = &solution.outcome;
    let kind = match market.equilibrium {
        Equilibrium::Nash => "Variational generalized Nash equilibrium",
        Equilibrium::Wardrop => "Variational generalized Wardrop equilibrium",
    };
    let mut page = Page::new(title, kind);
    match outcome.status {
        Status::Converged => {}
        Status::Infeasible => {
            let rows: Vec<_> = outcome.infeasible_rows.iter().map(usize::to_string).collect();
            page.warning(&format!(
                "No strategies meet these shared rows (counted from 0): {}. \
                 The figures show the last iterate, which is no equilibrium.",
                rows.join(", ")
            ));
        }
        _ => page.warning(
            "The run did not converge. The figures show the last iterate, which is no \
             equilibrium and may break the shared constraints.",
        ),
    }
    let size = format!("slots: {}, shared rows: {}", market.dimension, market.shared.rows());
    page.figures(&[
        ("Status", outcome.status.name().replace('_', " "), format!("by {}", outcome.algorithm)),
        ("Agents", game.agents.len().to_string(), size),
        ("Rounds", outcome.rounds.to_string(), format!("iterations: {}", outcome.iterations)),
        ("Residual", number(outcome.residual, 2), "relative, of the KKT conditions".to_owned()),
    ]);

    let slots = Slots::numbered(market.dimension, 1);
    let average = Series::new("Average strategy", Stroke::Main, &outcome.average);
    page.chart("Average strategy by slot", &slots, &[average]);
    page.chart("Price by slot", &slots, &[Series::new("Price", Stroke::Main, &outcome.price)]);
    if market.shared.rows() > 0 {
        let rows = Slots::numbered(market.shared.rows(), 0);
        let bounds = [market.shared.at_most.as_slice(), &market.shared.equal_to].concat();
        let used = usage(game, solution);
        let series = [
            Series::new("Used", Stroke::Main, &used),
            Series::new("Limit or target", Stroke::Limit, &bounds),
        ];
        page.chart("Shared constraints by row", &rows, &series);
        let multipliers = Series::new("Multiplier", Stroke::Main, &outcome.multipliers);
        page.chart("Multipliers by row", &rows, &[multipliers]);
    }
    let ids = game.agents.iter().map(|agent| agent.id.as_str());
    let strategies: Vec<_> = ids.zip(solution.strategies()).collect();
    page.heat_map("Strategies by agent and slot", &slots, &strategies);
    page.convergence(outcome);
    page.write(writer)
}

/// The left-hand side of each shared row.
fn usage(game: &Game, solution: &Solution) -> Vec<f64> {
    let mut used = vec![0.0; game.market.shared.rows()];
    for (agent, x) in game.agents.iter().zip(solution.strategies()) {
        let Some(usage) = &agent.usage else {
            used.iter_mut().zip(x).for_each(|(sum, value)| *sum += value);
            continue;
        };
        for (row, slot, weight) in usage.entries() {
            if let (Some(sum), Some(value)) = (used.get_mut(row), x.get(slot)) {
                *sum += weight * value;
            }
        }
    }
    used
}
