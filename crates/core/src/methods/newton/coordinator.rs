//! The coordinator half: judge the last step, clear the linearised market, and either take that step
//! or move on to the next proximal stage.

use nalgebra::DVector;

use super::model::Model;
use super::operation::{Parameters, RESPOND};
use super::radius::TrustRadius;
use super::respond::respond;
use super::safeguard::Safeguard;
use super::search::Search;
use super::stage::{Curvature, ProximalTerm, Scales, Stage};
use super::step::{NewtonStep, Shift};
use super::watch::{MOST_GOODS, watched_rows};
use crate::error::Result;
use crate::game::{Algorithm, Settings};
use crate::methods::method::{Beginning, Context, Declaration, Method, Objection, Residual, Step};
use crate::round::{Profile, Report, Request, Terms};

/// A warm price whose first residual is above this is too far off for undamped responses.
const STILL_WARM: f64 = 1e-3;

pub(in crate::methods) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Newton,
    agent_halves: &[(&RESPOND, respond)],
    accelerations: &[],
    objection,
    begin: |context, beginning| Box::new(Newton::new(context, beginning)),
};

fn objection(terms: &Terms, _: &Settings, profile: Option<&Profile>) -> Option<Objection> {
    if terms.is_custom() {
        return Some(Objection::Impossible("players report no sensitivities".into()));
    }
    // Equalities always bind, so they are always watched.
    let has_usage = profile.is_some_and(|profile| profile.has_usage);
    let goods = terms.dimension + if has_usage { terms.rows() - terms.inequalities } else { 0 };
    (goods > MOST_GOODS).then(|| {
        Objection::Impossible(format!(
            "it takes at most {MOST_GOODS} slots and equalities, and the game has {goods}"
        ))
    })
}

struct Newton {
    /// The average, then the multipliers.
    signal: DVector<f64>,
    stage: Stage,
    radius: TrustRadius,
    /// For each place in the signal, whether it is a row that bound in the last step.
    binding: Vec<bool>,
    watched: Vec<usize>,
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
            watched: watched_rows(context, &signal, &DVector::zeros(signal.len())),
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
        NewtonStep::new(context, model, shift, self.radius.size(), &mut self.binding)
    }
}

impl Method for Newton {
    fn request(&mut self, context: &Context) -> Request {
        let (average, multipliers) = self.signal.as_slice().split_at(context.terms.dimension);
        let parameters = Parameters {
            weight: self.stage.weight,
            recentre: self.stage.take_recentre(),
            keep: self.safeguard.take_keep(),
        };
        Request {
            operation: &RESPOND,
            average: average.to_vec(),
            multipliers: multipliers.to_vec(),
            parameters: parameters.pack_watching(context.terms, &self.watched),
        }
    }

    fn absorb(
        &mut self,
        context: &Context,
        sum: &Report,
        residual: Option<&Residual>,
    ) -> Result<Step> {
        let residual = residual.expect("every round of newton measures");
        self.safeguard.observe(&self.signal, residual.total, self.stage.weight);
        if self.safeguard.has_stalled() {
            return Ok(self.safeguard.hand_over(context.terms));
        }
        self.stage.count_round();
        let model = Model::new(context, self.signal.clone(), &self.watched, sum);
        let excess = model.excess.clone();
        if let Some(weight) = self.cold_weight.take().filter(|_| residual.total > STILL_WARM) {
            self.stage.begin(ProximalTerm { weight, recentre: true });
        } else if self.accept_or_shorten(context, &model, residual)
            && self.advance(context, model, residual).is_none()
        {
            return Ok(self.safeguard.hand_over(context.terms));
        }
        self.watched = watched_rows(context, &self.signal, &excess);
        Ok(Step::Iteration)
    }
}
