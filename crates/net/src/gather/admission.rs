//! Who may join or stay, and what happens when two hosts claim one agent.

use equipoise_core::Algorithm;
use tonic::Code;
use tracing::info;

use super::seats::{Peer, Seat};
use super::state::{Claim, Gathering, News};
use crate::wire::{AUDIT, Down, Join, Ping, Refusal, STRUCTURE, Welcome};
use crate::{mask, text};

/// Bounds what joins for agents that have a host can take of memory.
const MOST_CLAIMS: usize = 1024;
/// Each return without state renews the round's deadline, so they must not go on for ever.
const MOST_RESTARTS: u32 = 20;

impl Gathering {
    pub(super) fn join(&mut self, peer: Peer, join: &Join) {
        let seat = match self.vet(join) {
            Ok(seat) => seat,
            Err(refusal) => return self.close(peer, Some(refusal)),
        };
        let rivals = self.seats.speakers(&seat.members);
        if self.seats.remembers(&seat) || rivals.is_empty() {
            for old in rivals {
                let reason = "this host has connected again";
                self.close(old, Some(Refusal::new(Code::Unavailable, reason)));
            }
            self.admit(peer, seat);
        } else if self.claims.len() >= MOST_CLAIMS {
            self.close(
                peer,
                Some(Refusal::new(Code::ResourceExhausted, "too many joins are pending")),
            );
        } else {
            rivals.into_iter().for_each(|rival| self.send(rival, Down::Ping(Ping { token: peer })));
            self.claims.insert(peer, Claim { seat, until: self.after(self.round_timeout) });
        }
    }

