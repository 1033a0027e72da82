//! Tests upgrades from release 0.1.1 and rollbacks to it, against that release's real code.
//!
//! Run them with `--test-threads 1`, because writing a million events can stall the others' commits.

#[path = "../../previous_release/src/receiver.rs"]
mod receiver;
mod replica;

use std::{
    cell::Cell,
    collections::BTreeMap,
    convert::identity,
    time::{Duration, Instant, SystemTime},
};

use futures_util::{StreamExt, future::join_all, stream};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgConnection, sqlite::SqliteConnectOptions};
use tempfile::TempDir;
use tokio::time::sleep;

use self::replica::{Event, Replica, Role, Version};
use crate::{
    servers::{Server, postgres::Postgres},
    support::TestDatabase,
};

const OLD: Version = Version::Old;
const NEW: Version = Version::New(identity);

/// All events of an endpoint have the same subject here.
const ORDERED: Version =
    Version::New(|endpoint| endpoint.in_order().subject(|_| Some("one".into())));

/// Declares each of these functions as a test on SQLite and as a test on PostgreSQL.
macro_rules! on_both_engines {
    ($($test:ident)+) => {
        mod in_sqlite {$(
            #[tokio::test]
            #[ignore = "builds release 0.1.1"]
            async fn $test() {
                let folder = super::TempDir::new().unwrap();
                super::$test(folder.path().join("inbox.db").to_str().unwrap()).await;
            }
        )+}
        mod in_postgres {$(
            #[tokio::test]
            #[ignore = "builds release 0.1.1, and starts its own PostgreSQL"]
            async fn $test() {
                let server = super::Server::<super::Postgres>::start().await;
                super::$test(&server.url()).await;
            }
        )+}
    };
}

on_both_engines! {
    an_upgrade_keeps_events_in_every_state
    a_rollback_keeps_events_in_every_state
    the_old_release_works_an_inbox_that_the_new_code_created
    an_ordered_endpoint_works_what_the_old_release_stored
    the_old_release_works_blocked_events
    old_and_new_replicas_work_side_by_side
    upgrading_a_million_events_fails_no_sender
}

async fn an_upgrade_keeps_events_in_every_state(database: &str) {
    check_version_switch(OLD, NEW, database).await;
}

async fn a_rollback_keeps_events_in_every_state(database: &str) {
    drop(Replica::start(OLD, Role::ReceiveOnly, database).await);
    check_version_switch(NEW, OLD, database).await;
}

async fn the_old_release_works_an_inbox_that_the_new_code_created(database: &str) {
    check_version_switch(NEW, OLD, database).await;
}

async fn an_ordered_endpoint_works_what_the_old_release_stored(database: &str) {
    check_version_switch(OLD, ORDERED, database).await;
}

async fn the_old_release_works_blocked_events(database: &str) {
    let new = Replica::start(ORDERED, Role::Failing, database).await;
    for (id, behaviour) in [("head", "fail"), ("second", "succeed"), ("third", "succeed")] {
        new.deliver(&Event::stripe(id, behaviour)).await;
    }
    until(async || new.runs().len() == 1).await;
    until(async || new.states().await == ["waiting"; 3]).await;
    sleep(Duration::from_millis(300)).await;
    assert_eq!(new.states().await, ["waiting"; 3]);
    drop(new);

    let old = Replica::start(OLD, Role::Succeeding, database).await;
    until(async || old.states().await == ["waiting", "done", "done"]).await;
}

