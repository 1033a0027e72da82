//! Limits the total memory that unverified bodies use, and evicts readers when it runs out.
//!
//! A reader that needs memory evicts readers that are stalled or larger than itself, and waits if
//! there are none. Readers are compared by the expected length of their bodies, not by the bytes
//! received so far. Otherwise a medium-sized body could be evicted in favour of hundreds of huge
//! ones that have only just started.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll},
    time::Duration,
};

use tokio::{sync::oneshot, time::Instant};

/// The first bytes of each body do not count against the budget.
pub(super) const UNCOUNTED_BYTES: usize = 64 * 1024;

/// A reader is stalled if it takes longer than `STALL_TIMEOUT` to receive this many bytes.
const MIN_PROGRESS_BYTES: usize = 64 * 1024;
const STALL_TIMEOUT: Duration = Duration::from_secs(1);

/// Tracks the memory that the unverified bodies of one layer use.
#[derive(Default)]
pub(crate) struct BufferBudget(Mutex<BudgetState>);

/// The bytes in use, and the readers that hold them.
#[derive(Default)]
struct BudgetState {
    used: usize,
    readers: BTreeMap<u64, ReaderEntry>,
    last_id: u64,
}

/// The budget's record of one body that is being read.
struct ReaderEntry {
    /// The bytes that count against the budget.
    held: usize,
    /// The expected length of the whole body.
    expected: usize,
    /// When the reader last made progress, and how many bytes it held then.
    progress_at: Instant,
    held_at_progress: usize,
    /// Dropping the sender tells the reader that it was evicted. A complete body has no sender and
    /// is never evicted. It holds its memory until it has been verified.
    eviction: Option<oneshot::Sender<()>>,
}

/// The result of asking the budget for more memory.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum ReserveResult {
    Granted,
    Wait,
    Evicted,
}

/// One reader's share of the budget, which is released on drop.
pub(super) struct Reservation {
    budget: Arc<BufferBudget>,
    id: u64,
    evicted: oneshot::Receiver<()>,
}

impl BufferBudget {
    /// Registers a reader that holds no memory yet.
    pub(super) fn register(self: &Arc<Self>) -> Reservation {
        let (eviction, evicted) = oneshot::channel();
        let reader = ReaderEntry {
            held: 0,
            expected: 0,
            progress_at: Instant::now(),
            held_at_progress: 0,
            eviction: Some(eviction),
        };
        let mut state = self.lock();
        state.last_id += 1;
        let id = state.last_id;
        state.readers.insert(id, reader);
        Reservation { budget: self.clone(), id, evicted }
    }

    fn lock(&self) -> MutexGuard<'_, BudgetState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl BudgetState {
    fn remove(&mut self, id: u64) {
        self.used -= self.readers.remove(&id).map_or(0, |reader| reader.held);
    }

    /// Returns the reader to evict first: a stalled one if there is any, and then the largest.
    fn eviction_candidate(&self, now: Instant) -> Option<u64> {
        let evictable = self.readers.iter().filter(|(_, reader)| reader.eviction.is_some());
        let candidate = evictable.max_by_key(|(id, reader)| {
            (reader.is_stalled(now), reader.expected, reader.held, Reverse(**id))
        });
        candidate.map(|(id, _)| *id)
    }
}

impl ReaderEntry {
    fn is_stalled(&self, now: Instant) -> bool {
        now.duration_since(self.progress_at) > STALL_TIMEOUT
    }
}

impl Reservation {
    /// Asks to hold `len` bytes of a body whose expected length is `expected`.
    pub(super) fn grow(&self, capacity: usize, len: usize, expected: usize) -> ReserveResult {
        let now = Instant::now();
        let wanted = len.saturating_sub(UNCOUNTED_BYTES);
        let mut guard = self.budget.lock();
        let state = &mut *guard;
        loop {
            let Some(reader) = state.readers.get_mut(&self.id) else {
                return ReserveResult::Evicted;
            };
            reader.expected = expected;
            if wanted >= reader.held_at_progress + MIN_PROGRESS_BYTES {
                reader.progress_at = now;
                reader.held_at_progress = wanted;
            }
            let used = state.used - reader.held + wanted;
            if used <= capacity {
                state.used = used;
                reader.held = wanted;
                return ReserveResult::Granted;
            }
            if reader.is_stalled(now) {
                state.remove(self.id);
                return ReserveResult::Evicted;
            }
            let Some(other) = state.eviction_candidate(now).filter(|id| *id != self.id) else {
                break;
            };
            state.remove(other);
        }
        // Time spent waiting for memory does not count as a stall.
        state.readers.entry(self.id).and_modify(|reader| reader.progress_at = now);
        ReserveResult::Wait
    }

    /// Marks the body as complete, so that it can no longer be evicted.
    pub(super) fn mark_complete(&self) {
        if let Some(reader) = self.budget.lock().readers.get_mut(&self.id) {
            reader.eviction = None;
        }
    }

    pub(super) fn poll_evicted(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        Pin::new(&mut self.evicted).poll(cx).map(drop)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.lock().remove(self.id);
    }
}
