//! Tests the library's answers to an operator: searches, groups of failures and counts of refusals.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use axum::{Router, http::StatusCode, routing::post};
use axum_webhooks::{
    Delivery, EventRouter, HandlerError, Provider,
    inbox::{BodySearch, Event, Filter, Inbox, State},
    testing::Signer,
};
use futures_util::future::join_all;
use serde_json::json;

use crate::{
    common::{URL, layer, send, with_body},
    support::*,
};

fn ids(events: &[Event]) -> Vec<u64> {
    events.iter().map(|event| event.id).collect()
}

async fn search(inbox: &Inbox, text: &str) -> BodySearch {
    inbox.search_bodies(text, &Filter::all(), 50, NEVER).await.unwrap()
}

pub async fn search_text_and_type_prefixes_match_only_themselves(database: TestDatabase) {
    let inbox = database.open().await;
    let app = HandlerLog::default().accepting(stripe_layer(slow_disk_endpoint(&inbox, "billing")));
    for (number, text) in ["100%", "100x", "a_b", "axb", "it's", "é\"", "a.b"].iter().enumerate() {
        let body = json!({ "id": format!("evt{number}"), "type": format!("{text}.paid") });
        send(&app, stripe().sign(body.to_string()).unwrap()).await;
    }
    let cases: [(&str, &[u64]); 7] = [
        ("100%", &[1]),
        ("a_b", &[3]),
        ("it's", &[5]),
        ("é", &[6]),
        ("a.", &[7]),
        ("A_B", &[]),
        ("'; --\0", &[]),
    ];
    for (text, expected) in cases {
        assert_eq!(ids(&search(&inbox, text).await.events), expected, "{text}");
        let by_type = inbox.list(&Filter::all().event_type_prefix(text), 50).await.unwrap();
        assert_eq!(ids(&by_type), expected, "{text}");
    }
    let several_types = inbox.list(&Filter::all().event_type_prefix("a"), 2).await.unwrap();
    assert_eq!(ids(&several_types), [7, 4]);
    assert_eq!(inbox.count(&Filter::all().event_type_prefix("a")).await.unwrap(), 3);
    send(&app, stripe().sign("to=%2B1555+0100").unwrap()).await;
    assert_eq!(ids(&search(&inbox, "+1555 0100").await.events), [8]);
}

pub async fn a_search_says_how_far_it_looked_and_goes_on_from_there(database: TestDatabase) {
    let inbox = database.open().await;
    let app = HandlerLog::default().accepting(stripe_layer(slow_disk_endpoint(&inbox, "billing")));
    deliver(&app, "needle_1").await;
    let hay = Vec::from_iter((0..600).map(|number| format!("hay_{number}")));
    join_all(hay.iter().map(|id| deliver(&app, id))).await;
    deliver(&app, "needle_2").await;
    let stored = events(&inbox).await;

    let first = inbox.search_bodies("needle", &Filter::all(), 50, Duration::ZERO).await.unwrap();
    assert_eq!((ids(&first.events), first.searched), (vec![stored[601].id], 500));
    assert_eq!(first.searched_back_to, Some(stored[102].received_at));
    let rest = Filter::all().before(first.resume_before.unwrap());
    let second = inbox.search_bodies("needle", &rest, 50, Duration::ZERO).await.unwrap();
    assert_eq!((ids(&second.events), second.searched, second.resume_before), (vec![1], 102, None));

    let full = inbox.search_bodies("hay", &Filter::all(), 2, NEVER).await.unwrap();
    assert_eq!((full.events.len(), full.resume_before), (2, Some(stored[598].id + 1)));

    // A step ends early after large bodies.
    for number in 0..3 {
        let body = json!({ "id": format!("large_{number}"), "padding": "x".repeat(3 << 20) });
        send(&app, stripe().sign(body.to_string()).unwrap()).await;
    }
    let large = inbox.search_bodies("large", &Filter::all(), 50, Duration::ZERO).await.unwrap();
    assert_eq!((large.searched, large.resume_before), (2, Some(large.events[1].id)));
}

