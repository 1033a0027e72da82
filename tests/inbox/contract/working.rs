use std::{
    future::pending,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, SystemTime},
};

use axum::{Router, http::StatusCode, routing::post};
use axum_webhooks::{
    Delivery, Provider, Secret, VerifiedWebhook, Verifier, WebhookLayer,
    inbox::{Filter, State},
};
use futures_util::future::join_all;
use serde::Deserialize;
use tokio::time::sleep;

use crate::{
    common::{at, send},
    support::*,
};

pub async fn the_handler_gets_what_was_verified_after_a_restart(database: TestDatabase) {
    let time = at(1_700_000_000);
    let verifier = Verifier::builder(Provider::stripe()).secret("whsec_other");
    let verifier = verifier.secret(Secret::from("whsec_inbox").label("old")).clock(move || time);
    let layer = WebhookLayer::new(verifier.build().unwrap());
    let app = HandlerLog::default()
        .accepting(layer.inbox(database.open().await.endpoint("stripe")).unwrap());
    let body = r#"{"id":"evt_1", "type":"invoice.paid"}"#;
    assert_eq!(send(&app, stripe().at(time).sign(body).unwrap()).await.status, StatusCode::OK);
    drop(app);

    // By now the timestamp has expired and the secret has been replaced.
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let layer = WebhookLayer::new(Verifier::new(Provider::stripe(), "whsec_new").unwrap());
    let _worker =
        RunningWorker::on(&inbox, &seen.accepting(layer.inbox(inbox.endpoint("stripe")).unwrap()));
    until_there_are(1, State::Done, &inbox).await;

    let [delivery] = &seen.all()[..] else { panic!("one delivery") };
    assert_eq!((delivery.event_type(), delivery.event_id()), (Some("invoice.paid"), Some("evt_1")));
    assert!(delivery.is_event_type_signed() && delivery.is_event_id_signed());
    assert_eq!(
        (delivery.signed_at(), delivery.key_index(), delivery.key_label()),
        (Some(time), 1, Some("old"))
    );
    assert_eq!(
        (delivery.attempt(), delivery.inbox_id()),
        (Some(1), Some(events(&inbox).await[0].id))
    );
    assert_eq!(
        (&delivery.body()[..], &delivery.headers()["content-length"]),
        (body.as_bytes(), &body.len().into())
    );
}

pub async fn failures_panics_and_time_outs_are_retried_and_then_dead(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let endpoint =
        inbox.endpoint("stripe").retry_after([SOON; 3]).timeout(Duration::from_millis(300));
    let app = seen.app(stripe_layer(endpoint), |delivery| async move {
        match delivery.attempt().unwrap() {
            1 => (StatusCode::INTERNAL_SERVER_ERROR, "the ledger is down"),
            2 => panic!("on purpose"),
            3 => pending().await,
            _ => (StatusCode::NOT_FOUND, ""),
        }
    });
    let _worker = RunningWorker::on(&inbox, &app);
    deliver(&app, "evt_1").await;
    until_there_are(1, State::Dead, &inbox).await;

    assert_eq!(seen.attempts(), [1, 2, 3, 4]);
    let details = inbox.show(events(&inbox).await[0].id).await.unwrap().unwrap();
    let told = details
        .attempts
        .iter()
        .map(|a| (a.number, a.status.map(u16::from), a.error.as_deref().unwrap()));
    let expected = [
        (1, Some(500), "the handler answered 500: the ledger is down"),
        (2, None, "the handler panicked: on purpose"),
        (3, None, "the handler outlasted `timeout`"),
        (4, Some(404), "the handler answered 404"),
    ];
    assert_eq!(Vec::from_iter(told), expected);
    assert!(details.attempts[2].duration.unwrap() >= Duration::from_millis(300));
    assert!(details.attempts.is_sorted_by_key(|attempt| attempt.started_at));
    assert!(details.attempts[0].started_at >= details.event.received_at);
    assert_eq!((details.event.attempts, details.event.due_at), (4, None));
}

