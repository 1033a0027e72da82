//! A `HandlerError` gives the sender a bare 500 and the operator the cause.

use std::{error::Error, fmt, io};

use axum::{
    BoxError, Extension, Router,
    handler::Handler,
    http::StatusCode,
    middleware::map_response,
    response::{IntoResponse, Response},
    routing::post,
};
use axum_webhooks::{
    Delivery, EventRouter, HandlerError, Provider, VerifiedWebhook, dedup::MemoryStore,
    testing::Signer,
};
use tracing::Level;

use crate::{
    common::{Logs, Reply, layer, send},
    support::*,
};

const EVENT: &str = r#"{"id":"evt_1","type":"invoice.paid"}"#;
const FAILED: &str = "webhook handler failed";

/// An error with a message and a source.
#[derive(Debug)]
struct Context(&'static str, BoxError);

impl fmt::Display for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl Error for Context {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.1)
    }
}

/// Sends one event to `handler` behind a layer. Returns the reply and the log.
async fn run<T: 'static>(handler: impl Handler<T, ()>) -> (Reply, Logs) {
    let (logs, _guard) = Logs::capture(Level::INFO);
    let stripe = sender("stripe");
    let app = Router::new().route("/hook", post(handler).route_layer(layer(&stripe)));
    (send(&app, stripe.sign(EVENT).unwrap()).await, logs)
}

#[track_caller]
fn only_failure(logs: &Logs) -> String {
    let [line] = &logs.lines_with(FAILED)[..] else { panic!("{}", logs.text()) };
    line.clone()
}

#[tokio::test]
async fn the_log_gets_the_cause_and_its_sources_and_the_sender_gets_nothing() {
    let (reply, logs) = run(async || -> Result<(), HandlerError> {
        let repeats_its_source = Context("query: disk full", io::Error::other("disk full").into());
        Err(Context("could not credit", repeats_its_source.into()))?
    })
    .await;
    assert_eq!((reply.status.as_u16(), &*reply.text), (500, ""));
    let line = only_failure(&logs);
    assert!(line.contains("ERROR") && line.contains(r#"event_id="evt_1""#), "{line}");
    assert!(line.ends_with("cause=could not credit: query: disk full permanent=false"), "{line}");
    assert_eq!(logs.lines_with(r#"outcome="handler_failed""#).len(), 1);
}

#[test]
fn it_converts_from_strings_boxed_errors_and_common_crates() {
    let errors: [HandlerError; _] = [
        "no account".into(),
        String::from("no account").into(),
        BoxError::from("no account").into(),
        io::Error::other("no account").into(),
        anyhow::anyhow!("no account").into(),
        HandlerError::permanent("no account"),
    ];
    assert!(errors.iter().all(|error| error.to_string() == "no account"));
    let chain = anyhow::Error::new(io::Error::other("disk full")).context("could not credit");
    assert_eq!(HandlerError::from(chain).to_string(), "could not credit: disk full");
    #[cfg(feature = "sqlite")]
    assert!(HandlerError::from(sqlx::Error::PoolTimedOut).to_string().contains("pool timed out"));
}

#[test]
fn an_endless_chain_of_sources_ends() {
    #[derive(Debug)]
    struct Endless;

    impl fmt::Display for Endless {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("again")
        }
    }

    impl Error for Endless {
        fn source(&self) -> Option<&(dyn Error + 'static)> {
            Some(&Endless)
        }
    }

    assert_eq!(HandlerError::from(Endless).to_string(), "again");
}

#[tokio::test]
async fn without_an_inbox_a_permanent_error_is_still_retried() {
    let (logs, _guard) = Logs::capture(Level::INFO);
    let stripe = sender("stripe");
    let events =
        EventRouter::new().on("invoice.paid", async || HandlerError::permanent("no account"));
    let layer = layer(&stripe).deduplicate(MemoryStore::new());
    let app = Router::new().route("/hook", post(events).route_layer(layer));
    for _ in 0..2 {
        assert_eq!(send(&app, stripe.sign(EVENT).unwrap()).await.status, 500);
    }
    assert_eq!(logs.lines_with("cause=no account permanent=true").len(), 2, "{}", logs.text());
}

#[tokio::test]
async fn a_users_own_error_attaches_the_cause_to_its_own_response() {
    struct AppError(io::Error);

    impl IntoResponse for AppError {
        fn into_response(self) -> Response {
            (StatusCode::BAD_GATEWAY, HandlerError::from(self.0), "later").into_response()
        }
    }

    let (reply, logs) = run(async || AppError(io::Error::other("disk full"))).await;
    assert_eq!((reply.status.as_u16(), &*reply.text), (502, "later"));
    assert!(only_failure(&logs).contains("cause=disk full"));
}

#[tokio::test]
async fn the_cause_is_logged_without_a_layer_and_when_a_middleware_replaces_the_response() {
    let fails = async |_: VerifiedWebhook<Delivery>| HandlerError::from("disk full");
    let replace = async |_: Response| StatusCode::BAD_GATEWAY;
    let (reply, logs) = run(fails.layer(map_response(replace))).await;
    assert_eq!(reply.status, 502);
    assert!(only_failure(&logs).contains("cause=disk full"));

    let (logs, _guard) = Logs::capture(Level::INFO);
    let stripe = sender("stripe");
    let verifier = stripe.verifier().build().unwrap();
    let app = Router::new().route("/hook", post(fails)).layer(Extension(verifier));
    assert_eq!(send(&app, stripe.sign(EVENT).unwrap()).await.status, 500);
    assert!(only_failure(&logs).contains("cause=disk full"));
}

#[tokio::test]
async fn a_cause_stays_one_line_of_bounded_length() {
    let (_, logs) = run(async || HandlerError::from(format!("a\nb{}", "x".repeat(5000)))).await;
    let line = only_failure(&logs);
    assert!(line.contains(r"cause=a\nb") && line.contains(&"x".repeat(1900)), "{line}");
    assert!(!line.contains(&"x".repeat(2000)));
}

#[tokio::test]
async fn a_cause_that_quotes_the_body_is_logged_without_its_token() {
    let figma = Signer::new(Provider::figma(), "hunter2").unwrap().url("/hook");
    let quotes = async |body: String| HandlerError::from(format!("cannot use {body}"));
    let verifier = Extension(figma.verifier().build().unwrap());
    for route in [
        post(quotes).route_layer(layer(&figma)),
        post(EventRouter::new().fallback(quotes)).route_layer(verifier),
    ] {
        let (logs, _guard) = Logs::capture(Level::INFO);
        let app = Router::new().route("/hook", route);
        send(&app, figma.sign(r#"{"event_type":"FILE_UPDATE"}"#).unwrap()).await;
        let line = only_failure(&logs);
        assert!(line.contains("FILE_UPDATE") && line.contains("[redacted]"), "{line}");
        assert!(!logs.text().contains("hunter2"));
    }
}

#[tokio::test(start_paused = true)]
async fn failures_are_rate_limited() {
    let (logs, _guard) = Logs::capture(Level::INFO);
    let stripe = sender("stripe");
    let fails = post(async || HandlerError::from("disk full"));
    let app = Router::new().route("/hook", fails.route_layer(layer(&stripe)));
    for _ in 0..25 {
        send(&app, stripe.sign(EVENT).unwrap()).await;
    }
    assert_eq!(logs.lines_with(FAILED).len(), 10);
}
