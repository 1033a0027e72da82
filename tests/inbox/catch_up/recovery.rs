//! Tests which events are resent, and when. These cases run on both engines.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::SeqCst},
    },
    time::{Duration, SystemTime},
};

use axum::http::Method;
use axum_webhooks::inbox::{CatchUp, CatchUpMode, Filter, State};
use serde_json::json;
use tokio::time::sleep;

use super::{DAY, HOUR, MINUTE, NONE, Receiver};
use crate::{
    common::layer,
    github_stand_in::{TOKEN, error, github},
    support::*,
};

pub async fn only_what_never_arrived_is_resent_from_the_oldest(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    let github = &receiver.github;
    github.record("lost_long_ago", 3 * DAY - HOUR, 502);
    github.record("later_delivered", 2 * DAY, 500);
    github.record("redirected", DAY, 308);
    for number in 0..250 {
        github.record(&format!("delivered_{number}"), 5 * HOUR, 200);
    }
    github.record("later_delivered", 4 * HOUR, 202);
    github.record("delivered_0", 3 * HOUR, 504);
    github.record("no_connection", 2 * HOUR, 0);
    github.record("lost_long_ago", HOUR, 401);
    // A slow commit stores its event although GitHub got 503.
    github.send("slow_commit", "push").await;
    github.state().attempts.last_mut().unwrap().status = 503;

    let dry_run =
        receiver.endpoint().catch_up_now(&receiver.catch_up(), CatchUpMode::DryRun).await.unwrap();
    let missing = ["lost_long_ago", "redirected", "no_connection"];
    assert_eq!(Vec::from_iter(dry_run.resent.iter().map(|event| &event.event_id)), missing);
    assert_eq!((dry_run.listed, github.take_resent()), (258, vec![]));
    assert_eq!(receiver.database.sql("SELECT hook FROM {catchups}").await, NONE);

    assert_eq!(receiver.pass().await, missing);
    receiver.inbox.worker(receiver.app(receiver.endpoint())).concurrency(1).drain().await.unwrap();
    assert_eq!(
        receiver.seen.ids(),
        ["slow_commit", "lost_long_ago", "redirected", "no_connection"]
    );
    assert_eq!(receiver.pass().await, NONE);
    assert_eq!(receiver.database.sql("SELECT hook FROM {missed}").await, NONE);
}

pub async fn the_position_overlaps_and_moves_only_after_a_whole_pass(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    let github = &receiver.github;
    for number in 0..300 {
        github.record(&format!("old_{number}"), DAY, 200);
    }
    github.state().is_list_delayed = true;
    github.record("listed_late", 2 * HOUR + 10 * MINUTE, 0);
    github.state().is_list_delayed = false;
    github.record("newest", 2 * HOUR, 200);
    assert_eq!(receiver.try_pass().await.unwrap().listed, 301);

    github.state().attempts[300].is_listed = true;
    github.record("lost", HOUR, 0);
    github.record("newer", MINUTE, 200);
    github.fail_next(Method::POST, error(500, &[], "Server Error"));
    assert!(receiver.try_pass().await.unwrap_err().to_string().contains("GitHub answered 500"));
    assert_eq!(github.take_resent(), NONE, "later events do not overtake the oldest");

    assert_eq!(receiver.try_pass().await.unwrap().listed, 100, "one page reaches the position");
    assert_eq!(github.take_resent(), ["listed_late", "lost"]);
}

pub async fn a_failed_redelivery_of_a_delivered_event_is_not_repeated(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    let github = &receiver.github;
    github.record("delivered", 2 * DAY, 200);
    for number in 0..250 {
        github.record(&format!("old_{number}"), DAY, 200);
    }
    github.record("newest", HOUR, 200);
    assert_eq!(receiver.pass().await, NONE);
    github.record("delivered", MINUTE, 502);
    assert_eq!(receiver.pass().await, NONE);
}

pub async fn a_refused_event_has_five_tries_and_an_outage_uses_none(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    receiver.github.record("refused", 2 * HOUR, 0);
    for status in [401, 0, 413, 502, 503, 401, 504, 429, 401, 0, 0, 500] {
        receiver.answer_with(status);
        assert_eq!(receiver.pass().await, ["refused"], "{status}");
    }
    receiver.come_up();
    for _ in 0..2 {
        let report = receiver.try_pass().await.unwrap();
        let [event] = &report.given_up[..] else { panic!("{report:?}") };
        assert_eq!((&*event.event_id, event.tries, event.status), ("refused", 5, 500));
    }
    assert_eq!(receiver.github.take_resent(), NONE);

    receiver
        .endpoint()
        .catch_up_now(&receiver.catch_up(), CatchUpMode::RetryGivenUp)
        .await
        .unwrap();
    assert_eq!(receiver.inbox.count(&Filter::all()).await.unwrap(), 1);
    assert!(receiver.try_pass().await.unwrap().given_up.is_empty());
}

