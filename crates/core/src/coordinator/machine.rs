//! The coordinator's side of a run: the survey, the choice of method, and the tests that end it.

use super::auditor::Auditor;
use super::certificate::{ProbeSearch, proven_rows};
use super::checkpoint::Checkpoint;
use super::outcome::{Outcome, Progress, Status};
use super::stop_test::StopTest;
use crate::error::{Error, Result};
use crate::game::validate::check_population;
use crate::game::{Acceleration, Algorithm, Market, Settings};
use crate::memory::{DENSE_ROUND, Need};
use crate::methods::{Beginning, Choice, Context, Method, Residual, Step, choose};
use crate::numeric::{add_scaled, is_finite_list, largest};
use crate::round::{
    Fields, Halt, Operation, Pricing, ProbeBound, Profile, Report, Request, Signal, StopFigures,
    Terms, Unit, Units, audit, survey, unit,
};

/// Strategies this many times their first size have diverged.
const RUNAWAY: f64 = 1e20;
/// So has a signal with a number past this, whose square agents could soon not hold.
const LARGEST_SIGNAL: f64 = 1e100;

/// Turns each round's summed report into the next signal. It has no clock and does no I/O.
pub struct Coordinator {
    pub(super) terms: Terms,
    settings: Settings,
    pub(super) population: usize,
    served: Vec<Algorithm>,
    /// Whether every host can answer an audit.
    can_audit: bool,
    /// And the operations of `newton` that go beyond `respond`.
    can_map: bool,
    pub(super) operation: &'static Operation,
    signal: Signal,
    /// Of the lists of its reports.
    pub(super) lengths: [usize; 4],
    /// Absent while the signal is a survey.
    running: Option<Running>,
    chosen: Option<Choice>,
    state: Checkpoint,
    infeasible_rows: Vec<usize>,
    /// The most figures of a report for which there was room.
    most_figures: usize,
    pub(crate) halt: Halt,
}

struct Running {
    profile: Profile,
    method: Box<dyn Method>,
    probe_search: ProbeSearch,
    auditor: Auditor,
    /// The size of the strategies in the first round that measured.
    first_size: Option<f64>,
}

impl Coordinator {
    /// For each figure of a report: its share of the square matrices that newton's step holds.
    pub(crate) const FIGURE: Need = Need::bytes(96);

    /// Checks the market and the settings, and refuses a method that is known not to fit.
    pub fn new(market: &Market, population: usize, settings: &Settings) -> Result<Self> {
        market.validate()?;
        Self::on(Terms::of(market), population, settings)
    }

    pub(crate) fn on(terms: Terms, population: usize, settings: &Settings) -> Result<Self> {
        check_population(population)?;
        settings.validate()?;
        choose(&terms, settings, None, Algorithm::ALL, false)?;
        let n = terms.dimension;
        let rows = terms.rows();
        let mut state = Checkpoint {
            rounds: 0,
            iterations: 0,
            residual: 1.0,
            average: vec![0.0; n],
            guess: None,
            multipliers: vec![0.0; rows],
            stalled: false,
            history: Vec::new(),
            notes: Vec::new(),
        };
        if let Some(warm) = &settings.warm_start {
            // A result may lack either part, and a part that is there must fit.
            for (name, values, len) in
                [("average", &warm.average, n), ("multipliers", &warm.multipliers, rows)]
            {
                if !values.is_empty() && !is_finite_list(values, len) {
                    let cause = format!(
                        "the warm start's {name} must be {len} finite numbers, as in this game"
                    );
                    return Err(Error::Settings(cause));
                }
            }
            state.guess = Some(warm.average.clone()).filter(|average| !average.is_empty());
            state.multipliers[..warm.multipliers.len()].copy_from_slice(&warm.multipliers);
            terms.project_multipliers(&mut state.multipliers);
        }
        let mut coordinator = Self {
            terms,
            settings: Settings { warm_start: None, ..*settings },
            population,
            served: Algorithm::ALL.to_vec(),
            can_audit: true,
            can_map: true,
            operation: &survey::SURVEY,
            signal: Signal::default(),
            lengths: [0; 4],
            running: None,
            chosen: None,
            state,
            infeasible_rows: Vec::new(),
            most_figures: 0,
            halt: Halt::default(),
        };
        coordinator.restart();
        Ok(coordinator)
    }

