//! These tests run with a paused clock.

use std::{sync::Arc, time::Duration};

use tokio::time::Instant;

use super::{CONTENTION_PAUSE, FairScheduler, ISOLATION, POLL_INTERVAL};
use crate::{
    Provider,
    inbox::{
        db::{ClaimRequest, ClaimedEvent, Completion, NextState, PollResult, QueueHead},
        registry::{RegisteredEndpoint, SubjectOrder},
    },
};

const NOW: Duration = Duration::ZERO;
const TICK: Duration = Duration::from_millis(1);

fn scheduler(slots: usize, names: &[&str]) -> FairScheduler {
    let endpoint = |name: &str| RegisteredEndpoint {
        name: name.into(),
        provider: Provider::stripe(),
        config: Default::default(),
        has_tenants: false,
        hooks: Vec::new(),
        generation: 0,
    };
    let mut scheduler = FairScheduler::new(slots);
    scheduler.update_endpoints(&names.iter().map(|&name| (name.into(), endpoint(name))).collect());
    scheduler
}

fn claimed(may_be_poison: bool) -> ClaimedEvent {
    ClaimedEvent {
        id: 1,
        endpoint: "a".into(),
        attempt: 1,
        failures: 0,
        may_be_poison,
        size: 0,
        tenant: String::new(),
        subject_key: None,
    }
}

fn failure(endpoint: &str) -> Completion {
    let next_state = NextState::Retry(POLL_INTERVAL);
    let endpoint = endpoint.into();
    Completion {
        id: 1,
        endpoint,
        subject_key: None,
        attempt: 1,
        next_state,
        duration: NOW,
        status: None,
        error: None,
    }
}

fn request(count: usize, takes_poison: bool) -> ClaimRequest {
    ClaimRequest { endpoint: "a".into(), count, takes_poison, selective: None }
}

/// Says that `a` gave `got` events, and what is next in its queue.
fn poll_result(got: usize, next: Option<(Duration, bool)>) -> PollResult {
    let next =
        next.map(|(due_in, may_be_poison)| ("a".into(), QueueHead::new(due_in, may_be_poison)));
    let claimed = (0..got).map(|_| claimed(false)).collect();
    PollResult { claimed, heads: next.into_iter().collect(), ..PollResult::default() }
}

fn in_words(requests: Vec<ClaimRequest>) -> String {
    let words = |ClaimRequest { endpoint, count, takes_poison, .. }| {
        format!("{count} {}of {endpoint}", if takes_poison { "poison " } else { "" })
    };
    requests.into_iter().map(words).collect::<Vec<_>>().join(", ")
}

fn plan_after(time: Duration, scheduler: &mut FairScheduler) -> String {
    in_words(scheduler.plan(Instant::now() + time))
}

