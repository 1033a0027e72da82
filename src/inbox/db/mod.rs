//! The inbox's storage: one trait of named operations, and an implementation for each engine.
//!
//! Each engine keeps its statements whole in its `sql/` folder, and those that both accept are in the
//! `sql/` folder here. Text from requests and handlers is always bound, so it is never part of a
//! statement or of a log of statements.

mod admin;
mod catch_up;
mod counts;
mod error;
mod failures;
mod list;
mod load;
mod migration;
mod poll;
#[cfg(feature = "postgres")]
pub(super) mod postgres;
mod refusals;
mod row;
mod selection;
mod selective;
#[cfg(feature = "sqlite")]
pub(super) mod sqlite;
mod sweep;
mod text;

use std::{pin::Pin, sync::Arc, time::Duration};

use tokio::sync::Semaphore;

pub(super) use self::{
    admin::AdminAction,
    catch_up::HookKey,
    error::{ErrorKind, StorageError},
    failures::FailedEvent,
    load::{LoadedRequest, LoadedRequests},
    poll::{
        ClaimRequest, ClaimedEvent, Completion, LeaseUpkeep, MAX_CLAIMS, MAX_CRASHES, NextState,
        PollRequest, PollResult, QueueHead, RescuedEvent,
    },
    selective::SelectiveClaim,
    sweep::SweepPosition,
};
use self::{
    row::Row,
    selection::{FilterSql, Parameter},
};
use super::{Filter, record::Record};

/// The stored format, which `docs/inbox-operations.md` describes.
const FORMAT: u32 = 1;

/// The inbox's tables. The table of events is the first.
const TABLES: [&str; 8] =
    ["events", "requests", "work", "attempts", "pauses", "refusals", "catchups", "missed"];

/// Operators' queries, purges, sweeps and catch-up run at most this many statements at a time, so that
/// they leave connections for events.
const ADMIN_CONNECTIONS: usize = 3;

/// The time allowed for an operator's query or action.
const ADMIN_TIME_LIMIT: Duration = Duration::from_secs(30);

/// A handle to an inbox's storage. Cloning is cheap.
#[derive(Clone)]
pub(super) struct Database {
    storage: Arc<dyn Storage>,
    admin_connections: Arc<Semaphore>,
}

/// What opening does if there is no inbox yet.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfInboxMissing {
    Create,
    Fail,
}

type StorageFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T, StorageError>> + Send + 'a>>;

/// The operations that an engine implements. Each is one transaction.
///
/// `time_limit` is how long to wait for a server that may have gone silent.
trait Storage: Send + Sync {
    /// Returns how many inserts are worth running at once.
    fn parallel_inserts(&self) -> usize;

    /// Stores the records durably, and returns for each whether it was new.
    fn insert(
        &self,
        records: Vec<Arc<Record>>,
        time_limit: Duration,
    ) -> StorageFuture<'_, Vec<bool>>;

    /// Returns for each record whether a copy of it is stored under one of its `other_keys`.
    fn find_other_copies<'a>(
        &'a self,
        records: &'a [Arc<Record>],
        time_limit: Duration,
    ) -> StorageFuture<'a, Vec<bool>>;

    /// Records completions, maintains leases and claims events, in that order.
    fn poll(
        &self,
        request: Arc<PollRequest>,
        time_limit: Duration,
    ) -> StorageFuture<'_, PollResult>;

    /// Reads the stored requests of those events that have one.
    fn load<'a>(&'a self, ids: &'a [u64]) -> StorageFuture<'a, LoadedRequests>;

    /// Runs a read-only query, whose own parameters come before those of `filter`.
    fn query<'a>(
        &'a self,
        query: ReadQuery,
        parameters: Vec<Parameter>,
        filter: &'a Filter,
    ) -> StorageFuture<'a, Vec<Row>>;

    /// Runs statements that change something, and returns their rows.
    fn update(&self, update: WriteQuery, parameters: Vec<Parameter>)
    -> StorageFuture<'_, Vec<Row>>;

    /// Acts on those of `ids` that match `filter` and are not running, and returns how many.
    fn apply<'a>(
        &'a self,
        action: AdminAction,
        ids: &'a [u64],
        filter: &'a Filter,
    ) -> StorageFuture<'a, u64>;
}