pub async fn the_default_schedule_has_jitter_and_honours_retry_after(database: TestDatabase) {
    let inbox = database.open().await;
    let app =
        HandlerLog::default().app(stripe_layer(inbox.endpoint("stripe")), |delivery| async move {
            let wait =
                delivery.event_id().unwrap().strip_prefix("wait ").unwrap_or("soon").to_owned();
            (StatusCode::SERVICE_UNAVAILABLE, [("retry-after", wait)])
        });
    let ids = ["wait 600", "wait Fri, 01 Jan 2100 00:00:00 GMT", "a", "b", "c", "d"];
    for id in ids {
        deliver(&app, id).await;
    }
    // All but the first two events act as if they had failed 14 times.
    database.sql("UPDATE {work} SET failures = 14 WHERE event > 2").await;
    let worker = RunningWorker::on(&inbox, &app);
    until(async || events(&inbox).await.iter().all(|event| event.attempts == 1)).await;
    worker.stop().await;

    let wait = |due: SystemTime| due.duration_since(SystemTime::now()).unwrap().as_secs();
    let waits: Vec<_> =
        events(&inbox).await.iter().map(|event| wait(event.due_at.unwrap())).collect();
    assert!((500..=600).contains(&waits[0]) && (86_300..=86_400).contains(&waits[1]), "{waits:?}");
    assert!(waits[2..].iter().all(|wait| (34_400..=51_840).contains(wait)), "{waits:?}");
    assert!(waits[3..].iter().any(|wait| wait.abs_diff(waits[2]) > 2), "{waits:?}");

    database.sql("UPDATE {work} SET due = 0 WHERE event > 2").await;
    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(4, State::Dead, &inbox).await;
}

pub async fn a_payload_that_does_not_parse_is_dead_at_once_and_runs_after_a_fix(
    database: TestDatabase,
) {
    #[derive(Deserialize)]
    struct Wrong {
        #[serde(rename = "amount")]
        _amount: u64,
    }
    let inbox = database.open().await;
    let layer = stripe_layer(inbox.endpoint("stripe")).on_rejection(|_| StatusCode::OK);
    let app = Router::new()
        .route("/hook", post(async |_: VerifiedWebhook<Wrong>| {}).route_layer(layer.clone()));
    let worker = RunningWorker::on(&inbox, &app);
    deliver(&app, "evt_1").await;
    until_there_are(1, State::Dead, &inbox).await;
    worker.stop().await;
    let dead = &events(&inbox).await[0];
    assert!(dead.attempts == 1 && dead.error.as_ref().unwrap().contains("at `amount`"), "{dead:?}");

    let seen = HandlerLog::default();
    let _worker = RunningWorker::on(&inbox, &seen.accepting(layer));
    assert_eq!(inbox.replay(&Filter::all().state(State::Dead)).await.unwrap(), 1);
    until_there_are(1, State::Done, &inbox).await;
    assert_eq!(seen.attempts(), [2]);
}

pub async fn a_lost_route_uses_no_attempt(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let layer = stripe_layer(inbox.endpoint("stripe").retry_after([]));
    let app = seen.accepting(layer.clone());
    deliver(&app, "evt_1").await;

    let fallback = Router::new().fallback(async |body: String| assert_eq!(body, ""));
    let wildcard = Router::new().route("/{*rest}", post(async || {}));
    let elsewhere = HandlerLog::default().accepting(stripe_layer(inbox.endpoint("other")));
    let releases = [
        (fallback.clone(), 200),
        (fallback.layer(layer.clone()), 401),
        (wildcard.layer(layer), 401),
        (elsewhere, 401),
    ];
    for (release, status) in releases {
        database.sql("UPDATE {work} SET due = 0, error = NULL").await;
        let worker = RunningWorker::on(&inbox, &release);
        until(async || events(&inbox).await[0].error.is_some()).await;
        worker.stop().await;
        let event = &events(&inbox).await[0];
        assert_eq!((event.state, event.attempts), (State::Waiting, 0));
        assert!(
            event.error.as_ref().unwrap().contains(&format!("answered {status} without")),
            "{event:?}"
        );
        assert!(event.due_at.unwrap() < SystemTime::now() + Duration::from_secs(30));
    }

    database.sql("UPDATE {work} SET due = due - 14000").await;
    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(1, State::Done, &inbox).await;
    assert_eq!(seen.attempts(), [1]);
}

pub async fn a_slow_handler_keeps_its_lease(database: TestDatabase) {
    let seen = HandlerLog::default();
    let lease = Duration::from_secs(6);
    let replica = async || {
        let inbox = database.open().await;
        let app = seen.app(stripe_layer(inbox.endpoint("stripe")), move |_| sleep(lease * 5 / 2));
        (RunningWorker::spawn(inbox.worker(app.clone()).lease(lease)), inbox, app)
    };
    let (_first, inbox, app) = replica().await;
    let _second = replica().await;
    deliver(&app, "evt_1").await;
    until_there_are(1, State::Done, &inbox).await;
    assert_eq!(seen.attempts(), [1]);
}

