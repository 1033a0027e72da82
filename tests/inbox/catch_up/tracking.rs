//! Tests what becomes of a missed event over hours and days.

use std::time::{Duration, SystemTime};

use axum::http::Method;
use axum_webhooks::inbox::{CatchUpMode, MissedEvent};
use serde_json::{Value, json};
use tempfile::TempDir;
use tracing::Level;

use super::{DAY, HOUR, MINUTE, NONE, Receiver};
use crate::{common::Logs, github_stand_in::error, support::*};

/// Returns a receiver whose one missed event has been asked for once, in vain.
async fn with_tracked_event() -> (Receiver, TempDir) {
    let (database, folder) = TestDatabase::sqlite_file();
    let receiver = Receiver::start(database).await;
    receiver.github.record("lost", HOUR, 413);
    receiver.github.state().drops_resends = true;
    assert_eq!(receiver.pass().await, ["lost"]);
    (receiver, folder)
}

async fn backdate_missed(receiver: &Receiver, id: &str, field: &str, age: Duration) {
    let row = format!("WHERE event_id = '{id}'");
    let stored = receiver.database.sql(&format!("SELECT state FROM {{missed}} {row}")).await;
    let mut state: Value = serde_json::from_str(&stored[0]).unwrap();
    state[field] = json!(SystemTime::now() - age);
    receiver.database.sql(&format!("UPDATE {{missed}} SET state = '{state}' {row}")).await;
}

async fn tracked(receiver: &Receiver) -> Vec<String> {
    receiver.database.sql("SELECT event_id FROM {missed}").await
}

#[tokio::test]
async fn an_event_is_given_up_once_github_has_dropped_it_and_forgotten_after_30_days() {
    let (logs, _guard) = Logs::capture(Level::ERROR);
    let (receiver, _folder) = with_tracked_event().await;
    for days in [4, 29] {
        backdate_missed(&receiver, "lost", "first_sent_at", days * DAY).await;
        assert_eq!(receiver.try_pass().await.unwrap().given_up.len(), 1);
        assert_eq!(logs.lines_with("gave up").len(), 1);
    }
    assert_eq!(receiver.github.take_resent(), NONE);

    // An operator may still ask for it.
    let retry = CatchUpMode::RetryGivenUp;
    receiver.endpoint().catch_up_now(&receiver.catch_up(), retry).await.unwrap();
    assert_eq!(receiver.github.take_resent(), ["lost"]);

    backdate_missed(&receiver, "lost", "first_sent_at", 31 * DAY).await;
    assert_eq!(receiver.try_pass().await.unwrap().given_up.len(), 1);
    assert!(receiver.try_pass().await.unwrap().given_up.is_empty());
    assert_eq!(tracked(&receiver).await, NONE);
}

#[tokio::test]
async fn an_event_that_was_delivered_elsewhere_is_forgotten() {
    let (receiver, _folder) = with_tracked_event().await;
    receiver.github.record("lost", Duration::ZERO, 200);
    assert_eq!(receiver.pass().await, NONE);
    assert_eq!(tracked(&receiver).await, NONE);
}

#[tokio::test]
async fn a_refused_request_uses_a_try_and_a_dry_run_changes_nothing() {
    let (logs, _guard) = Logs::capture(Level::WARN);
    let (receiver, _folder) = with_tracked_event().await;
    receiver.github.fail_next(Method::POST, error(422, &[], "No"));
    receiver.pass().await;
    assert_eq!(logs.lines_with("GitHub answered 422").len(), 1);

    receiver.github.record("new", Duration::ZERO, 413);
    let endpoint = receiver.endpoint();
    let report = endpoint.catch_up_now(&receiver.catch_up(), CatchUpMode::DryRun).await.unwrap();
    let tries = |event: &MissedEvent| (event.event_id.clone(), event.tries);
    assert_eq!(
        Vec::from_iter(report.resent.iter().map(tries)),
        [("lost".into(), 2), ("new".into(), 0)]
    );
    assert_eq!(tracked(&receiver).await, ["lost"]);
}

#[tokio::test]
async fn a_dry_run_takes_the_workers_event_types() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let receiver = Receiver::start(database).await;
    let worker = receiver.spawn_worker(receiver.catch_up().event_types(["issues"]));
    let has_passed = "SELECT hook FROM {catchups} WHERE ended_at > 0";
    until(async || !receiver.database.sql(has_passed).await.is_empty()).await;
    worker.stop().await;

    receiver.github.record("a push", MINUTE, 0);
    let endpoint = receiver.endpoint();
    let report = endpoint.catch_up_now(&receiver.catch_up(), CatchUpMode::DryRun).await.unwrap();
    assert!(report.listed == 1 && report.resent.is_empty(), "{report:?}");
}

#[tokio::test]
async fn in_an_outage_an_event_behind_the_oldest_ten_is_repeated_hourly_or_by_hand() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let receiver = Receiver::start(database).await;
    receiver.answer_with(502);
    let lost = Vec::from_iter((0..12).map(|number| format!("lost_{number}")));
    lost.iter().for_each(|guid| receiver.github.record(guid, 2 * HOUR, 502));
    for _ in 0..2 {
        assert_eq!(receiver.pass().await, lost);
    }

    backdate_missed(&receiver, "lost_10", "requested_at", 59 * MINUTE).await;
    backdate_missed(&receiver, "lost_11", "requested_at", 61 * MINUTE).await;
    let worker = receiver.spawn_worker(receiver.catch_up());
    let has_passed = "SELECT hook FROM {catchups} WHERE ended_at > 0";
    until(async || !receiver.database.sql(has_passed).await.is_empty()).await;
    worker.stop().await;
    assert_eq!(receiver.github.take_resent(), [&lost[..10], &lost[11..]].concat());
}

#[tokio::test]
async fn the_wait_doubles_if_a_second_rate_limit_names_no_time() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let receiver = Receiver::start(database).await;
    receiver.github.fail_next(Method::GET, error(429, &[("retry-after", "1")], "Slow down"));
    receiver.github.fail_next(Method::GET, error(429, &[], "Slow down"));
    let _worker = receiver.spawn_worker(receiver.catch_up());
    let is_doubled = |seconds| (61..=120).contains(&seconds);
    until(async || super::api::stored_wait(&receiver).await.is_some_and(is_doubled)).await;
}

#[tokio::test]
async fn a_failed_pass_still_reports_what_was_given_up() {
    let (receiver, _folder) = with_tracked_event().await;
    backdate_missed(&receiver, "lost", "first_sent_at", 4 * DAY).await;
    receiver.pass().await;
    receiver.github.fail_next(Method::GET, error(502, &[], "Bad Gateway"));
    receiver.try_pass().await.unwrap_err();
    let stored = receiver.database.sql("SELECT state FROM {catchups}").await;
    assert!(stored[0].contains(r#""given_up":1,"error":"GitHub answered 502"#), "{stored:?}");
}
