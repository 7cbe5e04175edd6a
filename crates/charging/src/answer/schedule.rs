//! From a solution to a schedule that keeps the limits.

use equipoise_core::{Solution, Status};

use super::figures::{Figures, VehicleFigures};
use super::warnings;
use crate::plan::{Plan, keep_limits};
use crate::wording::significant;
use crate::{Error, Result};

/// An overload below this share of the peak is the solver's tolerance, and not worth a note.
const NOTABLE_OVERLOAD: f64 = 1e-6;

/// A schedule that keeps the limits, with its figures. `Display` gives a summary for a person.
#[derive(Clone, Debug)]
pub struct Answer<'a> {
    pub(super) plan: &'a Plan,
    pub(super) solution: Solution,
    pub(super) vehicles: Vec<VehicleFigures>,
    pub(super) figures: Figures,
}

impl Plan {
    /// Turns a solution of [`Plan::game`] into a schedule that keeps the limits, with its figures.
    /// It fails only for a solution of another game.
    pub fn answer(&self, mut solution: Solution) -> Result<Answer<'_>> {
        let slots = self.horizon.slots;
        let count = self.fleet.vehicles.len();
        let Solution { outcome, x: schedule, .. } = &mut solution;
        let sizes = [schedule.len(), outcome.price.len(), outcome.multipliers.len()];
        if sizes != [slots * count, slots, self.game().market.shared.rows()] {
            return Err(Error::new("the solution is not one of this plan's game"));
        }
        let overload = keep_limits(&self.fleet, &self.allowance, &self.base, schedule);
        let rows = schedule.chunks_exact(slots).enumerate();
        let vehicles: Vec<_> = rows.map(|(at, row)| VehicleFigures::new(self, at, row)).collect();
        let mut figures = Figures::new(self, &vehicles, schedule, &outcome.multipliers);
        if overload > NOTABLE_OVERLOAD * figures.uncoordinated_peak_kw.abs() {
            outcome.notes.push(format!(
                "the last iterate was up to {} kW above a limit, so that power was moved to \
                 other slots; the residual is the iterate's",
                significant(overload)
            ));
        }
        let average: Vec<_> = figures.load_kw.iter().map(|load| load / count as f64).collect();
        for ((price, new), old) in outcome.price.iter_mut().zip(&average).zip(&outcome.average) {
            *price += self.slope * count as f64 * (new - old);
        }
        outcome.average = average;
        let converged = outcome.status == Status::Converged;
        if converged && !self.allowance.is_enough() {
            outcome.status = Status::Infeasible;
        }
        figures.warnings = warnings::all(self, &figures, schedule, converged);
        Ok(Answer { plan: self, solution, vehicles, figures })
    }
}

impl Answer<'_> {
    /// The schedule in kW, and how the run ended. The status is `infeasible` where the limits
    /// cannot serve everyone and the run converged to the schedule that shares the shortfall.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The figures of the whole site.
    pub fn figures(&self) -> &Figures {
        &self.figures
    }

    /// The figures of each vehicle, in the schedule's order.
    pub fn vehicles(&self) -> &[VehicleFigures] {
        &self.vehicles
    }
}
