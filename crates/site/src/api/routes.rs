//! What each request does.

use equipoise_live::{Controller, Figures};
use equipoise_tables::wording::quoted;
use hyper::{Method, StatusCode};
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde_json::{Value, json};

use super::bodies;
use crate::refusal::Refusal;
use crate::service::Service;

pub(super) const JSON: &str = "application/json";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// A body with its media type.
pub(super) type Content = (&'static str, Vec<u8>);

pub(super) enum Route {
    File(&'static str, &'static str),
    Health,
    Metrics,
    Setpoints,
    Plan,
    Session(String),
    Sessions,
    Load(String),
    Prices,
    Clock,
}

impl Route {
    pub(super) fn of(path: &str) -> Result<Self, Refusal> {
        let id = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        Ok(match path.split('/').skip(1).collect::<Vec<_>>()[..] {
            [""] => Self::File("text/html; charset=utf-8", include_str!("page/index.html")),
            ["page.js"] => {
                Self::File("text/javascript; charset=utf-8", include_str!("page/page.js"))
            }
            ["page.css"] => Self::File("text/css; charset=utf-8", include_str!("page/page.css")),
            ["openapi.json"] => Self::File(JSON, include_str!("openapi.json")),
            ["healthz"] => Self::Health,
            ["metrics"] => Self::Metrics,
            ["v1", "setpoints"] => Self::Setpoints,
            ["v1", "plan"] => Self::Plan,
            ["v1", "sessions", charger] => Self::Session(id(charger)),
            ["v1", "sessions"] => Self::Sessions,
            ["v1", "circuits", circuit, "load"] => Self::Load(id(circuit)),
            ["v1", "prices"] => Self::Prices,
            ["v1", "clock"] => Self::Clock,
            _ => {
                let cause = format!("there is no route {}; /openapi.json lists them", quoted(path));
                return Err(Refusal::new(StatusCode::NOT_FOUND, cause));
            }
        })
    }

    /// As the `Allow` header has them.
    pub(super) fn methods(&self) -> &'static str {
        match self {
            Self::File(..) | Self::Health | Self::Metrics | Self::Setpoints | Self::Plan => {
                "GET, HEAD"
            }
            Self::Session(_) => "PUT, DELETE",
            Self::Sessions | Self::Load(_) | Self::Prices | Self::Clock => "PUT",
        }
    }

    /// A change has no content.
    pub(super) fn answer(
        self,
        service: &Service,
        method: &Method,
        body: &[u8],
    ) -> Result<Option<Content>, Refusal> {
        let body = || bodies::json(body).map_err(Refusal::bad);
        let changed = match self {
            Self::File(kind, text) => return Ok(Some((kind, text.into()))),
            Self::Health => return service.health().map(|()| content(&json!({"status": "ok"}))),
            Self::Metrics => {
                return Ok(Some((
                    OPEN_METRICS,
                    service.metrics.text(&service.read(Controller::view)).into(),
                )));
            }
            Self::Setpoints => return Ok(content(&service.read(Controller::setpoints))),
            Self::Plan => return Ok(content(&service.read(Controller::view))),
            Self::Session(charger) if method == Method::DELETE => {
                service.change(|site| Ok(site.end_session(&charger)?))
            }
            Self::Session(charger) => {
                let body = body()?;
                service.change(|site| put_session(site, &charger, &body))
            }
            Self::Sessions => {
                let all = bodies::sessions(&body()?).map_err(Refusal::bad)?;
                service.change(|site| Ok(site.put_sessions(&all)?))
            }
            Self::Load(circuit) => {
                let amps = bodies::load(&body()?).map_err(Refusal::bad)?;
                service.change(|site| Ok(site.set_load(&circuit, amps)?))
            }
            Self::Prices => {
                let prices = bodies::prices(&body()?).map_err(Refusal::bad)?;
                service.change(|site| Ok(site.set_prices(prices)?))
            }
            Self::Clock if service.has_manual_clock => {
                service.set_time(bodies::clock(&body()?).map_err(Refusal::bad)?)
            }
            Self::Clock => Err(Refusal::new(
                StatusCode::CONFLICT,
                "the clock can be set only with --clock manual",
            )),
        };
        changed.map(|()| None)
    }
}

fn content(value: &impl Serialize) -> Option<Content> {
    Some((JSON, serde_json::to_vec(value).expect("it is plain data")))
}

/// What was told before still holds, unless it was told of another car.
fn put_session(site: &mut Controller, charger: &str, body: &Value) -> Result<(), Refusal> {
    let alone = bodies::session(body, Figures::default()).map_err(Refusal::bad)?;
    let known = site.session(charger).filter(|_| !site.is_another_car(charger, &alone));
    let told = bodies::session(body, known.unwrap_or_default()).map_err(Refusal::bad)?;
    site.put_session(charger, told)?;
    if body.get("delivered_kwh").is_some_and(Value::is_null)
        && known.is_some_and(|known| known.delivered_kwh.is_some())
    {
        site.forget_energy(charger);
    }
    Ok(())
}