pub async fn an_accepted_request_is_no_delivery(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    let github = &receiver.github;
    github.record("dropped", 2 * HOUR, 0);
    github.record("newest", MINUTE, 200);
    github.state().drops_resends = true;
    // The position has passed the event after the first of these.
    for _ in 0..5 {
        assert_eq!(receiver.pass().await, ["dropped"]);
    }
    assert_eq!(receiver.pass().await, NONE);

    // The last request did lead to an attempt, which found an outage and was listed late.
    github.record("dropped", Duration::ZERO, 502);
    assert_eq!(receiver.pass().await, ["dropped"]);
}

pub async fn an_event_that_github_will_not_resend_holds_up_no_other(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    let github = &receiver.github;
    for guid in ["fails", "invalid", "fine"] {
        github.record(guid, HOUR, 0);
    }
    for status in [500, 500, 422] {
        github.fail_next(Method::POST, error(status, &[], "No"));
    }
    for resent in [&[][..], &["fine"]] {
        receiver.try_pass().await.unwrap_err();
        assert_eq!(github.take_resent(), resent);
    }
    assert_eq!(receiver.pass().await, ["fails", "invalid"]);
}

pub async fn the_filter_and_the_retention_limit_a_pass(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    let github = &receiver.github;
    github.record("maybe_purged", 2 * DAY, 503);
    for kind in ["star", "fork", "push"] {
        github.record(kind, 3 * HOUR, 0);
        github.state().attempts.last_mut().unwrap().event = kind.into();
    }
    github.record("newest", HOUR, 200);
    let state = async || receiver.database.sql("SELECT state FROM {catchups}").await.concat();
    let work = async |types: &[&str]| {
        let inbox = receiver.database.open().await;
        let catch_up = receiver.catch_up().event_types(types.iter().copied());
        let endpoint = inbox.endpoint("github").retention(DAY).catch_up(catch_up);
        let worker = RunningWorker::on(&inbox, &receiver.app(endpoint));
        until(async || state().await.contains(&json!(types).to_string())).await;
        worker.stop().await;
        github.take_resent()
    };
    assert_eq!(work(&["push"]).await, ["push"]);
    assert_eq!(receiver.pass().await, NONE, "a pass by hand takes the worker's filter");

    let forks = receiver.catch_up().event_types(["fork"]);
    receiver.endpoint().catch_up_now(&forks, CatchUpMode::Resend).await.unwrap();
    assert_eq!(github.take_resent(), ["fork"]);
    assert!(state().await.contains(r#""event_types":["push"]"#), "the position is the worker's");

    assert_eq!(work(&["push", "star"]).await, ["star"], "a new filter looks back again");
}

pub async fn a_token_that_may_only_read_uses_no_try(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    receiver.github.record("lost", HOUR, 0);
    for _ in 0..7 {
        receiver.github.fail_next(Method::POST, error(404, &[], "Not Found"));
    }
    for _ in 0..7 {
        assert!(receiver.try_pass().await.unwrap_err().to_string().contains("write access"));
    }
    assert_eq!(receiver.pass().await, ["lost"]);
}

pub async fn a_gap_older_than_github_keeps_deliveries_is_reported(database: TestDatabase) {
    for (api_url, kept) in
        [("https://api.github.com", 3 * DAY), ("https://git.example.com/api/v3", 7 * DAY)]
    {
        let receiver = Receiver::start(database.clone()).await;
        database.sql("DELETE FROM {catchups}").await;
        receiver.github.state().api_url = api_url.into();
        let catch_up = receiver.catch_up().api_url(api_url);
        let gap = async || {
            receiver.endpoint().catch_up_now(&catch_up, CatchUpMode::Resend).await.unwrap().gap
        };
        assert_eq!(gap().await, None);
        receiver.backdate("checked_at", kept - HOUR).await;
        assert_eq!(gap().await, None);
        receiver.backdate("checked_at", kept + HOUR).await;
        let found = gap().await.unwrap();
        assert_eq!(found.end.duration_since(found.start).unwrap().as_secs() / 600, 6);
        assert_eq!(gap().await, None, "it is reported once");
    }
}

pub async fn the_worker_catches_up_soon_after_it_starts_and_then_regularly(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    assert_eq!(receiver.pass().await, NONE);
    receiver.github.record("during_the_deploy", MINUTE, 502);
    let worker = receiver.spawn_worker(receiver.catch_up());
    until_there_are(1, State::Done, &receiver.inbox).await;
    worker.stop().await;

    let _worker = receiver.spawn_worker(receiver.catch_up().every(SOON));
    for (count, guid) in [(2, "second"), (3, "third")] {
        receiver.github.record(guid, Duration::ZERO, 0);
        until_there_are(count, State::Done, &receiver.inbox).await;
    }
    assert_eq!(receiver.github.take_resent(), ["during_the_deploy", "second", "third"]);
}

pub async fn one_replica_runs_a_pass_at_a_time(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    for number in 0..20 {
        receiver.github.record(&format!("lost_{number}"), HOUR, 0);
    }
    let [active, overlaps] = [(); 2].map(|()| Arc::new(AtomicU32::new(0)));
    let mut workers = Vec::new();
    for _ in 0..2 {
        let shared = (receiver.github.clone(), active.clone(), overlaps.clone());
        let catch_up = CatchUp::github_repository("acme/shop", 42, TOKEN).every(SOON).fetcher(
            move |request| {
                let (stand_in, active, overlaps) = shared.clone();
                async move {
                    overlaps.fetch_add(active.fetch_add(1, SeqCst), SeqCst);
                    sleep(SOON).await;
                    let response = stand_in.answer(request).await;
                    active.fetch_sub(1, SeqCst);
                    Ok(response)
                }
            },
        );
        let inbox = receiver.database.open().await;
        let layer = layer(&github()).inbox(inbox.endpoint("github").catch_up(catch_up)).unwrap();
        workers.push(RunningWorker::on(&inbox, &receiver.seen.accepting(layer)));
    }
    until_there_are(20, State::Done, &receiver.inbox).await;
    until(async || receiver.github.state().requests.len() > 30).await;
    assert_eq!((receiver.github.take_resent().len(), overlaps.load(SeqCst)), (20, 0));
}

pub async fn a_worker_repeats_few_requests_while_the_receiver_is_down(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    receiver.answer_with(502);
    let lost = Vec::from_iter((0..15).map(|number| format!("lost_{number}")));
    lost.iter().for_each(|guid| receiver.github.record(guid, HOUR, 502));
    let _worker = receiver.spawn_worker(receiver.catch_up().every(SOON));
    until(async || receiver.github.state().resent.len() >= 35).await;
    assert_eq!(
        receiver.github.state().resent[..35],
        [&lost[..], &lost[..10], &lost[..10]].concat()
    );

    receiver.come_up();
    until_there_are(15, State::Done, &receiver.inbox).await;
}

pub async fn a_removed_hook_is_forgotten_after_30_days_without_a_pass(database: TestDatabase) {
    let receiver = Receiver::start(database).await;
    receiver.answer_with(413);
    receiver.github.record("refused", HOUR, 413);
    receiver.pass().await;
    let stored = receiver.database.sql("SELECT state FROM {catchups}").await;
    let mut state: serde_json::Value = serde_json::from_str(&stored[0]).unwrap();
    // The hook that is still configured has to wait, so that it stores no new pass.
    state["wait_until"] = json!(SystemTime::now() + DAY);
    let mut ended = |days: u32| {
        state["last_pass"]["ended_at"] = json!(SystemTime::now() - days * DAY);
        state.to_string()
    };
    let (recent, old) = (ended(29), ended(31));
    let statements = format!(
        "UPDATE {{catchups}} SET state = '{old}';
         INSERT INTO {{catchups}} VALUES ('github', 'recent', NULL, 0, 0, '{recent}'),
             ('another', 'old', NULL, 0, 0, '{old}'), ('github', 'removed', NULL, 0, 0, '{old}');
         INSERT INTO {{missed}} SELECT endpoint, 'removed', event_id, state FROM {{missed}}"
    );
    receiver.database.sql(&statements).await;

    let hooks = async |table| receiver.database.sql(&format!("SELECT hook FROM {table}")).await;
    let worker = receiver.spawn_worker(receiver.catch_up());
    until(async || !hooks("{catchups}").await.contains(&"removed".into())).await;
    worker.stop().await;
    assert_eq!((hooks("{catchups}").await.len(), hooks("{missed}").await.len()), (3, 1));
}
