//! A host's key pair, and the proof that a public key is some host's.

use std::time::{Duration, SystemTime};

use x25519_dalek::{PublicKey, SharedSecret, StaticSecret};

use crate::tls::{Grant, Signer};
use crate::wire::{Join, MaskKey};
use crate::{Credentials, Result, digest};

const PURPOSE: &[u8] = b"equipoise mask key";
/// Bounds a roster. `certs` keeps a certificate's names within half of it.
const LONGEST_PROOF: usize = 16 << 10;

/// Tells one party from another: a digest of its certificate's key, or without TLS its mask key.
pub(crate) type Identity = [u8; 32];

/// A neighbour checks a certificate a little later, and by its own clock.
const CLOCK_SLACK: Duration = Duration::from_secs(60);

/// A public key whose proof has been checked.
#[derive(PartialEq)]
pub(crate) struct Member {
    pub(crate) identity: Identity,
    pub(crate) key: MaskKey,
    /// Under TLS, the end of its certificate.
    until: Option<SystemTime>,
}

impl Member {
    /// Its neighbours would refuse a roster with it.
    pub(crate) fn is_expiring(&self) -> bool {
        self.until.is_some_and(|until| until < SystemTime::now() + CLOCK_SLACK)
    }
}

/// It lives in memory alone, and has no `Debug`.
pub(super) struct KeyPair {
    secret: StaticSecret,
    pub(super) public: MaskKey,
}

impl KeyPair {
    pub(super) fn draw(market: &[u8], credentials: Option<&Credentials>) -> Result<Self> {
        let mut seed = [0; 32];
        digest::fill_at_random(&mut seed)?;
        let secret = StaticSecret::from(seed);
        let public_key = PublicKey::from(&secret).as_bytes().to_vec();
        let mut public = MaskKey { public_key, ..MaskKey::default() };
        if let Some(credentials) = credentials {
            (public.scheme, public.signature) = credentials.sign(&statement(market, &public))?;
            public.certificates = credentials.chain();
        }
        Ok(Self { secret, public })
    }

    pub(super) fn agree(&self, other: &MaskKey) -> Result<SharedSecret, String> {
        agree(&self.secret, other)
    }
}

fn agree(secret: &StaticSecret, other: &MaskKey) -> Result<SharedSecret, String> {
    let shared = secret.diffie_hellman(&point(other)?.into());
    Some(shared).filter(SharedSecret::was_contributory).ok_or("it would give no secret".into())
}

fn point(key: &MaskKey) -> Result<[u8; 32], String> {
    key.public_key[..].try_into().map_err(|_| "it does not have 32 bytes".into())
}

fn statement(market: &[u8], key: &MaskKey) -> Vec<u8> {
    [PURPOSE, market, &key.public_key].concat()
}

/// Whose key it is, and under TLS whom that host may speak for.
pub(super) fn identify(
    key: &MaskKey,
    market: &[u8],
    trust: Option<&Credentials>,
) -> Result<(Member, Option<Grant>), String> {
    let point = point(key)?;
    let proof = key.certificates.iter().chain([&key.signature]);
    if proof.map(|part| part.len() + 2).sum::<usize>() > LONGEST_PROOF {
        return Err(format!("its certificates have more than {LONGEST_PROOF} bytes"));
    }
    let member = |identity, until| Member { identity, key: key.clone(), until };
    let Some(trust) = trust else { return Ok((member(point, None), None)) };
    let message = statement(market, key);
    let Signer { public_key, grant, until } =
        trust.verify_host(&key.certificates, key.scheme, &message, &key.signature)?;
    Ok((member(digest::sha256(&[&public_key]), Some(until)), Some(grant)))
}

/// The coordinator's check of a join, so that a flawed key does not drive its neighbours away.
pub(crate) fn vet(join: &Join, trust: Option<&Credentials>) -> Result<Member, String> {
    let key = join
        .mask_key
        .as_ref()
        .ok_or("cannot mask its reports, and this run is masked; it needs a release after 0.1.0")?;
    let check = || {
        // A point of low order gives nothing with any secret.
        agree(&[1; 32].into(), key)?;
        let (member, grant) = identify(key, &join.market, trust)?;
        grant.map_or(Ok(()), |grant| grant.check(join)).map_err(|refusal| refusal.reason)?;
        Ok(member)
    };
    check().map_err(|flaw: String| format!("has a flawed mask key: {flaw}"))
}
