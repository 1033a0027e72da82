//! Tests results that arrive after their lease was lost, and responses that never end.

use std::{
    convert::Infallible,
    future::pending,
    sync::Arc,
    task::Poll,
    thread,
    time::{Duration, Instant},
};

use axum::{
    Router,
    body::{Body, Bytes},
    extract::Request,
    http::StatusCode,
    middleware::{self, Next},
    response::Response,
    routing::post,
};
use axum_webhooks::inbox::{Filter, Inbox, State};
use futures_util::{StreamExt, stream};
use tokio::{runtime, sync::Semaphore, time::timeout};
use tower::limit::GlobalConcurrencyLimitLayer;

use crate::{common::send, support::*};

/// Runs a replica on a thread of its own, whose handler blocks that thread until `release` has a
/// permit and then answers `status`. The thread ends once that result is recorded.
fn blocked_replica(
    database: &TestDatabase,
    seen: &HandlerLog,
    release: &Arc<Semaphore>,
    status: StatusCode,
) -> thread::JoinHandle<()> {
    let database = database.clone();
    let seen = seen.clone();
    let release = release.clone();
    let replica = move || async move {
        let inbox = database.open().await;
        let app = seen.app(stripe_layer(inbox.endpoint("stripe").retry_after([])), move |_| {
            let deadline = Instant::now() + Duration::from_secs(90);
            while release.available_permits() == 0 && Instant::now() < deadline {
                thread::sleep(SOON);
            }
            async move { status }
        });
        // A stopping worker drops its result if a poll fails that began more than a lease ago.
        let worker = RunningWorker::spawn(inbox.worker(app).lease(NEVER));
        until(async || !seen.all().is_empty()).await;
        worker.stop().await;
    };
    thread::spawn(move || {
        runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(replica())
    })
}

/// Stores an event, lets a blocked replica lose its lease on it, and starts `app` in a second one.
/// The returned function releases the first replica and waits for its result.
async fn lose_a_lease(
    database: &TestDatabase,
    inbox: &Inbox,
    app: &Router,
    late_status: StatusCode,
) -> (RunningWorker, impl AsyncFnOnce() + use<>) {
    deliver(app, "evt_1").await;
    let seen = HandlerLog::default();
    let release = Arc::new(Semaphore::new(0));
    let blocked = blocked_replica(database, &seen, &release, late_status);
    until(async || seen.attempts() == [1]).await;
    // The owner changes too, so that a poll which is still under way cannot renew the lease.
    database.sql("UPDATE {work} SET owner = 1, lease_ends = 0").await;
    let finish = async move || {
        release.add_permits(1);
        until(async || blocked.is_finished()).await;
        blocked.join().unwrap();
    };
    (RunningWorker::on(inbox, app), finish)
}

pub async fn a_late_success_counts_while_the_event_runs_again(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app = seen.app(stripe_layer(inbox.endpoint("stripe")), |_| pending::<()>());
    let (worker, finish) = lose_a_lease(&database, &inbox, &app, StatusCode::OK).await;
    until(async || seen.attempts() == [2]).await;
    finish().await;

    let details = inbox.show(1).await.unwrap().unwrap();
    assert_eq!(details.event.state, State::Done);
    let [attempt] = &details.attempts[..] else { panic!("{details:?}") };
    assert_eq!((attempt.status, &attempt.error), (Some(StatusCode::OK), &None));
    worker.task.abort();
}

pub async fn a_late_success_counts_after_the_event_has_died(database: TestDatabase) {
    let inbox = database.open().await;
    let layer = stripe_layer(inbox.endpoint("stripe").retry_after([]));
    let app = HandlerLog::default().app(layer, async |_| StatusCode::BAD_GATEWAY);
    let (_worker, finish) = lose_a_lease(&database, &inbox, &app, StatusCode::OK).await;
    until_there_are(1, State::Dead, &inbox).await;
    finish().await;
    assert_eq!(events(&inbox).await[0].state, State::Done);
}

pub async fn a_late_failure_changes_nothing(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let (app, gate) = seen.gated(stripe_layer(inbox.endpoint("stripe")));
    let (_worker, finish) = lose_a_lease(&database, &inbox, &app, StatusCode::BAD_GATEWAY).await;
    until(async || seen.attempts() == [2]).await;
    finish().await;

    let details = inbox.show(1).await.unwrap().unwrap();
    assert_eq!((details.event.state, details.attempts[0].status), (State::Running, None));
    gate.add_permits(1);
    until_there_are(1, State::Done, &inbox).await;
    assert_eq!(seen.attempts(), [2]);
}

