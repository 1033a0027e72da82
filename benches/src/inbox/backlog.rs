//! Measures a worker as the backlog grows.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use axum::{Router, routing::post};
use axum_webhooks::{
    VerifiedWebhook,
    inbox::{Filter, State},
};
use tokio::{runtime::Runtime, time::sleep};

use super::{COMMIT_TIMEOUT, Engine, fill, resident_mib, sample};
use crate::receivers::Event;

const WORK: Duration = Duration::from_secs(3);

pub fn report() {
    println!(
        "\n| Backlog | Waiting | Handled a second | One at a time | Memory |\n|---|---|---|---|---|"
    );
    Runtime::new().unwrap().block_on(async {
        for engine in Engine::all().await {
            let inbox = engine.empty_inbox("backlog").await;
            let handled = Arc::new(AtomicU32::new(0));
            let endpoint = inbox.endpoint("github").commit_timeout(COMMIT_TIMEOUT);
            let counter = handled.clone();
            let handler =
                move |_: VerifiedWebhook<Event>| async move { _ = counter.fetch_add(1, Relaxed) };
            let layer = sample().layer().inbox(endpoint).unwrap();
            let app = Router::new().route("/hook", post(handler).route_layer(layer)).with_state(());

            for size in [100_000, 1_000_000] {
                let waiting = inbox.count(&Filter::all().state(State::Waiting)).await.unwrap();
                fill(&app, size - u32::try_from(waiting).unwrap(), |_, _| {}).await;
                let rate = async |concurrency| {
                    let start = Instant::now();
                    inbox.worker(app.clone()).concurrency(concurrency).run(sleep(WORK)).await;
                    f64::from(handled.swap(0, Relaxed)) / start.elapsed().as_secs_f64()
                };
                let alone = 1e3 / rate(1).await;
                let usual = rate(16).await;
                println!(
                    "| {} | {size} | {usual:.0} | {alone:.2} ms | {} MiB |",
                    engine.name(),
                    resident_mib()
                );
            }
        }
    });
}
