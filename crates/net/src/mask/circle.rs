//! The masks that a host shares with its neighbours under one roster.

use equipoise_core::MAX_AGENTS;
use equipoise_core::integers::{add, subtract};
use ring::aead::{AES_128_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use ring::hkdf::{HKDF_SHA256, Prk, Salt};

use super::graph::neighbours;
use super::key::{KeyPair, identify};
use crate::wire::{Roster, Round, Signal};
use crate::{Credentials, digest};

const PURPOSE: &[u8] = b"equipoise mask pair";

pub(super) struct Circle {
    pub(super) hosts: usize,
    /// The only round that may be answered next.
    pub(super) next: Round,
    /// Of every signal under this roster. A mask cancels only between hosts that got the same ones.
    transcript: [u8; 32],
    before_last: [u8; 32],
    /// A secret for each neighbour, in the order of their positions.
    secrets: Vec<Prk>,
    /// How many of them stand before this host.
    before: usize,
}

impl Circle {
    /// Checks the roster of this round. The error completes "the roster ...".
    pub(super) fn new(
        roster: &Roster,
        round: Round,
        own: &KeyPair,
        market: &[u8],
        trust: Option<&Credentials>,
    ) -> Result<Self, String> {
        let (hosts, position) = (roster.hosts as usize, roster.position as usize);
        if position >= hosts || hosts > MAX_AGENTS {
            return Err(format!("gives this host position {position} among {hosts}"));
        }
        let mut positions = neighbours(position, hosts);
        if positions.len() != roster.neighbours.len() {
            return Err(format!("must have {} neighbours among {hosts} hosts", positions.len()));
        }
        let before = positions.partition_point(|&other| other < position);
        let mut keys: Vec<_> = roster.neighbours.iter().collect();
        positions.insert(before, position);
        keys.insert(before, &own.public);

        let flawed = |flaw: String| format!("has a flawed key: {flaw}");
        let identities = keys.iter().map(|key| Ok(identify(key, market, trust)?.0.identity));
        let identities: Vec<_> = identities.collect::<Result<_, _>>().map_err(flawed)?;
        // Every host checks this against the next, so a ring whose masks cancel repeats nobody.
        if !identities.is_sorted_by(|first, second| first < second) {
            return Err("names a host twice, or out of order".into());
        }
        let member = |at: usize| {
            [&(positions[at] as u64).to_le_bytes()[..], &identities[at], &keys[at].public_key]
                .concat()
        };
        let facts = [round.epoch, round.number, hosts as u64];
        let facts = facts.map(u64::to_le_bytes).concat();
        let secret = |at: usize| {
            let salt = [PURPOSE, market, &facts, &member(at.min(before)), &member(at.max(before))];
            Ok(Salt::new(HKDF_SHA256, &salt.concat()).extract(own.agree(keys[at])?.as_bytes()))
        };
        let secrets = (0..keys.len()).filter(|&at| at != before).map(secret);
        Ok(Self {
            hosts,
            next: round,
            transcript: [0; 32],
            before_last: [0; 32],
            secrets: secrets.collect::<Result<_, _>>().map_err(flawed)?,
            before,
        })
    }

    pub(super) fn answered_last(&self, signal: &Signal) -> bool {
        chain(&self.before_last, signal) == self.transcript
    }

    /// Adds the masks of the next round.
    pub(super) fn mask(&mut self, signal: &Signal, integer: &mut [u8]) {
        self.before_last = self.transcript;
        self.transcript = chain(&self.transcript, signal);
        self.next.number = self.next.number.wrapping_add(1);
        let mut mask = vec![0; integer.len()];
        for (at, secret) in self.secrets.iter().enumerate() {
            let info = [&self.transcript[..]];
            let key = secret.expand(&info, &AES_128_GCM).expect("one key is not too long");
            // The library offers counter mode only inside GCM. Each key serves once.
            let nonce = Nonce::assume_unique_for_key([0; 12]);
            mask.fill(0);
            let _tag = LessSafeKey::new(UnboundKey::from(key))
                .seal_in_place_separate_tag(nonce, Aad::empty(), &mut mask)
                .expect("a message is far shorter than GCM allows");
            if at < self.before { subtract(integer, &mask) } else { add(integer, &mask) }
        }
    }
}

fn chain(transcript: &[u8; 32], signal: &Signal) -> [u8; 32] {
    let Signal { round, operation, average, multipliers, parameters, probes, scale } = signal;
    let Round { epoch, number } = round.unwrap_or_default();
    let mut bytes = [epoch, number, operation.len() as u64].map(u64::to_le_bytes).concat();
    bytes.extend(operation.as_bytes());
    for list in [average, multipliers, parameters, probes] {
        bytes.extend((list.len() as u64).to_le_bytes());
        list.iter().for_each(|number| bytes.extend(number.to_le_bytes()));
    }
    bytes.extend((scale.len() as u64).to_le_bytes());
    scale.iter().for_each(|entry| bytes.extend(entry.to_le_bytes()));
    digest::sha256(&[transcript, &bytes])
}
