//! Gathers rounds: seats, deadlines and sums. It has no socket and no clock, and knows no method.
//!
//! Its owner opens each round with a signal, tells it what hosts did, reads the [`News`] and has
//! the [`Action`]s carried out. Each file below uses only the ones after it: `reports`,
//! `admission`, `roster`, `state`, `tally`, `seats`.

mod admission;
mod reports;
mod roster;
mod seats;
mod state;
mod tally;

use std::time::Duration;

use tracing::warn;

pub(crate) use self::seats::{Peer, Seat};
pub(crate) use self::state::{Action, Gathering, News};
pub(crate) use self::tally::{Part, Tally};
use crate::wire::{Answer, Done, Join, Report, Up};

pub(crate) const OUT_OF_PLACE: &str = "it joined twice on one stream, or spoke as a relay";

/// What happened on a stream.
pub(crate) enum Event {
    /// Its first message, which the driver has checked against the peer's certificate.
    Joined(Box<Join>),
    Message(Up),
    /// A relay has added up the reports of these peers, of which some may have left.
    Sum(Vec<Peer>, Report),
    /// A message could not be read, for this reason.
    Garbled(String),
    Closed,
}

impl Gathering {
    /// `check` says what is wrong with a report, for the signal that is open.
    pub(crate) fn take(
        &mut self,
        peer: Peer,
        event: Event,
        check: impl FnOnce(&Answer) -> Result<(), String>,
    ) {
        match event {
            Event::Joined(join) => self.join(peer, &join),
            Event::Garbled(what) => self.expel(peer, &what),
            Event::Closed => self.disconnected(peer),
            Event::Sum(peers, report) => self.file(peers, report, check),
            Event::Message(_) if self.seats.seat(peer).is_none() => {}
            Event::Message(Up::Report(report)) => self.file(vec![peer], report, check),
            Event::Message(Up::Pong(pong)) => self.uphold(peer, pong.token),
            Event::Message(Up::Join(_) | Up::Relay(_) | Up::Relayed(_)) => {
                self.expel(peer, OUT_OF_PLACE)
            }
            Event::Message(Up::Prepared(prepared)) => {
                self.news.push_back(News::Prepared(peer, prepared.round));
            }
            Event::Message(Up::Done(Done { saved })) => {
                self.news.push_back(News::Done { peer, saved });
            }
        }
    }

    /// Moves the clock on. Deadlines that are set from now on count from here.
    pub(crate) fn set_time(&mut self, now: Duration) {
        self.now = now;
    }

    fn disconnected(&mut self, peer: Peer) {
        self.claims.remove(&peer);
        if let Some(seat) = self.seats.seat(peer) {
            warn!("lost the connection to {}", self.seats.names(&seat.members));
            self.leave(peer);
            self.retry_claims();
        }
    }
}
