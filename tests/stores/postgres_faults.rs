//! Tests `PostgresStore` with silent connections, locks, and handlers that misuse the pool.

use std::time::Duration;

use axum_webhooks::dedup::{Claim, Deduplication, EventKey, PostgresStore, Store};
use futures_util::future::join_all;
use sqlx::{PgPool, postgres::PgPoolOptions};
use tokio::time::{sleep, timeout};

use crate::{
    contract::{FIRST, LONG, SECOND},
    in_postgres::{run, start},
    servers::{Backend, Server, pgbouncer::PgBouncer, postgres::Postgres, proxy::Proxy},
    support::{App, count, until},
};

const KEY: EventKey = EventKey::from_bytes([0x5e; 32]);
const DONE: &str = "axum_webhooks_events WHERE owner IS NULL";

/// Blocks writes but not reads, as `CREATE INDEX` does.
const LOCK_TABLE: &str = "BEGIN; LOCK TABLE axum_webhooks_events IN SHARE MODE";

async fn migrated(pool: &PgPool) -> PostgresStore {
    let store = PostgresStore::new(pool.clone());
    store.migrate().await.unwrap();
    store
}

async fn pool_of(size: u32, url: &str) -> PgPool {
    PgPoolOptions::new().max_connections(size).connect(url).await.unwrap()
}

async fn behind_proxy<B: Backend>(pool_size: u32) -> (Server<B>, Proxy, PostgresStore) {
    let server = Server::<B>::start().await;
    let proxy = server.proxy().await;
    let store = migrated(&pool_of(pool_size, &server.url_through(&proxy)).await).await;
    (server, proxy, store)
}

