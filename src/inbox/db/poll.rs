//! What a worker sends and gets in one poll of the database.
//!
//! A completion names its worker and its attempt, so a poll whose answer was lost is safe to repeat.

use std::{borrow::Cow, collections::BTreeMap, sync::Arc, time::Duration};

use http::StatusCode;

use super::{Row, SelectiveClaim, StorageError, bigint, text::storable};

/// An event is dead after this many crashes in a row. `poll.sql`, `rescue.sql` and each `replay.sql`
/// depend on the number.
pub const MAX_CRASHES: u32 = 3;

/// An event with this many crashes may be a poison event, which kills the process. It runs alone,
/// so that a further crash is not blamed on other events. A first crash is most likely a deploy.
pub(super) const POISON_CRASHES: u32 = MAX_CRASHES - 1;

/// One poll claims no more than this. Its answer then fits the server's socket buffer, so a silent
/// client leaves the server idle, where the server's time-out releases the locks.
pub const MAX_CLAIMS: usize = 512;

/// Everything that a worker does in one transaction.
pub struct PollRequest {
    /// The worker's random, positive id.
    pub owner: i64,
    pub lease: Duration,
    pub completions: Vec<Completion>,
    pub upkeep: Option<LeaseUpkeep>,
    pub claims: Vec<ClaimRequest>,
}

/// Renews the worker's leases on `running`, and releases any other event that it owns.
pub struct LeaseUpkeep {
    pub running: Vec<u64>,
    /// Whether to free the events of other workers whose leases have expired.
    pub rescues: bool,
}

/// Claims up to `count` events of an endpoint, and asks which event is next in its queue.
pub struct ClaimRequest {
    pub endpoint: Arc<str>,
    pub count: usize,
    pub takes_poison: bool,
    /// This is `None` if the oldest due events are claimed, whatever their subjects and tenants.
    pub selective: Option<SelectiveClaim>,
}

/// The result of an attempt, on its way to the database.
#[derive(Clone)]
pub struct Completion {
    pub id: u64,
    pub endpoint: Arc<str>,
    pub subject_key: Option<i64>,
    pub attempt: u32,
    pub next_state: NextState,
    pub duration: Duration,
    pub status: Option<StatusCode>,
    pub error: Option<String>,
}

/// What becomes of an event after an attempt.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NextState {
    Done,
    Retry(Duration),
    Dead,
    /// The handler was not reached, so the event waits and no attempt is counted.
    Postponed(Duration),
}

/// The database's answer to a [`PollRequest`].
#[derive(Default)]
pub struct PollResult {
    /// For each endpoint, these are in the order in which they should start.
    pub claimed: Vec<ClaimedEvent>,
    pub heads: BTreeMap<String, QueueHead>,
    pub rescued: Vec<RescuedEvent>,
}

/// An event on which the worker now holds a lease.
#[derive(Clone)]
pub struct ClaimedEvent {
    pub id: u64,
    pub endpoint: String,
    pub attempt: u32,
    pub failures: usize,
    pub may_be_poison: bool,
    /// The length of its stored request, in bytes.
    pub size: usize,
    /// The tenant whose turn it used. It is empty if the endpoint has no tenants.
    pub tenant: String,
    pub subject_key: Option<i64>,
}

/// The first unclaimed event in an endpoint's queue.
pub struct QueueHead {
    pub due_in: Duration,
    pub may_be_poison: bool,
    /// Whether a selective claim took or blocked events, so that another may find more at once.
    pub has_advanced: bool,
    /// The tenant that a selective claim served last.
    pub last_tenant: Option<String>,
}

/// An event whose lease had expired.
pub struct RescuedEvent {
    pub id: u64,
    pub endpoint: String,
    pub crashes: u32,
}

impl QueueHead {
    pub fn new(due_in: Duration, may_be_poison: bool) -> Self {
        Self { due_in, may_be_poison, has_advanced: false, last_tenant: None }
    }
}

impl ClaimRequest {
    /// Events with at least this many crashes are not claimed.
    pub(super) fn crash_limit(&self) -> i64 {
        if self.takes_poison { i64::MAX } else { POISON_CRASHES.into() }
    }
}

impl Completion {
    pub(super) fn state_name(&self) -> &'static str {
        match self.next_state {
            NextState::Done => "done",
            NextState::Retry(_) => "retry",
            NextState::Dead => "dead",
            NextState::Postponed(_) => "postponed",
        }
    }

    /// Returns the milliseconds until the event is due again, if it will be.
    pub(super) fn pause(&self) -> Option<i64> {
        match self.next_state {
            NextState::Retry(pause) | NextState::Postponed(pause) => {
                Some(bigint(pause.as_millis()))
            }
            NextState::Done | NextState::Dead => None,
        }
    }

    pub(super) fn status_code(&self) -> Option<i64> {
        self.status.map(|status| status.as_u16().into())
    }

    pub(super) fn storable_error(&self) -> Option<Cow<'_, str>> {
        self.error.as_deref().map(storable)
    }
}

impl PollResult {
    /// Reads rows of `kind, event, endpoint, crashes, attempt, failures, size, due_in, queue, subject_key`.
    pub(super) fn add_rows(&mut self, rows: Vec<Row>) -> Result<(), StorageError> {
        let mut claimed = Vec::new();
        for mut row in rows {
            let kind = row.text()?;
            let id = row.number()?;
            let endpoint = row.text()?;
            let crashes = row.number()?;
            let attempt = row.number()?;
            let failures = row.number()?;
            // An event without a request has no size. It fails when it is loaded.
            let size = row.optional_number()?.unwrap_or(0);
            let due_in: i64 = row.number()?;
            let tenant = row.optional_text()?.unwrap_or_default();
            let subject_key = row.optional_number()?;
            let may_be_poison = crashes >= POISON_CRASHES;
            match kind.as_str() {
                "rescued" => self.rescued.push(RescuedEvent { id, endpoint, crashes }),
                "head" => {
                    let due_in = Duration::from_millis(due_in.try_into().unwrap_or(0));
                    self.heads.insert(endpoint, QueueHead::new(due_in, may_be_poison));
                }
                _ => {
                    let event = ClaimedEvent {
                        id,
                        endpoint,
                        attempt,
                        failures,
                        may_be_poison,
                        size,
                        tenant,
                        subject_key,
                    };
                    claimed.push((due_in, event));
                }
            }
        }
        // `RETURNING` has no order.
        claimed.sort_by_key(|(due_in, event)| (*due_in, event.id));
        self.claimed.extend(claimed.into_iter().map(|(_, event)| event));
        Ok(())
    }
}
