//! Shares a worker's slots among endpoints, so that one's backlog does not starve another.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Duration,
};

use tokio::time::Instant;

use crate::inbox::{
    db::{
        ClaimRequest, ClaimedEvent, Completion, MAX_CLAIMS, NextState, PollResult, SelectiveClaim,
    },
    registry::{Endpoints, RegisteredEndpoint},
};

/// A queue is polled at least this often, for the events that other processes add.
pub(super) const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// The pause after a due event could not be claimed, as when another worker has it locked.
const CONTENTION_PAUSE: Duration = Duration::from_millis(20);

/// A suspected poison event waits this long for the worker to be idle, and then runs alone for as
/// long. Two such events never run together, so one cannot make another dead.
const ISOLATION: Duration = Duration::from_secs(10);

/// Decides how many events to claim from each endpoint, and when.
pub(super) struct FairScheduler {
    queues: BTreeMap<Arc<str>, EndpointQueue>,
    slots: usize,
    /// How many slots have been given out, which orders the endpoints' turns.
    turns: u64,
    /// The suspected poison event that is running, and when it started.
    running_poison: Option<(u64, Instant)>,
}

/// What the worker knows of one endpoint's queue.
struct EndpointQueue {
    endpoint: RegisteredEndpoint,
    running: usize,
    /// The same count for each tenant, if the endpoint has tenants.
    running_by_tenant: HashMap<String, usize>,
    last_tenant: String,
    poll_at: Instant,
    /// This is false only if a poll has shown that no event can start now.
    may_have_due: bool,
    /// When a suspected poison event reached the front of this queue.
    poison_since: Option<Instant>,
    last_turn: u64,
}

impl FairScheduler {
    pub fn new(slots: usize) -> Self {
        Self { queues: BTreeMap::new(), slots, turns: 0, running_poison: None }
    }

    /// Adds new endpoints, and schedules a poll of those that have new events.
    pub fn update_endpoints(&mut self, endpoints: &Endpoints) {
        let now = Instant::now();
        for (name, endpoint) in endpoints {
            let queue = self.queues.entry(name.clone()).or_insert_with(|| EndpointQueue {
                endpoint: endpoint.clone(),
                running: 0,
                running_by_tenant: HashMap::new(),
                last_tenant: String::new(),
                poll_at: now,
                may_have_due: true,
                poison_since: None,
                last_turn: 0,
            });
            if queue.endpoint.generation != endpoint.generation {
                queue.wake(now);
            }
            queue.endpoint = endpoint.clone();
        }
    }

    /// Takes a slot for `event`, and returns its endpoint.
    pub fn start(&mut self, event: &ClaimedEvent) -> Option<RegisteredEndpoint> {
        let queue = self.queues.get_mut(&*event.endpoint)?;
        queue.running += 1;
        if !event.tenant.is_empty() {
            *queue.running_by_tenant.entry(event.tenant.clone()).or_default() += 1;
        }
        if event.may_be_poison {
            self.running_poison = Some((event.id, Instant::now()));
        }
        Some(queue.endpoint.clone())
    }

    /// Frees the slot of `event`, and returns its endpoint.
    pub fn end(&mut self, event: &ClaimedEvent) -> Option<RegisteredEndpoint> {
        self.running_poison.take_if(|(id, _)| *id == event.id);
        let queue = self.queues.get_mut(&*event.endpoint)?;
        queue.running -= 1;
        if let Some(running) = queue.running_by_tenant.get_mut(&event.tenant) {
            *running -= 1;
            if *running == 0 {
                queue.running_by_tenant.remove(&event.tenant);
            }
        }
        // Its subject's next event may be able to start now.
        if queue.endpoint.is_ordered() {
            queue.wake(Instant::now());
        }
        Some(queue.endpoint.clone())
    }

    /// Returns the first time after `now` at which a queue is due for a poll.
    pub fn next_poll(&self, now: Instant) -> Option<Instant> {
        self.queues.values().map(|queue| queue.poll_at).filter(|at| *at > now).min()
    }

    /// Returns whether the latest polls have shown that no event can start now.
    pub fn is_exhausted(&self) -> bool {
        self.queues.values().all(|queue| !queue.may_have_due)
    }

    /// Returns what to claim now.
    pub fn plan(&mut self, now: Instant) -> Vec<ClaimRequest> {
        let waiting_poison = self
            .queues
            .values()
            .filter(|queue| queue.has_room(0))
            .find_map(|queue| Some((queue, queue.poison_since?)));
        match (self.running_poison, waiting_poison) {
            (Some((_, since)), _) if now < since + ISOLATION => Vec::new(),
            (None, Some((queue, since))) => {
                let free = self.free_slots();
                if free == self.slots || (free > 0 && now >= since + ISOLATION) {
                    vec![queue.poison_claim(self.slots)]
                } else {
                    Vec::new()
                }
            }
            _ => self.share_free_slots(now),
        }
    }