pub async fn a_search_does_not_find_a_redacted_secret(database: TestDatabase) {
    let inbox = database.open().await;
    let figma = Signer::new(Provider::figma(), "the-passcode-0123456789").unwrap().url(URL);
    let app = HandlerLog::default()
        .accepting(layer(&figma).inbox(slow_disk_endpoint(&inbox, "a")).unwrap());
    send(&app, figma.sign(r#"{"file_name":"plans"}"#).unwrap()).await;
    assert_eq!(ids(&search(&inbox, "plans").await.events), [1]);
    for guess in ["the-passcode-0123456789", "the-", r#""passcode":"t"#, r#"9""#] {
        assert_eq!(ids(&search(&inbox, guess).await.events), [0; 0], "{guess}");
    }
}

pub async fn failures_are_grouped_by_cause_and_a_group_is_replayed_alone(database: TestDatabase) {
    let inbox = database.open().await;
    let handler = async |delivery: Delivery| {
        let id = delivery.event_id().unwrap();
        match id.split_once('_').unwrap() {
            _ if delivery.attempt() > Some(1) => Ok(()),
            ("panics", number) => panic!("no row {number} in the ledger"),
            ("dies", number) => Err(HandlerError::permanent(format!("no customer cus_{number}"))),
            ("other", _) => Err(HandlerError::permanent("the ledger is closed")),
            _ => Ok(()),
        }
    };
    let layer = stripe_layer(slow_disk_endpoint(&inbox, "billing").retry_after([NEVER]));
    let router = EventRouter::new().on("invoice.*", handler);
    let app = Router::new().route("/hook", post(router).route_layer(layer));
    let sent = [
        ("panics_1", "invoice.paid"),
        ("panics_22", "invoice.paid"),
        ("panics_333", "invoice.paid"),
        ("dies_A1", "invoice.paid"),
        ("dies_b2", "invoice.paid"),
        ("dies_C3", "invoice.voided"),
        ("other_1", "invoice.paid"),
        ("good_1", "invoice.paid"),
        ("new_1", "payout.paid"),
        ("new_2", "payout.paid"),
    ];
    for (id, kind) in sent {
        send(&app, stripe().sign(json!({ "id": id, "type": kind }).to_string()).unwrap()).await;
    }
    inbox.worker(app.clone()).drain().await.unwrap();
    database.sql("UPDATE {attempts} SET started_at = event * 1000").await;

    let groups = inbox.failures(&Filter::all()).await.unwrap();
    let summary = groups.iter().map(|group| {
        let kind = group.event_type.as_ref().unwrap();
        format!("{kind} {} {} {}: {}", group.retrying, group.dead, group.unhandled, group.cause)
    });
    assert_eq!(
        Vec::from_iter(summary),
        [
            "invoice.paid 3 0 0: the handler panicked: no row 333 in the ledger",
            "invoice.paid 0 2 0: the handler failed permanently: no customer cus_b2",
            "invoice.voided 0 1 0: the handler failed permanently: no customer cus_C3",
            "invoice.paid 0 1 0: the handler failed permanently: the ledger is closed",
            "payout.paid 0 0 2: no handler matches this event",
        ]
    );
    let seconds = |time: SystemTime| time.duration_since(UNIX_EPOCH).unwrap().as_secs();
    assert_eq!([groups[1].first_failed_at, groups[1].last_failed_at].map(seconds), [4, 5]);
    let voided = inbox.failures(&Filter::all().event_type("invoice.voided")).await.unwrap();
    assert_eq!(Vec::from_iter(voided.iter().map(|group| &group.key)), [&groups[2].key]);

    assert_eq!(inbox.replay_group(&groups[1]).await.unwrap(), 2);
    assert_eq!(inbox.worker(app).drain().await.unwrap().done, 2);
    let dead = inbox.list(&Filter::all().state(State::Dead), 50).await.unwrap();
    assert_eq!(ids(&dead), [7, 6]);
    assert_eq!(inbox.replay_group(&groups[1]).await.unwrap(), 0, "they have been handled");
    assert_eq!(inbox.replay_group(&groups[4]).await.unwrap(), 2);
}

pub async fn a_group_names_the_events_that_block_their_subject(database: TestDatabase) {
    let inbox = database.open().await;
    let endpoint = slow_disk_endpoint(&inbox, "billing").in_order().retry_after([NEVER]);
    let endpoint = endpoint.subject(|delivery| Some(delivery.event_id()?[..1].to_owned()));
    let app = HandlerLog::default().app(stripe_layer(endpoint), async |_| StatusCode::GONE);
    for id in ["a1", "b1", "b2"] {
        deliver(&app, id).await;
    }
    inbox.worker(app).drain().await.unwrap();
    let [group] = &inbox.failures(&Filter::all()).await.unwrap()[..] else { panic!("one group") };
    assert_eq!((group.retrying, &group.blocking[..]), (2, &[2][..]));
}

pub async fn a_retry_that_blocks_nothing_is_not_named_as_the_blocker(database: TestDatabase) {
    let inbox = database.open().await;
    let endpoint = slow_disk_endpoint(&inbox, "billing").one_at_a_time().retry_after([NEVER]);
    let endpoint = endpoint.subject(|_| Some("cus_1".into()));
    let app = HandlerLog::default().app(stripe_layer(endpoint), async |_| StatusCode::GONE);
    deliver(&app, "evt_1").await;
    inbox.worker(app.clone()).drain().await.unwrap();
    for id in ["evt_2", "evt_3", "evt_4"] {
        deliver(&app, id).await;
    }
    let waits_for = Vec::from_iter(events(&inbox).await.iter().map(|event| event.waits_for));
    assert_eq!(waits_for, [None, None, None, Some(2)]);
}

pub async fn an_event_that_does_not_reach_its_route_counts_as_retrying(database: TestDatabase) {
    let inbox = database.open().await;
    deliver(
        &HandlerLog::default().accepting(stripe_layer(slow_disk_endpoint(&inbox, "billing"))),
        "evt_1",
    )
    .await;
    inbox.worker(Router::new()).drain().await.unwrap();
    assert_eq!(inbox.failures(&Filter::all()).await.unwrap()[0].retrying, 1);
    assert_eq!(inbox.stats().await.unwrap()[0].retrying, 1);
    assert_eq!(inbox.count(&Filter::all().retrying()).await.unwrap(), 1);
}

pub async fn done_events_are_listed_behind_and_between_long_backlogs(database: TestDatabase) {
    let inbox = database.open().await;
    let app = HandlerLog::default().accepting(stripe_layer(slow_disk_endpoint(&inbox, "billing")));
    deliver(&app, "evt_1").await;
    database
        .sql(
            "WITH RECURSIVE numbers (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < 9000)
             INSERT INTO {events} (id, endpoint, key, event_id, received_at, key_fixes_id)
             SELECT n, endpoint, key, 'copy_' || n, received_at, 1 FROM numbers, {events} WHERE id = 1;
             INSERT INTO {work} (event, endpoint, due) SELECT id, endpoint, 0 FROM {events} WHERE id > 1;
             INSERT INTO {attempts} (event, number, started_at, status)
             SELECT id, 1, 0, 200 FROM {events} WHERE id IN (1, 2, 4000, 5000, 7000, 8000, 8001);
             DELETE FROM {work} WHERE event IN (1, 2, 4000, 7000, 8000, 8001)",
        )
        .await;
    let done = Filter::all().state(State::Done);
    assert_eq!(ids(&inbox.list(&done, 50).await.unwrap()), [8001, 8000, 7000, 4000, 2, 1]);
    assert_eq!(ids(&inbox.list(&done.before(8000), 3).await.unwrap()), [7000, 4000, 2]);
}

pub async fn refusals_are_counted_across_replicas_in_a_few_rows(database: TestDatabase) {
    let [first, second, tool] =
        [database.open().await, database.open().await, database.open().await];
    let long_ago = "INSERT INTO {refusals} VALUES (3600000, 'billing', 'not_https', 1)";
    database.sql(long_ago).await;
    for inbox in [&first, &second] {
        let app =
            HandlerLog::default().accepting(stripe_layer(slow_disk_endpoint(inbox, "billing")));
        let worker = RunningWorker::on(inbox, &app);
        for number in 0..500 {
            send(&app, with_body(event("evt_1"), format!("forgery {number}"))).await;
        }
        let mut unsigned = event("evt_1");
        unsigned.headers_mut().clear();
        send(&app, unsigned).await;
        deliver(&app, "evt_genuine").await;
        worker.stop().await;
    }

    let counts = tool.refusals(UNIX_EPOCH).await.unwrap();
    let total =
        |code| counts.iter().filter(|it| it.code == code).map(|it| it.requests).sum::<u64>();
    assert_eq!(["signature_mismatch", "header_missing", "not_https"].map(total), [1000, 2, 0]);
    // The test may span the turn of an hour.
    assert!(counts.len() <= 4, "{counts:?}");
    for count in &counts {
        assert!(count.endpoint == "billing" && count.hour.elapsed().unwrap() < 2 * NEVER);
        assert_eq!(count.hour.duration_since(UNIX_EPOCH).unwrap().as_secs() % 3600, 0);
        assert!(count.usual_cause().contains("secret") && count.fix().contains("secret"));
    }
    assert_eq!(tool.refusals(SystemTime::now() + NEVER).await.unwrap(), []);
}

pub async fn refusals_are_stored_without_a_worker(database: TestDatabase) {
    let [receiver, tool] = [database.open().await, database.open().await];
    let app =
        HandlerLog::default().accepting(stripe_layer(slow_disk_endpoint(&receiver, "billing")));
    send(&app, with_body(event("evt_1"), "forgery")).await;
    until(async || !tool.refusals(UNIX_EPOCH).await.unwrap().is_empty()).await;
    assert_eq!(receiver.refusals(UNIX_EPOCH).await.unwrap()[0].requests, 1, "it is added once");
    assert_eq!(tool.endpoint_names().await.unwrap(), ["billing"]);
}
