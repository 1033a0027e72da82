//! Tests the inbox's logs, spans and metrics.

use std::{future::pending, time::Duration};

use axum::{Json, Router, http::StatusCode};
use axum_webhooks::{Provider, dedup::MemoryStore, inbox::State};
use serde_json::json;
use tracing::Level;

use crate::{
    common::{Logs, layer, send, signer},
    support::*,
};

#[tokio::test]
async fn each_attempt_has_a_span_and_each_failure_a_line_without_the_handlers_words() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::INFO);
    let inbox = database.open().await;
    let app = HandlerLog::default().app(
        stripe_layer(inbox.endpoint("billing").retry_after([SOON]).commit_timeout(NEVER)),
        |_| async {
            tracing::info!("in the handler");
            (StatusCode::BAD_GATEWAY, "confidential")
        },
    );
    let worker = RunningWorker::on(&inbox, &app);
    deliver(&app, r"evt\n1").await;
    deliver(&app, r"evt\n1").await;
    until_there_are(1, State::Dead, &inbox).await;
    worker.stop().await;

    let span = r#"webhook_attempt{provider="stripe" endpoint="billing" inbox_id=1 attempt=2 event_type="invoice.paid" event_id="evt\\n1""#;
    assert!(logs.lines_with("in the handler")[1].contains(span), "{}", logs.text());
    for outcome in ["stored", "duplicate", "retry", "dead"] {
        let closed = logs.lines_with("close time.busy");
        assert_eq!(
            closed.iter().filter(|line| line.contains(&format!("outcome=\"{outcome}\""))).count(),
            1
        );
    }
    assert!(logs.lines_with("WARN")[0].contains("an attempt failed"));
    assert!(logs.lines_with("ERROR")[0].contains("an event is dead"));
    assert!(!logs.text().contains("confidential"));
}

#[tokio::test]
async fn it_says_when_nobody_works_an_endpoint() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::WARN);
    let receiving = database.open().await;
    let working = database.open().await;
    let _worker = RunningWorker::on(
        &working,
        &HandlerLog::default().accepting(stripe_layer(working.endpoint("worked"))),
    );
    for name in ["worked", "forgotten"] {
        deliver(&HandlerLog::default().accepting(stripe_layer(receiving.endpoint(name))), "evt_1")
            .await;
    }
    until(async || !logs.lines_with("no worker takes them").is_empty()).await;
    assert!(logs.text().lines().all(|line| line.contains("endpoint=forgotten")), "{}", logs.text());
}

#[tokio::test]
async fn a_worker_that_is_only_busy_is_not_missed() {
    for (has_worker, expected) in [(true, 1), (false, 3)] {
        let (database, _folder) = TestDatabase::sqlite_file();
        let (logs, _guard) = Logs::capture(Level::WARN);
        let inbox = database.open().await;
        let other = database.open().await;
        let stuck = HandlerLog::default();
        let [busy, queued, foreign] =
            [inbox.endpoint("a"), inbox.endpoint("b"), other.endpoint("z")]
                .map(|endpoint| stuck.app(stripe_layer(endpoint), |_| pending::<()>()));
        deliver(&busy, "evt_1").await;
        let _worker = has_worker.then(|| RunningWorker::spawn(inbox.worker(busy).concurrency(1)));
        until(async || stuck.all().len() == usize::from(has_worker)).await;
        deliver(&queued, "evt_1").await;
        deliver(&foreign, "evt_1").await;
        drop((other, foreign));
        database.sql("UPDATE {work} SET due = due - 60000").await;

        // Endpoints are checked in the order of their names, so `z` is the last.
        until(async || !logs.lines_with("endpoint=z").is_empty()).await;
        assert_eq!(logs.lines_with("no worker takes them").len(), expected, "{}", logs.text());
    }
}

#[tokio::test]
async fn a_crash_is_a_warning_until_the_event_is_dead() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::WARN);
    let inbox = database.open().await;
    let app = HandlerLog::default().accepting(stripe_layer(inbox.endpoint("stripe")));
    for id in ["first crash", "third crash"] {
        deliver(&app, id).await;
    }
    let expired = "owner = 1, claimed_at = 0, lease_ends = 0, crashes = 2 * (event - 1)";
    database.sql(&format!("UPDATE {{work}} SET {expired}")).await;
    let worker = RunningWorker::on(&inbox, &app);
    until_there_are(1, State::Done, &inbox).await;
    worker.stop().await;

    let [warnings, errors] = ["WARN", "ERROR"].map(|level| logs.lines_with(level));
    assert_eq!((warnings.len(), errors.len()), (1, 1), "{}", logs.text());
    assert!(warnings[0].contains("will run again") && warnings[0].contains("inbox_id=1"));
    assert!(errors[0].contains("is dead") && errors[0].contains("inbox_id=2"));
}

