//! The coordinator half: judge the last step, clear the linearised market, and either take that step
//! or move on to the next proximal stage.

use nalgebra::DVector;

use super::map::map;
use super::mapping::{Mapped, Mapping, can_map};
use super::model::{Model, Shape};
use super::operation::{MAP, Parameters, RESPOND, RESPOND_SKEW, RESPOND_SPARSE};
use super::radius::TrustRadius;
use super::reach::Reach;
use super::respond::{respond, respond_sparse};
use super::safeguard::Safeguard;
use super::search::Search;
use super::skew::respond_skew;
use super::stage::{Curvature, ProximalTerm, Scales, Stage, takes_whole_impact};
use super::step::{NewtonStep, Shift};
use super::watch::{MOST_GOODS, watched_rows};
use crate::error::Result;
use crate::game::{Algorithm, Settings};
use crate::methods::method::{Beginning, Context, Declaration, Method, Objection, Residual, Step};
use crate::round::{Fields, Profile, Report, Request, Terms};

/// A warm price whose first residual is above this is too far off for undamped responses.
const STILL_WARM: f64 = 1e-3;
/// Unless it is within this factor of a loose tolerance, where the stages would be most of the run.
const NEAR_THE_GOAL: f64 = 300.0;
/// Where pivoting fails, more damping makes the rows depend less on each other.
const RADIUS_SHARES: [f64; 6] = [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5];

pub(in crate::methods) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Newton,
    agent_halves: &[
        (&RESPOND, respond),
        (&MAP, map),
        (&RESPOND_SPARSE, respond_sparse),
        (&RESPOND_SKEW, respond_skew),
    ],
    accelerations: &[],
    objection,
    begin: |context, beginning| Box::new(Newton::new(context, beginning)),
};

fn objection(terms: &Terms, _: &Settings, profile: Option<&Profile>) -> Option<Objection> {
    if terms.is_custom() {
        return Some(Objection::Impossible("players report no sensitivities".into()));
    }
    let profile = profile.filter(|profile| !can_map(terms, profile))?;
    let goods = least_dense_goods(terms, profile);
    (goods > MOST_GOODS).then(|| {
        Objection::Impossible(format!(
            "with this price or these hosts it takes at most {MOST_GOODS} slots and equalities, and the game has {goods}"
        ))
    })
}

/// Equalities always bind, so they are always watched.
fn least_dense_goods(terms: &Terms, profile: &Profile) -> usize {
    terms.dimension + if profile.has_usage { terms.rows() - terms.inequalities } else { 0 }
}

struct Newton {
    /// The average, then the multipliers.
    signal: DVector<f64>,
    stage: Stage,
    radius: TrustRadius,
    reach: Reach,
    /// The curvature of local problems at the start, with no proximal term.
    natural: f64,
    /// For each place in the signal, whether it is a row that bound in the last step.
    binding: Vec<bool>,
    /// Until the agents have shown their structure.
    mapping: Option<Mapping>,
    shape: Shape,
    /// The step that the signal is trying.
    search: Option<Search>,
    /// While the first round tries a warm price under a light term: the weight for a cold start.
    cold_weight: Option<f64>,
    safeguard: Safeguard,
}

impl Newton {
    fn new(context: &Context, beginning: Beginning) -> Self {
        let Context { terms, profile, .. } = context;
        let stiffness = profile.stiffness(terms, &beginning.average);
        let curvature = Curvature::at(context, &beginning.average);
        let cold_weight = curvature.cold_weight(stiffness);
        // A term would pull agents who lost their strategies away from their answers to that price.
        let tries_warm_price =
            beginning.warm && !profile.all_placed && curvature.fixes_answers(stiffness);
        let weight = if tries_warm_price { curvature.steadying } else { cold_weight };
        let signal = DVector::from([beginning.average, beginning.multipliers].concat());
        Self {
            stage: Stage::first(weight),
            radius: TrustRadius::first(stiffness, profile.quantity),
            binding: signal.iter().map(|&value| value > 0.0).collect(),
            mapping: Mapping::worth_a_round(context),
            shape: match takes_whole_impact(context) {
                true => Shape::Skew,
                false => {
                    Shape::Dense(watched_rows(context, &signal, &DVector::zeros(signal.len())))
                }
            },
            reach: Reach::new(signal.len()),
            natural: curvature.natural,
            search: None,
            cold_weight: (weight < cold_weight).then_some(cold_weight),
            safeguard: Safeguard::new(&signal),
            signal,
        }
    }

