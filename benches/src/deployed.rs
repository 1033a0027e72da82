//! The configuration that people deploy: logs on, a store, and an enum or an `EventRouter`.

use std::{
    collections::HashSet,
    hint::black_box,
    io,
    sync::{Arc, Mutex},
};

use axum::{
    Router,
    body::Bytes,
    extract::State,
    http::{HeaderMap, StatusCode},
    routing::post,
};
use axum_webhooks::{EventRouter, VerifiedWebhook, dedup::MemoryStore};
use serde::{Deserialize, de::DeserializeOwned};
use tracing::{Instrument, Level};

use crate::{
    receivers::{HmacSha256, check, new_hmac},
    sample::{Arrival, Sample, Scheme, items},
    timing::{Benchmark, ROUNDS, measure},
};

#[derive(Deserialize)]
#[expect(dead_code, reason = "only parsed")]
struct Stripe {
    id: String,
    data: Data,
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "only parsed")]
struct Data {
    object: Object,
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "only parsed")]
struct Slack {
    event_id: String,
    event: Object,
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "only parsed")]
struct Object {
    note: String,
}

#[derive(Deserialize)]
enum Event<T> {
    #[serde(rename = "invoice.paid", alias = "app_mention")]
    Wanted(T),
    #[serde(other)]
    Other,
}

pub fn report() {
    tracing_subscriber::fmt().with_max_level(Level::INFO).with_writer(io::sink).init();
    println!(
        "\n| Deployed | Body | Hand-written | Ours / hand-written | Ours / enum |\n|---|---|---|---|---|"
    );
    compare::<Stripe>(Scheme::Stripe);
    compare::<Slack>(Scheme::Slack);
}

fn compare<T: DeserializeOwned + Send + 'static>(scheme: Scheme) {
    for (label, size) in [("2 KiB", 2 << 10), ("25 KiB", 25 << 10)] {
        let sample = |id| Sample::of(scheme, event(scheme, size, id), Arrival::Ready);
        let handler = async |VerifiedWebhook(event): VerifiedWebhook<Event<T>>| match event {
            Event::Wanted(payload) => handle(payload),
            Event::Other => StatusCode::NOT_FOUND,
        };
        let wanted = async |VerifiedWebhook(payload): VerifiedWebhook<T>| handle(payload);
        let events = EventRouter::new()
            .on("invoice.paid", wanted)
            .on("app_mention", wanted)
            .fallback(StatusCode::NOT_FOUND);
        let [with_enum, with_router] = [post(handler), post(events)].map(|route| {
            let layer = sample(0).layer().deduplicate(MemoryStore::new());
            Router::new().route("/hook", route.route_layer(layer))
        });
        let benchmarks = [hand_written::<T>(scheme), with_enum, with_router].map(|app| {
            // Each event is new, so that every request claims and is handled.
            let mut ids = 0..;
            Benchmark::router(app, move || sample(ids.next().unwrap()).request())
        });
        let times = measure(ROUNDS * 3, benchmarks.into());
        for (name, ours) in [("enum", &times[1]), ("`EventRouter`", &times[2])] {
            println!(
                "| {scheme:?}, {name} | {label} | {} | {:.2} | {:.2} |",
                times[0],
                ours.ratio_to(&times[0]),
                ours.ratio_to(&times[1]),
            );
        }
    }
}

/// Returns an event whose type follows its payload, as vendors send it.
fn event(scheme: Scheme, size: usize, id: u32) -> Bytes {
    let (start, end) = match scheme {
        Scheme::Slack => (
            r#"{"team_id":"T0001","api_app_id":"A0001","event":{"#.to_owned(),
            format!(
                r#","type":"app_mention"}},"type":"event_callback","event_id":"Ev{id:09}","event_time":1700000000}}"#
            ),
        ),
        _ => (
            format!(
                r#"{{"id":"evt_{id:024}","object":"event","api_version":"2025-01-01","data":{{"object":{{"#
            ),
            r#"}},"livemode":false,"pending_webhooks":1,"type":"invoice.paid"}"#.to_owned(),
        ),
    };
    [&*start, &items(size - start.len() - end.len()), &end].concat().into()
}

struct Receiver {
    keyed: HmacSha256,
    seen: Mutex<HashSet<String>>,
}

#[derive(Deserialize)]
struct StripeEnvelope<'a> {
    id: &'a str,
    #[serde(rename = "type")]
    kind: &'a str,
}

#[derive(Deserialize)]
struct SlackEnvelope<'a> {
    #[serde(rename = "type")]
    kind: &'a str,
    event_id: &'a str,
    event: SlackKind<'a>,
}

#[derive(Deserialize)]
struct SlackKind<'a> {
    #[serde(rename = "type")]
    kind: &'a str,
}

fn id_and_type(scheme: Scheme, body: &[u8]) -> Option<(&str, &str)> {
    if matches!(scheme, Scheme::Slack) {
        let envelope: SlackEnvelope = serde_json::from_slice(body).ok()?;
        return (envelope.kind == "event_callback")
            .then_some((envelope.event_id, envelope.event.kind));
    }
    serde_json::from_slice(body).ok().map(|StripeEnvelope { id, kind }| (id, kind))
}

/// Verifies, reads the envelope once, opens a span, claims the id, and parses in a task of its own.
fn hand_written<T: DeserializeOwned + 'static>(scheme: Scheme) -> Router {
    let handler = async move |State(state): State<Arc<Receiver>>,
                              headers: HeaderMap,
                              body: Bytes| {
        if check(scheme, &state.keyed, &headers, &body).is_none() {
            return StatusCode::UNAUTHORIZED;
        }
        let Some((id, kind)) = id_and_type(scheme, &body) else { return StatusCode::BAD_REQUEST };
        let span =
            tracing::info_span!("webhook", provider = "vendor", event_type = kind, event_id = id);
        if !state.seen.lock().unwrap().insert(id.to_owned()) {
            return StatusCode::CONFLICT;
        }
        let is_wanted = matches!(kind, "invoice.paid" | "app_mention");
        let task = async move {
            match is_wanted.then(|| serde_json::from_slice::<T>(&body)) {
                Some(Ok(payload)) => handle(payload),
                Some(Err(_)) => StatusCode::BAD_REQUEST,
                None => StatusCode::NOT_FOUND,
            }
        };
        tokio::spawn(task.instrument(span)).await.unwrap()
    };
    let receiver = Receiver { keyed: new_hmac(), seen: Mutex::default() };
    Router::new().route("/hook", post(handler)).with_state(Arc::new(receiver))
}

fn handle<T>(payload: T) -> StatusCode {
    black_box(payload);
    StatusCode::OK
}
