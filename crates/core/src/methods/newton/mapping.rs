//! Decides whether to ask the agents for their structure, and what comes of their answer.

use super::operation::{MAP, packed_len};
use super::pattern::{MOST_ENTRIES, Pattern};
use super::watch::MOST_GOODS;
use crate::methods::method::Context;
use crate::numeric::{Slope, sieve};
use crate::round::{Pricing, Profile, Report, Request, Terms};

/// Up to this many goods, a dense report costs less than the round that would avoid it.
const FEW_GOODS: usize = 200;
/// A table that was too small grows by this factor, so many times.
const GROWTH: usize = 4;
const MOST_GROWTHS: u32 = 2;

/// A dense or falling price ties all slots together, whatever the agents do.
pub(super) fn can_map(terms: &Terms, profile: &Profile) -> bool {
    let rises = |slopes: &[f64]| slopes.iter().all(|&slope| slope >= 0.0);
    profile.can_map
        && match &terms.pricing {
            Pricing::Affine { slope: Slope::Diagonal(slopes), .. } => rises(slopes),
            Pricing::Power(power) => power.scale.iter().all(|scale| scale * power.exponent >= 0.0),
            _ => false,
        }
}

pub(super) struct Mapping {
    facts: usize,
    growths: u32,
}

pub(super) enum Mapped {
    Again,
    Found(Pattern),
    /// The agents have too little in common.
    Nothing,
}

fn goods(Context { terms, profile, .. }: &Context) -> usize {
    terms.dimension + if profile.has_usage { terms.rows() } else { 0 }
}

impl Mapping {
    pub(super) fn worth_a_round(context: &Context) -> Option<Self> {
        let Context { terms, profile, .. } = context;
        let used = profile.row_norms.iter().filter(|&&norm| norm > 0.0).count();
        let columns = if profile.has_usage { used + terms.dimension } else { terms.dimension };
        // Each column has a fact or two of its own and one for each entry, and stays are few.
        let facts = 4 * columns + (8 * terms.dimension + 2 * used).min(profile.population as usize);
        (can_map(terms, profile) && goods(context) > FEW_GOODS)
            .then_some(Self { facts, growths: 0 })
    }

    pub(super) fn request(&self, average: &[f64], multipliers: &[f64]) -> Request {
        let third = sieve::third_for(self.facts).min(MOST_ENTRIES / (3 * sieve::CELL));
        Request {
            operation: &MAP,
            average: average.to_vec(),
            multipliers: multipliers.to_vec(),
            parameters: vec![third as f64],
        }
    }

    pub(super) fn absorb(&mut self, context: &Context, sum: &Report) -> Mapped {
        let goods = goods(context);
        let most = if goods > MOST_GOODS { MOST_ENTRIES } else { packed_len(goods) };
        let Some(facts) = sieve::read(&sum.figures) else {
            self.facts *= GROWTH;
            self.growths += 1;
            // Each fact takes a dozen numbers, so the table stays within three dense reports.
            let is_worth_it = self.growths <= MOST_GROWTHS && 4 * self.facts <= most;
            return if is_worth_it { Mapped::Again } else { Mapped::Nothing };
        };
        Pattern::new(context, &facts, most).map_or(Mapped::Nothing, Mapped::Found)
    }
}
