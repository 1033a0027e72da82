//! A seeded test of order, exclusion and progress, on two replicas.
//!
//! One sender delivers events one after another, so their numbers give the order of arrival. An
//! operator replays and discards at random, handlers fail at random, and workers crash.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{Router, http::StatusCode, routing::post};
use axum_webhooks::{
    Delivery,
    inbox::{Endpoint, Filter, Inbox, State},
};
use proptest::{
    prelude::Rng,
    test_runner::{RngAlgorithm, TestRng},
};
use tokio::time::sleep;

use crate::support::*;

const STEPS: u64 = 250;
const SUBJECTS: u64 = 6;

/// Long enough that a live worker never loses a lease, even on a busy machine.
const LEASE: Duration = Duration::from_secs(6);
const RETRIES: [Duration; 2] = [SOON, SOON];

/// What the handlers have done so far, and what was wrong with it.
#[derive(Default)]
struct Model {
    is_strict: bool,
    running: BTreeSet<String>,
    /// The events of each subject that have arrived and have not yet run.
    unstarted: BTreeMap<String, BTreeSet<u64>>,
    /// The events of each subject whose last attempt failed, and that have a retry left.
    retrying: BTreeMap<String, BTreeSet<u64>>,
    /// The model does not predict when these run again, as the operator or a crash has touched them.
    disturbed: BTreeSet<u64>,
    succeeded: BTreeSet<u64>,
    most_at_once: usize,
    violations: Vec<String>,
}

impl Model {
    fn start(&mut self, subject: &str, number: u64) {
        if !self.running.insert(subject.to_owned()) {
            self.violations.push(format!("{number} ran beside another event of {subject}"));
        }
        self.most_at_once = self.most_at_once.max(self.running.len());
        let unstarted = self.unstarted.entry(subject.to_owned()).or_default();
        if let Some(earlier) = unstarted.range(..number).next() {
            self.violations.push(format!("{number} started before {earlier}"));
        }
        unstarted.remove(&number);
        let retrying = self.retrying.entry(subject.to_owned()).or_default();
        if self.is_strict
            && let Some(earlier) = retrying.range(..number).find(|n| !self.disturbed.contains(n))
        {
            self.violations.push(format!("{number} passed the retry of {earlier}"));
        }
        retrying.remove(&number);
    }
}

/// Marks a handler's end, also when its worker crashes.
struct Running(Arc<Mutex<Model>>, String);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.lock().unwrap().running.remove(&self.1);
    }
}

async fn handle(model: Arc<Mutex<Model>>, delivery: Delivery) -> StatusCode {
    let subject = delivery.subject().unwrap().to_owned();
    let mut parts = delivery.event_id().unwrap().split(' ').skip(1).map(|n| n.parse().unwrap());
    let [number, failures, millis]: [u64; 3] = [(); 3].map(|()| parts.next().unwrap());
    model.lock().unwrap().start(&subject, number);
    let _running = Running(model.clone(), subject.clone());
    sleep(Duration::from_millis(millis)).await;

    let attempt = u64::from(delivery.attempt().unwrap());
    let mut model = model.lock().unwrap();
    if attempt > failures {
        model.succeeded.insert(number);
        return StatusCode::OK;
    }
    if attempt <= RETRIES.len() as u64 {
        model.retrying.entry(subject).or_default().insert(number);
    }
    StatusCode::BAD_GATEWAY
}

async fn replica(database: &TestDatabase, model: &Arc<Mutex<Model>>) -> (Inbox, Router) {
    let inbox = database.open().await;
    let order =
        if model.lock().unwrap().is_strict { Endpoint::in_order } else { Endpoint::one_at_a_time };
    let endpoint = order(inbox.endpoint("stripe")).retry_after(RETRIES).commit_timeout(NEVER);
    let endpoint =
        endpoint.subject(|delivery| Some(delivery.event_id()?.split(' ').next()?.into()));
    let model = model.clone();
    let handler = move |delivery| handle(model.clone(), delivery);
    (inbox, Router::new().route("/hook", post(handler).route_layer(stripe_layer(endpoint))))
}

async fn check(database: TestDatabase, is_strict: bool, seed: u8) {
    let model = Arc::new(Mutex::new(Model { is_strict, ..Model::default() }));
    let replicas = [replica(&database, &model).await, replica(&database, &model).await];
    let start = |(inbox, app): &(Inbox, Router)| {
        RunningWorker::spawn(inbox.worker(app.clone()).concurrency(3).lease(LEASE))
    };
    let mut workers = replicas.each_ref().map(start);
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    let mut below = |limit: u64| rng.next_u64() % limit;
    let mut ids = BTreeMap::new();
    let mut discarded = BTreeSet::new();

    for number in 0..STEPS {
        let side = usize::from(below(2) == 1);
        let (inbox, app) = &replicas[side];
        let subject = format!("s{}", below(SUBJECTS));
        let failures = [0, 0, 0, 0, 1, 2, 3][usize::try_from(below(7)).unwrap()];
        let id = format!("{subject} {number} {failures} {}", below(15));
        model.lock().unwrap().unstarted.entry(subject).or_default().insert(number);
        deliver(app, &id).await;
        ids.insert(number, (id, failures));

        let target = number - below(number.min(20) + 1);
        let filter = Filter::all().event_id(&ids[&target].0);
        match below(100) {
            0..8 => {
                model.lock().unwrap().disturbed.insert(target);
                inbox.replay(&filter).await.unwrap();
            }
            8..14 => {
                discarded.insert(target);
                model.lock().unwrap().disturbed.insert(target);
                model
                    .lock()
                    .unwrap()
                    .unstarted
                    .values_mut()
                    .for_each(|events| _ = events.remove(&target));
                inbox.discard(&filter).await.unwrap();
            }
            _ => {}
        }
        // Two crashes are too few to make an event dead.
        if number % 100 == 70 {
            workers[side].task.abort();
            workers[side] = start(&replicas[side]);
            until(async || model.lock().unwrap().running.len() <= 3).await;
            let running = inbox.list(&Filter::all().state(State::Running), 100).await.unwrap();
            let numbers =
                running.iter().map(|event| event.event_id.as_ref().unwrap().split(' ').nth(1));
            model
                .lock()
                .unwrap()
                .disturbed
                .extend(numbers.map(|n| n.unwrap().parse::<u64>().unwrap()));
        }
    }
    let inbox = &replicas[0].0;
    until(async || {
        inbox.stats().await.unwrap().iter().all(|stats| stats.waiting + stats.running == 0)
    })
    .await;

    let model = model.lock().unwrap();
    assert_eq!(model.violations, [""; 0]);
    assert!(model.unstarted.values().all(BTreeSet::is_empty) && model.most_at_once > 1);
    for (number, (id, failures)) in ids {
        let must_succeed = failures <= RETRIES.len() && !discarded.contains(&number);
        assert!(!must_succeed || model.succeeded.contains(&number), "{id} never succeeded");
    }
}

pub async fn random_histories_keep_a_strict_order(database: TestDatabase) {
    check(database, true, 1).await;
}

pub async fn random_histories_run_one_at_a_time(database: TestDatabase) {
    check(database, false, 2).await;
}