    fn vet(&self, join: &Join) -> Result<Seat, Refusal> {
        let refuse = |code, reason: &str| {
            Refusal::new(
                code,
                format!("the host of {} {reason}", text::agents(join.agent_ids.iter())),
            )
        };
        if join.agent_ids.is_empty() || join.instance == 0 {
            return Err(Refusal::new(
                Code::InvalidArgument,
                "a join needs agent ids and an instance",
            ));
        }
        if join.market != self.fingerprint {
            let reason = match self.is_standing {
                true => "has another grid file, or bids for another period by its clock",
                false => {
                    "has another market: its dimension, equilibrium, price or shared limits differ"
                }
            };
            return Err(refuse(Code::FailedPrecondition, reason));
        }
        let served: Vec<_> = (Algorithm::ALL.iter().copied())
            .filter(|&method| {
                method != Algorithm::Auto && join.methods.iter().any(|name| name == method.name())
            })
            .collect();
        let chosen = self.method;
        if served.is_empty() {
            return Err(refuse(
                Code::FailedPrecondition,
                "serves no method that the coordinator knows",
            ));
        } else if chosen != Algorithm::Auto && !served.contains(&chosen) {
            return Err(refuse(Code::FailedPrecondition, &format!("does not serve {chosen}")));
        }
        let place = |id: &String| {
            self.seats.place(id).ok_or_else(|| {
                let agent = text::agents([id].iter());
                Refusal::new(Code::NotFound, format!("{agent} is not in this market"))
            })
        };
        let mut members = join.agent_ids.iter().map(place).collect::<Result<Vec<_>, _>>()?;
        members.sort_unstable();
        if let Some(pair) = members.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(refuse(
                Code::InvalidArgument,
                &format!("names {} twice", self.seats.names(&pair[..1])),
            ));
        }
        let mask = self.is_masked.then(|| mask::vet(join, self.trust.as_ref())).transpose();
        Ok(Seat {
            mask: mask.map_err(|flaw| refuse(Code::FailedPrecondition, &flaw))?,
            has_served: join.has_served,
            min_hosts: join.min_hosts as usize,
            instance: join.instance,
            members,
            served,
            audits: join.methods.iter().any(|name| name == AUDIT),
            shows_structure: join.methods.iter().any(|name| name == STRUCTURE),
            draft: join.draft,
        })
    }

    fn admit(&mut self, peer: Peer, mut seat: Seat) {
        let names = self.seats.names(&seat.members);
        if let Some(&place) = seat.members.iter().find(|&&place| self.seats.is_dropped(place)) {
            let reason = format!(
                "{} missed a deadline, and the run goes on without it",
                self.seats.names(&[place])
            );
            return self.close(peer, Some(Refusal::new(Code::FailedPrecondition, reason)));
        }
        if seat.min_hosts > 0 && !self.is_masked {
            let reason = format!(
                "the host of {names} answers only under masks (--min-hosts), and the run lacks --masked"
            );
            self.note(reason.clone());
            return self.close(peer, Some(Refusal::new(Code::FailedPrecondition, reason)));
        }
        if let Some(twin) = self.seats.twin(&seat) {
            let reason = format!(
                "the host of {names} has the certificate of the host of {}, and under masks each host needs its own",
                self.seats.names(&twin.members)
            );
            return self.close(peer, Some(Refusal::new(Code::AlreadyExists, reason)));
        }
        let has_state = self.seats.remembers(&seat);
        if has_state {
            // Since its first join it has served only this coordinator.
            seat.has_served = self.seats.of(seat.members[0]).is_some_and(|old| old.has_served);
        }
        if !has_state && self.open.is_some() {
            let restarts = self.restarts.entry(seat.members[0]).or_default();
            *restarts += 1;
            if *restarts > MOST_RESTARTS {
                let reason = format!("the host of {names} keeps restarting before any round ends");
                self.note(reason.clone());
                return self.close(peer, Some(Refusal::new(Code::FailedPrecondition, reason)));
            }
            self.open = None;
        }
        self.seats.take(peer, seat);
        info!(connected = self.seats.connected(), of = self.seats.population(), "{names} joined");
        self.send(peer, Down::Welcome(self.welcome()));
        if self.open.is_some() {
            self.send_roster(peer);
            self.ask(vec![peer]);
        }
        self.news.push_back(News::Seated { peer, has_state });
    }

    pub(crate) fn welcome(&self) -> Welcome {
        Welcome {
            market: self.fingerprint.clone(),
            masked: self.is_masked,
            standing: self.is_standing,
            ..Welcome::default()
        }
    }

    /// Ends the streams of these agents' hosts, which have missed the deadline.
    pub(crate) fn dismiss_late(&mut self, places: &[usize]) {
        for peer in self.seats.speakers(places) {
            let reason = format!("no answer came within {:?}", self.round_timeout);
            self.close(peer, Some(Refusal::new(Code::DeadlineExceeded, reason)));
        }
    }

    /// Ends a stream. The host keeps its seat.
    pub(crate) fn dismiss(&mut self, peer: Peer, refusal: Option<Refusal>) {
        self.close(peer, refusal);
        self.retry_claims();
    }

    /// Ends a stream that broke the protocol. Its agents may return until the round's deadline.
    pub(crate) fn expel(&mut self, peer: Peer, offence: &str) {
        let who = match self.seats.seat(peer) {
            Some(seat) => format!("the host of {}", self.seats.names(&seat.members)),
            None => "a host".to_owned(),
        };
        let reason = format!("{who} was expelled: {offence}");
        self.note(reason.clone());
        self.dismiss(peer, Some(Refusal::new(Code::InvalidArgument, reason)));
    }

    /// A host has answered the ping that a claim caused, so it keeps its seat.
    pub(super) fn uphold(&mut self, incumbent: Peer, claimant: Peer) {
        let against = |claim: &Claim| self.seats.speakers(&claim.seat.members).contains(&incumbent);
        if self.claims.get(&claimant).is_some_and(against) {
            self.refuse_claim(claimant);
        }
    }

    pub(crate) fn expire_claims(&mut self) {
        // Claims are in the order of their streams, which is nearly that of their deadlines.
        while let Some((&peer, _)) =
            self.claims.first_key_value().filter(|(_, claim)| claim.until <= self.now)
        {
            self.refuse_claim(peer);
        }
    }

    /// Admits the claims whose rivals have gone.
    pub(super) fn retry_claims(&mut self) {
        // The newest first: an older claim to the same agents may come from a process now dead.
        for peer in self.claims.keys().rev().copied().collect::<Vec<_>>() {
            let Some(claim) = self.claims.remove(&peer) else { continue };
            if self.seats.speakers(&claim.seat.members).is_empty() {
                self.admit(peer, claim.seat);
            } else {
                self.claims.insert(peer, claim);
            }
        }
    }

    fn refuse_claim(&mut self, peer: Peer) {
        let Some(Claim { mut seat, .. }) = self.claims.remove(&peer) else { return };
        seat.members.retain(|&place| self.seats.speaker(place).is_some());
        let reason =
            format!("another live host already speaks for {}", self.seats.names(&seat.members));
        self.close(peer, Some(Refusal::new(Code::AlreadyExists, reason)));
    }
}
