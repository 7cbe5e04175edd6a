//! The plain port for probes: Prometheus metrics over HTTP, and gRPC health.

use std::sync::Arc;
use std::time::Duration;

use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use futures_util::future::BoxFuture;
use prometheus_client::encoding::text::encode;
use prometheus_client::registry::Registry;
use tokio::net::TcpStream;
use tokio::sync::oneshot;
use tonic::codegen::StdError;
use tonic::service::Routes;
use tonic::transport::{Endpoint, Server};
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::health_server::{Health, HealthServer};
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};
use tonic_health::server::{HealthReporter, HealthService};
use tracing::info;

use super::address::Address;
use super::channel;
use super::listener::{Caller, Listener};
use super::lobby::{Lobby, Traffic};
use crate::text::root_cause;
use crate::{Error, Result};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
const MOST_CONNECTIONS: usize = 64;
const PROBE_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) async fn bind(address: Option<&str>) -> Result<Option<Listener>> {
    let Some(address) = address else { return Ok(None) };
    Listener::bind(&Address::parse(address)?).await.map(Some)
}

pub(crate) fn health_routes(health: HealthReporter) -> Routes {
    Routes::new(HealthServer::new(Watchable(HealthService::from_health_reporter(health))))
}

/// Keeps the lobby from cutting a `Watch` stream.
struct Watchable(HealthService);

#[tonic::async_trait]
impl Health for Watchable {
    type WatchStream = <HealthService as Health>::WatchStream;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        self.0.check(request).await
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        if let Some(caller) = request.extensions().get::<Caller>() {
            caller.visitor.watch_health();
        }
        self.0.watch(request).await
    }
}

/// Serves until it is dropped.
pub(crate) async fn serve(listener: Listener, health: HealthReporter, registry: Registry) {
    info!(address = %listener.address, "serving metrics");
    let registry = Arc::new(registry);
    let metrics = get(|| async move {
        let mut text = String::new();
        let _ = encode(&mut text, &registry);
        ([(CONTENT_TYPE, OPEN_METRICS)], text)
    });
    let routes = health_routes(health).into_axum_router().route("/metrics", metrics).into();
    let lobby = Lobby::new(MOST_CONNECTIONS, Traffic::default());
    let (_open, shutdown) = oneshot::channel();
    listener.serve(Server::builder().accept_http1(true), routes, lobby, None, shutdown).await;
}

/// Asks the gRPC health service on a plain port, such as the one that serves metrics.
///
/// A coordinator is healthy while it serves, and a host while it is joined to a run.
pub async fn is_healthy(address: &str) -> Result<bool> {
    let address = Address::parse(address)?;
    let answer = tokio::time::timeout(PROBE_TIMEOUT, ask_health(&address))
        .await
        .unwrap_or_else(|late| Err(late.into()));
    answer.map_err(|error| {
        Error::Network(format!("no answer from {address}: {}", root_cause(&*error)))
    })
}

/// Boxed, so that the gRPC client is compiled here and not again in each crate that awaits it.
fn ask_health(address: &Address) -> BoxFuture<'_, Result<bool, StdError>> {
    Box::pin(async move {
        let endpoint = Endpoint::from_shared(format!("http://{address}"))?;
        let socket = TcpStream::connect(address.socket()).await?;
        socket.set_nodelay(true)?;
        let channel = channel::open(&endpoint, Box::new(socket)).await?;
        let answer = HealthClient::new(channel).check(HealthCheckRequest::default()).await?;
        Ok(answer.get_ref().status() == ServingStatus::Serving)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_watch_outlasts_the_wait_of_an_idle_connection() {
        let listener = bind(Some("127.0.0.1:0")).await.unwrap().unwrap();
        let address = format!("http://{}", listener.address);
        let health = HealthReporter::new();
        let lobby = Lobby::new(MOST_CONNECTIONS, Traffic::default());
        let (_open, shutdown) = oneshot::channel();
        let routes = health_routes(health.clone());
        tokio::spawn(listener.serve(Server::builder(), routes, lobby.clone(), None, shutdown));
        let channel = Endpoint::from_shared(address).unwrap().connect().await.unwrap();
        let watch = HealthClient::new(channel).watch(HealthCheckRequest::default()).await;
        let mut watch = watch.unwrap().into_inner();
        let mut next = async || watch.message().await.unwrap().unwrap().status();
        assert_eq!(next().await, ServingStatus::Serving);
        lobby.evict_after(Duration::ZERO);
        health.set_service_status("", tonic_health::ServingStatus::NotServing).await;
        assert_eq!(next().await, ServingStatus::NotServing);
    }
}
