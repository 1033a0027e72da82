//! Tests subjects and the order of their events.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{Router, http::StatusCode, routing::post};
use axum_webhooks::{
    Delivery, Provider, WebhookLayer,
    inbox::{Endpoint, Filter, Inbox, State},
    layer::Tenant,
};
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::{common::send, support::*};

/// Delivers an event whose id is its subject followed by a digit, such as `a1`.
async fn deliver_all(app: &Router, ids: &[&str]) {
    for id in ids {
        deliver(app, id).await;
    }
}

fn by_letter(endpoint: Endpoint) -> Endpoint {
    endpoint
        .subject(|delivery| Some(delivery.event_id()?.trim_end_matches(char::is_numeric).into()))
}

/// The first attempt at `a1` fails, and its retry is an hour away.
fn failing_once(seen: &HandlerLog, endpoint: Endpoint) -> Router {
    seen.app(stripe_layer(by_letter(endpoint).retry_after([NEVER])), async |delivery| {
        match (delivery.event_id(), delivery.attempt()) {
            (Some("a1"), Some(1)) => StatusCode::BAD_GATEWAY,
            _ => StatusCode::OK,
        }
    })
}

/// Returns the counts of done, failed and dead attempts.
async fn drain(inbox: &Inbox, app: &Router) -> [u64; 3] {
    let drained = inbox.worker(app.clone()).drain().await.unwrap();
    [drained.done, drained.failed, drained.dead]
}

fn ids_of(seen: &HandlerLog, subject: &str) -> Vec<String> {
    seen.ids().into_iter().filter(|id| id.starts_with(subject)).collect()
}

pub async fn all_200_subscriptions_end_active(database: TestDatabase) {
    let statuses = Arc::new(Mutex::new(BTreeMap::new()));
    let replica = async || {
        let inbox = database.open().await;
        let statuses = statuses.clone();
        let handler = async move |delivery: Delivery| {
            let object =
                serde_json::from_slice::<Value>(delivery.body()).unwrap()["data"]["object"].take();
            sleep(SOON * u32::from(object["status"] == "incomplete")).await;
            statuses
                .lock()
                .unwrap()
                .insert(delivery.subject().unwrap().to_owned(), object["status"].clone());
        };
        let layer = stripe_layer(inbox.endpoint("stripe").in_order().commit_timeout(NEVER));
        (inbox, Router::new().route("/hook", post(handler).route_layer(layer)))
    };
    let replicas = [replica().await, replica().await];
    let subscribe = async |numbers: std::ops::Range<u32>| {
        for number in numbers {
            for (status, (_, app)) in ["incomplete", "active"].into_iter().zip(&replicas) {
                let object =
                    json!({ "id": "sub", "customer": format!("cus_{number}"), "status": status });
                let event =
                    json!({ "id": format!("{number} {status}"), "data": { "object": object } });
                let reply = send(app, stripe().sign(event.to_string()).unwrap()).await;
                assert_eq!(reply.status, StatusCode::OK);
            }
        }
    };
    subscribe(0..100).await;
    let _workers = replicas.each_ref().map(|(inbox, app)| RunningWorker::on(inbox, app));
    subscribe(100..200).await;
    until_there_are(400, State::Done, &replicas[0].0).await;
    assert_eq!(statuses.lock().unwrap().values().filter(|status| *status == "active").count(), 200);
    assert_eq!(replicas[0].0.count(&Filter::all().subject("cus_7")).await.unwrap(), 2);
}

pub async fn a_retry_holds_up_its_subject_and_the_operator_sees_it(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app = failing_once(&seen, inbox.endpoint("stripe").in_order());
    deliver_all(&app, &["a1", "a2", "b1", "a3", "a4", "b2"]).await;
    assert_eq!(drain(&inbox, &app).await, [2, 1, 0]);

    let waits: Vec<_> = events(&inbox).await.iter().map(|event| event.waits_for).collect();
    assert_eq!(waits, [None, Some(1), None, Some(1), Some(1), None]);
    let stats = &inbox.stats().await.unwrap()[0];
    assert_eq!((stats.waiting, stats.retrying, stats.blocked_subjects), (4, 1, 1));
    assert_eq!(stats.oldest_due, None);
    assert_eq!(inbox.count(&Filter::all().blocked()).await.unwrap(), 3);

    assert_eq!(inbox.replay(&Filter::all().retrying()).await.unwrap(), 1);
    assert_eq!(drain(&inbox, &app).await, [4, 0, 0]);
    assert_eq!(ids_of(&seen, "a"), ["a1", "a1", "a2", "a3", "a4"]);
}

