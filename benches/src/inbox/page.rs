//! Measures the operator's page on an inbox with a million events.

use std::time::Instant;

use axum::{Router, body::Body, extract::Request, routing::post};
use axum_webhooks::inbox::{Access, Inbox};
use tokio::runtime::Runtime;
use tower::Service;

use super::{COMMIT_TIMEOUT, Engine, fill, quantile, sample};

const EVENTS: u32 = 1_000_000;

/// Each entry names a state, and has the statements that bring the events into it from the previous
/// one. The oldest 1,000 events are done throughout.
const STATES: [(&str, &str); 3] = [
    (
        "waiting",
        "INSERT INTO {attempts} SELECT event, 1, due, 1, 200, NULL FROM {work} WHERE event <= 1000;
         DELETE FROM {work} WHERE event <= 1000",
    ),
    (
        "dead",
        "INSERT INTO {attempts} SELECT event, 1, due, 1, 500, 'no customer cus_' || event FROM {work};
         UPDATE {work} SET due = NULL, attempts = 1, error = 'no customer cus_' || event",
    ),
    ("done", "UPDATE {attempts} SET status = 200, error = NULL; DELETE FROM {work}"),
];

const PAGES: [(&str, &str); 20] = [
    ("Front page", "/"),
    ("Failures", "/failures"),
    ("Refusals", "/refusals"),
    ("List by endpoint and type", "/events?endpoint=github&type=issues&before=500000"),
    ("Search box, with no match", "/search?q=absent"),
    ("A subject's history", "/subject?subject=cus_7"),
    ("A type that none has", "/events?endpoint=github&type=absent"),
    ("A type's prefix that all have", "/events?type=iss*"),
    ("A type's prefix that none has", "/events?endpoint=github&type=absent.*"),
    ("Waiting events", "/events?endpoint=github&state=waiting"),
    ("Retrying events", "/events?endpoint=github&state=retrying"),
    ("Blocked events", "/events?state=blocked"),
    ("Running events", "/events?endpoint=github&state=running"),
    ("Done events", "/events?state=done"),
    ("Unhandled events", "/events?state=unhandled"),
    ("Dead events", "/events?endpoint=github&state=dead"),
    ("A time before the first event", "/events?until=2020-01-01"),
    ("A time after the last event", "/events?since=2200-01-01"),
    ("One event", "/event?id=500000"),
    ("The count before replaying all waiting", "/replay?state=waiting"),
];

pub fn report() {
    let mut columns = Vec::new();
    Runtime::new().unwrap().block_on(async {
        for engine in Engine::all().await {
            let inbox = engine.empty_inbox("page").await;
            let endpoint =
                inbox.endpoint("github").commit_timeout(COMMIT_TIMEOUT).subject(|delivery| {
                    Some(format!(
                        "cus_{}",
                        u16::from_str_radix(&delivery.event_id()?[..4], 16).ok()?
                    ))
                });
            let layer = sample().layer().inbox(endpoint).unwrap();
            let app = Router::new().route("/hook", post(async || {}).route_layer(layer));
            fill(&app, EVENTS, |_, _| {}).await;
            for (state, statements) in STATES {
                engine.rewrite("page", statements).await;
                columns.push((format!("{}, {state}", engine.name()), time_pages(&inbox).await));
            }
        }
    });

    let titles: String = columns.iter().map(|(title, _)| format!(" {title} |")).collect();
    println!("\n| A million events, in ms |{titles}\n|---|{}", "---|".repeat(columns.len()));
    for (index, (page, _)) in PAGES.iter().enumerate() {
        let times: String =
            columns.iter().map(|(_, times)| format!(" {:.0} |", times[index])).collect();
        println!("| {page} |{times}");
    }
}

async fn time_pages(inbox: &Inbox) -> Vec<f64> {
    let mut page: Router = inbox.page(Access::check(|_| async { true }));
    let mut medians = Vec::new();
    for (_, path) in PAGES {
        let mut times = Vec::new();
        for _ in 0..3 {
            let request = Request::get(path).body(Body::empty()).unwrap();
            let start = Instant::now();
            assert_eq!(page.call(request).await.unwrap().status(), 200, "{path}");
            times.push(start.elapsed().as_secs_f64() * 1e3);
        }
        medians.push(quantile(times, 50));
    }
    medians
}
