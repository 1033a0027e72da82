//! Format 1 is released: these literals must never change.

use axum_webhooks::{
    Provider, WebhookLayer,
    inbox::{Filter, State},
    testing::Signer,
};
use futures_util::future::join_all;

use crate::{
    common::{at, send},
    support::*,
};

const KEY: &str = "32cae14c7b1f81a3397d4e4626c8f253fba5e763f5698a4156eadaa651cd82ff";
const HEAD: &str = r#"{"method":"POST","uri":"/hook?a=1","route":"/hook","peer":null,"headers":[["x-note","Ã©"],["content-type","application/json"]],"provider":"stripe","tenant":null,"event_type":{"text":"invoice.paid","signed":true},"event_id":{"text":"evt_1","signed":true},"signed_at":{"secs_since_epoch":1700000000,"nanos_since_epoch":0},"key_index":0,"key_label":null}"#;
const BODY: &str = r#"{"id":"evt_1","type":"invoice.paid"}"#;

fn signer() -> Signer {
    let signer = Signer::new(Provider::stripe(), "whsec_inbox").unwrap();
    signer.at(at(1_700_000_000)).url("/hook?a=1").header("x-note", "é")
}

fn layer() -> WebhookLayer {
    WebhookLayer::new(signer().verifier().clock(|| at(1_700_000_000)).build().unwrap())
}

fn bytes(database: &TestDatabase, hex: &str) -> String {
    match database {
        TestDatabase::Sqlite(_) => format!("X'{hex}'"),
        #[cfg(feature = "postgres")]
        TestDatabase::Postgres { .. } => format!("decode('{hex}', 'hex')"),
    }
}

pub async fn what_is_written_is_format_1(database: TestDatabase) {
    let inbox = database.open().await;
    let app = HandlerLog::default().accepting(layer().inbox(inbox.endpoint("billing")).unwrap());
    send(&app, signer().sign(BODY).unwrap()).await;

    let row = database.sql("SELECT id || ' ' || endpoint || ' ' || event_type || ' ' || event_id FROM {events} WHERE tenant IS NULL AND key_fixes_id = 1 AND received_at > 1700000000000").await;
    assert_eq!(row, ["1 billing invoice.paid evt_1"]);
    let matching = format!(
        "SELECT head FROM {{requests}}, {{events}} WHERE event = id AND key = {} AND body = {}",
        bytes(&database, KEY),
        bytes(&database, &hex::encode(BODY))
    );
    assert_eq!(database.sql(&matching).await, [HEAD]);
    let work = "SELECT event || ' ' || endpoint || ' ' || attempts || failures || crashes FROM {work} WHERE due > 1700000000000 AND coalesce(owner, claimed_at, lease_ends) IS NULL AND error IS NULL";
    assert_eq!(database.sql(work).await, ["1 billing 000"]);
}

pub async fn rows_of_format_1_are_handled(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let key = bytes(&database, KEY);
    let body = bytes(&database, &hex::encode(BODY));
    database.sql(&format!(
        "INSERT INTO {{events}} (id, endpoint, key, event_type, event_id, tenant, received_at, key_fixes_id)
         VALUES (7, 'billing', {key}, 'invoice.paid', 'evt_1', NULL, 1700000000500, 1);
         INSERT INTO {{requests}} VALUES (7, '{HEAD}', {body});
         INSERT INTO {{work}} (event, endpoint, due, owner, claimed_at, lease_ends, attempts, failures, crashes, error)
         VALUES (7, 'billing', 1700000006000, NULL, 1700000001000, 1700000031000, 1, 1, 0, 'it failed');
         INSERT INTO {{attempts}} VALUES (7, 1, 1700000001000, 25, 500, 'it failed')"
    )).await;
    let app = seen.accepting(layer().inbox(inbox.endpoint("billing")).unwrap());
    send(&app, signer().sign(BODY).unwrap()).await;
    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(1, State::Done, &inbox).await;

    let [delivery] = &seen.all()[..] else { panic!("one delivery") };
    assert_eq!(
        (delivery.inbox_id(), delivery.attempt(), delivery.body()),
        (Some(7), Some(2), &BODY.into())
    );
    assert_eq!(delivery.headers()["x-note"].as_bytes(), "é".as_bytes());
    let first = &inbox.show(7).await.unwrap().unwrap().attempts[0];
    assert_eq!(
        (first.started_at, first.duration.unwrap().as_millis(), first.status.unwrap().as_u16()),
        (at(1_700_000_001), 25, 500)
    );
    assert_eq!(inbox.count(&Filter::all()).await.unwrap(), 1);
}

pub async fn an_unreadable_row_is_dead_by_itself(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app = seen.accepting(stripe_layer(inbox.endpoint("stripe")));
    for id in ["a", "b", "c"] {
        deliver(&app, id).await;
    }
    database.sql("UPDATE {requests} SET head = '[' WHERE event = 1; DELETE FROM {requests} WHERE event = 2").await;
    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(2, State::Dead, &inbox).await;
    until_there_are(1, State::Done, &inbox).await;
    assert_eq!(seen.ids(), ["c"]);
    assert_eq!(inbox.show(1).await.unwrap().unwrap().attempts.len(), 1);
}

pub async fn many_may_create_it_at_once(database: TestDatabase) {
    let inboxes = join_all((0..8).map(|_| database.open())).await;
    for (number, inbox) in inboxes.iter().enumerate() {
        deliver(
            &HandlerLog::default().accepting(stripe_layer(inbox.endpoint("stripe"))),
            &number.to_string(),
        )
        .await;
    }
    assert_eq!(events(&inboxes[0]).await.len(), 8);
}

/// The keys are those of version 0.1.1, from the Python function in `docs/deduplication.md`.
pub async fn a_row_counts_after_its_presets_identity_has_changed(database: TestDatabase) {
    let inbox = database.open().await;
    let by_body =
        bytes(&database, "a269ea340648ad63e3986624deb2c3e00fe480a9bf9656d6a267374c9f6f6d2c");
    let by_id =
        bytes(&database, "4f9272124c657e1703df56347e902683d7da7ebb5f246cb0530ad0660323b937");
    let rows = format!(
        "INSERT INTO {{events}} (id, endpoint, key, event_id, received_at, key_fixes_id) VALUES
         (1001, 'chargebee', {by_body}, NULL, 1, 0), (1002, 'okta', {by_id}, 'u1', 1, 1)"
    );
    database.sql(&rows).await;
    for (provider, endpoint, body) in [
        (
            Provider::chargebee(),
            slow_disk_endpoint(&inbox, "chargebee").key_on_signed_bytes(),
            r#"{"id":"ev_1","event_type":"paid","webhook_status":"scheduled"}"#,
        ),
        (
            Provider::okta(),
            slow_disk_endpoint(&inbox, "okta").split_batches(),
            r#"{"eventId":"e","data":{"events":[{"uuid":"u1","eventType":"t"}]}}"#,
        ),
    ] {
        let sender = crate::common::signer(provider);
        let app =
            HandlerLog::default().accepting(crate::common::layer(&sender).inbox(endpoint).unwrap());
        let before = inbox.count(&Filter::all()).await.unwrap();
        for (body, added) in [(body.to_owned(), 0), (body.replace('1', "2"), 1)] {
            assert_eq!(send(&app, sender.sign(&body).unwrap()).await.status, 200);
            assert_eq!(inbox.count(&Filter::all()).await.unwrap(), before + added, "{body}");
        }
    }
}
