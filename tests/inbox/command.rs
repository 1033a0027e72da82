//! Tests the command `axum-webhooks inbox` beside a running receiver.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, Command, Stdio},
};

use axum::http::StatusCode;
use axum_webhooks::inbox::State;
use serde_json::{Value, json};
use tokio::task::block_in_place;

use crate::{common::send, incident::Incident, support::*};

fn spawn(database: &TestDatabase, words: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_axum-webhooks"));
    match database {
        TestDatabase::Sqlite(path) => command.args(["inbox", "--db"]).arg(path),
        TestDatabase::Postgres { url, application } => command
            .args(["inbox", "--postgres-env", "URL", "--application", application])
            .env("URL", url),
    };
    command.args(words.split_whitespace()).env("GITHUB_TOKEN", crate::github_stand_in::TOKEN);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Runs the command, and returns its standard output, or its standard error if `code` is not 0.
#[track_caller]
fn run(database: &TestDatabase, words: &str, input: &str, code: i32) -> String {
    let [out, err] = run_for_both_outputs(database, words, input, code);
    if code == 0 { out } else { err }
}

#[track_caller]
pub fn run_for_both_outputs(
    database: &TestDatabase,
    words: &str,
    input: &str,
    code: i32,
) -> [String; 2] {
    let mut child = spawn(database, words);
    // The command may exit without reading its input.
    child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
    let output = block_in_place(|| child.wait_with_output().unwrap());
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(code), "{words}: {out}{err}");
    let is_unsafe = |c: char| (c.is_control() && c != '\n') || c == '\u{202e}';
    assert!(!out.contains(is_unsafe) && !err.contains(is_unsafe), "{out:?} {err:?}");
    [out, err]
}

