//! A host's rules for masks. They hold whatever the coordinator says.

use std::collections::HashSet;

use equipoise_core::Report;
use equipoise_core::integers::Scale;
use prost::Message;

use super::circle::Circle;
use super::key::KeyPair;
use crate::error::breach;
use crate::wire::{LARGEST_MESSAGE, MaskKey, Roster, Round, Signal};
use crate::{AgentOptions, Credentials, Error, Result, digest};

/// Each start of a coordinator is one.
const MOST_EPOCHS: usize = 100_000;

pub(crate) struct Masker {
    keys: KeyPair,
    market: Vec<u8>,
    trust: Option<Credentials>,
    min_hosts: Option<usize>,
    /// The present roster's round, its digest and its masks.
    roster: Option<(Round, [u8; 32], Circle)>,
    /// None may return, or one mask could come to cover two reports.
    epochs: HashSet<u64>,
}

impl Masker {
    pub(crate) fn new(market: Vec<u8>, options: &AgentOptions) -> Result<Self> {
        let trust = options.security.credentials().cloned();
        Ok(Self {
            keys: KeyPair::draw(&market, trust.as_ref())?,
            market,
            trust,
            min_hosts: options.min_hosts,
            roster: None,
            epochs: HashSet::new(),
        })
    }

    pub(crate) fn key(&self) -> MaskKey {
        self.keys.public.clone()
    }

    /// Fails unless this host may report in the clear.
    pub(crate) fn allow_clear(&self) -> Result<()> {
        let rule = match self.min_hosts {
            Some(least) => format!("answers only under masks (--min-hosts {least})"),
            None if self.roster.is_some() => "has masked its earlier ones".into(),
            None => return Ok(()),
        };
        Err(breach(&format!(
            "asks for reports in the clear, and this host {rule}; it needs --masked"
        )))
    }

    /// False if it is the roster that this host already has.
    pub(crate) fn enrol(&mut self, roster: &Roster) -> Result<bool> {
        let round = roster.round.ok_or_else(|| breach("sent a roster with no round"))?;
        let digest = digest::sha256(&[&roster.encode_to_vec()]);
        let is_later = match &self.roster {
            Some((_, known, _)) if *known == digest => return Ok(false),
            Some((first, _, circle)) if first.epoch == round.epoch => {
                round.number > first.number && round.number >= circle.next.number
            }
            _ => self.epochs.len() < MOST_EPOCHS && self.epochs.insert(round.epoch),
        };
        if !is_later || round.number > i64::MAX as u64 {
            return Err(breach("sent another roster for a round that has had one"));
        }
        if let Some(least) = self.min_hosts.filter(|&least| least > roster.hosts as usize) {
            return Err(Error::Network(format!(
                "this host answers only among at least {least} hosts (--min-hosts), and the run has {}",
                roster.hosts
            )));
        }
        let circle = Circle::new(roster, round, &self.keys, &self.market, self.trust.as_ref())
            .map_err(|flaw| breach(&format!("sent a roster that {flaw}")))?;
        self.roster = Some((round, digest, circle));
        Ok(true)
    }

    /// Whether this host has said that it does not trust the coordinator.
    pub(crate) fn is_wary(&self) -> bool {
        self.min_hosts.is_some()
    }

    /// A relay may ask again for a round that a later roster has ended.
    pub(crate) fn has_moved_on_from(&self, round: Round) -> bool {
        (self.roster.as_ref())
            .is_some_and(|(first, ..)| first.epoch == round.epoch && round.number < first.number)
    }

    /// Fails unless the signal is the next under the roster.
    pub(crate) fn allow(&self, signal: &Signal) -> Result<()> {
        match &self.roster {
            Some((_, _, circle)) if signal.round == Some(circle.next) => Ok(()),
            _ => Err(breach("sent a masked signal that does not follow from its roster")),
        }
    }

    /// Fails unless the signal is the very one that was answered last.
    pub(crate) fn allow_again(&self, signal: &Signal) -> Result<()> {
        match &self.roster {
            Some((_, _, circle)) if circle.answered_last(signal) => Ok(()),
            _ => Err(breach("repeated a round with another signal")),
        }
    }

    /// The answer to a signal that was allowed.
    pub(crate) fn mask(&mut self, signal: &Signal, report: &Report) -> Result<Vec<u8>> {
        let (_, _, circle) = self.roster.as_mut().expect("the signal was allowed");
        let scale = Scale::from_list(&signal.scale).ok_or_else(|| breach("sent a flawed scale"))?;
        if scale.bytes() > LARGEST_MESSAGE {
            return Err(breach(&format!("asks for a report of {} bytes", scale.bytes())));
        }
        let mut integer = match scale.write(report, circle.hosts, rounding_seed(report)) {
            Some(integer) => integer,
            None => {
                // With anything less than noise, a narrow scale would sort hosts out of the total.
                let mut noise = vec![0; scale.bytes()];
                digest::fill_at_random(&mut noise)?;
                noise
            }
        };
        circle.mask(signal, &mut integer);
        Ok(integer)
    }
}

/// Private, and yet the same in every run, so that a result repeats to the last bit.
fn rounding_seed(report: &Report) -> [u8; 32] {
    let numbers = report.strategy.iter().chain(report.figures.iter().take(16));
    digest::sha256(&[&numbers.flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>()])
}
