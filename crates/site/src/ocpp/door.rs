//! Who may connect as a charge point.

use std::collections::HashMap;

use equipoise_live::Central;
use equipoise_net::{Error, Result, is_loopback};
use equipoise_tables::wording::quoted;
use hyper::header::{AUTHORIZATION, HOST, ORIGIN, SEC_WEBSOCKET_PROTOCOL};
use hyper::{Request, StatusCode};
use percent_encoding::percent_decode_str;
use ring::digest::{Digest, SHA256, digest};
use tokio_rustls::TlsAcceptor;

use crate::api::{Access, basic, is_own_origin, names_loopback};
use crate::refusal::Refusal;
use crate::tls;

pub(super) const PROTOCOL: &str = "ocpp1.6";

pub(super) struct Door {
    /// By identity: its place, and a digest of its name and password.
    points: HashMap<String, (usize, Option<Digest>)>,
    pub(super) ids: Vec<String>,
    pub(super) tls: Option<TlsAcceptor>,
}

impl Door {
    pub(super) fn new(address: &str, access: &Access, central: &Central) -> Result<Self> {
        if !is_loopback(address)? {
            let refuse = |need: String| {
                Err(Error::Usage(format!("{address} is not a loopback address, so {need}")))
            };
            if access.tls.is_none() && !access.is_insecure {
                return refuse("--ocpp needs TLS (--cert and --key), or --insecure".into());
            }
            let mut owners = HashMap::new();
            for (id, password) in central.points() {
                match password.map(|password| owners.insert(password, id)) {
                    None => {
                        return refuse(format!(
                            "charge point {} needs an ocpp.password in the site file",
                            quoted(id)
                        ));
                    }
                    Some(Some(other)) => {
                        return refuse(format!(
                            "{} and {} each need a password of their own",
                            quoted(other),
                            quoted(id)
                        ));
                    }
                    Some(None) => {}
                }
            }
        }
        let secret =
            |id: &str, password: &[u8]| digest(&SHA256, &[id.as_bytes(), b":", password].concat());
        let points = central.points().enumerate().map(|(at, (id, password))| {
            (id.to_owned(), (at, password.map(|password| secret(id, password))))
        });
        Ok(Self {
            points: points.collect(),
            ids: central.points().map(|(id, _)| id.to_owned()).collect(),
            tls: access
                .tls
                .as_ref()
                .map(|(certificate, key)| tls::acceptor(certificate, key))
                .transpose()?,
        })
    }

    /// Gives the charge point's place, and whether it has named the protocol.
    pub(super) fn admit(&self, request: &Request<()>) -> Result<(usize, bool), Refusal> {
        let path = request.uri().path();
        let id =
            percent_decode_str(path.strip_prefix("/ocpp/").unwrap_or_default().trim_matches('/'))
                .decode_utf8_lossy();
        let Some((point, secret)) = self.points.get(&*id) else {
            let cause = match id.is_empty() {
                true => format!(
                    "its path is {}, and must be /ocpp/ followed by its identity",
                    quoted(path)
                ),
                false => format!("the site file has no charge point {}", quoted(&id)),
            };
            return Err(Refusal::new(StatusCode::NOT_FOUND, cause));
        };
        let text = |name| request.headers().get(name).map(|value| value.to_str().unwrap_or("?"));
        match secret {
            Some(secret) => {
                let flaw = match text(AUTHORIZATION).and_then(basic) {
                    None => Some("sent no password"),
                    Some(pair) if digest(&SHA256, &pair).as_ref() == secret.as_ref() => None,
                    Some(pair) if pair.starts_with(format!("{id}:").as_bytes()) => {
                        Some("sent a wrong password")
                    }
                    Some(_) => Some("sent a user name that is not its identity"),
                };
                if let Some(flaw) = flaw {
                    return Err(Refusal::new(
                        StatusCode::UNAUTHORIZED,
                        format!("{} {flaw}", quoted(&id)),
                    ));
                }
            }
            // That is on loopback, where any web page may open a socket.
            None if text(HOST).is_none_or(names_loopback)
                && text(ORIGIN).is_none_or(|origin| is_own_origin(origin, text(HOST))) => {}
            None => {
                return Err(Refusal::new(
                    StatusCode::FORBIDDEN,
                    "with no password, a web page from elsewhere may not connect",
                ));
            }
        }
        let offers = request
            .headers()
            .get_all(SEC_WEBSOCKET_PROTOCOL)
            .iter()
            .flat_map(|list| list.to_str().unwrap_or("?").split(','));
        match offers.map(|name| name.trim() == PROTOCOL).max() {
            Some(false) => Err(Refusal::bad(format!("{} does not speak {PROTOCOL}", quoted(&id)))),
            named => Ok((*point, named.is_some())),
        }
    }
}
