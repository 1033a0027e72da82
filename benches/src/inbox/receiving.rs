//! Compares the inbox's acknowledgements with a handler that verifies and makes one `INSERT`.

use std::{
    future::pending,
    time::{Duration, Instant},
};

use axum::{
    Router,
    body::Bytes,
    http::{HeaderMap, StatusCode},
    routing::post,
};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use tokio::{runtime::Runtime, sync::mpsc::unbounded_channel, time::sleep};
use tower::Service;

use super::{Engine, new_event, quantile, sample, send};
use crate::{
    receivers::{Event, check, new_hmac, ours},
    sample::Scheme,
};

const ROUNDS: usize = 7;
const ROUND_DURATION: Duration = Duration::from_millis(700);
const INSERT: &str = "INSERT INTO bench_jobs VALUES ($1, $2) ON CONFLICT DO NOTHING";

pub fn report() {
    println!(
        "\n| Acknowledgements a second | Senders | One `INSERT` | Inbox | Inbox / one `INSERT` |\n|---|---|---|---|---|"
    );
    Runtime::new().unwrap().block_on(async {
        let engines = Engine::all().await;
        for engine in &engines {
            let layer =
                sample().layer().inbox(engine.empty_inbox("receiving").await.endpoint("github"));
            let apps = [one_insert(engine).await, ours::<Event>(layer.unwrap())]
                .map(|app| app.with_state(()));
            for senders in [64, 1] {
                let mut rates = [Vec::new(), Vec::new()];
                for index in (0..2 * ROUNDS).map(|turn| turn % 2) {
                    rates[index].push(
                        send(&apps[index], senders, |_, elapsed| elapsed < ROUND_DURATION).await,
                    );
                }
                let ratio = quantile(
                    rates[0].iter().zip(&rates[1]).map(|(theirs, ours)| ours / theirs).collect(),
                    50,
                );
                let [theirs, ours] = rates.map(|rates| quantile(rates, 50));
                println!(
                    "| {} | {senders} | {theirs:.0} | {ours:.0} | {ratio:.2} |",
                    engine.name()
                );
            }
        }
        println!("\n| From acknowledgement to handler | Median | 99th percentile |\n|---|---|---|");
        for engine in &engines {
            let delays = delays_of_an_idle_worker(engine).await;
            println!(
                "| {} | {:.1} ms | {:.1} ms |",
                engine.name(),
                quantile(delays.clone(), 50),
                quantile(delays, 99)
            );
        }
    });
}

async fn one_insert(engine: &Engine) -> Router {
    macro_rules! app {
        ($pool:expr) => {{
            let pool = $pool;
            let keyed = new_hmac();
            let table = "DROP TABLE IF EXISTS bench_jobs; CREATE TABLE bench_jobs (id TEXT PRIMARY KEY, body BYTEA)";
            sqlx::raw_sql(table).execute(&pool).await.unwrap();
            let handler = move |headers: HeaderMap, body: Bytes| async move {
                if check(Scheme::GitHub, &keyed, &headers, &body).is_none() {
                    return StatusCode::UNAUTHORIZED;
                }
                let id = headers["x-github-delivery"].to_str().unwrap();
                sqlx::query(INSERT).bind(id).bind(&*body).execute(&pool).await.unwrap();
                StatusCode::OK
            };
            Router::new().route("/hook", post(handler))
        }};
    }
    match engine {
        // One connection is SQLite's best case: more would wait for each other's lock.
        Engine::Sqlite(folder) => {
            let file = SqliteConnectOptions::new()
                .filename(folder.path().join("jobs"))
                .create_if_missing(true);
            let durable =
                file.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
            app!(SqlitePoolOptions::new().max_connections(1).connect_lazy_with(durable))
        }
        Engine::Postgres(pool) => app!(pool.clone()),
    }
}

async fn delays_of_an_idle_worker(engine: &Engine) -> Vec<f64> {
    let inbox = engine.empty_inbox("idle").await;
    let sample = sample();
    let (tell, mut started) = unbounded_channel();
    let handler = move || async move { tell.send(Instant::now()).unwrap() };
    let layer = sample.layer().inbox(inbox.endpoint("github")).unwrap();
    let mut app = Router::new().route("/hook", post(handler).route_layer(layer));
    let worker = tokio::spawn(inbox.worker(app.clone()).run(pending()));
    let mut delays = Vec::new();
    for _ in 0..200 {
        sleep(Duration::from_millis(15)).await;
        assert_eq!(app.call(new_event(&sample)).await.unwrap().status(), 200);
        let acknowledged = Instant::now();
        delays.push((started.recv().await.unwrap() - acknowledged).as_secs_f64() * 1e3);
    }
    worker.abort();
    delays
}
