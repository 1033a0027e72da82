//! Measures the memory that a worker needs for a backlog of 25 MiB bodies.

use std::{env, process::Command, time::Duration};

use axum::{Router, body::Bytes, routing::post};
use tokio::{runtime::Runtime, time::sleep};
use tower::Service;

use super::{COMMIT_TIMEOUT, Engine, resident_mib};
use crate::sample::{Arrival, Sample, Scheme};

const EVENTS: u64 = 16;
const BUDGETS_IN_MIB: [usize; 2] = [32, 128];

/// This variable tells a child process which engine and budget to measure.
const CASE: &str = "LARGE_BODIES_CASE";

pub fn report() {
    if let Ok(case) = env::var(CASE) {
        return Runtime::new().unwrap().block_on(run_case(&case));
    }
    println!(
        "\n| 16 bodies of 25 MiB | `body_budget` | Peak memory of the process |\n|---|---|---|"
    );
    let engines = Runtime::new().unwrap().block_on(async { Engine::all().await.len() });
    // Each case has a process of its own, because the allocator keeps what earlier ones have freed.
    for budget in BUDGETS_IN_MIB {
        for engine in 0..engines {
            let mut child = Command::new(env::current_exe().unwrap());
            let status = child.arg("large-bodies").env(CASE, format!("{engine} {budget}")).status();
            assert!(status.unwrap().success());
        }
    }
}

async fn run_case(case: &str) {
    let (engine, budget) = case.split_once(' ').unwrap();
    let engine = Engine::all().await.swap_remove(engine.parse().unwrap());
    let peak = peak_while_draining(&engine, budget.parse::<usize>().unwrap() << 20).await;
    println!("| {} | {budget} MiB | {peak} MiB |", engine.name());
}

async fn peak_while_draining(engine: &Engine, budget: usize) -> u64 {
    let inbox = engine.empty_inbox("large").await;
    let sample = Sample::new(Scheme::GitHub, 25 << 20, Arrival::Ready);
    let layer =
        sample.layer().inbox(inbox.endpoint("github").key(|_| None).commit_timeout(COMMIT_TIMEOUT));
    let handler = async |_body: Bytes| sleep(Duration::from_millis(500)).await;
    let mut app = Router::new().route("/hook", post(handler).route_layer(layer.unwrap()));
    for _ in 0..EVENTS {
        assert_eq!(app.call(sample.request()).await.unwrap().status(), 200);
    }
    drop(sample);

    let drain = tokio::spawn(inbox.worker(app).body_budget(budget).drain());
    let mut peak = 0;
    while !drain.is_finished() {
        peak = peak.max(resident_mib());
        sleep(Duration::from_millis(5)).await;
    }
    assert_eq!(drain.await.unwrap().unwrap().done, EVENTS);
    peak
}