pub async fn one_at_a_time_lets_later_events_pass_a_retry(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app = failing_once(&seen, inbox.endpoint("stripe").one_at_a_time());
    deliver_all(&app, &["a1", "a2", "a3"]).await;
    assert_eq!(drain(&inbox, &app).await, [2, 1, 0]);
    assert_eq!(seen.ids(), ["a1", "a2", "a3"]);
}

/// The statements are what version 0.1.1 does, which knows nothing of blocked events.
pub async fn a_subject_is_freed_however_the_event_ahead_ends(database: TestDatabase) {
    let inbox = database.open().await;
    let endings = [
        None,
        Some("DELETE FROM {work} WHERE failures > 0"),
        Some("UPDATE {work} SET due = NULL WHERE failures > 0"),
        Some(
            "UPDATE {work} SET owner = 1, claimed_at = 0, lease_ends = 0, crashes = 2 WHERE failures > 0",
        ),
    ];
    for ending in endings {
        let seen = HandlerLog::default();
        let app = failing_once(&seen, inbox.endpoint("stripe").in_order());
        deliver_all(&app, &["a1", "a2", "a3"]).await;
        let worker = RunningWorker::on(&inbox, &app);
        until(async || inbox.count(&Filter::all().retrying()).await.unwrap() == 1).await;
        match ending {
            None => assert_eq!(inbox.discard(&Filter::all().retrying()).await.unwrap(), 1),
            Some(statement) => drop(database.sql(statement).await),
        }
        until(async || seen.ids() == ["a1", "a2", "a3"]).await;
        worker.stop().await;
        inbox.discard(&Filter::all()).await.unwrap();
    }
}

pub async fn a_dead_event_frees_its_subject(database: TestDatabase) {
    let inbox = database.open().await;
    let layer =
        stripe_layer(by_letter(inbox.endpoint("stripe")).in_order().retry_after([Duration::ZERO]));
    let seen = HandlerLog::default();
    let app = seen.app(layer, async |_| StatusCode::BAD_GATEWAY);
    deliver_all(&app, &["a1", "a2"]).await;
    assert_eq!(drain(&inbox, &app).await, [0, 2, 2]);
    assert_eq!(seen.ids(), ["a1", "a1", "a2", "a2"]);
}

/// A replayed event has a lower number than the running one, as has an event that commits late.
pub async fn an_earlier_event_waits_for_the_running_one(database: TestDatabase) {
    let inbox = database.open().await;
    let layer = stripe_layer(by_letter(inbox.endpoint("stripe")).in_order());
    let seen = HandlerLog::default();
    deliver(&seen.accepting(layer.clone()), "a1").await;
    drain(&inbox, &seen.accepting(layer.clone())).await;
    let (app, gate) = seen.gated(layer);
    let _workers = [(); 2].map(|()| RunningWorker::on(&inbox, &app));
    deliver_all(&app, &["a2", "a3"]).await;
    until(async || seen.ids() == ["a1", "a2"]).await;

    inbox.replay(&Filter::all().ids([1])).await.unwrap();
    until(async || events(&inbox).await[0].waits_for == Some(2)).await;
    gate.add_permits(1);
    until_there_are(3, State::Done, &inbox).await;
    assert_eq!(seen.ids(), ["a1", "a2", "a1", "a3"]);
}

pub async fn a_backlog_is_worked_after_its_endpoints_order_has_changed(database: TestDatabase) {
    let inbox = database.open().await;
    let app = failing_once(&HandlerLog::default(), inbox.endpoint("stripe"));
    deliver_all(&app, &["a1", "a2", "a3"]).await;

    let inbox = database.open().await;
    let app = failing_once(&HandlerLog::default(), inbox.endpoint("stripe").in_order());
    assert_eq!(drain(&inbox, &app).await, [0, 1, 0]);

    let inbox = database.open().await;
    let app = failing_once(&HandlerLog::default(), inbox.endpoint("stripe"));
    assert_eq!(drain(&inbox, &app).await, [2, 0, 0]);
}

