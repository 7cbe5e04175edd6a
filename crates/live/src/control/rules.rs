//! Rules that need no solver. Equal shares serve when it fails, and a replay compares with all.

use super::claim::{Claim, Standing};
use crate::layout::Room;
use crate::units::Tenths;

/// The places of the cars that want current, by ascending key.
fn wanting_by(claims: &[Claim], key: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut order: Vec<_> =
        (0..claims.len()).filter(|&at| claims[at].wants()).map(|at| (key(at), at)).collect();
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
    for at in wanting_by(claims, |at| key(&claims[at])) {
        claims[at].raise(room, &mut currents[at], claims[at].usable);
    }
    currents
}

/// As many as fit get their least, in the order of arrival, and then all rise together.
pub(crate) fn equal_shares(claims: &[Claim], room: &mut Room) -> Vec<Tenths> {
    let mut currents = vec![0; claims.len()];
    let mut rising = wanting_by(claims, |at| claims[at].arrival as f64);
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
    currents
}

/// Offers what is left to the cars that may not need it, and so lets them show that they do.
pub(super) fn offer_the_spare(claims: &[Claim], room: &mut Room, currents: &mut [Tenths]) {
    for (claim, current) in claims.iter().zip(currents) {
        match claim.standing {
            Standing::Resting => claim.raise(room, current, claim.least),
            Standing::Unconfirmed => claim.raise(room, current, claim.most),
            Standing::Wanting if *current == claim.usable => claim.raise(room, current, claim.most),
            Standing::Wanting | Standing::Full => {}
        }
    }
}
