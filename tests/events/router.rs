//! `EventRouter` runs the one handler whose pattern matches an event best.

use std::{
    panic::catch_unwind,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use axum::{
    Extension, Json, Router,
    body::Bytes,
    extract::State,
    handler::Handler,
    http::StatusCode,
    middleware::map_response,
    response::Response,
    routing::{MethodRouter, post},
};
use axum_webhooks::{
    Delivery, EventRouter, Provider, VerifiedWebhook, WebhookLayer, dedup::MemoryStore,
    testing::Signer,
};
use serde::Deserialize;
use serde_json::{Value, json};
use tracing::Level;

use crate::{
    common::{Logs, Reply, layer, send, signer, with_body},
    support::*,
};

/// Returns a router whose handlers answer with their own pattern.
fn echoing(patterns: &[&'static str]) -> EventRouter {
    patterns.iter().fold(EventRouter::new(), |router, &pattern| router.on(pattern, pattern))
}

fn app(events: EventRouter, layer: WebhookLayer) -> Router {
    Router::new().route("/hook", post(events).route_layer(layer))
}

async fn post_to(events: &EventRouter, from: &Signer, body: impl AsRef<[u8]>) -> Reply {
    send(&app(events.clone(), layer(from)), from.sign(body).unwrap()).await
}

fn stripe_event(event_type: &str) -> String {
    json!({"id": "evt_1", "type": event_type, "amount": 5}).to_string()
}

#[derive(Deserialize)]
struct Amount {
    amount: u64,
}

#[tokio::test]
async fn the_best_pattern_wins_in_any_order() {
    let mut patterns = ["issues.opened", "issues", "issues.*", "pull_request.re*", "pull*", "p*"];
    let cases = [
        ("issues", json!("opened"), "issues.opened"),
        ("issues", json!("closed"), "issues"),
        ("issues", json!("opened.again"), "issues"),
        ("issues", Value::Null, "issues"),
        ("pull_request", json!("reopened"), "pull_request.re*"),
        ("pull_request", json!("opened"), "pull*"),
        ("pull_request", Value::Null, "pull*"),
        ("push", Value::Null, "p*"),
        ("issues_moved", json!("opened"), "fallback"),
        ("issue", json!("opened"), "fallback"),
    ];
    for _ in 0..2 {
        let events = echoing(&patterns).fallback("fallback");
        for (event, action, expected) in &cases {
            let body = json!({"action": action}).to_string();
            for body in [payload_form(&body), body] {
                assert_eq!(post_to(&events, &github(event), body).await.text, *expected, "{event}");
            }
        }
        patterns.reverse();
    }
}

#[tokio::test]
async fn a_dotted_type_matches_exactly_or_by_its_longest_prefix() {
    let events = echoing(&["*", "customer.*", "customer.subscription.*", "invoice.paid"]);
    for (event_type, expected) in [
        ("invoice.paid", "invoice.paid"),
        ("invoice.paid.twice", "*"),
        ("customer.updated", "customer.*"),
        ("customer.subscription.deleted", "customer.subscription.*"),
        ("customer_balance.funded", "*"),
    ] {
        let reply = post_to(&events, &sender("stripe"), stripe_event(event_type)).await;
        assert_eq!(reply.text, expected);
    }
}

#[tokio::test]
async fn an_unsigned_type_cannot_choose_the_signed_action() {
    let events = echoing(&["issues.deleted", "issues.*"]).fallback("fallback");
    for body in [r#"{"action":"opened"}"#, "{}"] {
        assert_eq!(post_to(&events, &github("issues.deleted"), body).await.text, "fallback");
    }
}

#[tokio::test]
async fn a_sample_named_by_type_and_action_reaches_that_pattern() {
    for (provider, name) in [
        ("github", "issues.opened"),
        ("github", "pull_request.locked"),
        ("github", "star.created"),
        ("gitea", "issues.opened"),
        ("gitlab", "Merge Request Hook.merge"),
        ("linear", "Issue.create"),
    ] {
        let from = sender(provider);
        let request = from.sample(name).sign().unwrap();
        assert_eq!(send(&app(echoing(&[name]), layer(&from)), request).await.text, name);

        let (event_type, _) = name.split_once('.').unwrap();
        let request = from.sample(name).sign().unwrap();
        assert_eq!(
            send(&app(echoing(&[event_type]), layer(&from)), request).await.text,
            event_type
        );
    }
}

#[tokio::test]
async fn each_handler_has_its_own_extractors_and_the_state() {
    let paid = async |State(unit): State<&'static str>,
                      delivery: Delivery,
                      VerifiedWebhook(event): VerifiedWebhook<Amount>| {
        format!("{} {unit} in {}", event.amount, delivery.event_id().unwrap())
    };
    let accepted = async |mut response: Response| {
        *response.status_mut() = StatusCode::ACCEPTED;
        response
    };
    let events = EventRouter::new()
        .on("paid", paid)
        .on("json", async |Json(body): Json<Value>| body["amount"].to_string())
        .on("layered", (async || "layered").layer(map_response(accepted)));
    let stripe = sender("stripe");
    let app =
        Router::new().route("/hook", post(events).route_layer(layer(&stripe))).with_state("EUR");

    for (event_type, status, text) in
        [("paid", 200, "5 EUR in evt_1"), ("json", 200, "5"), ("layered", 202, "layered")]
    {
        let reply = send(&app, stripe.sign(stripe_event(event_type)).unwrap()).await;
        assert_eq!((reply.status.as_u16(), &*reply.text), (status, text));
    }
}

#[tokio::test]
async fn a_body_that_does_not_fit_its_handler_never_reaches_another() {
    let events = echoing(&["*"]).on("paid", async |_: VerifiedWebhook<Amount>| {}).fallback("");
    let reply = post_to(&events, &sender("stripe"), r#"{"type":"paid","amount":"five"}"#).await;
    assert_eq!(error_path(&reply), Some("amount"));
}

#[test]
fn a_repeated_or_malformed_pattern_panics() {
    let message = |patterns: &[&'static str]| {
        let panic = catch_unwind(|| drop(echoing(patterns))).unwrap_err();
        *panic.downcast::<String>().unwrap()
    };
    for pattern in ["", "*.paid", "a.*.b", "a.**", " a", "a ", "a\nb", "invoice.", ".paid"] {
        let expected = format!("{pattern:?} is not a valid event pattern");
        assert!(message(&[pattern]).starts_with(&expected), "{pattern:?}");
    }
    for pattern in ["push", "invoice.*"] {
        assert!(message(&[pattern, "other", pattern]).contains("already has a handler"));
    }
    let valid = echoing(&["*", "Push Hook", "/deploy", "orders/*", "a", "a*", "a.*"]);
    assert!(format!("{valid:?}").contains("Push Hook"));
}

#[tokio::test]
async fn a_clone_does_not_gain_the_handlers_added_later() {
    let first = echoing(&["a"]);
    let second = first.clone().on("b", "b");
    assert_eq!(post_to(&first, &github("b"), "{}").await.text, "");
    assert_eq!(post_to(&second, &github("b"), "{}").await.text, "b");
}

#[tokio::test]
async fn an_unhandled_event_gets_its_providers_acknowledgement() {
    let events = echoing(&["wanted"]);
    let mut cases = vec![
        ("stripe", json!({"type": "other"}), 200, ""),
        ("paymongo", json!({"data": {"attributes": {"type": "other"}}}), 200, "{}"),
    ];
    if cfg!(feature = "ed25519") {
        cases.push(("discord_events", json!({"type": 1, "event": {"type": "other"}}), 204, ""));
    }
    for (provider, body, status, text) in cases {
        let (logs, _guard) = Logs::capture(Level::INFO);
        let reply = post_to(&events, &sender(provider), body.to_string()).await;
        assert_eq!((reply.status.as_u16(), &*reply.text), (status, text), "{provider}");
        assert_eq!(logs.lines_with(r#"outcome="unhandled""#).len(), 1, "{}", logs.text());
        assert!(logs.lines_with("webhook unhandled")[0].ends_with(r#"event_type="other""#));
        assert!(logs.lines_with("WARN").is_empty(), "{}", logs.text());
    }
}

#[tokio::test(start_paused = true)]
async fn unhandled_events_cannot_flood_the_log_or_break_its_lines() {
    let (logs, _guard) = Logs::capture(Level::INFO);
    let events = echoing(&["wanted"]);
    for number in 0..30 {
        let event_type = format!("{number}\nERROR {}", "x".repeat(300));
        post_to(&events, &sender("stripe"), stripe_event(&event_type)).await;
    }
    assert_eq!(logs.lines_with("webhook unhandled").len(), 10);
    assert!(!logs.text().contains("\nERROR") && !logs.text().contains(&"x".repeat(201)));
}

#[tokio::test]
async fn an_unhandled_event_whose_sender_acts_on_the_response_is_reported_once() {
    let (logs, _guard) = Logs::capture(Level::WARN);
    let events = echoing(&["invoice.paid"]);
    for _ in 0..2 {
        let body = stripe_event("issuing_authorization.request");
        assert_eq!(post_to(&events, &sender("stripe"), body).await.status, 200);
    }
    assert_eq!(logs.lines_with("the sender acts on the response").len(), 1, "{}", logs.text());
}

#[tokio::test]
async fn de_duplication_remembers_only_handled_events() {
    let stripe = sender("stripe");
    let layer = layer(&stripe).deduplicate(MemoryStore::new());
    let before = app(EventRouter::new().on("invoice.*", echoing(&["invoice.sent"])), layer.clone());
    let after = app(echoing(&["invoice.paid"]), layer);

    let mut replies = Vec::new();
    for app in [&before, &before, &after, &after] {
        let reply = send(app, stripe.sign(stripe_event("invoice.paid")).unwrap()).await;
        assert_eq!(reply.status, 200);
        replies.push(reply.text);
    }
    assert_eq!(replies, ["", "", "invoice.paid", ""]);
}

#[tokio::test]
async fn routers_nest() {
    let events = EventRouter::new()
        .on("issues", echoing(&["issues.opened"]))
        .fallback(echoing(&["push"]).fallback("inner fallback"));
    for (event, action, expected) in [
        ("issues", "opened", "issues.opened"),
        ("issues", "closed", ""),
        ("push", "", "push"),
        ("star", "created", "inner fallback"),
    ] {
        let reply = post_to(&events, &github(event), json!({"action": action}).to_string()).await;
        assert_eq!((reply.status.as_u16(), &*reply.text), (200, expected));
    }
}

#[tokio::test]
async fn a_missing_type_is_refused_where_every_event_has_one() {
    let events = echoing(&["*"]).fallback("fallback");
    for provider in ["stripe", "github", "shopify", "slack"] {
        let reply = post_to(&events, &sender(provider), r#"{"id":"1"}"#).await;
        assert_eq!((reply.status.as_u16(), reply.code()), (422, "payload_invalid"), "{provider}");
        assert!(reply.text.ends_with("the event has no type"), "{}", reply.text);
    }
    assert_eq!(post_to(&events, &sender("stripe"), r#"{"type":"a""#).await.status, 400);
    assert_eq!(post_to(&events, &sender("stripe"), "<a/>").await.status, 415);
}

#[tokio::test]
async fn a_missing_type_goes_to_the_fallback_where_the_sender_has_such_events() {
    let without_types = Provider::builder("acme").header("x-acme-signature").build().unwrap();
    for from in [sender("postmark"), sender("meta"), sender("svix"), signer(without_types)] {
        let (logs, _guard) = Logs::capture(Level::WARN);
        let events = echoing(&["*"]);
        for _ in 0..2 {
            let reply = post_to(&events, &from, r#"{"id":"1"}"#).await;
            assert_eq!((reply.status.as_u16(), &*reply.text), (200, ""));
        }
        assert_eq!(logs.lines_with("only a `fallback`").len(), 1, "{}", logs.text());
        assert_eq!(post_to(&events.fallback("fallback"), &from, "{}").await.text, "fallback");
    }
}

#[tokio::test]
async fn an_untyped_request_for_a_decision_goes_to_the_fallback_and_is_no_batch() {
    let (logs, _guard) = Logs::capture(Level::WARN);
    let events = echoing(&["other"]).fallback("fallback");
    for (provider, body) in [
        ("lithic", r#"{"merchant":{}}"#),
        ("okta", r#"{"eventType":"com.okta.user.pre-registration"}"#),
    ] {
        assert_eq!(post_to(&events, &sender(provider), body).await.text, "fallback", "{provider}");
    }
    assert_eq!(logs.lines_with("split_batches").len(), 0);
    assert_eq!(post_to(&events, &sender("lithic"), "{}").await.status, 422);
}

#[tokio::test]
async fn patterns_for_a_provider_without_types_are_reported() {
    let (logs, _guard) = Logs::capture(Level::WARN);
    let events = echoing(&["changed"]).fallback("fallback");
    assert_eq!(post_to(&events, &sender("airtable"), "{}").await.text, "fallback");
    assert_eq!(logs.lines_with("no pattern of the `EventRouter` can match").len(), 1);
}

#[tokio::test]
async fn a_batch_that_is_not_split_is_never_acknowledged_unhandled() {
    let events = echoing(&["message"]);
    for (provider, full, empty) in [
        ("line", r#"{"events":[{"type":"message"}]}"#, r#"{"events":[ ]}"#),
        ("tailscale", r#"[{"type":"message"}]"#, "[]"),
    ] {
        let from = sender(provider);
        let reply = post_to(&events, &from, full).await;
        assert!(reply.status == 422 && reply.text.contains("`split_batches`"), "{reply:?}");
        assert_eq!(post_to(&events, &from, empty).await.status, 200, "{provider}");
    }

    let (logs, _guard) = Logs::capture(Level::WARN);
    let reply = post_to(&events.fallback("fallback"), &sender("tailscale"), "[{}]").await;
    assert_eq!(reply.text, "fallback");
    assert_eq!(logs.lines_with("`split_batches`").len(), 1);
}

#[cfg(feature = "sqlite")]
#[tokio::test]
async fn an_inbox_routes_each_item_of_a_batch_and_finds_actions() {
    use std::time::Duration;

    use axum_webhooks::inbox::Inbox;
    use tokio::{sync::mpsc, time::timeout};

    let (handled, mut names) = mpsc::unbounded_channel();
    let report = |name: &'static str| {
        let handled = handled.clone();
        async move || handled.send(name).unwrap()
    };
    let events = EventRouter::new()
        .on("follow", report("follow"))
        .on("message", report("message"))
        .on("issues.opened", report("opened"));

    let folder = tempfile::tempdir().unwrap();
    let inbox = Inbox::sqlite(folder.path().join("inbox.db")).await.unwrap();
    let endpoint = |name| inbox.endpoint(name).commit_timeout(std::time::Duration::from_secs(60));
    let line = sender("line");
    let issues = github("issues").url("/github");
    let line_layer = layer(&line).inbox(endpoint("line").split_batches()).unwrap();
    let github_layer = layer(&issues).inbox(endpoint("github")).unwrap();
    let app =
        app(events.clone(), line_layer).route("/github", post(events).route_layer(github_layer));

    let batch = r#"{"events":[{"type":"follow"},{"type":"beacon"},{"type":"message"}]}"#;
    assert_eq!(send(&app, line.sign(batch).unwrap()).await.status, 200);
    assert_eq!(send(&app, issues.sign(r#"{"action":"opened"}"#).unwrap()).await.status, 200);

    let mut seen = Vec::new();
    let worker = tokio::spawn(inbox.worker(app).run(std::future::pending()));
    for _ in 0..3 {
        seen.push(timeout(Duration::from_secs(30), names.recv()).await.unwrap().unwrap());
    }
    worker.abort();
    seen.sort_unstable();
    assert_eq!(seen, ["follow", "message", "opened"]);
}

#[tokio::test]
async fn a_near_miss_is_logged_once_with_the_right_name() {
    let paid = || (sender("stripe"), stripe_event("invoice.paid"));
    let opened = || (github("issues"), r#"{"action":"opened"}"#.to_owned());
    let click = json!({"type": "block_actions", "actions": [{"action_id": "approve"}]});
    for (pattern, (from, body), name) in [
        ("invoice_paid", paid(), "invoice.paid"),
        ("Invoice.Paid", paid(), "invoice.paid"),
        ("InvoicePaid", paid(), "invoice.paid"),
        ("Invoice.*", paid(), "invoice.paid"),
        ("invoice", paid(), "invoice.paid"),
        ("invoice.paid.*", paid(), "invoice.paid"),
        ("issues_opened", opened(), "issues.opened"),
        ("orders.create", (shopify("orders/create"), "{}".to_owned()), "orders/create"),
        ("deploy", (sender("slack"), "command=/deploy".to_owned()), "/deploy"),
        ("approve", (sender("slack"), payload_form(&click.to_string())), "block_actions.approve"),
    ] {
        for events in
            [echoing(&[pattern]), echoing(&[pattern, "*"]), echoing(&[pattern]).fallback("")]
        {
            let (logs, _guard) = Logs::capture(Level::WARN);
            for _ in 0..3 {
                assert_ne!(post_to(&events, &from, &body).await.text, pattern);
            }
            let warning = format!("`{pattern}` does not match the event `{name}`");
            assert_eq!(logs.lines_with(&warning).len(), 1, "{pattern}: {}", logs.text());
        }
    }
}

#[tokio::test]
async fn a_different_event_is_not_a_near_miss() {
    let (logs, _guard) = Logs::capture(Level::WARN);
    let events =
        echoing(&["invoice.paid", "invoice.*", "pull_request.*", "issues.opened", "issue"]);
    for event_type in ["invoice.sent", "invoiceitem.created", "invoice_payment.paid"] {
        post_to(&events, &sender("stripe"), stripe_event(event_type)).await;
    }
    for event in ["pull_request_review", "issues", "issue_comment"] {
        post_to(&events, &github(event), r#"{"action":"edited"}"#).await;
    }
    assert_eq!(logs.text(), "");
}

/// Returns a router that counts the calls of all its handlers, none of which takes an extractor.
fn counting() -> (EventRouter, Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let count = async move || _ = counter.fetch_add(1, SeqCst);
    (EventRouter::new().on("paid", count.clone()).fallback(count), calls)
}

#[tokio::test]
async fn no_handler_runs_unless_the_request_is_verified() {
    let stripe = sender("stripe");
    let (events, calls) = counting();
    let bare = Router::new().route("/hook", post(events.clone()));
    let with_verifier = bare.clone().layer(Extension(stripe.verifier().build().unwrap()));
    let with_layer = app(events, layer(&stripe));

    for event_type in ["paid", "other"] {
        let genuine = || stripe.sign(stripe_event(event_type)).unwrap();
        let reply = send(&bare, genuine()).await;
        assert_eq!((reply.status.as_u16(), reply.code()), (500, "missing_verifier"));
        for app in [&with_verifier, &with_layer] {
            let forged = with_body(genuine(), stripe_event(event_type).replace('5', "6"));
            assert_eq!(send(app, forged).await.status, 401);
            assert_eq!(calls.load(SeqCst), 0);
            assert_eq!(send(app, genuine()).await.status, 200);
            assert_eq!(calls.swap(0, SeqCst), 1);
        }
    }
}

#[tokio::test]
async fn with_only_a_verifier_the_router_does_the_work_of_a_layer() {
    let (logs, _guard) = Logs::capture(Level::DEBUG);
    let slack = sender("slack");
    let events = EventRouter::new()
        .on("large", async |_: Delivery, body: Bytes| body.len().to_string())
        .fallback(EventRouter::new().on("typed", async |_: VerifiedWebhook<Amount>| {}));
    let app = Router::new()
        .route("/hook", post(events))
        .layer(Extension(slack.verifier().build().unwrap()));
    let reply_to = async |body: Value| send(&app, slack.sign(body.to_string()).unwrap()).await;

    let handshake = reply_to(json!({"type": "url_verification", "challenge": "abc"})).await;
    assert_eq!(handshake.text, r#"{"challenge":"abc"}"#);
    let over_axums_limit = json!({"type": "large", "text": "x".repeat(3 << 20)});
    assert_eq!(
        reply_to(over_axums_limit.clone()).await.text,
        over_axums_limit.to_string().len().to_string()
    );
    assert_eq!(reply_to(json!({"type": "typed", "amount": 5})).await.status, 200);
    assert_eq!(reply_to(json!({"type": "other"})).await.status, 200);
    assert_eq!(logs.lines_with("webhook unhandled").len(), 1);

    assert_eq!(error_path(&reply_to(json!({"type": "typed"})).await), Some("amount"));
    assert_eq!(logs.lines_with("webhook refused").len(), 1, "{}", logs.text());
}

#[test]
fn routing_allocates_no_more_than_a_plain_handler() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let allocations = |from: &Signer, route: MethodRouter<u64>| {
        // axum's boxes allocate unless both the handler and the state are empty, so there is a state.
        let app = Router::new().route("/hook", route.route_layer(layer(from))).with_state(7);
        let request = || from.sign(stripe_event("push")).unwrap();
        runtime.block_on(send(&app, request()));
        let request = request();
        let run = || assert_eq!(runtime.block_on(send(&app, request)).text, "5");
        allocation_counter::measure(run).count_total
    };
    let handler = async |VerifiedWebhook(event): VerifiedWebhook<Amount>| event.amount.to_string();
    let from = github("push");
    let plain = allocations(&from, post(handler));
    let issues = EventRouter::new().on("issues.opened", "");
    // Reading the action would allocate, so this also shows that the body is not searched for it.
    for events in [
        issues.clone().on("*", "").on("push", handler),
        issues.clone().on("pu*", handler),
        issues.fallback(handler),
    ] {
        assert_eq!(allocations(&from, post(events)), plain);
    }
}

#[tokio::test]
async fn a_fallback_that_is_meant_for_untyped_events_causes_no_warning() {
    let (logs, _guard) = Logs::capture(Level::WARN);
    for (provider, patterns, body) in
        [("tailscale", &[][..], "[{}]"), ("airtable", &[], "{}"), ("postmark", &["Bounce"], "{}")]
    {
        let events = echoing(patterns).fallback("fallback");
        assert_eq!(post_to(&events, &sender(provider), body).await.text, "fallback");
    }
    assert_eq!(logs.text(), "");
}
