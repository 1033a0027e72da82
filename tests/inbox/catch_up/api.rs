//! Tests how catch-up treats GitHub's API: its limits, its links and its faults.

use std::{
    future::pending,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use axum::http::Method;
use axum_webhooks::{
    Secret,
    inbox::{CatchUp, CatchUpMode, State},
};
use serde_json::{Value, json};
use tracing::Level;

use super::{DAY, HOUR, MINUTE, NONE, Receiver};
use crate::{
    clock::{PausedClock, real_sleep},
    common::Logs,
    github_stand_in::{TOKEN, error, response},
    support::*,
};

/// Returns how many seconds from now the stored state says to wait.
pub async fn stored_wait(receiver: &Receiver) -> Option<u64> {
    let stored = receiver.database.sql("SELECT state FROM {catchups}").await;
    let state: Value = serde_json::from_str(stored.first()?).unwrap();
    let until: SystemTime = serde_json::from_value(state["wait_until"].clone()).ok()?;
    Some(until.duration_since(SystemTime::now()).ok()?.as_secs())
}

fn in_seconds(seconds: u64) -> String {
    (SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() + seconds).to_string()
}

#[tokio::test]
async fn after_a_rate_limit_it_waits_and_goes_on_where_it_was() {
    for status in [403, 429] {
        let (database, _folder) = TestDatabase::sqlite_file();
        let receiver = Receiver::start(database).await;
        receiver.github.record("first", HOUR, 0);
        receiver.github.record("second", HOUR, 0);
        receiver
            .github
            .fail_next(Method::POST, error(status, &[("retry-after", "1")], "Slow down"));
        let started = Instant::now();
        assert_eq!(receiver.pass().await, ["first", "second"]);
        assert!(started.elapsed() >= Duration::from_millis(990));
        assert_eq!(receiver.github.state().requests.len(), 4);
    }
}

#[tokio::test]
async fn each_kind_of_rate_limit_is_obeyed_across_a_restart() {
    let reset = in_seconds(1800);
    let used_up = [("x-ratelimit-remaining", "0"), ("x-ratelimit-reset", &reset)];
    let cases = [
        (error(429, &[("retry-after", "600"), used_up[0], used_up[1]], "Slow down"), 600),
        (error(403, &used_up, "API rate limit exceeded"), 1800),
        (response(200, &used_up, &json!([])), 1800),
        (
            error(
                403,
                &[("x-ratelimit-remaining", "9")],
                "You have exceeded a secondary rate limit",
            ),
            60,
        ),
        (error(429, &[], "Too many requests"), 60),
        (error(403, &[], "Resource not accessible by personal access token"), 60),
    ];
    let check = async |(answer, seconds): (_, u64)| {
        let (database, _folder) = TestDatabase::sqlite_file();
        let receiver = Receiver::start(database).await;
        receiver.github.fail_next(Method::GET, answer);
        for _ in 0..2 {
            let worker = receiver.spawn_worker(receiver.catch_up().every(SOON));
            until(async || stored_wait(&receiver).await.is_some()).await;
            real_sleep(Duration::from_millis(3000)).await;
            worker.stop().await;
        }
        assert!(
            (seconds - 50..=seconds).contains(&stored_wait(&receiver).await.unwrap()),
            "{seconds}"
        );
        assert_eq!(receiver.github.state().requests.len(), 1);
        if seconds > 120 {
            assert!(receiver.try_pass().await.unwrap_err().to_string().contains("try again in"));
        }
    };
    futures_util::future::join_all(cases.map(check)).await;
}

#[tokio::test]
async fn the_token_goes_to_no_other_origin_and_a_bad_answer_fails_the_pass() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let receiver = Receiver::start(database).await;
    let github = &receiver.github;
    github.record("lost", DAY, 0);
    let linking =
        |url: &str| response(200, &[("link", &format!("<{url}>; rel=\"next\""))], &json!([]));
    let cases = [
        (linking("https://example.com/deliveries"), "leaves api.github.com"),
        (linking("https://api.github.com.example.com/deliveries"), "leaves"),
        (linking("https://api.github.com@example.com/deliveries"), "leaves"),
        (linking("https://api.github.com:8443/deliveries"), "leaves"),
        (linking("http://api.github.com/deliveries"), "leaves"),
        (linking("//example.com/deliveries"), "leaves"),
        (
            linking("https://api.github.com/repos/acme/shop/hooks/42/deliveries?per_page=100"),
            "does not end",
        ),
        (error(301, &[("location", "https://api.github.com/moved")], "Moved"), "no redirect"),
        (response(200, &[], &json!("x".repeat(1 << 20))), "more than 1048576 bytes"),
        (response(200, &[], &json!({ "message": "hello" })), "not a list of deliveries"),
        (response(200, &[], &json!([{ "id": -1 }])), "not a list of deliveries"),
        (error(502, &[], "Bad Gateway"), "the next pass tries again"),
    ];
    for (number, (answer, expected)) in (1..).zip(cases) {
        github.fail_next(Method::GET, answer);
        let error = receiver.try_pass().await.unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
        assert_eq!(github.state().requests.len(), number, "{error}");
    }
    assert_eq!(receiver.pass().await, ["lost"], "the position has not moved");
}