/// A read-only query. Unless it is portable, each engine has a file of the same name, with the same
/// columns.
#[derive(Clone, Copy)]
enum ReadQuery {
    /// Both engines accept this statement.
    Portable(&'static str),
    ListSizes,
}

/// An infrequent change. Its variants are like those of [`ReadQuery`].
#[derive(Clone, Copy)]
enum WriteQuery {
    Portable(&'static str),
    AddRefusals,
    IndexEvents,
    UnblockSubjects,
}

impl Database {
    fn new(storage: impl Storage + 'static) -> Self {
        Self {
            storage: Arc::new(storage),
            admin_connections: Arc::new(Semaphore::new(ADMIN_CONNECTIONS)),
        }
    }

    pub fn parallel_inserts(&self) -> usize {
        self.storage.parallel_inserts()
    }

    pub async fn insert(
        &self,
        records: Vec<Arc<Record>>,
        time_limit: Duration,
    ) -> Result<Vec<bool>, StorageError> {
        if records.iter().all(|record| record.other_keys.is_none()) {
            return self.storage.insert(records, time_limit).await;
        }
        let has_copy = self.storage.find_other_copies(&records, time_limit).await?;
        let rest = records.into_iter().zip(&has_copy).filter(|(_, has_copy)| !**has_copy);
        let rest = rest.map(|(record, _)| record).collect();
        let mut is_new = self.storage.insert(rest, time_limit).await?.into_iter();
        Ok(has_copy.iter().map(|has_copy| !has_copy && is_new.next() == Some(true)).collect())
    }

    pub async fn poll(
        &self,
        request: Arc<PollRequest>,
        time_limit: Duration,
    ) -> Result<PollResult, StorageError> {
        self.storage.poll(request, time_limit).await
    }

    pub async fn load(&self, ids: &[u64]) -> Result<LoadedRequests, StorageError> {
        self.storage.load(ids).await
    }
}

/// The time allowed for a write. It doubles after each time-out, so that a slow link succeeds in
/// the end, while a silent connection is given up quickly.
#[derive(Default)]
pub(super) struct TimeLimit {
    time_outs: u32,
}

impl TimeLimit {
    const BASE: Duration = Duration::from_secs(5);
    const BYTES_PER_MILLISECOND: usize = 4096;
    const MAX_DOUBLINGS: u32 = 6;

    pub fn for_bytes(&self, bytes: usize) -> Duration {
        let upload = Duration::from_millis((bytes / Self::BYTES_PER_MILLISECOND) as u64);
        (Self::BASE + upload) * (1 << self.time_outs)
    }

    pub fn update<T>(&mut self, result: &Result<T, StorageError>) {
        match result {
            Ok(_) => self.time_outs = 0,
            Err(error) if error.kind == ErrorKind::TimedOut => {
                self.time_outs = (self.time_outs + 1).min(Self::MAX_DOUBLINGS);
            }
            Err(_) => {}
        }
    }
}

fn newer_format(format: impl std::fmt::Display) -> String {
    format!("it has format {format}, and this version knows format {FORMAT}; upgrade axum-webhooks")
}

/// Converts a number to a `BIGINT` that cannot overflow when a time is added to it.
fn bigint(number: impl TryInto<i64>) -> i64 {
    number.try_into().unwrap_or(i64::MAX).min(i64::MAX / 2)
}

/// Returns an id for the holder of a lease. It is positive, and the standard library's random hash
/// keys make it unique.
pub(super) fn new_owner() -> i64 {
    use std::hash::{BuildHasher, RandomState};
    (RandomState::new().hash_one(std::process::id()) >> 2).cast_signed() + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_limit_grows_with_the_bytes_and_doubles_only_after_a_timeout() {
        let mut limit = TimeLimit::default();
        assert_eq!(limit.for_bytes(4_096_000), Duration::from_secs(6));
        let mut seconds_after = |result: Result<(), StorageError>| {
            limit.update(&result);
            limit.for_bytes(0).as_secs()
        };
        assert_eq!(seconds_after(Err(StorageError::bad_data("it is too long"))), 5);
        let timed_out = || Err(StorageError::timed_out(Duration::ZERO));
        assert_eq!([(); 7].map(|()| seconds_after(timed_out())), [10, 20, 40, 80, 160, 320, 320]);
        assert_eq!(seconds_after(Ok(())), 5);
    }
}
