//! Tests which deliveries count as the same event.

use std::{
    sync::{Arc, Mutex},
    thread,
    time::SystemTime,
};

use axum::Router;
use axum_webhooks::{
    Provider,
    dedup::{Deduplication, MemoryStore},
    testing::Signer,
};

use crate::{common, spy::Spy, support::*};

const MIB: usize = 1024 * 1024;

fn on_signed_bytes() -> Deduplication {
    Deduplication::new(MemoryStore::new()).key_on_signed_bytes()
}

fn github<'a>(id: &'a str, kind: &'a str) -> [(&'a str, &'a str); 2] {
    [("x-github-delivery", id), ("x-github-event", kind)]
}

/// Sends `EVENT` to each path in turn, and returns whether it reached a handler.
async fn handled_at<const N: usize>(app: &Router, signer: &Signer, paths: [&str; N]) -> [bool; N] {
    let mut handled = [false; N];
    for (handled, path) in handled.iter_mut().zip(paths) {
        *handled = handles(app, signer.clone().url(path).sign(EVENT).unwrap()).await;
    }
    handled
}

#[tokio::test]
async fn a_signed_id_alone_decides() {
    let receiver = Receiver::stripe(MemoryStore::new());
    assert!(receiver.handles(r#"{"id":"evt_1","pending_webhooks":2}"#, &[]).await);
    assert!(!receiver.handles(r#"{"id":"evt_1","pending_webhooks":1}"#, &[]).await);
}

#[tokio::test]
async fn numeric_ids_do_not_pass_through_a_float() {
    let receiver = Receiver::stripe(MemoryStore::new());
    assert!(receiver.handles(r#"{"id":9007199254740992}"#, &[]).await);
    assert!(receiver.handles(r#"{"id":9007199254740993}"#, &[]).await);
    assert!(!receiver.handles(r#"{"id":9007199254740993}"#, &[]).await);
}

#[tokio::test]
async fn providers_do_not_share_keys() {
    let store = MemoryStore::new();
    for provider in [Provider::stripe(), Provider::mux()] {
        let receiver = Receiver::of(provider, store.clone());
        assert!(receiver.handles(EVENT, &[]).await);
        assert!(!receiver.handles(EVENT, &[]).await);
    }
}

#[tokio::test]
async fn the_routes_pattern_scopes_keys_and_the_raw_path_does_not() {
    let Receiver { signer, layer, runs, .. } = Receiver::stripe(MemoryStore::new());
    let app = Router::new()
        .route("/billing/{any}", runs.route(layer.clone()))
        .route("/audit/{any}", runs.route(layer));
    let paths = ["/billing/a", "/billing/b", "/billing/%61", "/billing/a?again", "/audit/a"];
    assert_eq!(handled_at(&app, &signer, paths).await, [true, false, false, false, true]);
}

#[tokio::test]
async fn a_nested_routers_prefix_scopes_keys() {
    let Receiver { signer, layer, runs, app: inner } = Receiver::stripe(MemoryStore::new());
    let app = Router::new()
        .nest("/a", inner.clone())
        .nest("/b", inner)
        .nest_service("/c", runs.route(layer.clone()))
        .nest_service("/d", runs.route(layer.clone()))
        .fallback_service(runs.route(layer));
    let paths = ["/a/hook", "/b/hook", "/c/x", "/d/x", "/x"];
    assert_eq!(handled_at(&app, &signer, paths).await, [true; 5]);
    assert_eq!(handled_at(&app, &signer, ["/a/hook", "/c/x", "/x"]).await, [false; 3]);
    assert_eq!(handled_at(&app, &signer, ["/c/y", "/y"]).await, [true; 2]);
}

#[tokio::test]
async fn an_endpoints_name_replaces_the_pattern() {
    let signer = common::signer(Provider::stripe());
    let runs = Runs::default();
    let options = Deduplication::new(MemoryStore::new());
    let named =
        |name| runs.route(common::layer(&signer).deduplicate(options.clone().endpoint(name)));
    let app = Router::new()
        .route("/old", named("billing"))
        .route("/new", named("billing"))
        .route("/audit", named("audit"));
    assert_eq!(handled_at(&app, &signer, ["/old", "/new", "/audit"]).await, [true, false, true]);
}

#[tokio::test]
async fn an_event_without_an_id_is_handled_every_time() {
    let spy = Spy::default();
    let receiver = Receiver::stripe(spy.clone());
    for body in ["{}", r#"{"id":""}"#, r#"{"id":null}"#, r#"{"id":{}}"#, "not json", ""] {
        assert!(receiver.handles(body, &[]).await && receiver.handles(body, &[]).await, "{body}");
    }
    let receiver = Receiver::of(Provider::github(), spy.clone());
    for _ in 0..2 {
        assert!(receiver.handles("{}", &github("", "push")).await);
    }
    assert!(spy.calls().is_empty());
}

#[tokio::test]
async fn a_batch_is_not_dropped_for_one_of_its_items() {
    let batches = [
        (Provider::gocardless(), r#"{"meta":{"webhook_id":"WB1"},"events":[ITEMS]}"#),
        (Provider::line(), r#"{"destination":"U1","events":[ITEMS]}"#),
        (Provider::meta(), r#"{"object":"page","entry":[ITEMS]}"#),
        (Provider::hubspot(), "[ITEMS]"),
        (Provider::stripe(), "[ITEMS]"),
    ];
    let item = |id| format!(r#"{{"id":"{id}","eventId":{id},"webhookEventId":"{id}"}}"#);
    for (provider, batch) in batches {
        for options in [MemoryStore::new().into(), on_signed_bytes()] {
            let receiver = Receiver::of(provider.clone(), options);
            for items in [item(1), [item(1), item(2)].join(","), [item(3), item(2)].join(",")] {
                assert!(receiver.handles(&batch.replace("ITEMS", &items), &[]).await, "{provider}");
            }
        }
    }
}

#[tokio::test]
async fn a_captured_body_cannot_use_up_an_unsigned_id() {
    for (provider, id, kind) in [
        (Provider::github(), "x-github-delivery", "x-github-event"),
        (Provider::shopify(), "x-shopify-webhook-id", "x-shopify-topic"),
    ] {
        let receiver = Receiver::of(provider, MemoryStore::new());
        let genuine = [(id, "2"), (kind, "create")];
        assert!(receiver.handles(r#"{"captured":1}"#, &genuine).await);
        assert!(receiver.handles(r#"{"ref":"main"}"#, &[(id, "2"), (kind, "delete")]).await);
        assert!(receiver.handles(r#"{"ref":"main"}"#, &[(id, "1"), (kind, "create")]).await);

        assert!(receiver.handles(r#"{"ref":"main"}"#, &genuine).await);
        assert!(!receiver.handles(r#"{"ref":"main"}"#, &genuine).await);
    }
}

#[tokio::test]
async fn field_boundaries_are_unambiguous() {
    let receiver = Receiver::of(Provider::github(), MemoryStore::new());
    assert!(receiver.handles("{}", &github("ab", "c")).await);
    assert!(receiver.handles("{}", &github("a", "bc")).await);
}

#[tokio::test]
async fn signed_bytes_ignore_all_that_a_replay_can_change() {
    let receiver = Receiver::of(Provider::github(), on_signed_bytes());
    assert!(receiver.handles("{}", &github("1", "push")).await);
    assert!(!receiver.handles("{}", &github("2", "delete")).await);
    let with_query = receiver.signer.clone().url("/hook?again").sign("{}").unwrap();
    assert!(!handles(&receiver.app, with_query).await);
    assert!(receiver.handles("{ }", &github("1", "push")).await);
}

#[tokio::test]
async fn signed_bytes_include_a_signed_id_but_not_the_time() {
    let mut receiver = Receiver::of(Provider::standard_webhooks(), on_signed_bytes());
    for body in ["{}", ""] {
        assert!(receiver.handles(body, &[("webhook-id", "msg_1")]).await);
        assert!(receiver.handles(body, &[("webhook-id", "msg_2")]).await);
    }
    receiver.signer = receiver.signer.at(SystemTime::now() - 60 * SECOND);
    assert!(!receiver.handles("{}", &[("webhook-id", "msg_1")]).await);
    assert!(!receiver.handles("", &[("webhook-id", "msg_1")]).await);
}

#[tokio::test]
async fn with_no_signed_bytes_there_is_no_key() {
    let receiver = Receiver::of(Provider::github(), on_signed_bytes());
    assert!(receiver.handles("", &[]).await && receiver.handles("", &[]).await);
}

#[cfg(feature = "sha1")]
#[tokio::test]
async fn twilios_get_requests_differ_by_their_query() {
    for options in [on_signed_bytes(), MemoryStore::new().into()] {
        let Receiver { signer, app, runs, .. } = Receiver::of(Provider::twilio(), options);
        let signer = signer.header("empty-body", "");
        let signer = signer.method(http::Method::GET).header("i-twilio-idempotency-token", "1");
        for (sid, runs_so_far) in [("SM1", 1), ("SM2", 2), ("SM1", 2)] {
            let request = signer.clone().url(format!("{}?MessageSid={sid}", common::URL)).sign("");
            assert_eq!(common::send(&app, request.unwrap()).await.status, 200);
            assert_eq!(runs.started(), runs_so_far, "{sid}");
        }
    }
}

#[tokio::test]
async fn your_own_function_replaces_the_id() {
    let order = |delivery: &axum_webhooks::Delivery| {
        Some(delivery.parse::<serde_json::Value>().ok()?["order"].as_str()?.to_owned())
    };
    let receiver = Receiver::stripe(Deduplication::new(MemoryStore::new()).key(order));
    assert!(receiver.handles(r#"{"id":"evt_1","order":"a"}"#, &[]).await);
    assert!(receiver.handles(r#"{"id":"evt_1","order":"b"}"#, &[]).await);
    assert!(!receiver.handles(r#"{"id":"evt_2","order":"a"}"#, &[]).await);
    for keyless in [EVENT, r#"{"id":"evt_1","order":""}"#] {
        assert!(receiver.handles(keyless, &[]).await && receiver.handles(keyless, &[]).await);
    }
}

#[tokio::test]
async fn except_lets_a_redelivery_through() {
    let store = MemoryStore::new();
    let earlier = Receiver::of(Provider::github(), store.clone());
    let options = Deduplication::new(store).except(|delivery| delivery.event_id() == Some("1"));
    let later = Receiver::of(Provider::github(), options);
    for (id, runs_again) in [("1", true), ("2", false)] {
        assert!(earlier.handles("{}", &github(id, "push")).await);
        assert_eq!(later.handles("{}", &github(id, "push")).await, runs_again);
    }
}

#[tokio::test]
async fn a_key_function_that_panics_acknowledges_nothing() {
    let options = Deduplication::new(MemoryStore::new()).key(|_| panic!("no key"));
    let receiver = Receiver::stripe(options);
    assert_eq!(receiver.send(EVENT, &[]).await.status, 500);
    assert_eq!(receiver.runs.started(), 0);
}

#[tokio::test]
async fn a_large_body_is_hashed_whole_with_its_route() {
    let Receiver { signer, layer, runs, app } = Receiver::of(Provider::github(), on_signed_bytes());
    let app = app.route("/other", runs.route(layer));
    for (path, last, handled) in
        [("/hook", "a", true), ("/hook", "b", true), ("/other", "a", true), ("/hook", "a", false)]
    {
        let request = signer.clone().url(path).sign(" ".repeat(MIB) + last).unwrap();
        assert_eq!(handles(&app, request).await, handled, "{path} {last}");
    }
}

#[tokio::test]
async fn only_a_body_over_one_mib_is_hashed_off_the_runtimes_thread() {
    let threads = Arc::new(Mutex::new(Vec::new()));
    let seen = threads.clone();
    let receiver = Receiver::stripe(Deduplication::new(MemoryStore::new()).key(move |_| {
        seen.lock().unwrap().push(thread::current().id());
        Some("the same".to_owned())
    }));
    assert!(receiver.handles(&" ".repeat(MIB), &[]).await);
    assert!(!receiver.handles(&" ".repeat(MIB + 1), &[]).await);

    let here = thread::current().id();
    let inline: Vec<_> = threads.lock().unwrap().iter().map(|id| *id == here).collect();
    assert_eq!(inline, [true, false]);
}

#[cfg(feature = "x509")]
#[tokio::test]
async fn a_paypal_event_has_one_idempotency_key_in_all_its_transmissions() {
    use crate::common::{layer, send, signer};

    let paypal = signer(Provider::paypal());
    let handler = async |delivery: axum_webhooks::Delivery| {
        (axum::http::StatusCode::BAD_GATEWAY, delivery.idempotency_key().unwrap())
    };
    let app = Router::new().fallback(handler).layer(layer(&paypal).deduplicate(MemoryStore::new()));
    let key = async |transmission: &str, body: &str| {
        let request = paypal.clone().header("paypal-transmission-id", transmission).sign(body);
        send(&app, request.unwrap()).await.text
    };
    assert_eq!(key("t1", EVENT).await, key("t2", EVENT).await);
    assert_ne!(key("t1", EVENT).await, key("t3", OTHER_EVENT).await);
}

#[cfg(feature = "x509")]
#[tokio::test(start_paused = true)]
async fn one_paypal_event_in_several_transmissions_is_handled_once() {
    let receiver = Receiver::of(Provider::paypal(), MemoryStore::new());
    let in_transmission = |id| [("paypal-transmission-id", id)];
    let slow_failure =
        [("paypal-transmission-id", "t1"), ("sleep-seconds", "1"), ("status", "500")];
    let first = receiver.start_handler(EVENT, &slow_failure).await;
    assert_retry_later(&receiver.send(EVENT, &in_transmission("t2")).await, "in_progress");
    assert_eq!(first.await.unwrap().status, 500);

    assert!(receiver.handles(EVENT, &in_transmission("t2")).await);
    assert!(!receiver.handles(EVENT, &in_transmission("t3")).await);
    // Only a checksum covers the body, so another body on a known transmission may be forged.
    assert!(!receiver.handles(OTHER_EVENT, &in_transmission("t2")).await);
    assert!(!receiver.handles(OTHER_EVENT, &in_transmission("t3")).await);
    assert!(receiver.handles(OTHER_EVENT, &in_transmission("t4")).await);
    // A forged body cannot use up the id of a real event.
    assert!(receiver.handles(r#"{"id":"evt_1","amount":1}"#, &in_transmission("t5")).await);
}
