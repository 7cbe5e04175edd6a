//! Decides when a round needs an audit, which costs agents more than the round itself, and what
//! follows from one.

use super::stop_test::{SWAMPING, StopTest};
use crate::methods::Residual;
use crate::round::{Fields, Profile, Report, StopFigures, Terms, audit};

/// After each stretch of this many rounds, the next two have an audit, in case the scales are wrong.
/// One of two measures in any method.
const SLOW_RUN: u64 = 200;

const UNAUDITED: &str = "the residual is relative to typical sizes only, since a host cannot answer an audit; \
    if the game has huge numbers, check the result with verify";
const SWAMPED: &str = "huge numbers swamp the typical sizes and a host cannot answer an audit, so the run went on \
    against the shared limits and the least price; if it ends undecided, upgrade the hosts or leave those numbers out";

pub(super) struct Auditor {
    /// Every host can answer an audit, and the run has a stop test.
    is_possible: bool,
    tolerance: f64,
    /// Once the typical sizes are in doubt, every measuring round has an audit.
    is_in_doubt: bool,
    /// The first round has one if the steps may be wrong, before they fling the multipliers far out.
    audits_first: bool,
    has_restarted: bool,
}

impl Auditor {
    pub(super) fn new(hosts_can: bool, tolerance: f64, may_be_misled: bool) -> Self {
        Self {
            is_possible: hosts_can && tolerance > 0.0,
            tolerance,
            is_in_doubt: false,
            audits_first: may_be_misled,
            has_restarted: false,
        }
    }

    pub(super) fn wants_audit(&self, rounds: u64) -> bool {
        self.is_possible
            && (self.is_in_doubt
                || self.audits_first
                || (rounds >= SLOW_RUN && rounds % SLOW_RUN < 2))
    }

    /// The round's residual, and a note if it needs an audit that it cannot have.
    pub(super) fn judge(
        &mut self,
        test: &StopTest,
        profile: &Profile,
        is_audited: bool,
    ) -> (Residual, Option<&'static str>) {
        self.audits_first = false;
        let typical = test.typical();
        let passes = typical.total <= self.tolerance && self.tolerance > 0.0;
        self.is_in_doubt |= passes || is_swamping(typical.strategy_size, profile);
        if is_audited {
            return (test.audited(typical), None);
        }
        if !passes {
            return (typical, None);
        }
        let strict = test.strict(&typical);
        let total = if self.is_possible { strict } else { test.unaudited(&typical) };
        if total <= self.tolerance {
            return (typical, (strict > self.tolerance).then_some(UNAUDITED));
        }
        // Nothing is known to be off by more than its own size.
        (Residual { total: total.min(1.0), ..typical }, (!self.is_possible).then_some(SWAMPED))
    }

    /// The profile to start afresh with, if an audited round shows that the method was misled.
    pub(super) fn better_profile(
        &mut self,
        terms: &Terms,
        profile: &Profile,
        sum: &Report,
    ) -> Option<Profile> {
        let figures = audit::Figures::unpack(audit::Layout::of(terms).within(&sum.figures));
        let size = StopFigures::strategy_size(sum, profile.population);
        // A huge strategy has swamped the error by which the method has steered so far.
        let was_swamped = !self.has_restarted && is_swamping(size, profile);
        let deflated = profile.deflated(terms, &sum.average(profile.population), figures.cost());
        let better = deflated.or_else(|| was_swamped.then(|| profile.clone()))?;
        self.has_restarted = true;
        self.is_in_doubt = true;
        Some(better)
    }
}

fn is_swamping(strategy_size: f64, profile: &Profile) -> bool {
    strategy_size > SWAMPING * profile.quantity
}
