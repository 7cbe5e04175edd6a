//! A host's side of the protocol: a state machine with no socket and no clock.
//!
//! What it must not lose goes to a `keeper`, and what it must not show to a `mask`.

mod directory;
mod keeper;

use equipoise_core::{Algorithm, Host, Market, Status};
use tracing::warn;

pub use self::directory::ScheduleDirectory;
pub(crate) use self::keeper::Keeper;
#[cfg(test)]
pub(crate) use self::keeper::{Record, Shelf};
use crate::error::breach;
use crate::mask::Masker;
use crate::text::{LONGEST_CAUSE, printable};
use crate::wire::{
    AUDIT, Answer, Done, Down, Finish, Join, Pong, Prepare, Prepared, RESCALE, Report, Round,
    STRUCTURE, SURVEY, Signal, Up,
};
use crate::{AgentOptions, Error, Result, digest};

/// What a message calls for.
pub(crate) enum Step {
    Wait,
    Send(Up),
    /// The run is over, and nothing was stored. Say so, and end with this.
    Leave(Result<Status>),
}

pub(crate) struct Attendee {
    host: Host,
    keeper: Keeper,
    masker: Masker,
    join: Join,
    /// Answering changes the host, so a repeated signal is answered from here.
    last_report: Option<Report>,
    /// What lies under its masks, in case another scale is asked for.
    unmasked: Option<equipoise_core::Report>,
    /// How the run ended, while what is stored is of the round that the coordinator named last.
    settled: Option<Status>,
}

impl Attendee {
    pub(crate) fn new(
        market: &Market,
        ids: Vec<String>,
        host: Host,
        keeper: Keeper,
        options: &AgentOptions,
        instance: u64,
    ) -> Result<Self> {
        let market = digest::of_run(market, keeper.terms())?;
        let masker = Masker::new(market.clone(), options)?;
        let credentials = options.security.credentials();
        let methods = Algorithm::ALL.iter().filter(|&&method| method != Algorithm::Auto);
        let join = Join {
            market,
            absent_ids: credentials.map_or_else(Vec::new, |own| own.absent_from(&ids)),
            agent_ids: ids,
            methods: methods
                .map(ToString::to_string)
                .chain([AUDIT, STRUCTURE].map(String::from))
                .collect(),
            instance,
            mask_key: Some(masker.key()),
            min_hosts: options.min_hosts.map_or(0, |least| least.try_into().unwrap_or(u32::MAX)),
            ..Join::default()
        };
        Ok(Self { host, keeper, masker, join, last_report: None, unmasked: None, settled: None })
    }

    pub(crate) fn join(&self) -> Join {
        let has_served = self.last_report.is_some();
        Join { draft: self.keeper.draft(), has_served, ..self.join.clone() }
    }

    /// How the run ended, if this host has stored its part.
    pub(crate) fn settled(&self) -> Option<Status> {
        self.settled
    }

    /// Whether to dial again after a broken stream, in case the coordinator was only paused.
    /// A host without drafts leaves, since it could not withdraw its result for another.
    pub(crate) fn confirms_again(&self) -> bool {
        self.settled == Some(Status::Converged) && self.keeper.draft().is_some()
    }

    /// Call it when the coordinator has ended the stream in good order, and so has heard any `Done`.
    pub(crate) fn dismissed(&mut self) -> Option<Status> {
        if self.settled == Some(Status::Converged) {
            self.keeper.discard_draft().unwrap_or_else(|error| warn!("{error}"));
        }
        self.settled
    }

    pub(crate) fn receive(&mut self, message: Down) -> Result<Step> {
        match message {
            Down::Welcome(welcome) if welcome.market != self.join.market => {
                Err(breach("runs another market than these agents were given"))
            }
            Down::Welcome(welcome) if welcome.masked => Ok(Step::Wait),
            Down::Welcome(_) => self.masker.allow_clear().map(|()| Step::Wait),
            Down::Roster(roster) => {
                // Earlier signals may have set this host apart, and no mask would show that. So
                // may a warm start, once the others have forgotten theirs.
                if self.masker.enrol(&roster)?
                    && (self.last_report.is_some() || self.masker.is_wary())
                {
                    self.host.forget();
                    self.unmasked = None;
                }
                Ok(Step::Wait)
            }
            Down::Routed(_) | Down::Hurry(_) => Err(breach("takes this host for a relay")),
            Down::Signal(signal) => self.answer(signal),
            Down::Ping(ping) => Ok(Step::Send(Up::Pong(Pong { token: ping.token }))),
            Down::Prepare(prepare) => self.prepare(&prepare),
            Down::Finish(finish) => self.finish(&finish),
        }
    }

