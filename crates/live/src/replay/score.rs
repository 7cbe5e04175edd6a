//! How a policy did.

use serde::Serialize;

use super::simulation::{Policy, Record, Simulation};
use super::world::World;

/// The figures of one policy.
#[derive(Clone, Debug, Serialize)]
pub struct Score {
    /// To all cars.
    pub energy_kwh: f64,
    /// With the base load.
    pub peak_kw: f64,
    /// Of that energy, if there is a tariff.
    pub cost: Option<f64>,
    /// The tenth percentile of the share of its need that a car got.
    pub tenth_share: f64,
    /// Restarts of charging for each session.
    pub resumes: f64,
    #[serde(skip)]
    pub(super) record: Record,
}

impl Score {
    /// Plays the whole world.
    pub fn of(world: &World, policy: Policy) -> Self {
        let mut simulation = Simulation::new(world, policy);
        simulation.run_until(world.end());
        let record = simulation.record;
        let restarts: u32 = record.starts.iter().map(|starts| starts.saturating_sub(1)).sum();
        let mut score = Self {
            energy_kwh: record.delivered_kwh.iter().sum(),
            peak_kw: record.peak_kw.iter().copied().fold(f64::MIN, f64::max),
            cost: world.tariff.is_some().then_some(record.cost),
            tenth_share: 1.0,
            resumes: f64::from(restarts) / world.stays.len() as f64,
            record,
        };
        score.tenth_share = percentile(&score.sorted_shares(world), 0.1);
        score
    }

    /// The solver's rounds in each re-plan that needed it, and how many fell to the safe rule.
    pub fn solves(&self) -> (&[u64], usize) {
        (&self.record.rounds, self.record.failures)
    }

    /// The share of its need that a car got.
    pub(super) fn share(&self, world: &World, stay: usize) -> f64 {
        let need = world.stays[stay].need_kwh;
        if need > 0.0 { (self.record.delivered_kwh[stay] / need).min(1.0) } else { 1.0 }
    }

    /// Of the cars that need anything.
    pub(super) fn sorted_shares(&self, world: &World) -> Vec<f64> {
        let needy = (0..world.stays.len()).filter(|&stay| world.stays[stay].need_kwh > 0.0);
        let mut shares: Vec<_> = needy.map(|stay| self.share(world, stay)).collect();
        shares.sort_by(f64::total_cmp);
        shares
    }
}

/// Between the two nearest values.
pub(super) fn percentile(sorted: &[f64], fraction: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return 1.0 };
    let place = fraction * last as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|place| sorted[place as usize]);
    below + (above - below) * place.fract()
}
