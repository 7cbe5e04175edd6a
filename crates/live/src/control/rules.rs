//! Rules that need no solver. Equal shares serve when it fails, and a replay compares with all.

use super::claim::{Claim, Standing};
use crate::layout::Room;
use crate::units::Tenths;

/// The places of the cars of one standing, by ascending key.
fn sorted(claims: &[Claim], standing: Standing, key: impl Fn(&Claim) -> f64) -> Vec<usize> {
    let all = (0..claims.len()).filter(|&at| claims[at].standing == standing);
    let mut order: Vec<_> = all.map(|at| (key(&claims[at]), at)).collect();
    order.sort_by(|first, second| first.0.total_cmp(&second.0));
    order.into_iter().map(|(_, at)| at).collect()
}

/// Each in turn takes all that it can.
pub(crate) fn in_turn(
    claims: &[Claim],
    room: &mut Room,
    key: impl Fn(&Claim) -> f64,
) -> Vec<Tenths> {
    let mut currents = vec![0; claims.len()];
    for at in sorted(claims, Standing::Wanting, key) {
        claims[at].raise(room, &mut currents[at], claims[at].usable);
    }
    currents
}

/// As many as fit get their least, in the order of arrival, and then all rise together.
pub(crate) fn equal_shares(claims: &[Claim], room: &mut Room) -> Vec<Tenths> {
    let mut currents = vec![0; claims.len()];
    let by_arrival = sorted(claims, Standing::Wanting, |claim| claim.arrival as f64);
    share(claims, by_arrival, room, &mut currents);
    currents
}

fn share(claims: &[Claim], mut rising: Vec<usize>, room: &mut Room, currents: &mut [Tenths]) {
    rising.retain(|&at| {
        claims[at].raise(room, &mut currents[at], claims[at].least);
        currents[at] > 0
    });
    let mut sharers = vec![0; room.len()];
    while let Some(level) = rising.iter().map(|&at| currents[at]).min() {
        sharers.fill(0);
        let fuses = || rising.iter().flat_map(|&at| &claims[at].fuses);
        fuses().for_each(|fuse| sharers[fuse.index] += fuse.weight);
        let rise = fuses().map(|fuse| room.left(fuse.index) / sharers[fuse.index]).min();
        let level = level + rise.unwrap_or(0).max(1);
        rising.retain(|&at| {
            claims[at].raise(room, &mut currents[at], level.min(claims[at].usable));
            (level..claims[at].usable).contains(&currents[at])
        });
    }
}

/// Offers what is left to the cars that may not need it, and so lets them show that they do.
pub(super) fn offer_the_spare(claims: &[Claim], room: &mut Room, currents: &mut [Tenths]) {
    let least_served_first =
        sorted(claims, Standing::Unconfirmed, |claim| -claim.lacking_ah / claim.whole_ah);
    share(claims, least_served_first, room, currents);
    for (claim, current) in claims.iter().zip(currents) {
        match claim.standing {
            Standing::Resting => claim.raise(room, current, claim.least),
            Standing::Fixed => claim.raise(room, current, claim.most),
            Standing::Full => {}
            _ if *current == claim.usable => claim.raise(room, current, claim.most),
            _ => {}
        }
    }
}
