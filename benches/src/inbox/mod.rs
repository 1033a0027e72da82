//! Benchmarks the inbox on a real disk: SQLite in the temporary folder, and PostgreSQL at `DATABASE_URL`.

pub mod backlog;
pub mod graphile;
pub mod large_bodies;
pub mod ordering;
pub mod page;
pub mod receiving;

use std::{
    fs,
    sync::Arc,
    sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use axum::{Router, extract::Request};
use axum_webhooks::inbox::Inbox;
use futures_util::future::try_join_all;
use sqlx::{AssertSqlSafe, PgPool, SqlitePool, sqlite::SqliteConnectOptions};
use tempfile::TempDir;
use tower::Service;

use crate::{
    receivers::{bare_hmac, new_hmac},
    sample::{Arrival, Sample, Scheme},
};

/// A time-out that no step of a benchmark reaches.
const COMMIT_TIMEOUT: Duration = Duration::from_secs(60);

const TABLES: [&str; 8] =
    ["events", "requests", "work", "attempts", "pauses", "refusals", "catchups", "missed"];

/// A database to run the benchmark on.
enum Engine {
    Sqlite(TempDir),
    Postgres(PgPool),
}

impl Engine {
    async fn all() -> Vec<Self> {
        let mut all = vec![Self::Sqlite(TempDir::new().unwrap())];
        match std::env::var("DATABASE_URL") {
            Ok(url) => all.push(Self::Postgres(PgPool::connect(&url).await.unwrap())),
            Err(_) => eprintln!("for PostgreSQL too, set DATABASE_URL to a scratch server"),
        }
        all
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Sqlite(_) => "SQLite",
            Self::Postgres(_) => "PostgreSQL",
        }
    }

    async fn empty_inbox(&self, name: &str) -> Inbox {
        match self {
            Self::Sqlite(folder) => Inbox::sqlite(folder.path().join(name)).await.unwrap(),
            Self::Postgres(pool) => {
                let tables = TABLES.map(|word| format!("axum_inbox_{word}_bench_{name}"));
                let drop = format!("DROP TABLE IF EXISTS {}", tables.join(", "));
                sqlx::raw_sql(AssertSqlSafe(drop)).execute(pool).await.unwrap();
                Inbox::postgres(pool.clone(), &format!("bench_{name}")).await.unwrap()
            }
        }
    }

    /// Runs statements in which `{work}` and so on name the inbox's tables. PostgreSQL is then vacuumed,
    /// as it would have been while so many events changed one by one.
    async fn rewrite(&self, name: &str, statements: &str) {
        let naming = |table_name: &dyn Fn(&str) -> String| {
            let fill = |text: String, word| text.replace(&format!("{{{word}}}"), &table_name(word));
            sqlx::raw_sql(AssertSqlSafe(TABLES.into_iter().fold(statements.to_owned(), fill)))
        };
        match self {
            Self::Sqlite(folder) => {
                let file = SqliteConnectOptions::new().filename(folder.path().join(name));
                let pool = SqlitePool::connect_with(file).await.unwrap();
                naming(&str::to_owned).execute(&pool).await.unwrap();
                pool.close().await;
            }
            Self::Postgres(pool) => {
                naming(&|word| format!("axum_inbox_{word}_bench_{name}"))
                    .execute(pool)
                    .await
                    .unwrap();
                sqlx::raw_sql("VACUUM ANALYZE").execute(pool).await.unwrap();
            }
        }
    }
}

fn sample() -> Sample {
    Sample::new(Scheme::GitHub, 2 << 10, Arrival::Ready)
}

/// Ids are as random as GitHub's, which is the worse case for an index.
fn new_event(sample: &Sample) -> Request {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    let random = bare_hmac(&new_hmac(), "", &NEXT.fetch_add(1, Relaxed).to_be_bytes());
    let mut request = sample.request();
    request.headers_mut().insert("x-github-delivery", hex::encode(&random[..18]).parse().unwrap());
    request
}

/// Each sender sends one event after another while `goes_on` holds. Returns the rate of 200s.
async fn send(
    app: &Router,
    senders: u32,
    goes_on: impl Fn(u32, Duration) -> bool + Copy + Send + 'static,
) -> f64 {
    let start = Instant::now();
    let sender = |_| {
        let mut app = app.clone();
        let sample = sample();
        let mut sent = 0;
        tokio::spawn(async move {
            while goes_on(sent, start.elapsed()) {
                assert_eq!(app.call(new_event(&sample)).await.unwrap().status(), 200);
                sent += 1;
            }
            sent
        })
    };
    let sent: u32 = try_join_all((0..senders).map(sender)).await.unwrap().iter().sum();
    f64::from(sent) / start.elapsed().as_secs_f64()
}

/// Stores `events` events. `label` gets each one's number and may change its request.
async fn fill(
    app: &Router,
    events: u32,
    label: impl Fn(u32, &mut Request) + Copy + Send + 'static,
) {
    let next = Arc::new(AtomicU32::new(0));
    let sender = |_| {
        let mut app = app.clone().with_state(());
        let next = next.clone();
        tokio::spawn(async move {
            let sample = sample();
            while let number = next.fetch_add(1, Relaxed)
                && number < events
            {
                let mut request = new_event(&sample);
                label(number, &mut request);
                assert_eq!(app.call(request).await.unwrap().status(), 200);
            }
        })
    };
    try_join_all((0..500).map(sender)).await.unwrap();
}

/// Returns the process's resident size, as Linux reports it.
fn resident_mib() -> u64 {
    let status = fs::read_to_string("/proc/self/status").expect("measuring memory needs Linux");
    let kib = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    kib.trim_end_matches("kB").trim().parse::<u64>().unwrap() / 1024
}

fn quantile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() * percent / 100]
}
