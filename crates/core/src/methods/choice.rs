//! Picks a method whose assumptions hold, or refuses one whose assumptions fail.

use super::method::{Declaration, Objection};
use super::momentum::Momentum;
use super::{apa, cppp, fbf, forb, itr, monotonicity, newton, pfb, ppp};
use crate::agents::local::AgentHalf;
use crate::error::{Error, Result};
use crate::game::{Acceleration, Algorithm, Settings};
use crate::round::{Profile, Terms};

/// Every method, in the order in which `auto` tries them.
static METHODS: &[&Declaration] = &[
    &newton::METHOD,
    &cppp::METHOD,
    &pfb::METHOD,
    &forb::METHOD,
    &fbf::METHOD,
    &ppp::METHOD,
    &apa::METHOD,
    &itr::METHOD,
];

pub(crate) fn agent_halves() -> impl Iterator<Item = AgentHalf> {
    METHODS.iter().flat_map(|method| method.agent_halves.iter().copied())
}

pub(crate) struct Choice {
    pub(crate) method: &'static Declaration,
    pub(crate) momentum: Momentum,
    pub(crate) notes: Vec<String>,
}

impl Choice {
    fn new(
        method: &'static Declaration,
        settings: &Settings,
        default: Acceleration,
        mut notes: Vec<String>,
    ) -> Result<Self> {
        let Declaration { algorithm, accelerations, .. } = *method;
        let momentum = Momentum::choose(algorithm, accelerations, settings, default, &mut notes)?;
        Ok(Self { method, momentum, notes })
    }
}

/// Before the survey there is no profile, and only what the market alone shows is refused.
pub(crate) fn choose(
    terms: &Terms,
    settings: &Settings,
    profile: Option<&Profile>,
    served: &[Algorithm],
    stalled: bool,
) -> Result<Choice> {
    let objection = |method: &Declaration| {
        if served.contains(&method.algorithm) {
            (method.objection)(terms, settings, profile)
        } else {
            Some(Objection::Impossible("not every agent can serve it".into()))
        }
    };
    let doubt = profile.and_then(|profile| monotonicity::doubt(terms, profile));
    let mut notes: Vec<_> = (doubt.iter())
        .map(|doubt| format!("monotonicity cannot be established ({doubt}), so convergence is not guaranteed; judge by the residual"))
        .collect();
    // Steps and accelerations belong to the first-order methods, so asking for one asks for those.
    let first_order = settings.acceleration.is_some_and(|kind| kind != Acceleration::None)
        || [settings.primal_step, settings.dual_step, settings.theta].iter().any(Option::is_some)
        || settings.paper_steps;
    let fits = |method: &&&Declaration| {
        // Where monotonicity is in doubt, so is cocoercivity.
        let skipped = match method.algorithm {
            Algorithm::Newton => stalled || first_order,
            Algorithm::Pfb | Algorithm::Apa => doubt.is_some(),
            _ => false,
        };
        !skipped && objection(method).is_none()
    };

    let named = METHODS.iter().find(|method| method.algorithm == settings.algorithm && !stalled);
    if let Some(&method) = named {
        let name = method.algorithm;
        let instead =
            METHODS.iter().find(|other| other.algorithm != Algorithm::Newton && fits(other));
        let instead = instead.map_or("auto", |other| other.algorithm.name());
        match objection(method) {
            None if name == Algorithm::Newton && first_order => {
                return Err(Error::Settings(
                    "newton takes no step size and no acceleration".into(),
                ));
            }
            Some(Objection::Impossible(_)) if name == Algorithm::Newton => {}
            Some(Objection::Impossible(reason)) => {
                return Err(Error::Settings(format!(
                    "{name} cannot run on this game: {reason}; {instead} would work"
                )));
            }
            Some(Objection::Unproved(reason)) if !settings.force => {
                return Err(Error::Settings(format!(
                    "{name} has no guarantee on this game: {reason}; {instead} would work, or --force runs {name} anyway"
                )));
            }
            forced => {
                if let Some(Objection::Unproved(reason)) = forced {
                    notes.push(format!("{name} was forced to run outside its guarantee: {reason}"));
                }
                return Choice::new(method, settings, Acceleration::None, notes);
            }
        }
    }

    let offers = |method: &&&Declaration| {
        let asked = settings.acceleration.filter(|&kind| kind != Acceleration::None);
        asked.is_none_or(|kind| method.accelerations.iter().any(|offer| offer.kind == kind))
    };
    let &method = METHODS.iter().filter(offers).find(fits).ok_or_else(|| {
        Error::Settings(
            "no method fits this game, these settings and what every agent can serve".into(),
        )
    })?;
    if let Some(Objection::Impossible(reason)) = objection(&newton::METHOD) {
        notes.push(format!(
            "newton does not apply, because {reason}; {} ran instead",
            method.algorithm
        ));
    }
    let relaxes = method.accelerations.iter().any(|offer| offer.kind == Acceleration::Relaxed);
    let default = if relaxes { Acceleration::Relaxed } else { Acceleration::None };
    Choice::new(method, settings, default, notes)
}