/// Has `from` store events in every state and kills it. Then checks that `to` reads and works them.
async fn check_version_switch(from: Version, to: Version, database: &str) {
    let events = [
        Event::stripe("done", "succeed"),
        Event::stripe("retrying", "fail"),
        Event::github("dead", "fail", 300),
        Event::stripe("running", "hang"),
        Event::stripe("waiting", "succeed"),
        Event::github("waiting_and_large", "succeed", 2 << 20),
    ];
    let worker = Replica::start(from, Role::Failing, database).await;
    for event in &events[..4] {
        worker.deliver(event).await;
    }
    until(async || worker.runs().len() == 4).await;
    until(async || worker.states().await == ["done", "waiting", "dead", "running"]).await;
    let earlier_runs = worker.runs();
    drop(worker);
    // A running event counts as waiting once its lease ends, which must not happen between the reads.
    shift_leases(database, 3_600_000).await;

    let writer = Replica::start(from, Role::ReceiveOnly, database).await;
    for event in &events[4..] {
        writer.deliver(event).await;
    }
    let stored = writer.events().await;
    assert_eq!(stored.len(), events.len());
    drop(writer);

    let reader = Replica::start(to, Role::ReceiveOnly, database).await;
    for duplicate in &events {
        reader.deliver(duplicate).await;
    }
    let read = reader.events().await;
    assert_eq!(read.len(), events.len(), "a duplicate was stored");
    for (read, stored) in read.iter().zip(&stored) {
        for (field, value) in stored.as_object().unwrap() {
            assert!(read[field] == *value, "{field} of {}: {:.300}", read["event_id"], read[field]);
        }
    }
    drop(reader);
    shift_leases(database, -3_600_000).await;

    let worker = Replica::start(to, Role::Succeeding, database).await;
    until(async || worker.runs().len() >= 3).await;
    until(async || worker.states().await == ["done", "waiting", "dead", "done", "done", "done"])
        .await;
    worker.replay_failed().await;
    until(async || worker.states().await == ["done"; 6]).await;

    let runs = worker.runs();
    assert_eq!(runs.len(), 5, "each event but the done one runs once");
    for event in &events[1..] {
        let run = runs.iter().find(|run| run.event_id == event.id).unwrap();
        assert!(run.body == event.body, "the body of {} changed", event.id);
        match earlier_runs.iter().find(|run| run.event_id == event.id) {
            Some(earlier) => assert_eq!((run.attempt, &run.metadata), (2, &earlier.metadata)),
            None => assert_eq!(run.attempt, 1),
        }
    }
}

/// Moves the end of each lease by `millis`.
async fn shift_leases(database: &str, millis: i64) {
    let database = if database.starts_with("postgres://") {
        TestDatabase::Postgres { url: database.into(), application: "billing".into() }
    } else {
        TestDatabase::Sqlite(database.into())
    };
    let shift = format!("UPDATE {{work}} SET lease_ends = lease_ends + {millis} WHERE owner > 0");
    database.sql(&shift).await;
}

async fn old_and_new_replicas_work_side_by_side(database: &str) {
    const EVENTS_PER_PHASE: usize = 250;
    let old = Replica::start(OLD, Role::Busy, database).await;
    let new = Replica::start(NEW, Role::Busy, database).await;
    let mut expected = BTreeMap::new();

    for (phase, receivers) in [("old", &[&old][..]), ("new", &[&new]), ("both", &[&old, &new])] {
        let events = Vec::from_iter((0..EVENTS_PER_PHASE).map(|number| {
            let behaviour = if number % 10 == 0 { "fail-once" } else { "succeed" };
            Event::stripe(&format!("{phase}_{number}"), behaviour)
        }));
        let deliver = async |event| {
            join_all(receivers.iter().map(|replica| replica.deliver(event))).await;
        };
        stream::iter(&events).for_each_concurrent(16, deliver).await;

        for event in events {
            if event.behaviour == "fail-once" {
                expected.insert((event.id.clone(), 2), event.body.clone());
            }
            expected.insert((event.id, 1), event.body);
        }
        until(async || old.runs().len() + new.runs().len() >= expected.len()).await;
        for replica in [&old, &new] {
            let took_part = replica.runs().iter().any(|run| run.event_id.starts_with(phase));
            assert!(took_part, "one replica ran none of the events that {phase} received");
        }
    }

    for replica in [&old, &new] {
        until(async || replica.states().await == ["done"; 3 * EVENTS_PER_PHASE]).await;
    }
    for run in old.runs().into_iter().chain(new.runs()) {
        let body = expected.remove(&(run.event_id.clone(), run.attempt));
        assert_eq!(body, Some(run.body), "attempt {} of {}", run.attempt, run.event_id);
    }
    assert!(expected.is_empty(), "{:?} never ran", expected.keys());
}

#[tokio::test]
#[ignore = "builds release 0.1.1, and starts its own PostgreSQL"]
async fn old_and_new_replicas_share_a_postgres_store() {
    for (creator, joiner) in [(OLD, NEW), (NEW, OLD)] {
        let server = Server::<Postgres>::start().await;
        let first = Replica::start(creator, Role::ReceiveOnly, &server.url()).await;
        let second = Replica::start(joiner, Role::ReceiveOnly, &server.url()).await;

        let done = Event::stripe("done", "succeed");
        assert_eq!(first.deliver_deduplicated(&done).await, 200);
        assert_eq!(second.deliver_deduplicated(&done).await, 200);

        assert_eq!(first.deliver_deduplicated(&Event::stripe("failed", "fail")).await, 500);
        let retry = Event::stripe("failed", "succeed");
        assert_eq!(second.deliver_deduplicated(&retry).await, 200);
        assert_eq!(first.deliver_deduplicated(&retry).await, 200);

        let running = Event::stripe("running", "hang");
        tokio::select! {
            status = first.deliver_deduplicated(&running) => panic!("it answered {status}"),
            () = until(async || first.runs().len() == 3) => {}
        }
        assert_eq!(second.deliver_deduplicated(&running).await, 503);
        assert_eq!(Vec::from_iter(second.runs().into_iter().map(|run| run.event_id)), ["failed"]);
    }
}