async fn silence_in_mid_reply<B: Backend>() {
    let (_server, proxy, store) = behind_proxy::<B>(1).await;
    let app = App::new(store);
    // These end the replies to the lookup of the old key, to the claim, and to the completion.
    for (number, reply) in ["SELECT 0", "acquired", "done"].into_iter().enumerate() {
        let id = format!("evt_{number}");
        proxy.silence_after_reply_containing(reply.as_bytes());
        assert_eq!(app.send(&id).await.status, 200, "silent after {reply}");
        assert!(!proxy.has_pending_trigger());
        assert_eq!(app.send(&id).await.status, 200);
        assert_eq!(app.runs(), number + 1);
    }
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn a_connection_that_goes_silent_in_mid_reply_fails_no_sender() {
    silence_in_mid_reply::<Postgres>().await;
}

#[tokio::test]
#[ignore = "starts its own PgBouncer and PostgreSQL"]
async fn a_connection_to_pgbouncer_that_goes_silent_in_mid_reply_fails_no_sender() {
    silence_in_mid_reply::<PgBouncer>().await;
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn a_warm_pool_that_goes_silent_fails_no_sender() {
    let (_server, proxy, store) = behind_proxy::<Postgres>(10).await;
    let app = App::new(store);
    assert_eq!(app.send_many("before", 30).await, 30);
    proxy.silence_open_connections();
    for number in 0..12 {
        assert_eq!(app.send(&format!("after_{number}")).await.status, 200);
    }
    assert_eq!(app.runs(), 42);
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn the_store_serves_within_ten_seconds_of_a_total_outage() {
    let (_server, proxy, store) = behind_proxy::<Postgres>(10).await;
    let app = App::new(store);
    assert_eq!(app.send_many("before", 30).await, 30);
    proxy.set_black_hole(true);
    proxy.silence_open_connections();
    assert_eq!(app.send_many("during", 30).await, 0);
    proxy.heal();
    until(async || app.send_many("during", 30).await == 30).await;
    assert_eq!(app.runs(), 60);
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn the_store_reconnects_when_that_takes_longer_than_its_timeout() {
    let server = Server::<Postgres>::start().await;
    let proxy = server.proxy().await;
    let slow_to_connect = PgPoolOptions::new().after_connect(|_, _| {
        Box::pin(async {
            sleep(Duration::from_secs(1)).await;
            Ok(())
        })
    });
    let store = migrated(&slow_to_connect.connect_lazy(&server.url_through(&proxy)).unwrap()).await;
    let app = App::new(Deduplication::new(store).store_timeout(Duration::from_millis(500)));
    proxy.reset_open_connections();
    until(async || app.send("evt_1").await.status == 200).await;
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn migrate_and_purge_replace_a_silent_connection() {
    let (_server, proxy, store) = behind_proxy::<Postgres>(1).await;
    let limit = Duration::from_secs(10);
    proxy.silence_open_connections();
    timeout(limit, store.migrate()).await.unwrap().unwrap();
    proxy.silence_open_connections();
    assert_eq!(timeout(limit, store.purge()).await.unwrap().unwrap(), 0);
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn handlers_that_use_up_the_pool_block_neither_claims_nor_renewals() {
    let server = Server::<Postgres>::start().await;
    let other_replica = App::new(migrated(&pool_of(2, &server.url()).await).await);
    for size in [1, 2, 10] {
        let pool = pool_of(size, &server.url()).await;
        let options = Deduplication::new(migrated(&pool).await).lease(Duration::from_secs(3));
        let app = App::with_handler(options, move || {
            let pool = pool.clone();
            async move {
                // The handlers that get no connection stand for those that wait for one.
                let _held = timeout(Duration::from_secs(1), pool.acquire()).await;
                sleep(Duration::from_secs(9)).await;
            }
        });
        let prefix = format!("pool_{size}");
        let later = async {
            until(async || app.runs() == 16).await;
            // By then, a lease that was not renewed has expired.
            sleep(Duration::from_secs(4)).await;
            assert_eq!(other_replica.send_many(&prefix, 16).await, 0, "pool of {size}");
            assert_eq!(app.send(&format!("{prefix}_0")).await.code(), "in_progress");
        };
        assert_eq!(tokio::join!(app.send_many(&prefix, 16), later).0, 16);
    }
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn a_pooled_connection_that_was_left_in_a_transaction_loses_no_record() {
    let (server, observer, _) = start().await;
    let pool = pool_of(1, &server.url()).await;
    let app = App::new(migrated(&pool).await);
    run(&pool, "BEGIN").await;
    assert_eq!(app.send_many("open", 5).await, 5);
    assert_eq!(count(&observer, DONE).await, 5);

    sqlx::raw_sql("SELECT 1 / 0").execute(&pool).await.unwrap_err();
    assert_eq!(app.send_many("aborted", 5).await, 5);
    assert_eq!(count(&observer, DONE).await, 10);
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn a_claim_that_timed_out_on_a_lock_does_not_block_the_retry() {
    let (server, pool, _) = start().await;
    let app = App::new(migrated(&pool).await);
    let locker = pool_of(1, &server.url()).await;
    for round in 0..3 {
        let id = format!("evt_{round}");
        run(&locker, LOCK_TABLE).await;
        assert_eq!(app.send(&id).await.code(), "store_unavailable");
        sleep(Duration::from_millis(100)).await;
        run(&locker, "COMMIT").await;
        // The sleep lets the abandoned claim go first. If that stayed, it would block the event for
        // 30 s, which is longer than `until` waits.
        sleep(Duration::from_millis(500)).await;
        until(async || app.send(&id).await.code().is_empty()).await;
    }
    assert_eq!(app.runs(), 3);
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn a_release_does_not_overtake_its_owners_cancelled_claim() {
    let (_server, pool, store) = start().await;
    store.migrate().await.unwrap();
    let slow_inserts = "
        CREATE FUNCTION slow_insert() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_sleep(0.5); RETURN NEW; END';
        CREATE TRIGGER slow_insert BEFORE INSERT ON axum_webhooks_events
            FOR EACH ROW EXECUTE FUNCTION slow_insert()";
    run(&pool, slow_inserts).await;

    timeout(Duration::from_millis(200), store.claim(KEY, FIRST, LONG)).await.unwrap_err();
    store.release(KEY, FIRST).await.unwrap();
    sleep(Duration::from_secs(1)).await;
    assert_eq!(store.claim(KEY, SECOND, LONG).await.unwrap(), Claim::Acquired);
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn an_operation_waits_for_a_lock_for_as_long_as_its_caller_does() {
    let (server, pool, _) = start().await;
    run(&pool, "ALTER DATABASE postgres SET lock_timeout = '10ms'").await;
    let store = migrated(&pool_of(2, &server.url()).await).await;
    let locker = pool_of(1, &server.url()).await;
    run(&locker, LOCK_TABLE).await;
    let unlock = async {
        sleep(Duration::from_secs(3)).await;
        run(&locker, "COMMIT").await;
    };
    let (claim, purged, ()) = tokio::join!(store.claim(KEY, FIRST, LONG), store.purge(), unlock);
    assert_eq!(claim.unwrap(), Claim::Acquired);
    assert_eq!(purged.unwrap(), 0);
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn an_operation_keeps_its_connection_while_it_waits_for_a_lock() {
    let (server, proxy, store) = behind_proxy::<Postgres>(2).await;
    let locker = pool_of(1, &server.url()).await;
    run(&locker, LOCK_TABLE).await;
    let before = proxy.accepted_connections();
    let unlock = async {
        sleep(Duration::from_secs(5)).await;
        run(&locker, "COMMIT").await;
    };
    let (claim, ()) = tokio::join!(store.claim(KEY, FIRST, LONG), unlock);
    assert_eq!(claim.unwrap(), Claim::Acquired);
    // There were about ten lock timeouts. A busy machine may make a few of them look like silence.
    assert!(proxy.accepted_connections() - before < 5);
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn a_flood_during_a_long_lock_opens_a_bounded_number_of_connections() {
    let (server, observer, _) = start().await;
    let url = format!("{}&application_name=store", server.url());
    let pool = PgPoolOptions::new().max_connections(50).connect_lazy(&url).unwrap();
    let options = Deduplication::new(migrated(&pool).await);
    let app = App::new(options.store_timeout(Duration::from_millis(200)));
    let locker = pool_of(1, &server.url()).await;
    run(&locker, LOCK_TABLE).await;

    let mut most = 0;
    for _ in 0..25 {
        assert_eq!(app.send_many("evt", 60).await, 0);
        let open = count(&observer, "pg_stat_activity WHERE application_name = 'store'").await;
        most = most.max(open);
    }
    // The store has 11. The server still lists those that it has only just replaced.
    assert!((1..=22).contains(&most), "{most} connections");
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn a_healthy_store_reuses_no_more_connections_than_its_limit() {
    // One more than the pool's size, or than 10, is for deleting expired rows.
    for (pool_size, limit) in [(1, 2), (2, 3), (50, 11)] {
        let (_server, proxy, store) = behind_proxy::<Postgres>(pool_size).await;
        let claim = async |byte| store.claim(EventKey::from_bytes([byte; 32]), FIRST, LONG).await;
        for claim in join_all((0..100).map(claim)).await {
            assert_eq!(claim.unwrap(), Claim::Acquired);
        }
        // The user's pool has opened one too.
        let opened = proxy.accepted_connections() - 1;
        assert!(opened <= limit, "{opened} connections for a pool of {pool_size}");
    }
}

#[tokio::test]
#[ignore = "starts its own PostgreSQL"]
async fn a_slow_purge_fails_no_sender() {
    let (server, observer, _) = start().await;
    let store = migrated(&pool_of(1, &server.url()).await).await;
    let slow_backlog = "
        INSERT INTO axum_webhooks_events SELECT int4send(n), NULL, now() - interval '1 second'
        FROM generate_series(1, 1500) AS n;
        CREATE FUNCTION slow_delete() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_sleep(3); RETURN NULL; END';
        CREATE TRIGGER slow_delete BEFORE DELETE ON axum_webhooks_events
            FOR EACH STATEMENT EXECUTE FUNCTION slow_delete()";
    run(&observer, slow_backlog).await;
    let app = App::new(store);
    until(async || {
        assert_eq!(app.send("evt_1").await.status, 200);
        count(&observer, "axum_webhooks_events").await == 1
    })
    .await;
}
