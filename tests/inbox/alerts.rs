//! Tests the manual's metrics and alert rules with a real Prometheus exporter.

use std::{collections::BTreeMap, fs, process::Command};

use axum::{Router, http::StatusCode};
use axum_webhooks::{
    Delivery, HandlerError, Provider, WebhookLayer,
    inbox::{CatchUpMode, State},
};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use serde_json::{Value, json};

use crate::{
    catch_up::{DAY, MINUTE, Receiver},
    common::{layer, send, with_body},
    support::*,
};

const MANUAL: &str = include_str!("../../docs/operations.md");

/// The value of each series.
type Scrape = BTreeMap<String, f64>;

fn scrape(exporter: &PrometheusHandle) -> Scrape {
    let text = exporter.render();
    let samples = text.lines().filter(|line| line.starts_with("webhook_"));
    let samples = samples.map(|line| line.rsplit_once(' ').unwrap());
    samples.map(|(series, value)| (series.to_owned(), value.parse().unwrap())).collect()
}

async fn until_positive(exporter: &PrometheusHandle, series: &str) {
    until(async || scrape(exporter).get(series).is_some_and(|value| *value > 0.0)).await;
}

async fn by_id(delivery: Delivery) -> Result<(), HandlerError> {
    match delivery.event_id() {
        Some("dies") => Err(HandlerError::permanent("it cannot work")),
        Some("fails") => Err("it does not work yet".into()),
        _ => Ok(()),
    }
}

/// Returns a scrape of a healthy receiver, and one after every kind of fault has happened.
async fn healthy_and_faulty() -> (Scrape, Scrape) {
    let recorder = PrometheusBuilder::new().build_recorder();
    let exporter = recorder.handle();
    let _recording = metrics::set_default_local_recorder(&recorder);
    let (database, _folder) = TestDatabase::sqlite_file();
    let receiver = Receiver::start(database).await;
    let inbox = &receiver.inbox;
    let endpoint = slow_disk_endpoint(inbox, "billing").retry_after([NEVER]);
    let app = HandlerLog::default().app(stripe_layer(endpoint), by_id);

    deliver(&app, "works").await;
    inbox.worker(app.clone()).drain().await.unwrap();
    receiver.pass().await;
    let dead = r#"webhook_inbox_events{endpoint="billing",state="dead"}"#;
    until(async || scrape(&exporter).contains_key(dead)).await;
    let healthy = scrape(&exporter);

    let plain = HandlerLog::default().app(layer(&stripe()), by_id);
    assert_eq!(send(&plain, event("fails")).await.status, StatusCode::INTERNAL_SERVER_ERROR);
    assert_eq!(send(&app, with_body(event("forged"), "{}")).await.code(), "signature_mismatch");
    let tenants = WebhookLayer::for_tenants(Provider::stripe(), async |_| Err("it is down".into()));
    let tenants = HandlerLog::default().accepting(tenants.unwrap());
    assert_eq!(send(&tenants, event("evt_1")).await.code(), "tenant_lookup_failed");

    deliver(&app, "dies").await;
    deliver(&app, "fails").await;
    inbox.worker(app.clone()).drain().await.unwrap();
    until_there_are(1, State::Dead, inbox).await;
    deliver(&app, "unrouted").await;
    inbox.worker(Router::new()).drain().await.unwrap();
    deliver(&app, "overdue").await;
    receiver.database.sql("UPDATE {work} SET due = due - 3600000 WHERE error IS NULL").await;

    receiver.answer_with(413);
    receiver.github.record("too_large", MINUTE, 413);
    receiver.backdate("checked_at", 4 * DAY).await;
    for _ in 0..6 {
        receiver.endpoint().catch_up_now(&receiver.catch_up(), CatchUpMode::Resend).await.unwrap();
    }
    let overdue = r#"webhook_inbox_oldest_due_seconds{endpoint="billing"}"#;
    until(async || scrape(&exporter).get(overdue).is_some_and(|age| *age > 3000.0)).await;
    until_positive(&exporter, dead).await;
    (healthy, scrape(&exporter))
}

#[tokio::test]
async fn the_exporter_has_every_metric_that_the_manual_names() {
    let (_, faulty) = healthy_and_faulty().await;
    let words = MANUAL.split(|c: char| !c.is_ascii_lowercase() && c != '_');
    let names: Vec<_> = words.filter(|word| word.starts_with("webhook_")).collect();
    assert!(names.len() > 25);
    for name in names {
        let is_exported = faulty.keys().any(|series| series.starts_with(&format!("{name}{{")));
        assert!(is_exported, "{name} is not in {faulty:#?}");
    }
}

/// Returns a test for `promtool`, with a sample each minute. The receiver is healthy for eight hours,
/// and then as in `after` for as long. Each counter that is new by then rises by `rise` each minute
/// for an hour. The test passes if exactly the `expected` alerts have fired by the minute `end`.
fn promtool_test(
    healthy: &Scrape,
    after: &Scrape,
    rise: u32,
    end: u32,
    expected: &[&str],
) -> Value {
    let values = |series: &str, last: f64| match healthy.get(series) {
        Some(_) if series.contains("_timestamp_seconds") => "0+60x480 28800x480".to_owned(),
        Some(_) if series.contains("_total") => "1+1x480 481x480".to_owned(),
        Some(first) => format!("{first}x480 {last}x480"),
        None => format!("_x480 {last}+{rise}x60 {}x420", last + f64::from(rise * 60)),
    };
    let series = |(series, last): (&String, &f64)| json!({ "series": series, "values": values(series, *last) });
    let fired = |name| json!({ "labels": format!("{{alertname=\"{name}\"}}"), "value": 1 });
    json!({
        "interval": "1m",
        "input_series": after.iter().map(series).collect::<Vec<_>>(),
        "promql_expr_test": [{
            "expr": r#"max by (alertname) (max_over_time(ALERTS{alertstate="firing"}[1d]))"#,
            "eval_time": format!("{end}m"),
            "exp_samples": expected.iter().map(fired).collect::<Vec<_>>(),
        }],
    })
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn the_manuals_rules_fire_for_each_fault_and_not_before() {
    let (healthy, faulty) = healthy_and_faulty().await;
    let rules = MANUAL.split("```yaml\n").nth(1).unwrap().split("```").next().unwrap();
    let all: Vec<_> =
        rules.lines().filter_map(|line| line.trim().strip_prefix("- alert: ")).collect();
    let need_repeats = ["WebhookDependencyDown", "WebhookSignaturesFail"];
    let after_one_fault: Vec<_> =
        all.iter().copied().filter(|name| !need_repeats.contains(name)).collect();
    let tests = [
        promtool_test(&healthy, &faulty, 1, 479, &[]),
        promtool_test(&healthy, &faulty, 1, 950, &all),
        promtool_test(&healthy, &faulty, 0, 950, &after_one_fault),
    ];

    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("rules.yml"), rules).unwrap();
    let file = json!({ "rule_files": ["rules.yml"], "evaluation_interval": "1m", "tests": tests });
    fs::write(folder.path().join("tests.yml"), file.to_string()).unwrap();
    let mut promtool = Command::new("promtool");
    let output = promtool.args(["test", "rules", "tests.yml"]).current_dir(&folder).output();
    let output = output.expect("install Prometheus");
    let text = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{text}");
}