fn tenants_app(seen: &HandlerLog, endpoint: Endpoint) -> (Router, Arc<tokio::sync::Semaphore>) {
    let layer = WebhookLayer::for_tenants(Provider::stripe(), |request| async move {
        Ok(request.param("tenant").map(|tenant| Tenant::new(tenant, ["whsec_inbox"])))
    });
    let gate = Arc::new(tokio::sync::Semaphore::new(0));
    let closed = gate.clone();
    let app = seen.app(layer.unwrap().inbox(endpoint.commit_timeout(NEVER)).unwrap(), move |_| {
        let gate = closed.clone();
        async move { gate.acquire().await.unwrap().forget() }
    });
    (Router::new().nest("/{tenant}", app), gate)
}

async fn deliver_to(app: &Router, tenant: &str, body: Value) {
    let request = stripe().url(format!("/{tenant}/hook")).sign(body.to_string()).unwrap();
    assert_eq!(send(app, request).await.status, StatusCode::OK);
}

pub async fn a_subject_is_scoped_by_tenant_and_account_and_may_be_absent(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let (app, _gate) = tenants_app(&seen, inbox.endpoint("stripe").in_order());
    let data = json!({ "object": { "customer": "cus_1" } });
    deliver_to(&app, "x", json!({ "id": "1", "data": data })).await;
    deliver_to(&app, "x", json!({ "id": "waits", "data": data })).await;
    deliver_to(&app, "y", json!({ "id": "2", "data": data })).await;
    deliver_to(&app, "x", json!({ "id": "3", "data": data, "account": "acct_1" })).await;
    deliver_to(&app, "x", json!({ "id": "4" })).await;
    deliver_to(&app, "x", json!({ "id": "5" })).await;
    let worker = RunningWorker::on(&inbox, &app);
    until(async || seen.all().len() == 5 && events(&inbox).await[1].waits_for == Some(1)).await;
    assert!(!seen.ids().contains(&"waits".into()));
    worker.task.abort();
}

pub async fn a_tenants_event_takes_the_next_free_slot_despite_a_backlog(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let (app, gate) = tenants_app(&seen, inbox.endpoint("stripe"));
    for number in 0..60 {
        deliver_to(&app, "busy", json!({ "id": number.to_string() })).await;
    }
    let _worker = RunningWorker::spawn(inbox.worker(app.clone()).concurrency(4));
    until(async || seen.all().len() == 4).await;
    for (started, tenant) in [(5, "a"), (6, "z")] {
        deliver_to(&app, tenant, json!({ "id": tenant })).await;
        gate.add_permits(1);
        until(async || seen.all().len() == started).await;
    }
    assert_eq!(seen.ids()[4..], ["a", "z"]);
    gate.add_permits(100);
    until_there_are(62, State::Done, &inbox).await;
}

pub async fn tenants_take_turns(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let (app, gate) = tenants_app(&seen, inbox.endpoint("stripe"));
    for id in ["a1", "a2", "a3", "b1", "b2", "c1"] {
        deliver_to(&app, &id[..1], json!({ "id": id })).await;
    }
    gate.add_permits(6);
    inbox.worker(app).concurrency(1).drain().await.unwrap();
    assert_eq!(seen.ids(), ["a1", "b1", "c1", "a2", "b2", "a3"]);
}

pub async fn a_poison_event_is_found_behind_other_tenants(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let (app, gate) = tenants_app(&seen, inbox.endpoint("stripe"));
    for id in ["a1", "a2", "a3", "a4", "b1", "b2", "b3", "b4", "c1"] {
        deliver_to(&app, &id[..1], json!({ "id": id })).await;
    }
    database.sql("UPDATE {work} SET crashes = 2 WHERE event = 9").await;
    gate.add_permits(9);
    inbox.worker(app).concurrency(3).drain().await.unwrap();
    // The first claim sees it, and the next one takes it.
    assert_eq!(seen.ids().iter().position(|id| id == "c1"), Some(3), "{:?}", seen.ids());
}

pub async fn blocked_events_of_tenants_run_together_once_the_order_is_gone(database: TestDatabase) {
    let inbox = database.open().await;
    let (app, _gate) =
        tenants_app(&HandlerLog::default(), by_letter(inbox.endpoint("s")).in_order());
    for number in 0..200 {
        deliver_to(&app, "x", json!({ "id": format!("a{number}") })).await;
    }
    assert!(inbox.count(&Filter::all().blocked()).await.unwrap() >= 198);

    // One event for each pass of the sweep would take longer than `until` waits.
    let inbox = database.open().await;
    let (app, gate) = tenants_app(&HandlerLog::default(), inbox.endpoint("s"));
    gate.add_permits(200);
    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(200, State::Done, &inbox).await;
}