pub async fn run_an_operators_commands(database: &TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app =
        seen.app(stripe_layer(inbox.endpoint("billing").retry_after([])), |delivery| async move {
            let fails = delivery.event_id() != Some("evt_good") && delivery.attempt() == Some(1);
            (
                if fails { StatusCode::BAD_GATEWAY } else { StatusCode::OK },
                "the ledger\x1b[2J is down",
            )
        });
    let _worker = RunningWorker::on(&inbox, &app);
    let hostile = "\x1b]0;x\x07\u{9b}\u{7f}\u{202e}\n1  done";
    for id in ["evt_good", "evt_a", "evt_b", "evt_c"] {
        deliver(&app, id).await;
    }
    send(&app, stripe().sign(json!({ "id": hostile, "type": hostile }).to_string()).unwrap()).await;
    until_there_are(4, State::Dead, &inbox).await;
    until_there_are(1, State::Done, &inbox).await;
    let says = |words| run(database, words, "", 0);
    let json = |words| serde_json::from_str::<Value>(&says(words)).unwrap();

    let dead = says("list --dead");
    assert!(
        dead.lines().count() == 5 && dead.contains("evt_a") && !dead.contains("evt_good"),
        "{dead}"
    );
    assert_eq!(json("list --json --limit 1")[0]["event_id"], hostile);
    let found = json(
        "list --json --state dead --type invoice.paid --endpoint billing --since 1h --before 3",
    );
    assert_eq!((found.as_array().unwrap().len(), &found[0]["id"]), (1, &json!(2)));
    let counts = json!({ "endpoint": "billing", "waiting": 0, "running": 0, "done": 1, "dead": 4, "oldest_due_seconds": 0, "retrying": 0, "blocked_subjects": 0, "paused": false });
    assert_eq!(json("stats --json"), json!([counts]));
    assert!(
        says("stats")
            .lines()
            .nth(1)
            .unwrap()
            .split_whitespace()
            .eq(["billing", "0", "0", "1", "4", "0", "0", "no"])
    );

    let shown = says("show evt_a");
    assert!(
        shown.contains("502     the handler answered 502: the ledger")
            && shown.contains(r#"{"id":"evt_a""#),
        "{shown}"
    );
    assert_eq!(says("show 2"), shown);
    assert!(says("show 5").contains("event 5 is dead"));
    assert_eq!(json("show 2 --json")["attempts"][0]["status"], 502);

    assert!(run(database, "replay 2 99", "", 2).contains("there is no event 99"));
    assert!(run(database, "replay", "", 2).contains("required"));
    assert!(run(database, "list --since soon", "", 2).contains("write a time"));
    for answer in ["", "n\n"] {
        assert!(run(database, "discard --dead", answer, 1).contains("Discard 4 events for good?"));
    }
    assert_eq!(run(database, "discard 5", "y\n", 0), "discarded 1 event\n");
    assert_eq!(says("replay evt_a"), "replayed 1 event\n");
    assert_eq!(says("replay --dead"), "replayed 2 events\n");
    until_there_are(4, State::Done, &inbox).await;
    assert_eq!(seen.all().len(), 8);

    assert_eq!(says("purge"), "purged 0 events\n");
    assert!(run(database, "purge --older-than 0s", "", 1).contains("Purge 4 events"));
    assert_eq!(says("discard --yes --event-id evt_b"), "discarded 1 event\n");
    assert_eq!(says("purge --older-than 0s --endpoint billing --yes"), "purged 3 events\n");
    assert_eq!(json("list --json"), json!([]));
}

pub async fn work_through_an_incident(database: &TestDatabase) {
    let incident = Incident::start(&database.open().await).await;
    let both = |words: &str| run_for_both_outputs(database, words, "", 0);
    let says = |words: &str| run(database, words, "", 0);
    let json = |words: &str| serde_json::from_str::<Value>(&says(words)).unwrap();
    let column = |words: &str, name: &str| {
        Value::from_iter(json(words).as_array().unwrap().iter().map(|row| row[name].clone()))
    };

    // Did the customer's event arrive?
    assert_eq!(column("list --subject cus_123 --json", "waits_for"), json!([1, 1, null]));
    let [history, hint] = both("list --subject cus_123");
    assert!(history.contains("waits for event 1") && history.contains("the tax service is down"));
    assert!(hint.contains("`replay 1`") && says("show 3").contains("`discard 1`"), "{hint}");
    assert_eq!(column("list --blocked --json", "id"), json!([3, 2]));
    assert_eq!(column("list --contains 0%_o --json", "id"), json!([13]));
    assert_eq!(column("list --contains 0%%o --json", "id"), json!([]));
    let [_, reach] = both("list --contains cus_123 --limit 2");
    assert!(
        reach.contains("212 events, back to 20") && reach.contains("--before 2 to go on"),
        "{reach}"
    );
    let [rest, reach] = both("list --contains cus_123 --before 2");
    assert!(rest.contains("evt_1 ") && reach.contains("no older event"), "{rest}{reach}");
    assert_eq!(column("list --type invoice.v* --json", "id"), json!([12, 11]));

    // What is failing, and why?
    assert!(says("list --dead").contains("no ledger for cus_12"));
    assert_eq!(column("failures --json", "retrying"), json!([7, 0, 1, 0]));
    assert_eq!(column("failures --json", "dead"), json!([0, 2, 0, 0]));
    assert_eq!(column("failures --json", "blocking"), json!([[], [], [1], []]));
    let failures = says("failures");
    assert!(failures.contains("panicked: no card for cus_") && failures.contains("coupon.created"));

    // Pause the endpoint while it is fixed.
    let error = run(database, "pause biling", "", 2);
    assert!(error.contains("no endpoint biling") && error.contains("exist: billing"), "{error}");
    assert!(both("list --endpoint biling")[1].contains("exist: billing"));
    assert_eq!(json("pause billing --json"), json!({ "endpoint": "billing", "paused": true }));
    assert_eq!(column("stats --json", "paused"), json!([true]));
    incident.deploy_the_fix();
    let panics = json("failures --json")[0]["group"].as_str().unwrap().to_owned();
    assert_eq!(says(&format!("replay --group {panics}")), "replayed 7 events\n");
    assert_eq!(incident.drain().await, 0);
    assert!(says("resume billing").contains("not paused"));
    assert_eq!(incident.drain().await, 7);
    assert!(run(database, &format!("replay --group {panics}"), "", 2).contains("no group"));
    assert!(says("pause --force later").contains("later is paused"));

    // Why were requests refused?
    let refused = column("refusals --json", "count");
    assert_eq!(refused.as_array().unwrap().iter().filter_map(Value::as_u64).sum::<u64>(), 40);
    assert_eq!(json("refusals --json --endpoint billing")[0]["code"], "signature_mismatch");
    assert!(says("refusals").contains("fix:   Copy this endpoint's secret"));
    assert_eq!(json("refusals --json --until 2h"), json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn it_searches_groups_pauses_and_counts_refusals() {
    work_through_an_incident(&TestDatabase::sqlite_file().0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_operator_finds_reads_and_replays_a_dead_event() {
    run_an_operators_commands(&TestDatabase::sqlite_file().0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_mistyped_place_is_an_error_and_makes_nothing() {
    let (database, folder) = TestDatabase::sqlite_file();
    for task in ["list", "stats", "replay --dead", "serve"] {
        assert!(run(&database, task, "", 2).contains("cannot open the inbox"));
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);

    let database = TestDatabase::Postgres {
        url: "mysql://me:hunter2@127.0.0.1:1/db".into(),
        application: "a".into(),
    };
    let error = run(&database, "list", "", 2);
    assert!(error.contains("no postgres:// URL") && !error.contains("hunter2"), "{error}");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_served_page_needs_its_token_and_its_own_name() {
    struct Serving(Child);
    impl Drop for Serving {
        fn drop(&mut self) {
            self.0.kill().and_then(|()| self.0.wait()).unwrap();
        }
    }
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    deliver(&HandlerLog::default().accepting(stripe_layer(inbox.endpoint("billing"))), "evt_1")
        .await;
    let serve = |words| {
        let mut serving = Serving(spawn(&database, words));
        let url = BufReader::new(serving.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        (serving, url)
    };
    let (_first, url) = serve("serve --port 0");
    let (_second, read_only) = serve("serve --read-only");
    let token = |url: &str| url.split('/').nth(3).unwrap().to_owned();
    assert!(url.starts_with("http://127.0.0.1:") && token(&url).len() == 32);

    let agent: ureq::Agent =
        ureq::Agent::config_builder().proxy(None).http_status_as_error(false).build().into();
    let mut front = agent.get(&url).call().unwrap();
    assert!(
        front.body_mut().read_to_string().unwrap().contains("evt_1")
            && !front.headers().contains_key("set-cookie")
    );
    for other in [token(&read_only), token(&url)[..31].into()] {
        assert_eq!(agent.get(url.replace(&token(&url), &other)).call().unwrap().status(), 403);
    }
    assert_eq!(agent.get(&url).header("host", "rebound.example.com").call().unwrap().status(), 403);

    let discard = |url: &str, site| {
        let request =
            agent.post(format!("{url}discard?id=1&count=1")).header("sec-fetch-site", site);
        request.send_empty().unwrap().status().as_u16()
    };
    assert_eq!([discard(&url, "same-site"), discard(&read_only, "same-origin")], [403, 403]);
    assert_eq!(events(&inbox).await.len(), 1);
    assert_eq!((discard(&url, "same-origin"), events(&inbox).await.len()), (200, 0));
}
