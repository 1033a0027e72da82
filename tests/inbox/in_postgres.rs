//! Tests the inbox in PostgreSQL, directly and behind PgBouncer.

use std::{fs, time::Duration};

use axum::http::StatusCode;
use axum_webhooks::inbox::{Inbox, State};
use sqlx::PgPool;

use crate::{
    common::send,
    contract, crashes,
    servers::{
        Backend, Server,
        pgbouncer::{PgBouncer, SETTINGS},
        postgres::Postgres,
    },
    support::*,
};

fn database_in(server: &Server<impl Backend>) -> TestDatabase {
    TestDatabase::Postgres { url: server.url(), application: "billing".into() }
}

#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn it_keeps_the_contract() {
    let strict = ["-c", "default_transaction_isolation=serializable", "-c", "max_connections=300"];
    let server = Server::<Postgres>::start_with(&strict).await;
    contract::check_postgres(&server.url()).await;
    let log = fs::read_to_string(server.site.directory.path().join("log")).unwrap();
    assert!(!log.contains("deadlock detected"), "{log}");
}

#[tokio::test]
#[ignore = "needs PgBouncer installed"]
async fn it_keeps_the_contract_behind_pgbouncer() {
    // A case that locks its table ties up five server connections, and the other cases need some.
    let mut server = Server::<PgBouncer>::start().await;
    server.crash();
    let path = server.site.directory.path().join(SETTINGS);
    let settings = fs::read_to_string(&path).unwrap();
    assert!(settings.contains("pool_size = 4"));
    fs::write(&path, settings.replace("pool_size = 4", "pool_size = 9")).unwrap();
    server.resume().await;
    contract::check_postgres(&server.url()).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn three_kills_lose_nothing() {
    crashes::serve_if_asked().await;
    crashes::kill_three_times(&database_in(&Server::<Postgres>::start().await), 1).await;
}

#[tokio::test]
#[ignore = "needs PgBouncer installed"]
async fn three_kills_behind_pgbouncer_lose_nothing() {
    crashes::serve_if_asked().await;
    crashes::kill_three_times(&database_in(&Server::<PgBouncer>::start().await), 1).await;
}

#[tokio::test]
#[ignore = "needs PgBouncer installed"]
async fn three_kills_among_two_replicas_lose_nothing() {
    crashes::serve_if_asked().await;
    crashes::kill_three_times(&database_in(&Server::<PgBouncer>::start().await), 2).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn a_poisonous_event_dies_without_its_neighbours() {
    crashes::serve_if_asked().await;
    crashes::poison(&database_in(&Server::<Postgres>::start().await)).await;
}

#[cfg(feature = "fetch")]
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PgBouncer installed"]
async fn what_was_sent_to_a_killed_receiver_is_caught_up() {
    crashes::serve_if_asked().await;
    crashes::catch_up::kill_and_catch_up(&database_in(&Server::<PgBouncer>::start().await)).await;
}

/// This crash would lose commits if the inbox followed the server's `synchronous_commit=off`.
#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn a_restart_of_the_database_under_load_loses_nothing() {
    crashes::serve_if_asked().await;
    let mut server = Server::<Postgres>::start_with(&[
        "-c",
        "synchronous_commit=off",
        "-c",
        "wal_writer_delay=10s",
    ])
    .await;
    let database = database_in(&server);
    crashes::interrupt(&database, async || {
        server.crash();
        tokio::time::sleep(Duration::from_secs(4)).await;
        server.resume().await;
    })
    .await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn silent_connections_are_replaced() {
    let server = Server::<Postgres>::start().await;
    let proxy = server.proxy().await;
    let url = server.url_through(&proxy);
    let pool = sqlx::postgres::PgPoolOptions::new().max_connections(2).test_before_acquire(false);
    let inbox = Inbox::postgres(pool.connect(&url).await.unwrap(), "billing").await.unwrap();
    let app = HandlerLog::default().accepting(stripe_layer(inbox.endpoint("stripe")));
    let _worker = RunningWorker::on(&inbox, &app);
    let observer = database_in(&server).open().await;
    deliver(&app, "before").await;
    until_there_are(1, State::Done, &observer).await;

    proxy.silence_open_connections();
    until(async || send(&app, event("after")).await.status == StatusCode::OK).await;
    until_there_are(2, State::Done, &observer).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn names_and_formats_are_checked() {
    let server = Server::<Postgres>::start().await;
    let database = database_in(&server);
    let pool = PgPool::connect(&server.url()).await.unwrap();
    for name in ["", "a b", "a\"; DROP TABLE x; --", "a'", &"x".repeat(41)] {
        let error = Inbox::postgres(pool.clone(), name).await.unwrap_err().to_string();
        assert!(error.contains("up to 40 letters"), "{error}");
    }
    let error = Inbox::existing_postgres(pool.clone(), "billing").await.unwrap_err().to_string();
    assert!(error.contains("no inbox of that name"), "{error}");

    let inbox = database.open().await;
    deliver(&HandlerLog::default().accepting(stripe_layer(inbox.endpoint("stripe"))), "evt_1")
        .await;
    for (name, expected) in [("billing", 1), ("Billing", 0), (&"x".repeat(40), 0)] {
        assert_eq!(
            events(&Inbox::postgres(pool.clone(), name).await.unwrap()).await.len(),
            expected
        );
    }
    let mark = "SELECT obj_description('axum_inbox_events_billing'::regclass, 'pg_class')";
    assert_eq!(database.sql(mark).await, ["axum-webhooks inbox format 1"]);

    database.sql("COMMENT ON TABLE {events} IS 'axum-webhooks inbox format 2'").await;
    let error = database.try_open().await.unwrap_err().to_string();
    assert!(error.contains("it has format 2"), "{error}");
    assert_eq!(database.sql(mark).await, ["axum-webhooks inbox format 2"]);
}

#[cfg(feature = "cli")]
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PgBouncer installed"]
async fn the_command_works_behind_pgbouncer() {
    crate::command::run_an_operators_commands(&database_in(&Server::<PgBouncer>::start().await))
        .await;
}

#[cfg(feature = "cli")]
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PgBouncer installed"]
async fn the_command_searches_groups_pauses_and_counts_refusals() {
    crate::command::work_through_an_incident(&database_in(&Server::<PgBouncer>::start().await))
        .await;
}

#[cfg(feature = "inbox-page")]
#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn the_front_page_counts_and_tells_of_an_outage() {
    use axum::{body::Body, extract::Request};
    use axum_webhooks::inbox::Access;

    let mut server = Server::<Postgres>::start().await;
    let pool = sqlx::postgres::PgPoolOptions::new().acquire_timeout(Duration::from_secs(3));
    let inbox = Inbox::postgres(pool.connect(&server.url()).await.unwrap(), "a").await.unwrap();
    deliver(&HandlerLog::default().accepting(stripe_layer(inbox.endpoint("stripe"))), "evt_1")
        .await;
    let page = inbox.page(Access::check(|_| async { true }));
    assert!(send(&page, Request::new(Body::empty())).await.text.contains("1 event in 24 h"));
    server.crash();
    let reply = send(&page, Request::new(Body::empty())).await;
    assert_eq!(reply.status, StatusCode::SERVICE_UNAVAILABLE);
}

#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn a_migration_tries_again_while_its_table_is_locked() {
    let server = Server::<Postgres>::start().await;
    let database = TestDatabase::Postgres { url: server.url(), application: "shop".into() };
    drop(database.open().await);
    database.sql("DROP INDEX axum_inbox_ready_shop").await;
    let lock = database.lock().await;
    let unlock = async {
        tokio::time::sleep(std::time::Duration::from_secs(2)).await;
        lock.release().await;
    };
    tokio::join!(database.open(), unlock);
    let find = "SELECT indexname::text FROM pg_indexes WHERE indexname = 'axum_inbox_ready_shop'";
    assert_eq!(database.sql(find).await.len(), 1);
}

#[cfg(feature = "x509")]
#[tokio::test]
#[ignore = "needs PostgreSQL installed"]
async fn the_outcome_says_whether_the_event_was_new() {
    let server = Server::<Postgres>::start().await;
    crate::observability::check_stored_and_duplicate(database_in(&server)).await;
}
