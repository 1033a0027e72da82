//! Compares draining a backlog in PostgreSQL with graphile-worker in the same database.

use std::{process::Command, time::Instant};

use tokio::runtime::Runtime;

use super::{Engine, fill, quantile, sample};
use crate::receivers::{Event, ours};

const ROUNDS: usize = 3;

/// Each case has our number of slots, graphile-worker's mode and the number of events.
const CASES: [(usize, &str, u32); 2] = [(16, "default", 10_000), (500, "batched", 40_000)];

pub fn report() {
    println!(
        "\n| Events a second | graphile-worker | Inbox | Inbox / graphile-worker |\n|---|---|---|---|"
    );
    Runtime::new().unwrap().block_on(async {
        let Some(engine @ Engine::Postgres(pool)) = &Engine::all().await.pop() else { return };
        for (slots, mode, events) in CASES {
            let mut rounds = Vec::new();
            for _ in 0..ROUNDS {
                let theirs = graphile_rate(events, mode);
                let inbox = engine.empty_inbox("graphile").await;
                let endpoint = inbox.endpoint("github").commit_timeout(super::COMMIT_TIMEOUT);
                let app = ours::<Event>(sample().layer().inbox(endpoint).unwrap());
                fill(&app, events, |_, _| {}).await;
                sqlx::raw_sql("ANALYZE axum_inbox_work_bench_graphile")
                    .execute(pool)
                    .await
                    .unwrap();
                let started = Instant::now();
                let drained = inbox.worker(app).concurrency(slots).drain().await.unwrap();
                assert_eq!(drained.done, u64::from(events));
                rounds.push((theirs, f64::from(events) / started.elapsed().as_secs_f64()));
            }
            let median = |of: fn(&(f64, f64)) -> f64| quantile(rounds.iter().map(of).collect(), 50);
            println!(
                "| {slots} slots, against `{mode}` | {:.0} | {:.0} | {:.2} |",
                median(|(theirs, _)| *theirs),
                median(|(_, ours)| *ours),
                median(|(theirs, ours)| ours / theirs),
            );
        }
    });
}

fn graphile_rate(events: u32, mode: &str) -> f64 {
    let body = sample().body;
    let output = Command::new("node")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/graphile/drain.js"))
        .args([&events.to_string(), str::from_utf8(&body).unwrap(), mode])
        .output()
        .expect("this part needs Node");
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "run `npm install --prefix benches/graphile`: {error}");
    String::from_utf8_lossy(&output.stdout).trim().parse().unwrap()
}
