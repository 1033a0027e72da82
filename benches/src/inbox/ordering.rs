//! Measures what subjects, order and tenants cost a worker.

use std::{
    sync::atomic::{AtomicU32, Ordering::Relaxed},
    time::{Duration, Instant},
};

use axum::{Router, extract::Request, http::StatusCode, routing::post};
use axum_webhooks::{
    Delivery, Provider, VerifiedWebhook, WebhookLayer, inbox::Inbox, layer::Tenant,
};
use tokio::{runtime::Runtime, time::sleep};

use super::{COMMIT_TIMEOUT, Engine, fill, quantile, sample};
use crate::receivers::{Event, SECRET};

const ROUNDS: usize = 5;
const RETRY_DELAY: Duration = Duration::from_secs(3600);
const ROUND_DURATION: Duration = Duration::from_millis(400);

/// One shape of backlog.
struct Case {
    name: &'static str,
    is_ordered: bool,
    /// Maps an event's number to its subject.
    subject: fn(u32) -> Option<u32>,
    /// This must be more than a worker handles in all its turns.
    events: u32,
    tenants: u32,
    /// How many events wait behind a failed one, ahead of the others.
    blocked: u32,
}

const USUAL: Case = Case {
    name: "usual",
    is_ordered: false,
    subject: |_| None,
    events: 40_000,
    tenants: 0,
    blocked: 0,
};
const ORDERED: Case = Case { is_ordered: true, subject: Some, ..USUAL };

const CASES: [Case; 7] = [
    USUAL,
    Case { name: "Subjects, and no order", subject: Some, ..USUAL },
    Case { name: "Ordered: 100,000 subjects", events: 100_000, ..ORDERED },
    Case {
        name: "Ordered: four events in a row for each subject",
        subject: |n| Some(n / 4),
        ..ORDERED
    },
    Case { name: "Ordered: 1,000 subjects in turn", subject: |n| Some(n % 1000), ..ORDERED },
    Case { name: "Ordered: 100,000 more are blocked behind one", blocked: 100_000, ..ORDERED },
    Case { name: "10,000 tenants", tenants: 10_000, ..USUAL },
];

pub fn report() {
    println!("\n| Engine | Backlog | Handled a second | Against the usual |\n|---|---|---|---|");
    Runtime::new().unwrap().block_on(async {
        for engine in Engine::all().await {
            let mut backlogs = Vec::new();
            for (index, case) in CASES.iter().enumerate() {
                backlogs
                    .push(prepare(engine.empty_inbox(&format!("order{index}")).await, case).await);
            }
            let mut rates = vec![Vec::new(); CASES.len()];
            for _ in 0..ROUNDS {
                for ((inbox, app), rates) in backlogs.iter().zip(&mut rates) {
                    rates.push(rate(inbox, app).await);
                }
            }
            for (case, own) in CASES.iter().zip(&rates) {
                let ratios = own.iter().zip(&rates[0]).map(|(own, usual)| own / usual).collect();
                let rate = quantile(own.clone(), 50);
                println!(
                    "| {} | {} | {rate:.0} | {:.2} |",
                    engine.name(),
                    case.name,
                    quantile(ratios, 50)
                );
            }
        }
    });
}

async fn prepare(inbox: Inbox, case: &Case) -> (Inbox, Router) {
    let header =
        |delivery: &Delivery| Some(delivery.headers().get("x-subject")?.to_str().ok()?.into());
    let endpoint =
        inbox.endpoint("github").commit_timeout(COMMIT_TIMEOUT).retry_after([RETRY_DELAY]);
    let endpoint = endpoint.subject(header);
    let layer = if case.tenants == 0 {
        sample().layer()
    } else {
        let layer = WebhookLayer::for_tenants(Provider::github(), |request| async move {
            Ok(request.header("x-tenant").map(|tenant| Tenant::new(tenant, [SECRET])))
        });
        layer.unwrap()
    };
    let layer = layer.inbox(if case.is_ordered { endpoint.in_order() } else { endpoint }).unwrap();
    let app = Router::new().route("/hook", post(handle).route_layer(layer)).with_state(());

    if case.blocked > 0 {
        fill(&app, case.blocked, |_, request| set(request, "x-subject", "stuck")).await;
    }
    let Case { subject, tenants, .. } = *case;
    let label = move |number, request: &mut Request| {
        if let Some(subject) = subject(number) {
            set(request, "x-subject", &subject.to_string());
        }
        if tenants > 0 {
            set(request, "x-tenant", &(number % tenants).to_string());
        }
    };
    fill(&app, case.events, label).await;
    (inbox, app)
}

static HANDLED: AtomicU32 = AtomicU32::new(0);

async fn handle(delivery: Delivery, _: VerifiedWebhook<Event>) -> StatusCode {
    if delivery.headers().get("x-subject").is_some_and(|subject| subject == "stuck") {
        return StatusCode::BAD_GATEWAY;
    }
    HANDLED.fetch_add(1, Relaxed);
    StatusCode::OK
}

async fn rate(inbox: &Inbox, app: &Router) -> f64 {
    let started = Instant::now();
    inbox.worker(app.clone()).run(sleep(ROUND_DURATION)).await;
    f64::from(HANDLED.swap(0, Relaxed)) / started.elapsed().as_secs_f64()
}

fn set(request: &mut Request, name: &'static str, value: &str) {
    request.headers_mut().insert(name, value.parse().unwrap());
}