#[tokio::test(start_paused = true)]
async fn a_queue_is_looked_at_again_when_that_may_give_an_event() {
    for (got, next, expected) in [
        (2, Some((NOW, false)), None),
        (1, Some((NOW, false)), Some(CONTENTION_PAUSE)),
        (1, Some((NOW, true)), Some(POLL_INTERVAL)),
        (0, Some((POLL_INTERVAL / 2, false)), Some(POLL_INTERVAL / 2)),
        (0, Some((POLL_INTERVAL * 2, false)), Some(POLL_INTERVAL)),
        (0, None, Some(POLL_INTERVAL)),
    ] {
        let mut scheduler = scheduler(2, &["a"]);
        let now = Instant::now();
        scheduler.apply_poll_result(&[request(2, false)], &poll_result(got, next));
        assert_eq!(scheduler.next_poll(now).map(|at| at - now), expected, "{got} {next:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn endpoints_take_turns_at_a_single_slot() {
    let mut scheduler = scheduler(1, &["a", "b"]);
    let turns = [(); 4].map(|()| plan_after(NOW, &mut scheduler));
    assert_eq!(turns, ["1 of a", "1 of b", "1 of a", "1 of b"]);
}

#[tokio::test(start_paused = true)]
async fn a_poison_event_waits_a_while_for_an_idle_worker_and_always_for_a_slot() {
    let mut scheduler = scheduler(2, &["a"]);
    scheduler.apply_poll_result(&[request(1, false)], &poll_result(0, Some((NOW, true))));
    assert_eq!(plan_after(NOW, &mut scheduler), "1 poison of a");

    scheduler.start(&claimed(false));
    assert_eq!(plan_after(ISOLATION - TICK, &mut scheduler), "");
    assert_eq!(plan_after(ISOLATION, &mut scheduler), "1 poison of a");
    scheduler.start(&claimed(false));
    assert_eq!(plan_after(ISOLATION, &mut scheduler), "");
}

#[tokio::test(start_paused = true)]
async fn a_poison_event_has_the_worker_to_itself_for_a_while() {
    let mut scheduler = scheduler(2, &["a"]);
    scheduler.start(&claimed(true));
    assert_eq!(plan_after(ISOLATION - TICK, &mut scheduler), "");
    assert_eq!(plan_after(ISOLATION, &mut scheduler), "1 of a");
}

#[tokio::test(start_paused = true)]
async fn a_poison_event_that_cannot_be_claimed_holds_nobody_up() {
    for (got, expected) in [(0, "2 of a"), (1, "1 poison of a")] {
        let mut scheduler = scheduler(2, &["a"]);
        scheduler.apply_poll_result(&[request(1, true)], &poll_result(got, Some((NOW, true))));
        assert_eq!(plan_after(POLL_INTERVAL, &mut scheduler), expected);
    }
}

#[test]
fn each_queue_that_gets_an_event_back_is_looked_at_once() {
    let mut requests = vec![request(2, false)];
    scheduler(2, &["a", "b"]).follow_up(&mut requests, &["a", "b", "b"].map(failure));
    assert_eq!(in_words(requests), "2 of a, 0 of b");
}

#[tokio::test(start_paused = true)]
async fn a_slot_is_kept_for_each_idle_endpoint() {
    let mut scheduler = scheduler(8, &["a", "b"]);
    let empty = ClaimRequest { endpoint: "b".into(), ..request(1, false) };
    scheduler.apply_poll_result(&[empty], &PollResult::default());
    assert_eq!(plan_after(NOW, &mut scheduler), "7 of a");
    scheduler.start(&claimed(false));
    assert_eq!(plan_after(NOW, &mut scheduler), "6 of a");
    assert_eq!(plan_after(POLL_INTERVAL, &mut scheduler), "3 of a, 4 of b");
}

#[tokio::test(start_paused = true)]
async fn a_tenants_running_events_are_counted_until_they_end() {
    let mut scheduler = scheduler(4, &["a"]);
    let event = ClaimedEvent { tenant: "acme".into(), ..claimed(false) };
    scheduler.start(&event);
    scheduler.start(&event);
    for expected in [Some(&1), None] {
        scheduler.end(&event);
        assert_eq!(scheduler.queues["a"].running_by_tenant.get("acme"), expected);
    }
}

#[test]
fn an_ended_event_unblocks_its_subject_in_its_own_endpoint() {
    let mut scheduler = scheduler(2, &["a", "b"]);
    for queue in scheduler.queues.values_mut() {
        Arc::make_mut(&mut queue.endpoint.config).order = SubjectOrder::InOrder;
    }
    let mut requests = Vec::new();
    let ended = |endpoint, key| Completion { subject_key: Some(key), ..failure(endpoint) };
    scheduler.follow_up(&mut requests, &[ended("a", 1), ended("b", 2), ended("a", 3)]);
    let subjects = requests.into_iter().map(|claim| claim.selective.unwrap().ended_subjects);
    assert_eq!(Vec::from_iter(subjects), [vec![1, 3], vec![2]]);
}