    fn last_answered(&self) -> Option<Round> {
        self.last_report.as_ref()?.round
    }

    fn answer(&mut self, signal: Signal) -> Result<Step> {
        let round = signal.round.ok_or_else(|| breach("sent a signal with no round"))?;
        let held =
            self.last_answered().filter(|held| held.epoch == round.epoch).map(|held| held.number);
        let answer = match (held, &self.last_report) {
            _ if self.masker.has_moved_on_from(round) => return Ok(Step::Wait),
            (Some(held), _) if round.number < held => return Ok(Step::Wait),
            (Some(held), Some(report)) if round.number == held => {
                if !report.masked.is_empty() {
                    self.masker.allow_again(&signal)?;
                } else if !signal.scale.is_empty() {
                    return Err(breach("repeated a round with another signal"));
                }
                return Ok(Step::Send(Up::Report(report.clone())));
            }
            _ if !signal.scale.is_empty() => self.answer_masked(&signal)?,
            _ if signal.operation == SURVEY
                || held.is_some_and(|held| round.number - held == 1) =>
            {
                self.masker.allow_clear()?;
                Answer { clear: self.respond(signal)?, ..Answer::default() }
            }
            _ => return Err(breach(&format!("skipped ahead to round {}", round.number))),
        };
        self.settled = None;
        Ok(Step::Send(Up::Report(self.last_report.insert(Report::new(round, answer)).clone())))
    }

    fn answer_masked(&mut self, signal: &Signal) -> Result<Answer> {
        self.masker.allow(signal)?;
        if signal.operation != RESCALE {
            self.unmasked = Some(self.respond_discreetly(signal)?);
        }
        let report = self.unmasked.as_ref().ok_or_else(|| breach("began with a rescale"))?;
        Ok(Answer { masked: self.masker.mask(signal, report)?, ..Answer::default() })
    }

    /// The price at which a host leaves would tell of its data. A wary one gives an empty report
    /// instead, which fits no scale and so becomes noise.
    fn respond_discreetly(&mut self, signal: &Signal) -> Result<equipoise_core::Report> {
        let fault = match self.respond(signal.clone()) {
            Ok(report) if report.is_finite() => return Ok(report),
            Ok(_) => Error::Network("this host's report has a number that is not finite".into()),
            Err(fault @ Error::Game(equipoise_core::Error::Agent { .. })) => fault,
            Err(other) => return Err(other),
        };
        if !self.masker.is_wary() || signal.operation == SURVEY {
            return Err(fault);
        }
        warn!("this host sends noise, since it cannot answer the signal: {fault}");
        Ok(equipoise_core::Report::default())
    }

    fn respond(&mut self, signal: Signal) -> Result<equipoise_core::Report> {
        self.host.respond(&signal.into()).map_err(|error| match error {
            equipoise_core::Error::Message(cause) => {
                breach(&format!("sent a bad signal: {}", printable(&cause, LONGEST_CAUSE)))
            }
            own => own.into(),
        })
    }

    fn prepare(&mut self, prepare: &Prepare) -> Result<Step> {
        let round = (prepare.round.filter(|&round| Some(round) == self.last_answered()))
            .ok_or_else(|| breach("asked for a draft of a round that this host does not hold"))?;
        self.keeper.prepare(prepare, round, self.host.strategies()).map_err(Error::Save)?;
        Ok(Step::Send(Up::Prepared(Prepared { round: Some(round) })))
    }

    fn finish(&mut self, finish: &Finish) -> Result<Step> {
        let status = finish.status()?;
        self.settled = None;
        Ok(match self.store(status, finish) {
            Ok(true) => {
                self.settled = Some(status);
                Step::Send(Up::Done(Done { saved: true }))
            }
            Ok(false) if status == Status::Converged => Step::Leave(Err(Error::Network(
                "the run converged in a round that this host does not hold, so it has no strategies to store".into(),
            ))),
            Ok(false) => {
                warn!("the run ended as {status} with no round for this host to store, so its files are as they were");
                Step::Leave(Ok(status))
            }
            Err(error) => Step::Leave(Err(Error::Save(error))),
        })
    }

    /// False if the host does not hold the round.
    fn store(&mut self, status: Status, finish: &Finish) -> std::io::Result<bool> {
        if finish.discard {
            self.keeper.discard_draft()?;
        }
        let Some(round) = finish.round else { return Ok(false) };
        if status == Status::Converged && self.keeper.commit(round)? {
            return Ok(true);
        }
        let is_in_memory = Some(round) == self.last_answered();
        if is_in_memory {
            self.keeper.store(status, self.host.strategies())?;
        }
        Ok(is_in_memory)
    }
}