    fn free_slots(&self) -> usize {
        self.slots.saturating_sub(self.queues.values().map(|queue| queue.running).sum())
    }

    /// Gives each free slot to the endpoint that has the fewest, and keeps some for idle endpoints.
    fn share_free_slots(&mut self, now: Instant) -> Vec<ClaimRequest> {
        let mut free = self.free_slots();
        let mut shares: Vec<_> = self.queues.values_mut().map(|queue| (queue, 0)).collect();
        for _ in 0..free.min(MAX_CLAIMS) {
            let idle = shares.iter().filter(|(queue, share)| queue.running + share == 0).count();
            let reserved = idle.min(self.slots.div_ceil(4));
            let due = shares
                .iter_mut()
                .filter(|(queue, share)| queue.poll_at <= now && queue.has_room(*share));
            let fewest = due.min_by_key(|(queue, share)| (queue.running + share, queue.last_turn));
            let Some((queue, share)) = fewest else { break };
            if queue.running + *share > 0 && free <= reserved {
                break;
            }
            self.turns += 1;
            queue.last_turn = self.turns;
            *share += 1;
            free -= 1;
        }
        shares.retain(|(_, share)| *share > 0);
        shares.into_iter().map(|(queue, share)| queue.claim(share)).collect()
    }

    /// Adds what the queues of `completions` need. A queue that gets an event back is asked when it
    /// is next due, and an ordered one unblocks its subjects' next events.
    pub fn follow_up(&self, claims: &mut Vec<ClaimRequest>, completions: &[Completion]) {
        for Completion { endpoint, subject_key, next_state, .. } in completions {
            let Some(queue) = self.queues.get(endpoint) else { continue };
            let is_requeued = matches!(next_state, NextState::Retry(_) | NextState::Postponed(_));
            let is_ordered = queue.endpoint.is_ordered();
            if (is_requeued || is_ordered) && claims.iter().all(|claim| claim.endpoint != *endpoint)
            {
                claims.push(queue.claim(0));
            }
            if is_ordered
                && let Some(claim) = claims.iter_mut().find(|claim| claim.endpoint == *endpoint)
                && let Some(selective) = &mut claim.selective
            {
                selective.ended_subjects.extend(subject_key);
            }
        }
    }

    pub fn apply_poll_result(&mut self, claims: &[ClaimRequest], result: &PollResult) {
        let now = Instant::now();
        for ClaimRequest { endpoint, count, takes_poison, .. } in claims {
            let Some(queue) = self.queues.get_mut(endpoint) else { continue };
            let head = result.heads.get(&**endpoint);
            let claimed =
                result.claimed.iter().filter(|event| event.endpoint == **endpoint).count();
            let has_poison = head.is_some_and(|head| head.may_be_poison && head.due_in.is_zero());
            queue.may_have_due = head.is_some_and(|head| head.due_in.is_zero());
            if let Some(tenant) = head.and_then(|head| head.last_tenant.as_ref()) {
                queue.last_tenant.clone_from(tenant);
            }
            let is_stuck = claimed < *count && !head.is_some_and(|head| head.has_advanced);
            let min_pause = match (is_stuck, has_poison) {
                (false, _) => Duration::ZERO,
                (true, false) => CONTENTION_PAUSE,
                (true, true) => POLL_INTERVAL,
            };
            let due_in = head.map_or(POLL_INTERVAL, |head| head.due_in);
            queue.poll_at = now + due_in.clamp(min_pause, POLL_INTERVAL);
            // A poison event that another worker has locked must not stop this worker.
            let is_locked = *takes_poison && claimed == 0;
            let since = queue.poison_since.unwrap_or(now);
            queue.poison_since = (has_poison && !is_locked).then_some(since);
        }
    }
}

impl EndpointQueue {
    fn wake(&mut self, now: Instant) {
        self.poll_at = now;
        self.may_have_due = true;
    }

    /// Whether the endpoint's own limit allows one more handler, after `planned` others.
    fn has_room(&self, planned: usize) -> bool {
        self.running + planned < self.endpoint.config.concurrency
    }

    fn claim(&self, count: usize) -> ClaimRequest {
        let selective = self.endpoint.claims_selectively().then(|| SelectiveClaim {
            order: self.endpoint.config.order,
            ended_subjects: Vec::new(),
            last_tenant: self.last_tenant.clone(),
            running: self.running_by_tenant.clone(),
            look_ahead: count.max(1),
        });
        ClaimRequest { endpoint: self.endpoint.name.clone(), count, takes_poison: false, selective }
    }

    fn poison_claim(&self, slots: usize) -> ClaimRequest {
        let mut claim = ClaimRequest { takes_poison: true, ..self.claim(1) };
        if let Some(selective) = &mut claim.selective {
            selective.look_as_far_as_any(slots);
        }
        claim
    }
}

#[cfg(test)]
mod tests;
