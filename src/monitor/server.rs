//! The routes, and the thread that serves them.

use std::io;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::extract::{DefaultBodyLimit, Query, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use futures_util::SinkExt;
use serde::Deserialize;
use serde_json::json;
use tokio::sync::oneshot;

use super::access::{Access, is_same_origin};
use super::assets;
use super::command::{Desk, Refusal};
use super::hub::{Diet, Hub, MAX_VIEWERS, Subscription};
use super::listener::Limited;
use crate::rig::beat_value::BeatValue;

/// Room for the longest mark with every character escaped.
const MAX_COMMAND_BYTES: usize = 32 << 10;
/// Viewers have nothing to say beyond pings.
const MAX_INCOMING_BYTES: usize = 1 << 10;
/// Messages that are waiting together leave in writes of about this size.
const WRITE_BYTES: usize = 16 << 10;
const PING_EVERY: Duration = Duration::from_secs(15);
/// How long viewers get to take the last events.
const FAREWELL: Duration = Duration::from_secs(1);
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Server {
    stop: oneshot::Sender<()>,
    thread: JoinHandle<()>,
}

struct Shared {
    access: Access,
    hub: Arc<Hub>,
    desk: Desk,
}

type App = State<Arc<Shared>>;

impl Server {
    pub fn start(listener: std::net::TcpListener, access: Access, hub: Arc<Hub>, desk: Desk) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        listener.set_nonblocking(true)?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        let routes = routes(Arc::new(Shared { access, hub: hub.clone(), desk }));
        let (stop, stopped) = oneshot::channel();
        let serve = async move {
            tokio::spawn(axum::serve(Limited::new(listener), routes).into_future());
            let _ = stopped.await;
            let viewers_gone = async {
                // At least one turn, in which the senders of commands are told too.
                while {
                    tokio::time::sleep(Duration::from_millis(2)).await;
                    hub.has_viewers()
                } {}
            };
            let _ = tokio::time::timeout(FAREWELL, viewers_gone).await;
        };
        let thread =
            std::thread::Builder::new().name("monitor server".into()).spawn(move || runtime.block_on(serve))?;
        Ok(Self { stop, thread })
    }

    pub fn stop(self) {
        drop(self.stop);
        if self.thread.join().is_err() {
            tracing::warn!("the monitor's server had failed");
        }
    }
}

fn routes(shared: Arc<Shared>) -> Router {
    Router::new()
        .route("/", get(assets::index))
        .route("/assets/{name}", get(assets::file))
        .route("/events", get(events))
        .route("/command", post(command))
        .route("/page/events", get(page_events))
        .route("/page/trend", get(trend))
        .layer(DefaultBodyLimit::max(MAX_COMMAND_BYTES))
        .layer(from_fn_with_state(shared.clone(), guard))
        .with_state(shared)
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}