async fn upgrading_a_million_events_fails_no_sender(database: &str) {
    let first = Replica::start(OLD, Role::Succeeding, database).await;
    first.deliver(&Event::stripe("first", "succeed")).await;
    until(async || first.states().await == ["done"]).await;
    drop(first);
    add_a_million_events(database).await;

    let old = Replica::start(OLD, Role::Busy, database).await;
    let sent = Cell::new(0);
    let is_sending = Cell::new(true);
    let send_to = async |replica: &Replica| {
        let number = sent.replace(sent.get() + 1);
        replica.deliver(&Event::stripe(&format!("live_{number}"), "succeed")).await;
        sleep(Duration::from_millis(50)).await;
    };
    let keep_sending = async |_| {
        while is_sending.get() {
            send_to(&old).await;
        }
    };
    let upgrade = async {
        until(async || sent.get() >= 20).await;
        let new = Replica::start(NEW, Role::Busy, database).await;
        // Work that the new code starts in the background must not fail a sender either.
        for _ in 0..100 {
            send_to(&new).await;
        }
        is_sending.set(false);
        new
    };
    let (new, _) = tokio::join!(upgrade, join_all((0..4).map(keep_sending)));

    until(async || old.runs().len() + new.runs().len() >= sent.get()).await;
    let mut handled =
        Vec::from_iter(old.runs().into_iter().chain(new.runs()).map(|run| run.event_id));
    let mut expected = Vec::from_iter((0..sent.get()).map(|number| format!("live_{number}")));
    handled.sort();
    expected.sort();
    assert_eq!(handled, expected);
}

/// Copies the inbox's only event a million times. A tenth of the copies wait for a retry tomorrow.
async fn add_a_million_events(database: &str) {
    let is_postgres = database.starts_with("postgres://");
    let [events, requests, work] = ["events", "requests", "work"]
        .map(|name| if is_postgres { format!("axum_inbox_{name}_billing") } else { name.into() });
    let tomorrow = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() + 24 * 3600 * 1000;
    // All copies have one key, which format 1 allows for events with different ids.
    let statements = AssertSqlSafe(format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 1000000 UNION ALL SELECT n + 1 FROM numbers WHERE n < 1999999)
         INSERT INTO {events} (endpoint, key, event_type, event_id, received_at, key_fixes_id)
         SELECT endpoint, key, event_type, 'copy_' || n, received_at, key_fixes_id
         FROM numbers CROSS JOIN (SELECT * FROM {events} WHERE event_id = 'first') AS original;

         INSERT INTO {requests} (event, head, body)
         SELECT id, head, body FROM {events} CROSS JOIN (SELECT * FROM {requests} LIMIT 1) AS original
         WHERE event_id <> 'first';

         INSERT INTO {work} (event, endpoint, due, attempts, failures, error)
         SELECT id, endpoint, {tomorrow}, 1, 1, 'it failed' FROM {events} WHERE id % 10 = 0;

         SELECT count(*) FROM {requests}"
    ));
    let statements = sqlx::raw_sql(statements);
    let count: i64 = if is_postgres {
        let mut connection = PgConnection::connect(database).await.unwrap();
        sqlx::Row::get(&statements.fetch_all(&mut connection).await.unwrap()[0], 0)
    } else {
        let mut connection =
            SqliteConnectOptions::new().filename(database).connect().await.unwrap();
        let rows = statements.fetch_all(&mut connection).await.unwrap();
        // Closing moves the write-ahead log into the file, so the first sender does not wait for that.
        connection.close().await.unwrap();
        sqlx::Row::get(&rows[0], 0)
    };
    assert_eq!(count, 1_000_001);
}

/// Waits until `condition` holds, for at most a minute.
#[track_caller]
fn until(condition: impl AsyncFn() -> bool) -> impl Future<Output = ()> {
    let caller = std::panic::Location::caller();
    let deadline = Instant::now() + Duration::from_secs(60);
    async move {
        while !condition().await {
            assert!(Instant::now() < deadline, "the condition at {caller} never held");
            sleep(Duration::from_millis(100)).await;
        }
    }
}
