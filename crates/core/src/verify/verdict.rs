//! What a check found.

use std::fmt;

use serde::Serialize;

use crate::game::{Equilibrium, named_enum};

named_enum!(
    /// What a result is.
    Verdict, "verdict", {
        /// The equilibrium that was sought: all agents answer to the same multipliers.
        Variational = "variational",
        /// The strategies are that equilibrium, but the multipliers given with them do not fit.
        WrongMultipliers = "wrong_multipliers",
        /// No agent gains alone, but no one set of multipliers fits them all.
        NonVariational = "non_variational",
        /// An agent can do better.
        NotEquilibrium = "not_equilibrium",
        /// A private or shared constraint is broken.
        Infeasible = "infeasible",
    }
);

/// The findings of [`crate::verify`]. Rows are counted from 0, and every number is finite.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Whether the verdict is [`Verdict::Variational`].
    pub passed: bool,
    /// What the result is.
    pub verdict: Verdict,
    /// The kind of equilibrium that it was checked for.
    pub equilibrium: Equilibrium,
    /// The limit on both violations, the KKT residual and the relative epsilon.
    pub tolerance: f64,
    /// The worst breach of a private constraint, relative to the size of its terms.
    pub private_violation: f64,
    /// The agent with that breach.
    pub private_agent: Option<String>,
    /// The key of the constraint that it breaks.
    pub private_key: Option<String>,
    /// The worst breach of a shared row, relative to the size of its terms.
    pub shared_violation: f64,
    /// That row.
    pub shared_row: Option<usize>,
    /// The least relative change to any agent's constraints and marginal costs that makes the KKT
    /// conditions exact; at most 1.
    pub kkt_residual: f64,
    /// The agent that needs this change; absent when a multiplier does not fit its row.
    pub kkt_agent: Option<String>,
    /// The most that one agent gains by its best response, in the units of its cost.
    pub epsilon: f64,
    /// That agent.
    pub epsilon_agent: Option<String>,
    /// The largest gain as a share of what the agent has at stake.
    pub relative_epsilon: f64,
    /// The multipliers behind the KKT residual.
    pub multipliers: Vec<f64>,
    /// Whether they were recovered from the strategies because none were given.
    pub multipliers_recovered: bool,
    /// What qualifies these findings.
    pub notes: Vec<String>,
}

impl Verification {
    /// Fails until the measures say otherwise.
    pub(super) fn new(equilibrium: Equilibrium, tolerance: f64) -> Self {
        Self {
            passed: false,
            verdict: Verdict::NotEquilibrium,
            equilibrium,
            tolerance,
            private_violation: 0.0,
            private_agent: None,
            private_key: None,
            shared_violation: 0.0,
            shared_row: None,
            kkt_residual: 1.0,
            kkt_agent: None,
            epsilon: 0.0,
            epsilon_agent: None,
            relative_epsilon: 1.0,
            multipliers: Vec::new(),
            multipliers_recovered: false,
            notes: Vec::new(),
        }
    }

    fn headline(&self) -> String {
        let kind = match self.equilibrium {
            Equilibrium::Nash => "Nash",
            Equilibrium::Wardrop => "Wardrop",
        };
        match self.verdict {
            Verdict::Variational => format!("passed: a variational {kind} equilibrium"),
            Verdict::WrongMultipliers => format!(
                "failed: the strategies are a variational {kind} equilibrium, \
                 but the multipliers do not fit them"
            ),
            Verdict::NonVariational => format!(
                "failed: a non-variational {kind} equilibrium; no agent gains alone, \
                 but they put different prices on the shared constraints"
            ),
            Verdict::NotEquilibrium => format!("failed: not a {kind} equilibrium"),
            Verdict::Infeasible => "failed: the strategies break a constraint".to_owned(),
        }
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let agent = |id: &Option<String>| id.as_ref().map(|id| format!("agent {id:?}"));
        let private = agent(&self.private_agent)
            .zip(self.private_key.as_ref())
            .map(|(agent, key)| format!("{agent}, {key}"));
        let row = self.shared_row.map(|row| format!("row {row}"));
        write!(formatter, "{}", self.headline())?;
        for (name, value, place) in [
            ("private violation", self.private_violation, private),
            ("shared violation", self.shared_violation, row),
            ("KKT residual", self.kkt_residual, agent(&self.kkt_agent)),
            ("relative epsilon", self.relative_epsilon, None),
        ] {
            write!(formatter, "\n  {name:<18} {value:.1e}")?;
            if value > self.tolerance {
                let place = place.map(|place| format!(" ({place})")).unwrap_or_default();
                write!(formatter, "  too large{place}")?;
            }
        }
        write!(formatter, "\n  {:<18} {:.1e}", "tolerance", self.tolerance)?;
        write!(formatter, "\n  {:<18} {:.1e}", "epsilon", self.epsilon)?;
        if let Some(agent) = agent(&self.epsilon_agent) {
            write!(formatter, "  (what {agent} gains by its best response)")?;
        }
        if self.multipliers_recovered && !self.multipliers.is_empty() {
            write!(formatter, "\nnote: the multipliers were recovered from the strategies")?;
        }
        self.notes.iter().try_for_each(|note| write!(formatter, "\nnote: {note}"))
    }
}