#[tokio::test]
async fn an_answer_that_never_comes_fails_the_pass() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let receiver = Receiver::start(database).await;
    let (called, mut calls) = tokio::sync::mpsc::unbounded_channel();
    let silent = CatchUp::github_repository("acme/shop", 42, TOKEN).fetcher(move |_| {
        called.send(()).unwrap();
        pending()
    });
    let endpoint = receiver.endpoint();
    let _clock = PausedClock::start();
    let (result, ()) = tokio::join!(endpoint.catch_up_now(&silent, CatchUpMode::DryRun), async {
        calls.recv().await;
        tokio::time::advance(Duration::from_secs(13)).await;
    });
    assert_eq!(result.unwrap_err().to_string(), "api.github.com did not answer within 12 s");
}

#[tokio::test]
async fn a_mistake_is_logged_with_its_fix_and_stops_nothing_else() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::TRACE);
    let receiver = Receiver::start(database).await;
    let hook = |id, token: Secret| CatchUp::github_repository("acme/shop", id, token).every(NEVER);
    let catch_ups = [
        receiver.in_memory(hook(42, "github_pat_wrong".into())),
        receiver.in_memory(hook(43, TOKEN.into())),
        receiver.in_memory(hook(44, Secret::from(TOKEN).expires_at(UNIX_EPOCH))),
        hook(45, TOKEN.into()).fetcher(async |_| Err(format!("no route for {TOKEN}").into())),
        hook(46, TOKEN.into()).fetcher(async |_| panic!("a bug")),
    ];
    assert!(!format!("{catch_ups:?}").contains("github_pat"));
    let endpoint =
        catch_ups.into_iter().fold(receiver.endpoint(), |it, catch_up| it.catch_up(catch_up));
    let worker = RunningWorker::on(&receiver.inbox, &receiver.app(endpoint));
    for fix in [
        "revoked, so give a new one",
        "the hook's id",
        "`expires_at`",
        "for [redacted]",
        "panicked",
    ] {
        until(async || logs.lines_with(fix).iter().any(|line| line.contains("ERROR"))).await;
    }
    assert_eq!(receiver.github.send("live", "push").await, 200);
    until_there_are(1, State::Done, &receiver.inbox).await;
    worker.stop().await;

    let stored = receiver.database.sql("SELECT hook || state FROM {catchups}").await;
    assert_eq!(stored.len(), 5);
    assert!(!stored.concat().contains("github_pat") && !logs.text().contains("github_pat"));
    assert_eq!(receiver.github.take_resent(), NONE);
}

#[tokio::test]
async fn a_pass_that_loses_its_lease_stops() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::WARN);
    let receiver = Receiver::start(database).await;
    receiver.github.fail_next(Method::GET, error(429, &[("retry-after", "600")], "Slow down"));
    let app = receiver.app(receiver.endpoint().catch_up(receiver.catch_up()));
    let _worker = RunningWorker::spawn(receiver.inbox.worker(app).lease(Duration::from_secs(6)));
    until(async || stored_wait(&receiver).await.is_some()).await;
    receiver
        .database
        .sql("UPDATE {catchups} SET owner = 1, lease_ends = lease_ends + 3600000")
        .await;
    until(async || !logs.lines_with("lost its lease to another replica").is_empty()).await;
    assert!(receiver.try_pass().await.unwrap_err().to_string().contains("another pass is running"));
}

#[tokio::test]
async fn logs_metrics_and_the_page_show_what_was_resent_and_given_up() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::INFO);
    #[cfg(feature = "metrics")]
    let recorder = metrics_util::debugging::DebuggingRecorder::new();
    #[cfg(feature = "metrics")]
    let _recording = metrics::set_default_local_recorder(&recorder);
    let receiver = Receiver::start(database).await;
    receiver.answer_with(413);
    receiver.github.record("<b>too_large", MINUTE, 413);
    for _ in 0..6 {
        receiver.pass().await;
    }
    receiver.come_up();
    receiver.github.record("recovered", Duration::ZERO, 0);
    receiver.backdate("checked_at", 4 * DAY).await;
    receiver.pass().await;

    let count = |words| logs.lines_with(words).len();
    assert_eq!(
        ["pass is complete", "to be resent", "gave up", "has a gap"].map(count),
        [7, 6, 1, 1]
    );
    assert!(
        logs.lines_with("gave up")[0].contains("event_id=<b>too_large event_type=push status=413")
    );
    assert!(logs.lines_with("is complete")[6].ends_with("listed=7 resent=1 given_up=1"));

    #[cfg(feature = "metrics")]
    {
        use metrics_util::debugging::DebugValue::{Counter, Gauge};

        let snapshot = recorder.snapshotter().snapshot().into_vec();
        let value = |name: &str| {
            let name = format!("webhook_catch_up_{name}");
            &snapshot.iter().find(|(key, ..)| key.key().name() == name).unwrap().3
        };
        let totals = ["passes_total", "resent_total", "given_up_total", "gaps_total"].map(value);
        assert_eq!(totals, [&Counter(7), &Counter(6), &Counter(1), &Counter(1)]);
        assert!(matches!(value("last_complete_timestamp_seconds"), Gauge(time) if time.0 > 1.7e9));
    }
    #[cfg(feature = "inbox-page")]
    {
        let page = receiver.inbox.page(axum_webhooks::inbox::Access::check(async |_| true));
        let get = async |path| {
            let request = axum::extract::Request::get(path).body(axum::body::Body::empty());
            crate::common::send(&page, request.unwrap()).await.text
        };
        assert!(get("/").await.contains("1 resent, 1 given up"));
        let html = get("/catch-up?endpoint=github").await;
        let (given_up, resent) = html.split_once("Resent most recently").unwrap();
        assert!(given_up.contains("&#60;b&#62;too_large") && !html.contains("<b>"), "{html}");
        assert!(resent.contains(">recovered<") && given_up.contains("too old to check"), "{html}");
    }
}
