//! Measures a result, and gives the verdict.

use super::point::Point;
use super::shared::{SharedRow, shared_rows};
use super::verdict::{Verdict, Verification};
use super::view::{AgentView, fold_agents};
use super::{multipliers, parallel, response, stationarity};
use crate::error::{Error, Result};
use crate::game::Game;

/// The default tolerance of [`verify`]: about five correct digits.
pub const VERIFY_TOLERANCE: f64 = 1e-5;

/// Checks that `x` (N by n, row-major) is the game's variational equilibrium.
///
/// `multipliers` are checked too when given, and recovered from `x` otherwise. Every measure that
/// meets `tolerance` is relative, so the verdict does not depend on units.
pub fn verify(
    game: &Game,
    x: &[f64],
    multipliers: Option<&[f64]>,
    tolerance: f64,
) -> Result<Verification> {
    game.validate()?;
    check_input(game, x, multipliers, tolerance)?;
    let point = Point::new(game, x);
    let rows = shared_rows(&point);
    let mut found = Verification::new(game.market.equilibrium, tolerance);
    let has_finite_costs = measure_violations(&point, &rows, &mut found);
    let feasible = found.private_violation.max(found.shared_violation) <= tolerance;
    if !has_finite_costs {
        found.notes.push("the price or a cost is not defined at these strategies".to_owned());
        found.verdict = if feasible { Verdict::NotEquilibrium } else { Verdict::Infeasible };
        return Ok(found);
    }

    found.multipliers_recovered = multipliers.is_none();
    found.multipliers =
        multipliers.map_or_else(|| multipliers::recover(&point, &rows, tolerance), <[f64]>::to_vec);
    let (residual, agent) = stationarity::residual(&point, &rows, &found.multipliers);
    found.kkt_residual = residual;
    found.kkt_agent = agent.map(|agent| game.agents[agent].id.clone());
    measure_gains(&point, &rows, &mut found);

    found.verdict = if !feasible {
        Verdict::Infeasible
    } else if residual > tolerance {
        diagnose(&point, &rows, &found)
    } else if found.relative_epsilon > tolerance {
        Verdict::NotEquilibrium
    } else {
        Verdict::Variational
    };
    found.passed = found.verdict == Verdict::Variational;
    Ok(found)
}

fn check_input(game: &Game, x: &[f64], multipliers: Option<&[f64]>, tolerance: f64) -> Result<()> {
    let population = game.agents.len();
    let dimension = game.market.dimension;
    if !(tolerance > 0.0 && tolerance < 1.0) {
        let cause = format!("the tolerance must be above 0 and below 1, not {tolerance}");
        return Err(Error::Settings(cause));
    }
    if x.len() != population * dimension {
        return Err(Error::Message(format!(
            "the result has {} numbers, but the game has {population} agents with {dimension} each",
            x.len()
        )));
    }
    if let Some(place) = x.iter().position(|value| !value.is_finite()) {
        return Err(Error::Agent {
            id: game.agents[place / dimension].id.clone(),
            key: "x".to_owned(),
            cause: format!("{} at index {} is not a finite number", x[place], place % dimension),
        });
    }
    let rows = game.market.shared.rows();
    match multipliers {
        Some(given) if given.len() != rows => Err(Error::Message(format!(
            "the result has {} multipliers, but the game has {rows} shared rows",
            given.len()
        ))),
        Some(given) if !given.iter().all(|value| value.is_finite()) => {
            Err(Error::Message("a multiplier of the result is not a finite number".to_owned()))
        }
        _ => Ok(()),
    }
}

/// Also returns whether every marginal cost is finite.
fn measure_violations(point: &Point, rows: &[SharedRow], found: &mut Verification) -> bool {
    let runs = fold_agents(point, ((0.0, ""), 0, true), |(worst, agent, finite), view| {
        *finite &= view.slots.iter().all(|slot| slot.gradient.is_finite());
        let violation = view.violation();
        if violation.0 > worst.0 {
            *worst = violation;
            *agent = view.index;
        }
    });
    for &((violation, key), agent, _) in &runs {
        if violation > found.private_violation {
            found.private_violation = violation;
            found.private_agent = Some(point.game.agents[agent].id.clone());
            found.private_key = Some(key.to_owned());
        }
    }
    for (index, row) in rows.iter().enumerate() {
        if row.room.violation() > found.shared_violation {
            found.shared_violation = row.room.violation();
            found.shared_row = Some(index);
        }
    }
    runs.iter().all(|run| run.2)
}

/// The epsilon of the paper's Definition 1.
fn measure_gains(point: &Point, rows: &[SharedRow], found: &mut Verification) {
    // A shared row that is off by the tolerance leaves one agent this much to gain.
    let shared_stake: f64 = (rows.iter().zip(&found.multipliers))
        .map(|(row, multiplier)| multiplier.abs() * row.room.size)
        .sum();
    let gains = parallel::map(point.game.agents.len(), |index| {
        response::best(point, rows, &AgentView::new(point, index))
    });
    found.epsilon = 0.0;
    found.relative_epsilon = 0.0;
    for (agent, gain) in point.game.agents.iter().zip(&gains) {
        if gain.amount > found.epsilon {
            found.epsilon = gain.amount;
            found.epsilon_agent = Some(agent.id.clone());
        }
        let relative = gain.amount / (gain.stake + shared_stake);
        found.relative_epsilon = found.relative_epsilon.max(relative);
    }
    if let Some(index) = gains.iter().position(|gain| !gain.global) {
        found.notes.push(format!(
            "epsilon is a lower bound: the best response of agent {:?} came from a local search, \
             as its cost is not convex in its own strategy or is very badly scaled",
            point.game.agents[index].id
        ));
    }
}

/// Says why feasible strategies miss the KKT conditions.
fn diagnose(point: &Point, rows: &[SharedRow], found: &Verification) -> Verdict {
    let tolerance = found.tolerance;
    if rows.is_empty() {
        return Verdict::NotEquilibrium;
    }
    // A small epsilon alone would not do: it is quadratic in the error of a slightly wrong result.
    let content = |index| stationarity::has_its_own(rows, &AgentView::new(point, index), tolerance);
    if found.relative_epsilon > tolerance || !parallel::all(point.game.agents.len(), &content) {
        return Verdict::NotEquilibrium;
    }
    let others_fit = !found.multipliers_recovered
        && stationarity::residual(point, rows, &multipliers::recover(point, rows, tolerance)).0
            <= tolerance;
    if others_fit { Verdict::WrongMultipliers } else { Verdict::NonVariational }
}
