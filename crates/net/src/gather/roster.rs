//! Tells each host of a masked run its position and its neighbours' keys.

use tonic::Code;
use tracing::warn;

use super::seats::{Peer, Seat};
use super::state::{Gathering, Ring};
use crate::mask::{Member, neighbours};
use crate::wire::{Down, Refusal, Roster, Round};

impl Gathering {
    /// Call it before [`Self::enrol`]: such a host would take its neighbours with it.
    pub(crate) fn dismiss_the_expiring(&mut self) {
        let expiring = |seat: &&Seat| seat.mask.as_ref().is_some_and(Member::is_expiring);
        let members: Vec<_> =
            self.seats.all().filter(expiring).map(|seat| seat.members.clone()).collect();
        for members in members {
            let Some(peer) = self.seats.speaker(members[0]) else { continue };
            let names = self.seats.names(&members);
            let reason = format!(
                "the certificate of the host of {names} has expired, or does within a minute"
            );
            self.note(reason.clone());
            self.close(peer, Some(Refusal::new(Code::PermissionDenied, reason)));
            // It gets the time to return with a renewed one.
            self.deadline = self.deadline.max(self.after(self.round_timeout));
        }
    }

    /// For the survey of this round, once everyone is here. Gives the number of hosts.
    pub(crate) fn enrol(&mut self, round: Round) -> usize {
        let member = |seat: &Seat| Some((seat.mask.as_ref()?.identity, seat.members[0]));
        let mut order: Vec<_> = self.seats.all().filter_map(member).collect();
        order.sort_unstable();
        let hosts = order.len();
        let unwilling = self
            .seats
            .playing(|place| self.seats.of(place).is_some_and(|seat| seat.min_hosts > hosts));
        if !unwilling.is_empty() {
            let note = format!(
                "the run has {hosts} hosts, too few for the --min-hosts of {}",
                self.seats.names(&unwilling)
            );
            warn!("{note}");
            self.note(note);
        }
        self.ring = Some(Ring { round, order });
        self.seats.peers().collect::<Vec<_>>().into_iter().for_each(|peer| self.send_roster(peer));
        hosts
    }

    pub(super) fn send_roster(&mut self, peer: Peer) {
        if let Some(roster) = self.roster(peer) {
            self.send(peer, Down::Roster(roster));
        }
    }

    fn roster(&self, peer: Peer) -> Option<Roster> {
        let (ring, seat) = self.ring.as_ref().zip(self.seats.seat(peer))?;
        let position =
            ring.order.binary_search(&(seat.mask.as_ref()?.identity, seat.members[0])).ok()?;
        let key = |at: usize| Some(self.seats.of(ring.order[at].1)?.mask.as_ref()?.key.clone());
        let around = neighbours(position, ring.order.len());
        Some(Roster {
            round: Some(ring.round),
            hosts: ring.order.len() as u32,
            position: position as u32,
            neighbours: around.into_iter().map(key).collect::<Option<_>>()?,
        })
    }
}