pub async fn the_events_of_a_vanished_worker_go_ahead_of_the_backlog(database: TestDatabase) {
    let inbox = database.open().await;
    let stuck = HandlerLog::default();
    let seen = HandlerLog::default();
    let layer = stripe_layer(inbox.endpoint("stripe").retry_after([]));
    let app = stuck.app(layer.clone(), |_| pending::<()>());
    for id in ["first", "b", "c", "d"] {
        deliver(&app, id).await;
    }
    let vanishing =
        RunningWorker::spawn(inbox.worker(app).concurrency(1).lease(Duration::from_secs(1)));
    until(async || stuck.ids() == ["first"]).await;
    vanishing.task.abort();
    until_there_are(4, State::Waiting, &inbox).await;

    let _worker = RunningWorker::spawn(inbox.worker(seen.accepting(layer)).concurrency(1));
    until_there_are(4, State::Done, &inbox).await;
    assert_eq!((seen.ids()[0].as_str(), seen.attempts()), ("first", vec![2, 1, 1, 1]));
    let attempts = inbox.show(1).await.unwrap().unwrap().attempts;
    assert_eq!(attempts[0].error.as_deref(), Some("its worker ended or lost its lease"));
    assert_eq!((attempts[0].duration, attempts[1].status), (None, Some(StatusCode::OK)));
}

pub async fn two_workers_share_the_events_and_repeat_none(database: TestDatabase) {
    let started = Arc::new(AtomicUsize::new(0));
    let replica = async || {
        let inbox = database.open().await;
        let seen = HandlerLog::default();
        let now = Arc::new(AtomicUsize::new(0));
        let most = Arc::new(AtomicUsize::new(0));
        let counters = (now, most.clone(), started.clone());
        let layer = stripe_layer(inbox.endpoint("stripe").commit_timeout(NEVER));
        let app = seen.app(layer, move |_| {
            let (now, most, started) = counters.clone();
            async move {
                most.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
                // The first handlers wait, so that neither worker finishes before the other starts.
                started.fetch_add(1, SeqCst);
                while started.load(SeqCst) < 12 {
                    sleep(SOON).await;
                }
                sleep(SOON * 2).await;
                now.fetch_sub(1, SeqCst);
            }
        });
        (inbox, app, seen, most)
    };
    let replicas = [replica().await, replica().await];
    let ids: Vec<_> = (100..400).map(|number| number.to_string()).collect();
    join_all(ids.iter().map(|id| deliver(&replicas[0].1, id))).await;
    let _workers = replicas
        .each_ref()
        .map(|(inbox, app, ..)| RunningWorker::spawn(inbox.worker(app.clone()).concurrency(6)));
    until_there_are(300, State::Done, &replicas[0].0).await;

    let mut handled: Vec<_> = replicas.iter().flat_map(|(_, _, seen, _)| seen.ids()).collect();
    handled.sort();
    assert_eq!(handled, ids);
    assert_eq!(replicas.map(|(.., most)| most.load(SeqCst)), [6, 6]);
}

pub async fn a_backlog_of_stuck_handlers_does_not_starve_another_endpoint(database: TestDatabase) {
    let inbox = database.open().await;
    let stuck = HandlerLog::default();
    let busy = stuck.app(stripe_layer(inbox.endpoint("busy")), |_| pending::<()>());
    let app =
        busy.nest("/quiet", HandlerLog::default().accepting(stripe_layer(inbox.endpoint("quiet"))));
    for number in 0..20 {
        deliver(&app, &number.to_string()).await;
    }
    let worker = RunningWorker::spawn(inbox.worker(app.clone()).concurrency(4));
    until(async || stuck.all().len() == 3).await;
    for _ in 0..5 {
        send(&app, stripe().url("/quiet/hook").sign("{}").unwrap()).await;
    }
    until_there_are(5, State::Done, &inbox).await;
    assert_eq!(stuck.all().len(), 3);
    worker.task.abort();
}

pub async fn shutdown_waits_for_handlers_and_claims_no_more(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let (app, gate) = seen.gated(stripe_layer(inbox.endpoint("stripe")));
    for id in ["a", "b", "c", "d", "e"] {
        deliver(&app, id).await;
    }
    let worker = RunningWorker::spawn(inbox.worker(app).concurrency(2));
    until(async || seen.all().len() == 2).await;
    let stopping = tokio::spawn(worker.stop());
    sleep(SOON * 20).await;
    assert!(!stopping.is_finished());

    gate.add_permits(5);
    stopping.await.unwrap();
    let states: Vec<_> = events(&inbox).await.iter().map(|event| event.state).collect();
    assert_eq!(states, [State::Done, State::Done, State::Waiting, State::Waiting, State::Waiting]);
}

