//! Tests what is specific to SQLite: the file, its lock and its batches.

use std::{fs, time::Duration};

use axum::http::StatusCode;
use axum_webhooks::inbox::{Filter, Inbox, State};
use tracing::Level;

use crate::{
    common::{Logs, send},
    support::*,
};

#[cfg(unix)]
#[tokio::test]
async fn its_files_are_for_their_owner_alone_and_hold_no_signature() {
    use std::os::unix::fs::PermissionsExt;

    for exists in [false, true] {
        let (database, folder) = TestDatabase::sqlite_file();
        if exists {
            fs::write(folder.path().join("inbox.db"), "").unwrap();
        }
        let inbox = database.open().await;
        let request = event("evt_1");
        let signature = request.headers()["stripe-signature"].to_str().unwrap().to_owned();
        send(&HandlerLog::default().accepting(stripe_layer(inbox.endpoint("stripe"))), request)
            .await;

        let files: Vec<_> =
            fs::read_dir(&folder).unwrap().map(|file| file.unwrap().path()).collect();
        let modes =
            files.iter().map(|file| fs::metadata(file).unwrap().permissions().mode() & 0o777);
        assert_eq!(Vec::from_iter(modes), [0o600; 3]);
        let log = String::from_utf8_lossy(&fs::read(folder.path().join("inbox.db-wal")).unwrap())
            .into_owned();
        assert!(log.contains("evt_1") && !log.contains(signature.rsplit('=').next().unwrap()));
    }
}

#[tokio::test]
async fn it_is_marked_as_format_1_in_wal_mode() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let _inbox = database.open().await;
    let marks =
        database.sql("PRAGMA application_id; PRAGMA user_version; PRAGMA journal_mode").await;
    assert_eq!(marks, ["1635284840", "1", "wal"]);
}

#[tokio::test]
async fn what_is_not_an_inbox_of_ours_is_refused_untouched() {
    let cases = [
        ("", "not a database"),
        ("CREATE TABLE customers (id)", "it is another database"),
        (
            "PRAGMA application_id = 1635284840; PRAGMA user_version = 2; CREATE TABLE events (id)",
            "it has format 2",
        ),
    ];
    for (statements, expected) in cases {
        let (database, folder) = TestDatabase::sqlite_file();
        let path = folder.path().join("inbox.db");
        match statements {
            "" => fs::write(&path, "a shopping list\n".repeat(100)).unwrap(),
            _ => drop(database.sql(statements).await),
        }
        let before = fs::read(&path).unwrap();
        let error = database.try_open().await.unwrap_err().to_string();
        assert!(error.contains(expected) && error.contains("inbox.db"), "{error}");
        assert!(fs::read(&path).unwrap() == before && fs::read_dir(&folder).unwrap().count() == 1);
    }
}

#[tokio::test]
async fn a_wrong_path_is_a_clear_error() {
    let folder = tempfile::tempdir().unwrap();
    for path in [
        folder.path().join("no/such.db"),
        folder.path().into(),
        ":memory:".into(),
        "sqlite://a.db".into(),
    ] {
        let error = Inbox::sqlite(&path).await.unwrap_err().to_string();
        assert!(error.starts_with(&format!("cannot open the inbox {path:?}: ")), "{error}");
    }
    Inbox::existing_sqlite(folder.path().join("typo.db")).await.unwrap_err();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[tokio::test]
async fn a_locked_file_is_503_and_nothing_is_lost_once_it_is_free() {
    let (database, folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app = seen.accepting(stripe_layer(
        inbox.endpoint("stripe").commit_timeout(Duration::from_millis(500)),
    ));
    let without_timeout =
        seen.accepting(stripe_layer(inbox.endpoint("stripe").commit_timeout(NEVER)));
    let _worker = RunningWorker::on(&inbox, &app);
    let mut other = lock_the_file(&folder).await;

    let reply = send(&app, event("refused")).await;
    assert_eq!(
        (reply.status, reply.code()),
        (StatusCode::SERVICE_UNAVAILABLE, "inbox_unavailable")
    );
    assert!(reply.headers.contains_key("retry-after"));
    tokio::time::timeout(SOON * 5, send(&without_timeout, event("hung up"))).await.unwrap_err();

    // Both writes go on, for the sake of senders that never retry.
    sqlx::raw_sql("COMMIT").execute(&mut other).await.unwrap();
    until_there_are(2, State::Done, &inbox).await;
    deliver_without_retry(&without_timeout, "refused").await;
    assert_eq!((events(&inbox).await.len(), seen.all().len()), (2, 2));
}

#[tokio::test]
async fn each_event_that_is_given_up_is_logged_with_its_id() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::ERROR);
    let inbox = database.open().await;
    let endpoint = inbox.endpoint("stripe").commit_timeout(SOON).commit_budget(1);
    let app = HandlerLog::default().accepting(stripe_layer(endpoint));
    let lock = database.lock().await;
    for number in 0..21 {
        send(&app, event(&format!("evt_{number}"))).await;
    }
    lock.release().await;
    until_there_are(1, State::Waiting, &inbox).await;

    let lines = logs.lines_with("gave up storing an event");
    assert_eq!(lines.len(), 20);
    assert!(lines[19].contains("evt_20") && lines[19].contains("`commit_budget`"), "{lines:?}");
}