    /// Limits the choice to the methods that every agent can serve, from the next survey on.
    /// Such agents are asked for nothing but those methods' operations.
    pub fn restrict(&mut self, served: &[Algorithm]) -> Result<()> {
        choose(&self.terms, &self.settings, None, served, self.state.stalled)?;
        self.served = served.to_vec();
        self.can_audit = false;
        self.can_map = false;
        Ok(())
    }

    /// After [`Self::restrict`], says that every agent can answer audits too.
    #[doc(hidden)]
    pub fn allow_audits(&mut self) {
        self.can_audit = true;
    }

    /// Likewise for the operations of `newton` that go beyond `respond`.
    #[doc(hidden)]
    pub fn allow_structure(&mut self) {
        self.can_map = true;
    }

    /// The current round's broadcast.
    pub fn signal(&self) -> &Signal {
        &self.signal
    }

    /// Checks that one host's report has the sizes that the signal asks for, and finite numbers.
    pub fn check(&self, report: &Report) -> Result<()> {
        match self.parts(report).into_iter().find(|(_, values, len)| !is_finite_list(values, *len))
        {
            Some((name, _, len)) => {
                Err(Error::Message(format!("the report's {name} must be {len} finite numbers")))
            }
            None => Ok(()),
        }
    }

    fn parts<'a>(&self, report: &'a Report) -> [(&'static str, &'a [f64], usize); 4] {
        let lists = report.lists();
        let names = ["strategy", "usage", "figures", "bounds"];
        std::array::from_fn(|part| (names[part], lists[part].as_slice(), self.lengths[part]))
    }

    /// The numbers in each list of the reports that the signal asks for.
    pub(super) fn units(&self) -> [Units; 4] {
        let rows = self.terms.rows();
        let mut figures = (self.operation.figures)(&self.terms, &self.signal.parameters);
        if self.is_audited() {
            figures.extend(audit::Layout::of(&self.terms).units());
        }
        let probes = self.signal.bounds_len(rows) / ProbeBound::LEN;
        let bounds = [(Unit::Quantity, 2), (Unit::Count, 1)].repeat(probes);
        [vec![(Unit::Quantity, self.terms.dimension)], vec![(Unit::Usage, rows)], figures, bounds]
    }

    /// Absent while the signal is a survey.
    pub(super) fn profile(&self) -> Option<&Profile> {
        self.running.as_ref().map(|running| &running.profile)
    }

    /// Ends the round with the sum of all reports. A status ends the run; otherwise there is a new
    /// signal. An error means that the survey showed the chosen method not to fit, or that the
    /// memory does not suffice for it.
    pub fn absorb(&mut self, sum: &Report) -> Result<Option<Status>> {
        let checked = self.check(sum);
        if self.parts(sum).iter().any(|(_, values, len)| values.len() != *len) {
            return checked.map(|()| None);
        }
        self.state.rounds += 1;
        if checked.is_err() {
            return Ok(Some(Status::Diverged));
        }
        self.state.average = sum.average(self.population as f64);
        let ended = match self.running.take() {
            None => self.begin(sum)?,
            Some(running) => self.advance(running, sum)?,
        };
        if ended.is_none() {
            self.check_memory()?;
        }
        Ok(ended.or((self.state.rounds >= self.settings.max_rounds).then_some(Status::RoundLimit)))
    }

    fn check_memory(&mut self) -> Result<()> {
        let figures = self.operation.figure_count(&self.terms, &self.signal.parameters);
        let growth = figures.saturating_sub(self.most_figures);
        self.most_figures += growth;
        (Self::FIGURE * growth).check(DENSE_ROUND)
    }

    fn begin(&mut self, sum: &Report) -> Result<Option<Status>> {
        let answered = survey::Figures::unpack(&sum.figures).agents;
        let population = self.population as f64;
        if answered != population {
            return Err(Error::Message(format!(
                "{answered} agents answered the survey, not {population}"
            )));
        }
        let profile = Profile::new(&self.terms, population, self.can_map, sum);
        let may_be_misled =
            profile.deflated(&self.terms, &self.state.average, f64::MIN_POSITIVE).is_some();
        let method = self.start_method(&profile, false)?;
        Ok(self.broadcast(Running {
            profile,
            method,
            probe_search: ProbeSearch::default(),
            auditor: Auditor::new(self.can_audit, self.settings.tolerance, may_be_misled),
            first_size: None,
        }))
    }

    fn start_method(&mut self, profile: &Profile, from_best: bool) -> Result<Box<dyn Method>> {
        let chosen =
            choose(&self.terms, &self.settings, Some(profile), &self.served, self.state.stalled)?;
        chosen.notes.iter().for_each(|note| self.state.note(note.clone()));
        let beginning = Beginning {
            average: self.state.guess.clone().unwrap_or_else(|| self.state.average.clone()),
            multipliers: self.state.multipliers.clone(),
            warm: self.state.guess.is_some(),
            from_best,
            momentum: chosen.momentum,
        };
        let context =
            Context { terms: &self.terms, settings: &self.settings, profile, halt: &self.halt };
        let method = (chosen.method.begin)(&context, beginning);
        self.chosen = Some(chosen);
        Ok(method)
    }

    fn advance(&mut self, mut running: Running, sum: &Report) -> Result<Option<Status>> {
        let residual = self.operation.measures.then(|| self.measure(&mut running, sum));
        if let Some(residual) = &residual {
            self.state.record(residual.total);
            self.state.guess = Some(self.signal.average.clone());
            self.state.multipliers.clone_from(&self.signal.multipliers);
            self.terms.project_multipliers(&mut self.state.multipliers);
            if let Some(status) = self.verdict(&mut running, residual, sum) {
                self.state.iterations += 1;
                return Ok(Some(status));
            }
            if self.is_audited() && self.start_afresh(&mut running, sum)? {
                return Ok(self.broadcast(running));
            }
            running.probe_search.observe(
                &self.terms,
                &running.profile,
                &self.signal.multipliers,
                sum,
            );
        }
        let context = Context {
            terms: &self.terms,
            settings: &self.settings,
            profile: &running.profile,
            halt: &self.halt,
        };
        match running.method.absorb(&context, sum, residual.as_ref())? {
            Step::Round => {}
            Step::Iteration => self.state.iterations += 1,
            Step::Stalled { average, multipliers, residual } => {
                self.state.stalled = true;
                self.state.guess = Some(average);
                self.state.multipliers = multipliers;
                self.state.iterations += 1;
                running.method = self.start_method(&running.profile, true)?;
                let round = self.state.rounds;
                let next = self.progress().algorithm;
                self.state.note(match residual.is_finite() {
                    true => format!(
                        "newton stalled in round {round} at a residual of {residual:.1e}; {next} went on from its best point"
                    ),
                    false => format!("this game has too many slots and too little structure for newton; {next} went on"),
                });
            }
        }
        Ok(self.broadcast(running))
    }

    fn is_audited(&self) -> bool {
        self.signal.operation.ends_with(audit::SUFFIX)
    }

    /// Starts the method afresh if the audit shows that huge numbers have misled it.
    fn start_afresh(&mut self, running: &mut Running, sum: &Report) -> Result<bool> {
        let Some(profile) = running.auditor.better_profile(&self.terms, &running.profile, sum)
        else {
            return Ok(false);
        };
        running.profile = profile;
        running.first_size = None;
        running.probe_search = ProbeSearch::default();
        self.state.guess = None;
        self.state.multipliers.fill(0.0);
        self.state.iterations += 1;
        running.method = self.start_method(&running.profile, false)?;
        Ok(true)
    }

    fn measure(&mut self, running: &mut Running, sum: &Report) -> Residual {
        let test = StopTest::new(&self.terms, &running.profile, &self.signal, sum);
        let (residual, note) = running.auditor.judge(&test, &running.profile, self.is_audited());
        note.into_iter().for_each(|note| self.state.note(note.to_owned()));
        residual
    }

    fn verdict(
        &mut self,
        running: &mut Running,
        residual: &Residual,
        sum: &Report,
    ) -> Option<Status> {
        let profile = &running.profile;
        if residual.total <= self.settings.tolerance && self.settings.tolerance > 0.0 {
            return Some(Status::Converged);
        }
        if let Some(rows) = proven_rows(&self.terms, profile.population, &self.signal.probes, sum) {
            self.infeasible_rows = rows;
            return Some(Status::Infeasible);
        }
        let size = StopFigures::strategy_size(sum, profile.population);
        let first_size = *running.first_size.get_or_insert(size);
        (size > RUNAWAY * profile.quantity.max(first_size)).then_some(Status::Diverged)
    }

    /// Sets the method's next signal, unless its numbers have run away.
    fn broadcast(&mut self, mut running: Running) -> Option<Status> {
        let context = Context {
            terms: &self.terms,
            settings: &self.settings,
            profile: &running.profile,
            halt: &self.halt,
        };
        let request = running.method.request(&context);
        let numbers = [&request.average, &request.multipliers, &request.parameters];
        if numbers
            .iter()
            .any(|values| !is_finite_list(values, values.len()) || largest(values) > LARGEST_SIGNAL)
        {
            return Some(Status::Diverged);
        }
        let probes = if request.operation.measures {
            std::mem::take(&mut running.probe_search.probes)
        } else {
            Vec::new()
        };
        let audits = request.operation.measures && running.auditor.wants_audit(self.state.rounds);
        self.send(request, probes, audits);
        self.running = Some(running);
        None
    }

    fn send(&mut self, request: Request, probes: Vec<f64>, audits: bool) {
        let Request { operation, average, multipliers, parameters } = request;
        self.operation = operation;
        self.signal = Signal {
            operation: [operation.name, if audits { audit::SUFFIX } else { "" }].concat(),
            average,
            multipliers,
            parameters,
            probes,
        };
        self.lengths = self.units().each_ref().map(unit::count);
    }

    /// Abandons the current round for a survey, which a host can answer with or without its earlier
    /// state. The run then goes on from the last average and multipliers.
    pub fn restart(&mut self) {
        self.running = None;
        self.send(survey::request(&self.terms, self.population), Vec::new(), false);
    }

    /// What [`Self::resume`] needs to go on from here.
    pub fn checkpoint(&self) -> Checkpoint {
        self.state.clone()
    }

    /// Goes on from a checkpoint of the same market, with a survey. The population may differ.
    pub fn resume(&mut self, checkpoint: Checkpoint) -> Result<()> {
        let n = self.terms.dimension;
        let fits = is_finite_list(&checkpoint.average, n)
            && checkpoint.guess.as_ref().is_none_or(|guess| is_finite_list(guess, n))
            && is_finite_list(&checkpoint.multipliers, self.terms.rows());
        if !fits {
            return Err(Error::Message("the checkpoint is of a market of another size".into()));
        }
        self.state = checkpoint;
        self.restart();
        Ok(())
    }

    /// For a round that was cut short, and left these strategies.
    pub(crate) fn break_off(&mut self, strategies: &[f64]) {
        let average = &mut self.state.average;
        average.fill(0.0);
        for x in strategies.chunks_exact(average.len()) {
            add_scaled(average, 1.0 / self.population as f64, x);
        }
        self.state.note("the last round was cut short, so only some agents have answered it; the residual is of the round before".into());
    }

    /// Where the run stands.
    pub fn progress(&self) -> Progress {
        Progress {
            algorithm: self
                .chosen
                .as_ref()
                .map_or(self.settings.algorithm, |chosen| chosen.method.algorithm),
            rounds: self.state.rounds,
            iterations: self.state.iterations,
            residual: self.state.residual,
        }
    }

    /// The result if the run ends now, for the strategies of the last round that was absorbed.
    pub fn outcome(&self, status: Status) -> Outcome {
        let state = self.checkpoint();
        let Checkpoint { average, mut notes, .. } = state;
        let finite =
            |price: f64| if price.is_nan() { 0.0 } else { price.clamp(f64::MIN, f64::MAX) };
        let mut price: Vec<_> = self.terms.price(&average).into_iter().map(finite).collect();
        match &self.terms.pricing {
            Pricing::Custom { .. } => price.clear(),
            Pricing::Power(power) => notes.extend(
                (0..average.len()).find(|&slot| !power.is_defined(power.load(slot, average[slot]))).map(|slot| {
                    format!("at index {slot} the load is outside the power price's domain, where the price is continued monotonically")
                }),
            ),
            Pricing::Affine { .. } => {}
        }
        Outcome {
            status,
            algorithm: self.progress().algorithm,
            acceleration: self
                .chosen
                .as_ref()
                .map_or(Acceleration::None, |chosen| chosen.momentum.kind),
            iterations: state.iterations,
            rounds: state.rounds,
            residual: state.residual,
            solve_seconds: 0.0,
            average,
            price,
            multipliers: state.multipliers,
            history: state.history,
            infeasible_rows: self.infeasible_rows.clone(),
            notes,
            masked: false,
        }
    }
}