pub async fn only_done_events_are_purged(database: TestDatabase) {
    let inbox = database.open().await;
    let answer = |delivery: Delivery| async move {
        if delivery.event_id() == Some("good") { StatusCode::OK } else { StatusCode::BAD_GATEWAY }
    };
    let endpoints = [
        ("/dying", inbox.endpoint("dying").retry_after([]).retention(SOON)),
        ("/waiting", inbox.endpoint("waiting").retry_after([NEVER]).retention(SOON)),
        ("/keeping", inbox.endpoint("keeping").retry_after([])),
    ];
    let seen = HandlerLog::default();
    let mut app = Router::new();
    for (prefix, endpoint) in endpoints {
        app = app.nest(prefix, seen.app(stripe_layer(endpoint), answer));
        for id in ["good", "bad"] {
            send(
                &app,
                stripe().url(format!("{prefix}/hook")).sign(format!(r#"{{"id":"{id}"}}"#)).unwrap(),
            )
            .await;
        }
    }
    // Retention counts from an event's end, not from its arrival.
    database.sql("UPDATE {events} SET received_at = 0").await;
    let _worker = RunningWorker::on(&inbox, &app);
    until(async || events(&inbox).await.len() == 4).await;
    sleep(SOON * 120).await;

    let left: Vec<_> = events(&inbox)
        .await
        .iter()
        .map(|event| format!("{} {}", event.endpoint, event.state))
        .collect();
    assert_eq!(left, ["dying dead", "waiting waiting", "keeping done", "keeping dead"]);
    let counts = database
        .sql("SELECT count(*) FROM {requests} UNION ALL SELECT count(*) FROM {attempts}")
        .await;
    assert_eq!(counts, ["4", "4"]);

    // A purged event counts as new, so it is handled and purged again.
    let handled = seen.all().len();
    send(&app, stripe().url("/dying/hook").sign(r#"{"id":"good"}"#).unwrap()).await;
    until(async || seen.all().len() > handled && events(&inbox).await.len() == 4).await;
}

pub async fn a_worker_leaves_other_endpoints_alone(database: TestDatabase) {
    deliver(
        &HandlerLog::default().accepting(stripe_layer(database.open().await.endpoint("theirs"))),
        "a",
    )
    .await;
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app = seen.accepting(stripe_layer(inbox.endpoint("ours")));
    deliver(&app, "b").await;
    let worker = RunningWorker::on(&inbox, &app);
    until_there_are(1, State::Done, &inbox).await;
    worker.stop().await;
    let theirs = &events(&inbox).await[0];
    assert_eq!(
        (theirs.state, &theirs.error, seen.ids()),
        (State::Waiting, &None, vec!["b".into()])
    );
}

pub async fn a_poison_event_holds_up_the_others_only_for_a_while(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app = seen.app(stripe_layer(inbox.endpoint("stripe")), |delivery| async move {
        if delivery.event_id() != Some("quick") {
            pending::<()>().await;
        }
    });
    for id in ["poison", "second poison", "stuck"] {
        deliver(&app, id).await;
    }
    database.sql("UPDATE {work} SET due = due + 3600000, crashes = 2 WHERE event < 3").await;
    let worker = RunningWorker::on(&inbox, &app);
    until(async || seen.ids() == ["stuck"]).await;
    database.sql("UPDATE {work} SET due = event WHERE event < 3").await;
    until(async || seen.ids() == ["stuck", "poison"]).await;
    deliver(&app, "quick").await;
    sleep(Duration::from_secs(1)).await;
    assert_eq!(seen.all().len(), 2);

    until_there_are(1, State::Done, &inbox).await;
    assert_eq!(seen.ids(), ["stuck", "poison", "quick"]);
    worker.task.abort();
}

pub async fn a_panic_while_a_handler_is_cancelled_is_a_failure(database: TestDatabase) {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("on purpose");
        }
    }
    let inbox = database.open().await;
    let endpoint = inbox.endpoint("stripe").retry_after([]).timeout(SOON * 10);
    let app = HandlerLog::default().app(stripe_layer(endpoint), |_| async {
        let _bomb = Bomb;
        pending::<()>().await;
    });
    let worker = RunningWorker::on(&inbox, &app);
    deliver(&app, "evt_1").await;
    until_there_are(1, State::Dead, &inbox).await;
    worker.stop().await;
}
