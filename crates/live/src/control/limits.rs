//! The limits that a re-plan's game needs.

use std::collections::BTreeMap;

use super::claim::Claim;
use crate::units::amps;

/// Fuses that the same cars count against alike. Only the least of them matters in a slot.
pub(super) struct Limit {
    pub(super) fuses: Vec<usize>,
    /// Places among the claims, with their weights.
    pub(super) members: Vec<(usize, i64)>,
    /// In each slot.
    pub(super) amps: Vec<f64>,
}

/// Those that the cars could pass. `room` gives a fuse's amperes in each slot.
pub(super) fn limits(claims: &[&Claim], room: &dyn Fn(usize) -> Vec<f64>) -> Vec<Limit> {
    let mut members = BTreeMap::<_, Vec<_>>::new();
    for (place, claim) in claims.iter().enumerate() {
        claim
            .fuses
            .iter()
            .for_each(|fuse| members.entry(fuse.index).or_default().push((place, fuse.weight)));
    }
    let mut alike = BTreeMap::new();
    for (fuse, mut members) in members {
        let most = amps(members.iter().map(|&(place, weight)| weight * claims[place].usable).sum());
        let room = room(fuse);
        if room.iter().all(|&room| most <= room) {
            continue;
        }
        let unit =
            if members.iter().all(|member| member.1 == members[0].1) { members[0].1 } else { 1 };
        members.iter_mut().for_each(|member| member.1 /= unit);
        let (fuses, least) =
            alike.entry(members).or_insert_with(|| (Vec::new(), vec![f64::INFINITY; room.len()]));
        fuses.push(fuse);
        least.iter_mut().zip(room).for_each(|(least, room)| *least = least.min(room / unit as f64));
    }
    alike.into_iter().map(|(members, (fuses, amps))| Limit { fuses, members, amps }).collect()
}
