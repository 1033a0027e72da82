//! Tests the ids, types, responses and limits of the presets whose names start with p to z.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use axum::{Router, extract::Request, routing::post};
use axum_webhooks::{
    Delivery, Provider,
    dedup::{Deduplication, MemoryStore},
    testing::Signer,
};
use serde::Deserialize;

use crate::{
    common::{layer, send},
    support::*,
};

/// Sends the bodies through one de-duplicating layer, and returns which of them reached the handler.
async fn handled(from: &Signer, bodies: &[&str]) -> Vec<bool> {
    let runs = Arc::new(AtomicUsize::new(0));
    let counter = runs.clone();
    let handler = async move || {
        counter.fetch_add(1, SeqCst);
        "the handler's answer"
    };
    let layer = layer(from).deduplicate(MemoryStore::new());
    let app = Router::new().route("/hook", post(handler).route_layer(layer));
    let mut results = Vec::new();
    for body in bodies {
        let reply = send(&app, from.sign(body).unwrap()).await;
        assert_eq!(reply.status, 200, "{body}: {reply:?}");
        results.push(runs.swap(0, SeqCst) == 1);
    }
    results
}

/// Returns whether a second copy of `body` gets the handler's answer instead of an acknowledgement.
async fn is_answered_again(provider: &str, body: &str) -> bool {
    let from = sender(provider);
    let options = Deduplication::new(MemoryStore::new()).key(|_| Some("one event".to_owned()));
    let layer = layer(&from).deduplicate(options);
    let app = Router::new().route("/hook", post(async || "answer").route_layer(layer));
    assert_eq!(send(&app, from.sign(body).unwrap()).await.text, "answer", "{provider}: {body}");
    send(&app, from.sign(body).unwrap()).await.text == "answer"
}

/// Returns whether the preset is compiled with the enabled features.
fn is_enabled(provider: &str) -> bool {
    let is_enabled = provider.parse::<Provider>().is_ok();
    assert!(is_enabled || !cfg!(feature = "all-providers"), "{provider}");
    is_enabled
}

