//! Tests the option `split_batches`.

use axum::http::StatusCode;
use axum_webhooks::{
    Provider,
    inbox::{Filter, State},
};

use crate::{
    common::{Logs, layer, send, signer},
    support::*,
};

/// Returns the type, the id and the body of each event that the handler gets.
async fn handled(provider: Provider, bodies: &[&str]) -> Vec<[String; 3]> {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let sender = signer(provider);
    let endpoint = inbox.endpoint("batches").split_batches().commit_timeout(NEVER);
    let app = seen.accepting(layer(&sender).inbox(endpoint).unwrap());
    for body in bodies {
        assert_eq!(send(&app, sender.sign(body).unwrap()).await.status, StatusCode::OK);
    }
    let _worker = RunningWorker::spawn(inbox.worker(app).concurrency(1));
    until_there_are(events(&inbox).await.len() as u64, State::Done, &inbox).await;
    let deliveries = seen.all();
    let texts = deliveries
        .iter()
        .map(|of| [of.event_type(), of.event_id(), str::from_utf8(of.body()).ok()]);
    texts.map(|texts| texts.map(|text| text.unwrap_or_default().to_owned())).collect()
}

#[cfg(feature = "p256")]
#[tokio::test]
async fn sendgrids_overlapping_batches_give_each_item_once() {
    let [a, b, c] = ["a", "b", "c"].map(|id| format!(r#"{{"sg_event_id":"{id}","event":"open"}}"#));
    let bodies =
        [format!("[{a},{b}]\r\n"), format!("[{a},\r\n{b}]"), format!("\u{feff}[{b},{c},{c}]")];
    let expected = [("a", a), ("b", b), ("c", c)]
        .map(|(id, item)| ["open".into(), id.into(), format!("[{item}]")]);
    assert_eq!(
        handled(Provider::sendgrid(), &bodies.each_ref().map(String::as_str)).await,
        expected
    );
}

#[tokio::test]
async fn lines_redeliveries_are_duplicates_and_its_bots_are_apart() {
    let item = |id, again| {
        format!(
            r#"{{"type":"message","webhookEventId":"{id}","deliveryContext":{{"isRedelivery":{again}}}}}"#
        )
    };
    let batch = |bot, items: &[String]| {
        format!(r#"{{"destination":"{bot}","events":[{}]}}"#, items.join(","))
    };
    let bodies = [
        batch("U1", &[item("a", false), item("b", false)]),
        batch("U1", &[item("b", true), item("c", false)]),
        batch("U2", &[item("a", false)]),
    ];
    let expected = [("U1", "a"), ("U1", "b"), ("U1", "c"), ("U2", "a")]
        .map(|(bot, id)| ["message".into(), id.into(), batch(bot, &[item(id, false)])]);
    assert_eq!(handled(Provider::line(), &bodies.each_ref().map(String::as_str)).await, expected);
}

#[tokio::test]
async fn gocardless_keeps_its_envelope_and_its_numbers_as_they_were() {
    let item = r#"{"id":"EV1", "resource_type":"payments","action":"paid_out","n":1.10,"big":123456789012345678901234567890}"#;
    let first =
        format!(r#"{{"events": [ {item}, {{"id":"EV2"}} ], "meta":{{"webhook_id":"WB1"}}}}"#);
    let second = format!(r#"{{"events":[{item}],"meta":{{"webhook_id":"WB2"}}}}"#);
    let expected = [
        [
            "payments.paid_out",
            "EV1",
            &format!(r#"{{"events": [{item}], "meta":{{"webhook_id":"WB1"}}}}"#),
        ],
        ["", "EV2", r#"{"events": [{"id":"EV2"}], "meta":{"webhook_id":"WB1"}}"#],
    ];
    assert_eq!(handled(Provider::gocardless(), &[&first, &second]).await, expected);
}

#[tokio::test]
async fn hubspots_ids_may_collide_and_its_attempts_do_not_count() {
    let item = |object, attempt| {
        format!(
            r#"{{"eventId":100,"subscriptionType":"contact.creation","attemptNumber":{attempt},"objectId":{object}}}"#
        )
    };
    let bodies =
        [format!("[{},{}]", item(1, 0), item(2, 0)), format!("[{},{}]", item(2, 10), item(3, 0))];
    let got = handled(Provider::hubspot(), &bodies.each_ref().map(String::as_str)).await;
    assert_eq!(
        Vec::from_iter(got.iter().map(|[.., body]| body.clone())),
        [1, 2, 3].map(|object| format!("[{}]", item(object, 0)))
    );
    assert!(got.iter().all(|[kind, id, _]| kind == "contact.creation" && id.starts_with("100:")));
}

#[tokio::test]
async fn xeros_items_are_told_apart_without_their_envelope() {
    let item = |time| {
        format!(
            r#"{{"resourceId":"r1","eventDateUtc":"{time}","eventType":"UPDATE","eventCategory":"INVOICE"}}"#
        )
    };
    let batch = |entropy, items: &[String]| {
        format!(r#"{{"events":[{}],"entropy":"{entropy}"}}"#, items.join(","))
    };
    let got = handled(
        Provider::xero(),
        &[&batch("A", &[item(1), item(2)]), &batch("B", &[item(2), item(3)])],
    )
    .await;
    let expected =
        [("A", 1), ("A", 2), ("B", 3)].map(|(entropy, time)| batch(entropy, &[item(time)]));
    assert_eq!(Vec::from_iter(got.iter().map(|[.., body]| body.clone())), expected);
    assert_eq!(got[0][0], "INVOICE.UPDATE");
}

#[tokio::test]
async fn asana_quickbooks_and_tailscale_split_into_typed_items() {
    let task = r#"{"action":"changed","resource":{"gid":"1","resource_type":"task"}}"#;
    let invoice = r#"{"type":"qbo.invoice.created.v1"}"#;
    let node = r#"{"type":"nodeCreated"}"#;
    for (provider, envelope, item, kind) in [
        (Provider::asana(), r#"{"events":[ITEMS]}"#, task, "task.changed"),
        (Provider::quickbooks(), "[ITEMS]", invoice, "qbo.invoice.created.v1"),
        (Provider::tailscale(), "[ITEMS]", node, "nodeCreated"),
    ] {
        let other = item.replacen('{', r#"{"n":2,"#, 1);
        let body = envelope.replace("ITEMS", &format!("{item},{other}"));
        let got = handled(provider, &[&body]).await.into_iter().map(|[kind, _, body]| (kind, body));
        let expected = [item, &other].map(|item| (kind.into(), envelope.replace("ITEMS", item)));
        assert_eq!(Vec::from_iter(got), expected);
    }
}

#[tokio::test]
async fn an_items_type_picks_the_variant_of_an_enum() {
    #[derive(serde::Deserialize, Debug, PartialEq)]
    #[serde(rename_all = "lowercase")]
    enum Line {
        Message {
            destination: String,
        },
        #[serde(other)]
        Other,
    }
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let sender = signer(Provider::line());
    let app = seen.accepting(layer(&sender).inbox(inbox.endpoint("a").split_batches()).unwrap());
    let body = r#"{"destination":"U1","events":[{"type":"message"},{"type":"follow"}]}"#;
    send(&app, sender.sign(body).unwrap()).await;
    let _worker = RunningWorker::spawn(inbox.worker(app).concurrency(1));
    until_there_are(2, State::Done, &inbox).await;
    let parsed: Vec<Line> = seen.all().iter().map(|item| item.parse().unwrap()).collect();
    assert_eq!(parsed, [Line::Message { destination: "U1".into() }, Line::Other]);
}

#[tokio::test]
async fn items_without_labels_have_their_batchs_so_a_retry_is_a_duplicate() {
    let acme = Provider::builder("acme").header("x-acme").event_type_field("type");
    let acme = acme.event_id_field("id").batch("rows").item_type_fields(&["kind"]);
    let body = r#"{"id":"b:1","type":"export","rows":[{},{},{"kind":"total"}]}"#;
    let got = handled(acme.build().unwrap(), &[body, body]).await;
    let labels = Vec::from_iter(got.iter().map(|[kind, id, _]| [kind, id]));
    assert_eq!(labels, [["export", "b%3A1:0"], ["export", "b%3A1:1"], ["total", "b%3A1:2"]]);
}

#[test]
fn a_preset_that_speaks_of_a_batch_can_split_it() {
    for provider in Provider::all() {
        let facts = provider.facts();
        let sends_batches = facts.summary.unwrap().contains("is a batch");
        assert!(!sends_batches || facts.batch.is_some(), "{provider}");
    }
}

#[tokio::test]
async fn what_will_not_split_is_stored_whole_and_items_without_an_id_each_time() {
    let many = format!(r#"{{"events":[{}0]}}"#, "0,".repeat(10_000));
    let wide = format!(r#"{{"pad":"{}","events":[{}0]}}"#, "x".repeat(1 << 20), "0,".repeat(20));
    let whole = [
        r#"{"events":[]}"#,
        r#"{"events":{"id":"a"}}"#,
        r#"{"events":[1,2"#,
        "[1,2]",
        "",
        &many,
        &wide,
    ];
    let got = handled(Provider::gocardless(), &whole).await;
    assert!(got.iter().map(|[.., body]| body).eq(whole));

    let got = handled(Provider::gocardless(), &[r#"{"events":[{},null,{}]}"#]).await;
    assert!(got.iter().map(|[.., body]| body).eq([
        r#"{"events":[{}]}"#,
        r#"{"events":[null]}"#,
        r#"{"events":[{}]}"#
    ]));
}

#[tokio::test]
async fn the_largest_batch_fits_one_commit() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let sender = signer(Provider::gocardless());
    let endpoint = inbox.endpoint("batches").split_batches().commit_timeout(NEVER);
    let items: Vec<_> = (0..10_000).map(|id| format!(r#"{{"id":{id}}}"#)).collect();
    let request = sender.sign(format!(r#"{{"events":[{}]}}"#, items.join(","))).unwrap();
    let reply =
        send(&HandlerLog::default().accepting(layer(&sender).inbox(endpoint).unwrap()), request)
            .await;
    assert_eq!((reply.status, events(&inbox).await.len()), (StatusCode::OK, 10_000));
}

#[tokio::test]
async fn the_copies_of_envelope_and_head_are_held_to_16_mib() {
    let padding = "x".repeat(60_000);
    for padded in ["before", "after", "header", "query"] {
        let pad = |part| if part == padded { &*padding } else { "xx" };
        let (database, _folder) = TestDatabase::sqlite_file();
        let inbox = database.open().await;
        let sender = signer(Provider::gocardless()).header("x-padding", pad("header"));
        let sender = sender.url(format!("/hook?{}", pad("query")));
        let endpoint = inbox.endpoint("batches").split_batches().commit_timeout(NEVER);
        let app = HandlerLog::default().accepting(layer(&sender).inbox(endpoint).unwrap());
        for (items, stored) in [(290, 1), (270, 271)] {
            let before = pad("before");
            let items = vec!["0"; items].join(",");
            let after = pad("after");
            let body = format!(r#"{{"a":"{before}","events":[{items}],"z":"{after}"}}"#);
            send(&app, sender.sign(body).unwrap()).await;
            assert_eq!(inbox.count(&Filter::all()).await.unwrap(), stored, "{padded}");
        }
    }
}

#[tokio::test]
async fn a_label_that_an_item_lacks_is_not_called_signed() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let sender = signer(Provider::gocardless());
    let app = seen.accepting(layer(&sender).inbox(inbox.endpoint("a").split_batches()).unwrap());
    send(&app, sender.sign(r#"{"events":[{"id":"EV1"}]}"#).unwrap()).await;
    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(1, State::Done, &inbox).await;
    let item = &seen.all()[0];
    assert_eq!((item.is_event_id_signed(), item.is_event_type_signed()), (true, false));
}

#[tokio::test]
async fn each_item_has_its_own_subject() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let sender = signer(Provider::line());
    let app = seen.accepting(
        layer(&sender).inbox(slow_disk_endpoint(&inbox, "line").split_batches()).unwrap(),
    );
    let body = r#"{"events":[{"source":{"userId":"U1"}},{"source":{"groupId":"G1"}},{}]}"#;
    assert_eq!(send(&app, sender.sign(body).unwrap()).await.status, StatusCode::OK);
    let _worker = RunningWorker::spawn(inbox.worker(app).concurrency(1));
    until_there_are(3, State::Done, &inbox).await;
    let deliveries = seen.all();
    let subjects: Vec<_> = deliveries.iter().map(|delivery| delivery.subject()).collect();
    assert_eq!(subjects, [Some("U1"), Some("G1"), None]);
}

#[tokio::test]
async fn ablys_retried_batch_may_have_grown() {
    let [a, b] =
        [1, 2].map(|n| format!(r#"{{"name":"channel.message","serial":"s:1","data":{n}}}"#));
    let batch = |items: &str| format!(r#"{{"items":[{items}]}}"#);
    let events = handled(Provider::ably(), &[&batch(&a), &batch(&format!("{a},{b}"))]).await;
    let bodies: Vec<_> = events.into_iter().map(|[_, _, body]| body).collect();
    assert_eq!(bodies, [batch(&a), batch(&b)]);
}

#[tokio::test]
async fn the_log_says_that_an_ordered_endpoint_needs_its_batches_split() {
    let inbox = axum_webhooks::inbox::Inbox::temporary().await.unwrap();
    for (provider, endpoint, warnings) in [
        (Provider::line(), inbox.endpoint("whole").in_order(), 1),
        (Provider::line(), inbox.endpoint("split").in_order().split_batches(), 0),
        (Provider::line(), inbox.endpoint("own subject").in_order().subject(|_| None), 0),
        (Provider::line(), inbox.endpoint("unordered"), 0),
        (Provider::stripe(), inbox.endpoint("no batches").in_order(), 0),
    ] {
        let (logs, _guard) = Logs::capture(tracing::Level::WARN);
        drop(layer(&signer(provider)).inbox(endpoint).unwrap());
        assert_eq!(logs.lines_with("is not ordered").len(), warnings);
    }
}
