//! Tells each host of a masked run its position and its neighbours' keys.

use super::seats::{Peer, Seat};
use super::state::{Gathering, Ring};
use crate::mask::neighbours;
use crate::wire::{Down, Roster, Round};

impl Gathering {
    /// For the survey of this round, once everyone is here. Gives the number of hosts.
    pub(crate) fn enrol(&mut self, round: Round) -> usize {
        let member = |seat: &Seat| Some((seat.mask.as_ref()?.0, seat.members[0]));
        let mut order: Vec<_> = self.seats.all().filter_map(member).collect();
        order.sort_unstable();
        let hosts = order.len();
        let is_distinct = order.is_sorted_by(|first, second| first.0 < second.0);
        self.ring = Some(Ring { round, order, is_distinct });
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
        let position = ring.order.binary_search(&(seat.mask.as_ref()?.0, seat.members[0])).ok()?;
        let key = |at: usize| Some(self.seats.of(ring.order[at].1)?.mask.as_ref()?.1.clone());
        let around = neighbours(position, ring.order.len());
        Some(Roster {
            round: Some(ring.round),
            hosts: ring.order.len() as u32,
            position: position as u32,
            distinct: ring.is_distinct,
            neighbours: around.into_iter().map(key).collect::<Option<_>>()?,
        })
    }
}