#[tokio::test]
async fn an_id_in_the_body_makes_a_repeat_a_duplicate() {
    let cases = [
        ("paymongo", r#"{"data":{"id":"e1","attributes":{"type":"payment.paid"}}}"#, "e1"),
        ("persona", r#"{"data":{"id":"e1","attributes":{"name":"case.created"}}}"#, "e1"),
        ("segment", r#"{"type":"track","event":"Paid","messageId":"e1"}"#, "e1"),
        ("tally", r#"{"eventId":"e1","eventType":"FORM_RESPONSE"}"#, "e1"),
        ("trello", r#"{"action":{"id":"e1","type":"createCard"},"model":{"id":"b"}}"#, "e1"),
    ];
    for (provider, body, id) in cases.into_iter().filter(|case| is_enabled(case.0)) {
        let from = sender(provider);
        assert_eq!(delivery(&from, body).await.event_id(), Some(id), "{provider}");
        let other = body.replace("e1", "e2");
        assert_eq!(handled(&from, &[body, body, &other]).await, [true, false, true], "{provider}");
    }
}

#[tokio::test]
async fn an_id_in_a_header_makes_a_repeat_of_the_same_body_a_duplicate() {
    let cases = [
        ("postmark", "x-pm-webhook-trace-id"),
        ("recurly", "recurly-notification-id"),
        ("wise", "x-delivery-id"),
        ("xendit", "webhook-id"),
        ("zoom", "x-zm-request-id"),
    ];
    let body = r#"{"id":"a1","n":1}"#;
    let other = r#"{"id":"a1","n":2}"#;
    for (provider, header) in cases.into_iter().filter(|case| is_enabled(case.0)) {
        let from = sender(provider).header(header, "e1");
        assert_eq!(delivery(&from, body).await.event_id(), Some("e1"), "{provider}");
        assert_eq!(handled(&from, &[body, body, other]).await, [true, false, true], "{provider}");
        // Without a fixed header, the signer gives each request a new id.
        assert_eq!(handled(&sender(provider), &[body, body]).await, [true, true], "{provider}");
    }
}

#[tokio::test]
async fn events_that_share_a_vendors_id_are_each_handled_once() {
    let cases = [
        ("segment", r#"{"type":"track","messageId":"m","timestamp":"first"}"#),
        ("sumsub", r#"{"type":"applicantReviewed","correlationId":"c","applicantId":"first"}"#),
        ("trello", r#"{"action":{"id":"a","type":"createCard"},"model":{"id":"first"}}"#),
        ("trello", r#"{"action":{"id":"a","type":"createCard"},"webhook":{"id":"first"}}"#),
        ("vonage", r#"{"message_uuid":"m","status":"first"}"#),
    ];
    for (provider, first) in cases.into_iter().filter(|case| is_enabled(case.0)) {
        let second = first.replace("first", "second");
        let results = handled(&sender(provider), &[first, &second, first, &second]).await;
        assert_eq!(results, [true, true, false, false], "{first}");
    }
}

#[tokio::test]
async fn a_teams_activity_is_identified_within_its_conversation() {
    let body = r#"{"type":"message","id":"17","conversation":{"id":"c1"}}"#;
    let delivery = delivery(&sender("teams"), body).await;
    assert_eq!((delivery.event_type(), delivery.event_id()), (Some("message"), Some("c1:17")));
}

#[cfg(feature = "sqlite")]
#[tokio::test]
async fn quickbooks_events_are_stored_once_across_batches() {
    use axum_webhooks::inbox::{Filter, Inbox};

    let folder = tempfile::tempdir().unwrap();
    let inbox = Inbox::sqlite(folder.path().join("inbox.db")).await.unwrap();
    let from = sender("quickbooks");
    let endpoint = inbox.endpoint("books").commit_timeout(std::time::Duration::from_secs(60));
    let layer = layer(&from).inbox(endpoint.split_batches()).unwrap();
    let app = Router::new().route("/hook", post(async || ()).route_layer(layer));
    let item = |id, entity| format!(r#"{{"id":"{id}","type":"t","intuitentityid":"{entity}"}}"#);
    for items in [[item("a", 1), item("b", 2)], [item("b", 2), item("b", 3)]] {
        let request = from.sign(format!("[{}]", items.join(","))).unwrap();
        assert_eq!(send(&app, request).await.status, 200);
    }
    assert_eq!(inbox.list(&Filter::all(), 10).await.unwrap().len(), 3);
}

#[tokio::test]
async fn only_events_whose_response_is_used_are_answered_again() {
    let cases = [
        ("retell", r#"{"name":"book","call":{},"args":{}}"#, true),
        ("retell", r#"{"event":"garden_party","guests":4}"#, true),
        ("retell", r#"{"event":"call_inbound","call_inbound":{}}"#, true),
        ("retell", r#"{"event":"call_ended","call":{}}"#, false),
        ("sentry", r#"{"installationId":"i1","fields":{}}"#, true),
        ("sentry", "", true),
        ("sentry", r#"{"action":"created","installation":{"uuid":"i1"}}"#, false),
        ("shopify", r#"{"action_run_id":"r1","properties":{}}"#, true),
        ("shopify", r#"{"id":1}"#, false),
        ("stream", r#"{"message":{"type":"regular"},"user":{}}"#, true),
        ("stream", r#"{"type":"message.new","message":{}}"#, false),
        ("stripe", r#"{"id":"e1","type":"v1.delegated_checkout.finalize_checkout"}"#, true),
        ("stripe", r#"{"id":"e1","type":"v1.billing.meter.no_meter_found"}"#, false),
        ("telnyx", r#"{"data":{"event_type":"assistant.initialization"}}"#, true),
        ("telnyx", r#"{"order":"o1"}"#, true),
        ("telnyx", r#"{"data":{"event_type":"call.hangup"}}"#, false),
        ("vonage", r#"{"conversation_uuid":"c1","to":"1"}"#, true),
        ("vonage", r#"{"conversation_uuid":"c1","status":"busy"}"#, true),
        ("vonage", r#"{"conversation_uuid":"c1","status":"completed"}"#, false),
        ("vonage", r#"{"message_uuid":"m1"}"#, false),
        ("wix", r#"{"data":{"request":{},"metadata":{}}}"#, true),
        ("wix", r#"{"data":"{\"request\":{},\"metadata\":{}}"}"#, true),
        ("wix", r#"{"data":"{\"eventType\":\"AppInstalled\"}"}"#, false),
    ];
    for (provider, body, expected) in cases.into_iter().filter(|case| is_enabled(case.0)) {
        assert_eq!(is_answered_again(provider, body).await, expected, "{provider}: {body}");
    }
}

#[tokio::test]
async fn events_without_a_type_field_reach_the_catch_all() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Event {
        Bounce {},
        #[serde(untagged)]
        Other(serde_json::Value),
    }
    let mail = r#"{"FromFull":{"Email":"ann@example.com"},"MessageID":"m1"}"#;
    assert_eq!(delivery(&sender("postmark"), mail).await.event_type(), Some("Inbound"));
    let cases = [
        ("postmark", mail),
        ("segment", r#"{"plan":"gold"}"#),
        ("stream", r#"{"message":{},"user":{}}"#),
        ("xendit", r#"{"id":"i1","status":"PAID"}"#),
    ];
    for (provider, body) in cases.into_iter().filter(|case| is_enabled(case.0)) {
        let expected = Event::Other(serde_json::from_str(body).unwrap());
        assert_eq!(accepted::<Event>(&sender(provider), body).await, expected, "{provider}");
    }
    if is_enabled("wix") {
        let call = accepted::<Event>(&sender("wix"), r#"{"data":{"request":{}}}"#).await;
        assert!(matches!(call, Event::Other(_)), "{call:?}");
    }
}

#[test]
fn postmarks_facts_tell_outbound_events_from_inbound_mail() {
    let retries = Provider::postmark().facts().retries.unwrap();
    let (outbound, inbound) = retries.split_once(". ").unwrap();
    assert!(outbound.contains("about an hour") && outbound.contains("408 or 429"), "{outbound}");
    assert!(inbound.contains("inbound mail 10 times"), "{inbound}");
}

#[cfg(feature = "p256")]
#[tokio::test]
async fn sendgrid_accepts_a_large_inbound_mail() {
    let text = "a".repeat(9 * 1024 * 1024);
    let body =
        format!("--b\r\nContent-Disposition: form-data; name=\"text\"\r\n\r\n{text}\r\n--b--");
    let from = sender("sendgrid").header("content-type", "multipart/form-data; boundary=b");
    assert_eq!(deliver::<Delivery>(&from, body).await.err().map(|reply| reply.status), None);
}

/// Returns the code of the rejection, or `None` if the request is accepted.
async fn rejection(from: &Signer, request: Request) -> Option<&'static str> {
    route::<Delivery>(layer(from), request).await.err().map(|reply| reply.code())
}

#[cfg(feature = "sha1")]
#[tokio::test]
async fn twilio_accepts_the_registered_query_in_another_order() {
    let cases = [
        ("step=2&lang=de", "lang=de&step=2", true),
        ("step=2&town=a%20b", "town=a+b&step=2", true),
        ("step=2&lang=de", "lang=fr&step=2", false),
        ("step=2&lang=de", "language=de&step=2", false),
        ("step=2&lang=de", "lang=de&step=2&admin=1", false),
        ("step=2&lang=de", "lang=de", false),
        ("to=b&to=a", "to=a&to=b", false),
    ];
    for (registered, received, is_accepted) in cases {
        let url = format!("https://example.com/hook?{registered}");
        let from = sender("twilio").url(&url);
        for body in ["Digits=1", r#"{"n":1}"#] {
            let mut request = from.sign(body).unwrap();
            let target = request.uri().to_string().replace(registered, received);
            *request.uri_mut() = target.parse().unwrap();
            let verifier = from.verifier().registered_url(&url).build().unwrap();
            let result =
                route::<Delivery>(axum_webhooks::WebhookLayer::new(verifier), request).await;
            assert_eq!(result.is_ok(), is_accepted, "{target} with {body}");
        }
    }
}

#[tokio::test]
async fn plivo_accepts_the_main_accounts_header_but_not_version_2() {
    const V3: &str = "x-plivo-signature-v3";
    let from = sender("plivo");
    let signed_in = |name: &'static str| {
        let mut request = from.sign("Text=hi").unwrap();
        let signature = request.headers_mut().remove(V3).unwrap();
        request.headers_mut().insert(name, signature);
        request
    };
    let main_account = || signed_in("x-plivo-signature-ma-v3");
    assert_eq!(rejection(&from, main_account()).await, None);

    let mut both = main_account();
    let subaccount = sender("plivo").sign("Text=hi").unwrap();
    both.headers_mut().insert(V3, subaccount.headers()[V3].clone());
    assert_eq!(rejection(&from, both).await, None);

    let changed = main_account().map(|_| "Text=ho".into());
    assert_eq!(rejection(&from, changed).await, Some("signature_mismatch"));
    assert_eq!(rejection(&from, signed_in("x-plivo-signature-v2")).await, Some("header_missing"));
}

#[cfg(feature = "rsa")]
#[tokio::test]
async fn wise_finds_the_profile_in_either_place() {
    let from = sender("wise").setting("profile_id", "7");
    let cases = [
        (r#"{"profile_id":7}"#, None),
        (r#"{"resource":{"profile_id":7}}"#, None),
        (r#"{"profile_id":8}"#, Some("wrong_receiver")),
        (r#"{"profile_id":7,"resource":{"profile_id":8}}"#, Some("wrong_receiver")),
        (r#"{"profile_id":8,"resource":{"profile_id":7}}"#, Some("wrong_receiver")),
        (r#"{"profile_id":null}"#, Some("wrong_receiver")),
    ];
    for (data, expected) in cases {
        let body = format!(r#"{{"event_type":"transfers#payout-failure","data":{data}}}"#);
        assert_eq!(rejection(&from, from.sign(body).unwrap()).await, expected, "{data}");
    }
}