    /// Whether the model's point is one to go on from. If not, the signal tries a shorter step.
    fn accept_or_shorten(&mut self, context: &Context, model: &Model, residual: &Residual) -> bool {
        let is_much_closer = self.stage.observe_gap(model.gaps(model.goods(context)).norm());
        let Some(mut search) = self.search.take() else { return true };
        let trial = search.judge(context, model, residual.price_size * residual.strategy_size);
        if trial.has_risen() || is_much_closer || search.is_exhausted() {
            self.radius.follow(&search, &trial);
            self.reach.follow(&search, model);
            return true;
        }
        search.shorten(&trial);
        self.signal = search.signal();
        self.search = Some(search);
        false
    }

    /// Sets the next signal from an accepted point. `None` if the model has no solution.
    fn advance(&mut self, context: &Context, model: Model, residual: &Residual) -> Option<()> {
        let scales = Scales::at(context, &model, residual, self.stage.weight);
        self.radius.keep_in_range(&scales);
        let step = self.step(context, &model, Shift::default())?;
        if let Some(reason) = self.stage.reason_to_end(context, &model, &step, residual, &scales) {
            let next = self.stage.next_term(reason, &scales);
            return self.change_stage(context, &model, next, &scales);
        }
        let search = Search::new(model, step);
        self.signal = search.signal();
        self.search = search.starts_uphill().then_some(search);
        Some(())
    }

    /// Changes the proximal term, with a step that anticipates how demand will shift.
    fn change_stage(
        &mut self,
        context: &Context,
        model: &Model,
        next: ProximalTerm,
        scales: &Scales,
    ) -> Option<()> {
        let change = next.weight - self.stage.weight;
        let pull = if next.recentre { -self.stage.weight } else { change };
        self.radius.rescale(scales, next.weight + scales.curvature.natural);
        let step = self.step(context, model, Shift { weight: change, pull })?;
        self.signal = &model.signal + step.change;
        self.stage.begin(next);
        Some(())
    }

    fn step(&mut self, context: &Context, model: &Model, shift: Shift) -> Option<NewtonStep> {
        self.reach
            .rescale((self.stage.weight + shift.weight + self.natural) * context.profile.quantity);
        let guess = self.binding.clone();
        RADIUS_SHARES.iter().find_map(|share| {
            let radius = |good: usize| share * self.radius.size().min(self.reach.of(model, good));
            self.binding.clone_from(&guess);
            NewtonStep::new(context, model, shift, &radius, &mut self.binding)
        })
    }
}

impl Method for Newton {
    fn request(&mut self, context: &Context) -> Request {
        let (average, multipliers) = self.signal.as_slice().split_at(context.terms.dimension);
        if let Some(mapping) = &self.mapping {
            return mapping.request(average, multipliers);
        }
        let parameters = Parameters {
            weight: self.stage.weight,
            recentre: self.stage.take_recentre(),
            keep: self.safeguard.take_keep(),
        };
        let (operation, parameters) = match &self.shape {
            Shape::Dense(watched) => (&RESPOND, parameters.pack_watching(context.terms, watched)),
            Shape::Skew => (&RESPOND_SKEW, parameters.pack()),
            Shape::Sparse(pattern) => (&RESPOND_SPARSE, parameters.pack_with(&pattern.list)),
        };
        Request {
            operation,
            average: average.to_vec(),
            multipliers: multipliers.to_vec(),
            parameters,
        }
    }

    fn absorb(
        &mut self,
        context: &Context,
        sum: &Report,
        residual: Option<&Residual>,
    ) -> Result<Step> {
        if let Some(mut mapping) = self.mapping.take() {
            match mapping.absorb(context, sum) {
                Mapped::Again => self.mapping = Some(mapping),
                Mapped::Found(pattern) => self.shape = Shape::Sparse(pattern),
                Mapped::Nothing
                    if least_dense_goods(context.terms, context.profile) <= MOST_GOODS => {}
                Mapped::Nothing => return Ok(self.safeguard.hand_over(context.terms)),
            }
            return Ok(Step::Round);
        }
        let residual = residual.expect("every response measures");
        self.safeguard.observe(&self.signal, residual.total, self.stage.weight);
        if self.safeguard.has_stalled() {
            return Ok(self.safeguard.hand_over(context.terms));
        }
        self.stage.count_round();
        let model = Model::new(context, self.signal.clone(), &self.shape, sum);
        let excess = model.excess.clone();
        let still_warm = STILL_WARM.max(NEAR_THE_GOAL * context.settings.tolerance);
        if let Some(weight) = self.cold_weight.take().filter(|_| residual.total > still_warm) {
            self.stage.begin(ProximalTerm { weight, recentre: true });
        } else if self.accept_or_shorten(context, &model, residual)
            && self.advance(context, model, residual).is_none()
        {
            return Ok(self.safeguard.hand_over(context.terms));
        }
        if let Shape::Dense(watched) = &mut self.shape {
            *watched = watched_rows(context, &self.signal, &excess);
        }
        Ok(Step::Iteration)
    }
}
