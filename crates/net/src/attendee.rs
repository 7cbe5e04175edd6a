//! A host's side of the protocol: a state machine with no socket and no clock.

use equipoise_core::{Algorithm, Host, Market, Status};

use crate::text::{LONGEST_CAUSE, LONGEST_NAME, printable};
use crate::wire::{AUDIT, Down, Finish, Join, Pong, Report, Round, SURVEY, Signal, Up};
use crate::{Error, Result, digest};

/// What a message calls for.
pub(crate) enum Step {
    Wait,
    Send(Up),
    /// The run is over. There are strategies only if this host holds those of the final round.
    Finish(Status, Option<Vec<f64>>),
}

pub(crate) struct Attendee {
    host: Host,
    join: Join,
    /// Answering changes the host, so a repeated signal is answered from here.
    last_report: Option<Report>,
}

impl Attendee {
    pub(crate) fn new(
        market: &Market,
        ids: Vec<String>,
        host: Host,
        instance: u64,
    ) -> Result<Self> {
        let methods = Algorithm::ALL.iter().filter(|&&method| method != Algorithm::Auto);
        let join = Join {
            market: digest::of_market(market)?,
            agent_ids: ids,
            methods: methods.map(ToString::to_string).chain([AUDIT.to_owned()]).collect(),
            instance,
            absent_ids: Vec::new(),
        };
        Ok(Self { host, join, last_report: None })
    }

    pub(crate) fn join(&self) -> Join {
        self.join.clone()
    }

    pub(crate) fn receive(&mut self, message: Down) -> Result<Step> {
        match message {
            Down::Welcome(welcome) if welcome.market == self.join.market => Ok(Step::Wait),
            Down::Welcome(_) => Err(breach("runs another market than these agents were given")),
            Down::Signal(signal) => self.answer(signal),
            Down::Ping(ping) => Ok(Step::Send(Up::Pong(Pong { token: ping.token }))),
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
        let report = match (held, &self.last_report) {
            (Some(held), _) if round.number < held => return Ok(Step::Wait),
            (Some(held), Some(report)) if round.number == held => report.clone(),
            _ if signal.operation == SURVEY
                || held.is_some_and(|held| round.number - held == 1) =>
            {
                let report = self.host.respond(&signal.into()).map_err(|error| match error {
                    equipoise_core::Error::Message(cause) => {
                        breach(&format!("sent a bad signal: {}", printable(&cause, LONGEST_CAUSE)))
                    }
                    own => own.into(),
                })?;
                self.last_report.insert(Report::new(round, report)).clone()
            }
            _ => return Err(breach(&format!("skipped ahead to round {}", round.number))),
        };
        Ok(Step::Send(Up::Report(report)))
    }

    fn finish(&mut self, finish: &Finish) -> Result<Step> {
        let status = finish.status.parse().map_err(|_| {
            let status = printable(&finish.status, LONGEST_NAME);
            breach(&format!("ended with the unknown status \"{status}\""))
        })?;
        let holds_final = finish.round.is_some() && finish.round == self.last_answered();
        Ok(Step::Finish(status, holds_final.then(|| self.host.strategies())))
    }
}

fn breach(what: &str) -> Error {
    Error::Network(format!("the coordinator {what}"))
}
