//! Proof that the shared constraints cannot be met, gathered on the side of ordinary rounds.
//!
//! Weights `y` on the rows, non-negative on inequalities, prove it when the agents' least values of
//! `y' A_i x` add up to more than `y' b`. In an infeasible game the multipliers run off along such
//! a `y`, so the candidates come from them. Nothing is claimed until the agents have checked one.

use std::collections::VecDeque;

use crate::numeric::{dot, largest};
use crate::round::{Fields, ProbeBound, Profile, Report, Terms};

/// The share of its terms by which a proof must hold: far above rounding, below the tolerance.
const MARGIN: f64 = 1e-11;
/// How many earlier rounds a candidate is tried against before agents are asked.
const REMEMBERED: usize = 16;
/// An excess that keeps this share of itself over two rounds has stopped falling fast.
const LEVELLING: f64 = 0.7;
/// On more slots than this, a check can cost agents many rounds' work. It then waits for multipliers
/// that have grown by this factor since the last look, but for no more than so many looks.
const FEW_SLOTS: usize = 24;
const RUNNING_OFF: f64 = 1.2;
const MOST_WAITS: u32 = 3;

/// The rows of the shortest probe that the report proves.
pub(super) fn proven_rows(
    terms: &Terms,
    population: f64,
    probes: &[f64],
    report: &Report,
) -> Option<Vec<usize>> {
    let proofs = probes
        .chunks_exact(terms.rows().max(1))
        .zip(report.bounds.chunks_exact(ProbeBound::LEN).map(ProbeBound::unpack))
        .filter(|(probe, bound)| {
            let size: f64 =
                probe.iter().zip(&terms.limits).map(|(weight, limit)| (weight * limit).abs()).sum();
            bound.agents == population
                && bound.value - dot(probe, &terms.limits) > MARGIN * (bound.size.abs() + size)
        });
    proofs
        .map(|(probe, _)| (0..probe.len()).filter(|&row| probe[row] != 0.0).collect())
        .min_by_key(Vec::len)
}

/// Decides when to ask, and what.
#[derive(Default)]
pub(super) struct ProbeSearch {
    /// For the next round that measures.
    pub(super) probes: Vec<f64>,
    rounds: u64,
    next_look: u64,
    waits: u32,
    earlier_multipliers: Vec<f64>,
    /// `A x - b` in recent rounds. Each `x` was in the private sets, so a proof must hold for it.
    excesses: VecDeque<Vec<f64>>,
}

impl ProbeSearch {
    pub(super) fn observe(
        &mut self,
        terms: &Terms,
        profile: &Profile,
        multipliers: &[f64],
        report: &Report,
    ) {
        self.rounds += 1;
        if terms.rows() == 0
            || terms.is_custom()
            || self.rounds + (REMEMBERED as u64) < self.next_look
        {
            return;
        }
        let excess: Vec<_> = report.excess(&terms.limits).collect();
        self.excesses.truncate(REMEMBERED - 1);
        self.excesses.push_front(excess.clone());
        if self.rounds < self.next_look.max(3) {
            return;
        }
        self.next_look = self.rounds + 2 + self.rounds / 4;
        self.earlier_multipliers.resize(terms.rows(), 0.0);

        // Rows are compared after division by their norms; a row that nobody uses counts as it is.
        let norms: Vec<_> =
            profile.row_norms.iter().map(|&norm| if norm > 0.0 { norm } else { 1.0 }).collect();
        let by_row =
            |value: &dyn Fn(usize) -> f64| (0..terms.rows()).map(value).collect::<Vec<_>>();
        let sources = [
            by_row(&|row| (multipliers[row] - self.earlier_multipliers[row]) * norms[row]),
            by_row(&|row| excess[row] / norms[row]),
            by_row(&|row| multipliers[row] * norms[row]),
        ];
        let is_running_off =
            largest(multipliers) > RUNNING_OFF * largest(&self.earlier_multipliers);
        self.earlier_multipliers = multipliers.to_vec();
        let mut probes: Vec<Vec<f64>> = Vec::new();
        for mut source in sources {
            terms.project_multipliers(&mut source);
            let top = largest(&source);
            // Where agents only shift a total between slots, equal weights make an exact proof.
            for (cut, equal) in [(0.5, true), (1e-3, true), (1e-3, false), (1e-9, false)] {
                let probe = by_row(&|row| match source[row] / top {
                    share if share.abs() >= cut => {
                        (if equal { share.signum() } else { share }) / norms[row]
                    }
                    _ => 0.0,
                });
                if !probes.contains(&probe) && self.persists(&probe) {
                    probes.push(probe);
                }
            }
        }
        if probes.is_empty()
            || is_running_off
            || terms.dimension <= FEW_SLOTS
            || self.waits == MOST_WAITS
        {
            self.probes = probes.concat();
        } else {
            self.waits += 1;
        }
    }

    /// Whether the weighted excess has been positive throughout and has stopped falling fast. In an
    /// infeasible game it levels off, and a check costs agents about as much as a round.
    fn persists(&self, probe: &[f64]) -> bool {
        let weighted: Vec<_> = self.excesses.iter().map(|excess| dot(probe, excess)).collect();
        weighted.iter().all(|&excess| excess > 0.0)
            && weighted.get(2).is_some_and(|earlier| weighted[0] > LEVELLING * earlier)
    }
}