#[tokio::test]
async fn nothing_is_silently_off() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::WARN);
    let inbox = database.open().await;
    let said = async |words| {
        until(async || !logs.lines_with(words).is_empty()).await;
        assert_eq!(logs.lines_with(words).len(), 1, "{}", logs.text());
    };

    let worker = RunningWorker::on(&inbox, &Router::new());
    said("the worker has no endpoint").await;
    let stuck = HandlerLog::default();
    let deduplicating = stripe_layer(inbox.endpoint("stripe")).deduplicate(MemoryStore::new());
    let app = stuck.app(deduplicating, |_| pending::<()>());
    said("`deduplicate` does nothing").await;
    send(&app, stripe().sign("{}").unwrap()).await;
    said("an event has no id").await;
    said("an event waits for its route").await;
    worker.stop().await;
    let _other = stripe_layer(inbox.endpoint("stripe").timeout(Duration::MAX));
    said("two layers give one endpoint different").await;

    let worker = RunningWorker::on(&inbox, &app);
    deliver(&app, "evt_1").await;
    // The database shows the event as running before the worker has learnt of its claim.
    until(async || stuck.ids().contains(&"evt_1".to_owned())).await;
    worker.task.abort();
    said("the worker ended before its events were recorded").await;

    let telegram = signer(Provider::telegram());
    let answering = HandlerLog::default()
        .app(layer(&telegram).inbox(inbox.endpoint("bot")).unwrap(), |_| async {
            Json(json!({ "method": "sendMessage" }))
        });
    let _worker = RunningWorker::on(&inbox, &answering);
    send(&answering, telegram.sign(r#"{"update_id":1}"#).unwrap()).await;
    said("an answer that its sender never gets").await;
}

#[cfg(feature = "metrics")]
#[tokio::test]
async fn metrics_count_attempts_and_measure_the_backlog() {
    use std::{cell::RefCell, collections::BTreeMap};

    use metrics_util::debugging::{DebugValue, DebuggingRecorder};

    let recorder = DebuggingRecorder::new();
    let _guard = metrics::set_default_local_recorder(&recorder);
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let app = HandlerLog::default().app(
        stripe_layer(inbox.endpoint("billing").retry_after([SOON]).commit_timeout(NEVER)),
        |_| async { StatusCode::GONE },
    );
    let worker = RunningWorker::on(&inbox, &app);
    deliver(&app, "dies").await;
    until_there_are(1, State::Dead, &inbox).await;
    worker.stop().await;
    deliver(&app, "waits").await;
    inbox.pause("billing").await.unwrap();
    database.sql("UPDATE {work} SET due = due - 60000, attempts = 1, error = 'it failed'").await;

    // Taking a snapshot resets the values, so they are summed here.
    let totals = RefCell::new(BTreeMap::<String, f64>::new());
    until(async || {
        for (key, _, _, value) in recorder.snapshotter().snapshot().into_vec() {
            let labels: Vec<_> = key.key().labels().map(|label| label.value()).collect();
            let mut totals = totals.borrow_mut();
            let total =
                totals.entry(format!("{} {}", key.key().name(), labels.join(" "))).or_default();
            match value {
                DebugValue::Counter(count) => *total += count as f64,
                DebugValue::Gauge(level) => *total = total.max(level.0),
                DebugValue::Histogram(samples) => *total += samples.len() as f64,
            }
        }
        totals
            .borrow()
            .get("webhook_inbox_oldest_due_seconds billing")
            .is_some_and(|age| *age >= 60.0)
    })
    .await;
    let expected = [
        ("webhook_requests_total stripe stored", 2.0),
        ("webhook_inbox_attempts_total billing retry", 1.0),
        ("webhook_inbox_attempts_total billing dead", 1.0),
        ("webhook_inbox_attempt_duration_seconds billing dead", 1.0),
        ("webhook_inbox_events billing dead", 1.0),
        ("webhook_inbox_events billing waiting", 1.0),
        ("webhook_inbox_events billing running", 0.0),
        ("webhook_inbox_retrying_events billing", 1.0),
        ("webhook_inbox_blocked_subjects billing", 0.0),
        ("webhook_inbox_paused billing", 1.0),
    ];
    for (name, value) in expected {
        assert_eq!(totals.borrow()[name], value, "{name}");
    }
}

/// PayPal's events are also looked up by their body, which is a path of its own.
#[cfg(feature = "x509")]
pub async fn check_stored_and_duplicate(database: TestDatabase) {
    let (logs, _guard) = Logs::capture(Level::INFO);
    let inbox = database.open().await;
    let paypal = signer(Provider::paypal());
    let layer = layer(&paypal).inbox(slow_disk_endpoint(&inbox, "paypal")).unwrap();
    let app = HandlerLog::default().accepting(layer);
    for (transmission, id, outcome) in [
        ("t1", "WH-1", "stored"),
        ("t2", "WH-1", "duplicate"),
        ("t1", "WH-2", "duplicate"),
        ("t3", "WH-3", "stored"),
    ] {
        let sender = paypal.clone().header("paypal-transmission-id", transmission);
        send(&app, sender.sign(json!({ "id": id }).to_string()).unwrap()).await;
        let span = logs.lines_with("close time.busy").pop().unwrap();
        assert!(span.contains(&format!("outcome={outcome:?}")), "{transmission}: {span}");
    }
}

#[cfg(feature = "x509")]
#[tokio::test]
async fn the_outcome_says_whether_the_event_was_new() {
    let (database, _folder) = TestDatabase::sqlite_file();
    check_stored_and_duplicate(database).await;
}

#[test]
fn an_event_that_is_not_stored_when_the_runtime_ends_is_logged() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::ERROR);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        let endpoint = database.open().await.endpoint("stripe").commit_timeout(SOON);
        let app = HandlerLog::default().accepting(stripe_layer(endpoint));
        database.sql("ALTER TABLE {requests} RENAME TO unreachable").await;
        assert_eq!(send(&app, event("evt_lost")).await.code(), "inbox_unavailable");
    });
    drop(runtime);
    let lost = logs.lines_with("the runtime is shutting down");
    assert!(lost.len() == 1 && lost[0].contains("evt_lost"), "{}", logs.text());
}
