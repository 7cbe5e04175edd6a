//! What a reader must know before trusting the figures.

use equipoise_tables::wording::{quoted, some_of};

use super::cut_stays;
use super::figures::Figures;
use crate::plan::{Cause, Plan};
use crate::wording::{amount, count, decimals, significant};

const MOST_FEEDERS_NAMED: usize = 10;
/// A smaller sum of money would be shown as 0.00.
const LEAST_MONEY: f64 = 0.005;
/// Costs that differ by a smaller share do so by the solver's tolerance.
const LEAST_COST_SHARE: f64 = 1e-6;

/// Doubts about the input come first, since they bear on all the rest.
pub(super) fn all(
    plan: &Plan,
    figures: &Figures,
    schedule: &[f64],
    converged: bool,
) -> Vec<String> {
    let unconverged = "The run did not converge, so this schedule is no equilibrium.";
    let own = [
        no_energy(plan),
        short_stays(plan),
        cut_stays::warning(plan, figures, schedule),
        (!converged).then(|| unconverged.to_owned()),
        overload(plan, figures),
        rationing(figures),
        smallest_limits(figures),
        higher_cost(figures),
    ];
    plan.origin.warnings.iter().cloned().chain(own.into_iter().flatten()).collect()
}

/// Advice on flags, which a plan from values has no use for.
fn if_read(plan: &Plan, advice: &'static str) -> &'static str {
    if plan.origin.name.is_some() { advice } else { "" }
}

fn needing_energy(plan: &Plan) -> usize {
    plan.fleet.vehicles.iter().filter(|vehicle| vehicle.need_kwh > 0.0).count()
}

fn no_energy(plan: &Plan) -> Option<String> {
    let advice = " Check the energy's column (--column energy=NAME) and the day (--start).";
    (needing_energy(plan) == 0)
        .then(|| format!("No vehicle needs any energy.{}", if_read(plan, advice)))
}

fn short_stays(plan: &Plan) -> Option<String> {
    let vehicles = plan.fleet.vehicles.iter();
    let short = vehicles.filter(|vehicle| vehicle.own_cause == Some(Cause::Window)).count();
    let advice = " Check the columns and units of the energy, the power and the times (--column, \
                  --energy-unit, --power-unit, --max-power).";
    (2 * short > needing_energy(plan)).then(|| {
        format!(
            "Most vehicles cannot take their energy within their own stay, even at full power: \
             {short} of {}.{}",
            needing_energy(plan),
            if_read(plan, advice)
        )
    })
}

fn overload(plan: &Plan, figures: &Figures) -> Option<String> {
    let overloaded = &plan.allowance.overloaded;
    Some(format!(
        "The base load alone is above the limit in {}, first at {}. The fleet adds nothing to it \
         there.",
        count(overloaded.len(), "slot"),
        figures.times[*overloaded.first()?]
    ))
}

fn rationing(figures: &Figures) -> Option<String> {
    let rationed = figures.short.iter().filter(|v| v.cause == Some(Cause::Limit)).count();
    (rationed > 0).then(|| {
        format!(
            "The limit cannot serve everyone: it leaves {} short by {} kWh in all. This schedule \
             delivers the most energy that it allows, and vehicles that compete for the same \
             power get the same share of their need.",
            count(rationed, "vehicle"),
            amount(figures.limit_shortfall_kwh)
        )
    })
}

fn smallest_limits(figures: &Figures) -> Option<String> {
    let smallest = figures.smallest_limit_kw?;
    let feeders = figures.feeders.iter().filter_map(|feeder| {
        Some(format!("{} kW on feeder {}", feeder.smallest_limit_kw?, quoted(&feeder.name)))
    });
    let feeders = some_of(feeders, MOST_FEEDERS_NAMED);
    let feeders =
        if feeders.is_empty() { feeders } else { format!(" for the site, with {feeders}") };
    Some(format!("The smallest limit that would serve all is {smallest} kW{feeders}."))
}

fn higher_cost(figures: &Figures) -> Option<String> {
    let before = figures.uncoordinated_cost?;
    let extra = figures.cost? - before;
    if extra < LEAST_MONEY.max(LEAST_COST_SHARE * before.abs()) {
        return None;
    }
    let mut text = format!("This schedule costs {}", figures.money(extra));
    if before >= LEAST_MONEY {
        let percent = 100.0 * extra / before;
        let shown = if percent < 1.0 { significant(percent) } else { decimals(percent, 0) };
        text += &format!(" ({shown}%)");
    }
    text += " more than uncoordinated charging";
    let is_lower = figures.peak_kw < figures.uncoordinated_peak_kw;
    text += if is_lower { ", in return for its lower peak." } else { "." };
    if figures.slope > 0.0 {
        text += &format!(" A smaller --slope than {} favours cost.", significant(figures.slope));
    }
    if figures.limit_kw.is_some() || figures.feeders.iter().any(|f| f.limit_kw.is_some()) {
        text += " Uncoordinated charging keeps no limit, and keeping one can cost more.";
    }
    Some(text)
}
