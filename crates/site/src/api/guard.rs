//! Who may ask, and how often.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use equipoise_net::{Error, Result, is_loopback};
use hyper::header::{AUTHORIZATION, HOST, ORIGIN};
use hyper::{HeaderMap, StatusCode};
use ring::digest::{Digest, SHA256, digest};

use crate::rate::Rate;
use crate::refusal::Refusal;

/// Too long to guess, at any rate of requests.
const SHORTEST_TOKEN: usize = 16;
const REQUESTS_A_SECOND: f64 = 5000.0;
const BURST: f64 = 10_000.0;

/// Where the API listens, and whom it serves.
pub struct Access {
    /// `HOST:PORT`.
    pub listen: String,
    /// The files of a certificate and its key.
    pub tls: Option<(PathBuf, PathBuf)>,
    /// A file with the token that every request must bear.
    pub token_file: Option<PathBuf>,
    /// Does without either, beyond loopback too.
    pub is_insecure: bool,
}

pub(super) struct Guard {
    /// A digest, so that the time of a comparison tells nothing.
    token: Option<Digest>,
    is_loopback: bool,
    rate: Mutex<Rate>,
}

impl Guard {
    pub(super) fn new(access: &Access) -> Result<Self> {
        let is_loopback = is_loopback(&access.listen)?;
        if !(is_loopback
            || access.is_insecure
            || (access.tls.is_some() && access.token_file.is_some()))
        {
            return Err(Error::Usage(format!(
                "{} is not a loopback address, so it needs TLS and a token (--cert, --key and --token-file), or --insecure",
                access.listen
            )));
        }
        let token = access.token_file.as_deref().map(read_token).transpose()?;
        Ok(Self { token, is_loopback, rate: Mutex::new(Rate::new(REQUESTS_A_SECOND, BURST)) })
    }

    pub(super) fn check(&self, headers: &HeaderMap, now: Instant) -> Result<(), Refusal> {
        let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = text(HOST.as_str());
        let forbid = |cause| Err(Refusal::new(StatusCode::FORBIDDEN, cause));
        let is_foreign = matches!(text("sec-fetch-site"), Some("cross-site" | "same-site"))
            && text("sec-fetch-mode") != Some("navigate");
        if is_foreign || !text(ORIGIN.as_str()).is_none_or(|origin| is_own_origin(origin, host)) {
            return forbid("a web page from another origin may not use this API");
        }
        match &self.token {
            Some(token)
                if text(AUTHORIZATION.as_str())
                    .and_then(borne)
                    .is_some_and(|borne| digest(&SHA256, &borne).as_ref() == token.as_ref()) => {}
            Some(_) => {
                return Err(Refusal::new(
                    StatusCode::UNAUTHORIZED,
                    "this needs the site's token, as a bearer token or as a password",
                ));
            }
            // Any page can point a name of its own at this machine, and is then of the same origin.
            None if self.is_loopback && !host.is_none_or(names_loopback) => {
                return forbid(
                    "with no token, the Host header must be localhost or a loopback address",
                );
            }
            None => {}
        }
        self.count(now)
    }

    /// Only requests that were let in count, so that a stranger cannot use up the rate.
    fn count(&self, now: Instant) -> Result<(), Refusal> {
        if self.rate.lock().unwrap_or_else(PoisonError::into_inner).allows(now) {
            return Ok(());
        }
        Err(Refusal::new(
            StatusCode::TOO_MANY_REQUESTS,
            format!("past the limit of {REQUESTS_A_SECOND} requests a second"),
        ))
    }
}

fn read_token(path: &Path) -> Result<Digest> {
    let fault = |cause: String| Error::File { path: path.to_owned(), cause };
    let text = std::fs::read_to_string(path)
        .map_err(|error| fault(format!("cannot read a token: {error}")))?;
    let token = text.trim_start_matches('\u{feff}').trim();
    if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(fault(format!(
            "a token must be at least {SHORTEST_TOKEN} ASCII characters, with no space"
        )));
    }
    Ok(digest(&SHA256, token.as_bytes()))
}

/// A browser can give it only as a password, with any name.
fn borne(authorization: &str) -> Option<Vec<u8>> {
    match authorization.split_once(' ')? {
        (scheme, token) if scheme.eq_ignore_ascii_case("bearer") => Some(token.trim().into()),
        _ => Some(basic(authorization)?.splitn(2, |&byte| byte == b':').nth(1)?.to_vec()),
    }
}

/// The name, a colon and the password of HTTP's basic scheme.
pub(crate) fn basic(authorization: &str) -> Option<Vec<u8>> {
    let (_, pair) =
        authorization.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"))?;
    BASE64_STANDARD.decode(pair.trim()).ok()
}

pub(crate) fn is_own_origin(origin: &str, host: Option<&str>) -> bool {
    origin
        .split_once("://")
        .zip(host)
        .is_some_and(|((_, own), host)| own.eq_ignore_ascii_case(host))
}

pub(crate) fn names_loopback(host: &str) -> bool {
    is_loopback(host).or_else(|_| is_loopback(&format!("{host}:80"))).unwrap_or(false)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_flood_is_cut_to_the_stated_rate() {
        let access = Access {
            listen: "127.0.0.1:0".into(),
            tls: None,
            token_file: None,
            is_insecure: false,
        };
        let guard = Guard::new(&access).unwrap();
        let start = Instant::now();
        let served =
            |now| (0..20_000).filter(|_| guard.check(&HeaderMap::new(), now).is_ok()).count();
        assert_eq!(
            [0, 0, 1].map(|seconds| served(start + Duration::from_secs(seconds))),
            [10_000, 0, 5000]
        );
    }
}