async fn guard(State(shared): App, request: Request, next: Next) -> Response {
    let mut response = match admit(&shared.access, &request) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    let upgraded = response.status() == StatusCode::SWITCHING_PROTOCOLS;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    // A browser would keep six idle connections, and a room full of them would use up the limit.
    if !upgraded {
        headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    response
}

fn admit(access: &Access, request: &Request) -> Result<(), Refusal> {
    let text = |name| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
    let host = text(header::HOST).unwrap_or_default();
    if !access.allows_host(host) {
        let reason = "this host name is not allowed; use the address that the run printed, or its --allow-host flag";
        return Err(Refusal(StatusCode::FORBIDDEN, reason.to_owned()));
    }
    if text(header::ORIGIN).is_some_and(|origin| !is_same_origin(origin, host)) {
        return Err(Refusal(StatusCode::FORBIDDEN, "requests from other sites' pages are not allowed".to_owned()));
    }
    let bearer = text(header::AUTHORIZATION).and_then(|value| value.strip_prefix("Bearer "));
    let in_query = || request.uri().query()?.split('&').find_map(|pair| pair.strip_prefix("token="));
    // The page's own files are the same in every copy of this program, and browsers fetch them without the token.
    if request.uri().path().starts_with("/assets/") || access.allows_token(bearer.or_else(in_query)) {
        return Ok(());
    }
    let reason = "the token is missing or wrong; use the whole address that the run printed";
    Err(Refusal(StatusCode::UNAUTHORIZED, reason.to_owned()))
}

async fn command(State(shared): App, body: Result<Bytes, BytesRejection>) -> Result<Response, Refusal> {
    let body = body.map_err(|rejection| {
        Refusal(rejection.status(), format!("a command must arrive whole, in at most {MAX_COMMAND_BYTES} bytes"))
    })?;
    Ok(Json(shared.desk.submit(&body).await?).into_response())
}

#[derive(Deserialize)]
struct TrendQuery {
    site: String,
    key: String,
    from_s: Option<f64>,
}

async fn trend(State(shared): App, Query(query): Query<TrendQuery>) -> Result<Response, Refusal> {
    let value = BeatValue::ALL.iter().find(|(key, _)| *key == query.key).map(|(_, value)| *value);
    let from_s = query.from_s.unwrap_or(f64::NEG_INFINITY);
    let points = shared.hub.read(|history| Some(history.trend(&query.site)?.points(value?, from_s)));
    let points = points.ok_or_else(|| Refusal(StatusCode::NOT_FOUND, "there is no such site or value".to_owned()))?;
    Ok(Json(points).into_response())
}

#[derive(Deserialize)]
struct EventsQuery {
    #[serde(default)]
    samples: bool,
}

async fn events(app: App, Query(query): Query<EventsQuery>, upgrade: WebSocketUpgrade) -> Result<Response, Refusal> {
    watch(&app.hub, if query.samples { Diet::Everything } else { Diet::Results }, upgrade)
}

async fn page_events(app: App, upgrade: WebSocketUpgrade) -> Result<Response, Refusal> {
    watch(&app.hub, Diet::Page, upgrade)
}

fn watch(hub: &Arc<Hub>, diet: Diet, upgrade: WebSocketUpgrade) -> Result<Response, Refusal> {
    let subscription = hub.subscribe(diet).ok_or_else(|| {
        Refusal(StatusCode::SERVICE_UNAVAILABLE, format!("{MAX_VIEWERS} viewers are watching already; close one"))
    })?;
    let upgrade = upgrade.max_message_size(MAX_INCOMING_BYTES).max_frame_size(MAX_INCOMING_BYTES);
    let upgrade = upgrade.read_buffer_size(MAX_INCOMING_BYTES).write_buffer_size(WRITE_BYTES);
    Ok(upgrade.on_upgrade(|socket| stream(socket, subscription)))
}

async fn stream(mut socket: WebSocket, subscription: Subscription) {
    let mut pings = tokio::time::interval_at(tokio::time::Instant::now() + PING_EVERY, PING_EVERY);
    loop {
        let message = tokio::select! {
            text = subscription.next() => text.map_or(Message::Close(None), Message::Text),
            _ = pings.tick() => Message::Ping(Bytes::new()),
            incoming = socket.recv() => if matches!(incoming, Some(Ok(_))) { continue } else { return },
        };
        let last = matches!(message, Message::Close(_));
        if send_with_waiting(&mut socket, message, &subscription).await.is_err() {
            return subscription.abandon();
        }
        if last {
            return;
        }
    }
}

async fn send_with_waiting(socket: &mut WebSocket, first: Message, from: &Subscription) -> Result<(), axum::Error> {
    // Few enough that pings and the other viewers get their turn.
    const MOST: usize = 64;
    socket.feed(first).await?;
    for text in std::iter::from_fn(|| from.take()).take(MOST) {
        socket.feed(Message::Text(text)).await?;
    }
    socket.flush().await
}