#[tokio::test]
async fn a_discard_deletes_at_most_8_mib_in_one_transaction() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let app = HandlerLog::default()
        .accepting(stripe_layer(inbox.endpoint("stripe").commit_timeout(NEVER)));
    for _ in 0..5 {
        send(&app, stripe().sign(vec![b' '; 3 << 20]).unwrap()).await;
    }
    // A batch deletes all of its events before the first of their requests.
    database
        .sql(
            "CREATE TABLE remaining (events PRIMARY KEY);
            CREATE TRIGGER noted AFTER DELETE ON {requests} BEGIN
                INSERT OR IGNORE INTO remaining SELECT count(*) FROM {events};
            END",
        )
        .await;
    assert_eq!(inbox.discard(&Filter::all()).await.unwrap(), 5);
    let batches = database.sql("SELECT count(*) FROM remaining").await;
    assert!(batches[0].parse::<u32>().unwrap() >= 3, "{batches:?}");
}

/// The two inboxes stand for the receiver's process and the command's.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes about ten seconds"]
async fn a_discard_of_200_000_events_by_another_process_fails_no_sender() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    database
        .sql(
            "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 200000)
             INSERT INTO {events} (endpoint, key, event_id, received_at, key_fixes_id)
             SELECT 'old', randomblob(32), hex(randomblob(8)), 0, 1 FROM n;
             INSERT INTO {requests} SELECT id, '{}', zeroblob(200) FROM {events}",
        )
        .await;
    let app = HandlerLog::default().accepting(stripe_layer(inbox.endpoint("stripe")));
    let command = database.open().await;
    let discard =
        tokio::spawn(async move { command.discard(&Filter::all().endpoint("old")).await });
    for number in 0.. {
        assert_eq!(send(&app, event(&number.to_string())).await.status, StatusCode::OK);
        tokio::time::sleep(SOON).await;
        if discard.is_finished() {
            break;
        }
    }
    assert_eq!(discard.await.unwrap().unwrap(), 200_000);
}

#[tokio::test]
async fn events_that_got_503_in_an_outage_keep_their_order() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let endpoint = inbox.endpoint("stripe").in_order().commit_timeout(SOON * 5);
    let app = seen.accepting(stripe_layer(endpoint.subject(|_| Some("cus_1".into()))));
    database.sql("ALTER TABLE {requests} RENAME TO unreachable").await;
    let ids: Vec<_> = (0..13).map(|number| number.to_string()).collect();
    for id in &ids {
        assert_eq!(send(&app, event(id)).await.status, StatusCode::SERVICE_UNAVAILABLE);
    }
    database.sql("ALTER TABLE unreachable RENAME TO {requests}").await;
    until_there_are(13, State::Waiting, &inbox).await;
    inbox.worker(app).drain().await.unwrap();
    assert_eq!(seen.ids(), ids);
}

#[tokio::test]
async fn each_item_of_a_batch_that_a_trigger_refuses_is_logged_as_lost() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let (logs, _guard) = Logs::capture(Level::ERROR);
    let inbox = database.open().await;
    let refuse =
        "CREATE TRIGGER refuse BEFORE INSERT ON {requests} BEGIN SELECT RAISE(ABORT, 'no'); END";
    database.sql(refuse).await;
    let line = crate::common::signer(axum_webhooks::Provider::line());
    let layer =
        crate::common::layer(&line).inbox(slow_disk_endpoint(&inbox, "line").split_batches());
    let batch = r#"{"events":[{"webhookEventId":"first"},{"webhookEventId":"second"}]}"#;
    let reply =
        send(&HandlerLog::default().accepting(layer.unwrap()), line.sign(batch).unwrap()).await;
    assert_eq!(reply.code(), "inbox_unavailable");
    let lost = logs.lines_with("gave up storing");
    assert!(lost.len() == 2 && lost[0].contains("first") && lost[1].contains("second"), "{lost:?}");
}

/// Only inserts fail here, so nothing else keeps the worker from ending.
#[tokio::test]
async fn a_worker_ends_only_once_a_failing_insert_has_succeeded() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let app =
        HandlerLog::default().accepting(stripe_layer(inbox.endpoint("s").commit_timeout(SOON)));
    database
        .sql("CREATE TRIGGER fail BEFORE INSERT ON {requests} BEGIN DELETE FROM absent; END")
        .await;
    assert_eq!(send(&app, event("late")).await.status, StatusCode::SERVICE_UNAVAILABLE);
    let stopping = tokio::spawn(inbox.worker(app).run(async {}));
    tokio::time::sleep(Duration::from_millis(500)).await;
    assert!(!stopping.is_finished());
    database.sql("DROP TRIGGER fail").await;
    stopping.await.unwrap();
    assert_eq!(events(&inbox).await.len(), 1);
}
