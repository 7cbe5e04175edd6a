//! Decides when a round needs an audit, which costs agents more than the round itself, and what
//! follows from one.

use super::stop_test::StopTest;
use crate::methods::Residual;
use crate::round::{Fields, Profile, Report, StopFigures, Terms, audit};

/// After each stretch of this many rounds, the next two have an audit, in case the scales are wrong.
/// One of two measures in any method.
const SLOW_RUN: u64 = 200;

/// A mean strategy this many times an ordinary one is some huge agent's.
const SWAMPING: f64 = 1e5;

const UNAUDITED: &str = "the residual is relative to typical sizes only, since a host cannot answer an audit; \
    if the game has huge numbers, check the result with verify";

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

    /// The round's residual, and a note if it passes with a doubt that cannot be cleared.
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
        match passes.then(|| test.strict(&typical)).filter(|&strict| strict > self.tolerance) {
            None => (typical, None),
            // Nothing is known to be off by more than its own size.
            Some(strict) if self.is_possible => {
                (Residual { total: strict.min(1.0), ..typical }, None)
            }
            Some(_) => (typical, Some(UNAUDITED)),
        }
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