pub async fn a_late_success_does_not_cancel_a_replay_of_a_later_success(database: TestDatabase) {
    let inbox = database.open().await;
    let app = HandlerLog::default().accepting(stripe_layer(inbox.endpoint("stripe")));
    let (worker, finish) = lose_a_lease(&database, &inbox, &app, StatusCode::OK).await;
    until_there_are(1, State::Done, &inbox).await;
    worker.stop().await;
    inbox.replay(&Filter::all()).await.unwrap();
    // The first replica must not run the replay itself.
    database.sql("UPDATE {work} SET due = due + 3600000").await;
    finish().await;
    assert_eq!(events(&inbox).await[0].state, State::Waiting);
}

pub async fn a_responses_body_holds_no_slot_and_loses_no_status(database: TestDatabase) {
    type Chunk = Result<Bytes, Infallible>;
    let inbox = database.open().await;
    let layer = stripe_layer(inbox.endpoint("stripe").retry_after([]));
    let app = HandlerLog::default().app(layer, async |delivery| {
        let (status, kind) = delivery.event_id().unwrap().split_once(' ').unwrap();
        let body = match kind {
            "hangs" => Body::from_stream(
                stream::iter([Chunk::Ok("so far".into())]).chain(stream::pending()),
            ),
            "spins" => Body::from_stream(stream::repeat(Chunk::Ok(Bytes::new()))),
            _ => Body::from_stream(stream::poll_fn(|_| -> Poll<Option<Chunk>> {
                panic!("on purpose")
            })),
        };
        (status.parse::<StatusCode>().unwrap(), body)
    });
    // This middleware buffers each response, as one that logs bodies does.
    let buffering = app.clone().layer(middleware::from_fn(async |request: Request, next: Next| {
        let (parts, body) = next.run(request).await.into_parts();
        Response::from_parts(
            parts,
            Body::from(axum::body::to_bytes(body, usize::MAX).await.unwrap()),
        )
    }));
    for id in ["200 hangs", "200 spins", "200 panics", "502 hangs", "502 spins", "502 panics"] {
        deliver(&app, id).await;
    }
    let _worker = RunningWorker::spawn(inbox.worker(buffering).concurrency(1));
    until_there_are(3, State::Dead, &inbox).await;

    let errors: Vec<_> = events(&inbox).await.into_iter().map(|event| event.error).collect();
    let failure = Some("the handler answered 502");
    let expected = [None, None, None, Some("the handler answered 502: so far"), failure, failure];
    assert_eq!(Vec::from_iter(errors.iter().map(Option::as_deref)), expected);
}

pub async fn a_panic_whose_payload_panics_frees_its_slot(database: TestDatabase) {
    struct PanicsOnDrop;
    impl Drop for PanicsOnDrop {
        fn drop(&mut self) {
            panic!("on purpose");
        }
    }
    let inbox = database.open().await;
    let layer = stripe_layer(inbox.endpoint("stripe").retry_after([]));
    let app = HandlerLog::default().app(layer, async |delivery| {
        if delivery.event_id() == Some("bad") {
            std::panic::panic_any(PanicsOnDrop);
        }
    });
    deliver(&app, "bad").await;
    deliver(&app, "good").await;
    let _worker = RunningWorker::spawn(inbox.worker(app).concurrency(1));
    until_there_are(1, State::Done, &inbox).await;
    assert_eq!(events(&inbox).await[0].state, State::Dead);
}

pub async fn a_concurrency_limit_inside_the_layer_does_not_delay_senders(database: TestDatabase) {
    let inbox = database.open().await;
    let limit = Arc::new(Semaphore::new(0));
    let route = post(async || {})
        .route_layer(GlobalConcurrencyLimitLayer::with_semaphore(limit.clone()))
        .route_layer(stripe_layer(inbox.endpoint("stripe").commit_timeout(NEVER)));
    let app = Router::new().route("/hook", route);
    let _worker = RunningWorker::on(&inbox, &app);
    for id in ["a", "b"] {
        let reply = timeout(Duration::from_secs(60), send(&app, event(id))).await;
        assert_eq!(reply.expect("the sender waited for the limit").status, StatusCode::OK);
    }
    until_there_are(2, State::Running, &inbox).await;
    limit.add_permits(1);
    until_there_are(2, State::Done, &inbox).await;
}
