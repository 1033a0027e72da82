//! Events that wait for their commit.

use std::{collections::BTreeSet, sync::Arc};

use tokio::sync::{OwnedSemaphorePermit, oneshot, watch};

use crate::{
    inbox::{InboxError, budget::ByteBudget, record::Record},
    text::escape::Escaped,
};

/// A group is closed once it has reached either limit.
const GROUP_EVENTS: usize = 256;
const GROUP_BYTES: usize = 4 * 1024 * 1024;

type CommitResult = Result<bool, InboxError>;

/// One request's events. Dropping them before they are stored is logged.
pub(super) struct Submission {
    records: Vec<Arc<Record>>,
    bytes: usize,
    /// This is `None` once the events are stored or given up.
    result: Option<oneshot::Sender<CommitResult>>,
    reservation: Option<OwnedSemaphorePermit>,
    _pending: watch::Receiver<()>,
}

/// The submissions that share one transaction.
pub(super) struct CommitGroup(pub Vec<Submission>);

impl Submission {
    pub fn new(
        records: Vec<Record>,
        pending: watch::Receiver<()>,
    ) -> (Self, oneshot::Receiver<CommitResult>) {
        let bytes = records.iter().map(Record::size).sum();
        let records = records.into_iter().map(Arc::new).collect();
        let (sender, receiver) = oneshot::channel();
        let submission =
            Self { records, bytes, result: Some(sender), reservation: None, _pending: pending };
        (submission, receiver)
    }

    /// Returns whether `budget` has room for these events.
    pub fn reserve(&mut self, budget: &ByteBudget) -> bool {
        self.reservation = budget.try_reserve(self.bytes);
        self.reservation.is_some()
    }

    /// Returns the keys of its events' subjects, if their endpoint is ordered.
    pub fn ordered_subjects(&self) -> impl Iterator<Item = i64> {
        let ordered = self.records.iter().filter(|record| record.is_ordered);
        ordered.filter_map(|record| record.subject_key())
    }

    pub fn give_up(mut self, error: InboxError) {
        self.log_loss(&error.to_string());
        self.answer(Err(error));
    }

    fn answer(&mut self, result: CommitResult) {
        self.reservation = None;
        if let Some(sender) = self.result.take() {
            sender.send(result).ok();
        }
    }

    /// These lines have no rate limit, because each may be the only trace of a verified event.
    fn log_loss(&self, cause: &str) {
        for record in &self.records {
            tracing::error!(
                target: "axum_webhooks",
                endpoint = &*record.endpoint,
                event_type = record.event_type().map(Escaped::of).as_deref(),
                event_id = record.event_id().map(Escaped::of).as_deref(),
                tenant = record.tenant().map(Escaped::of).as_deref(),
                cause = %Escaped(cause),
                "gave up storing an event; if its sender does not retry, ask it to resend",
            );
        }
    }
}

impl Drop for Submission {
    fn drop(&mut self) {
        if self.result.is_some() {
            self.log_loss("the runtime is shutting down");
        }
    }
}

impl CommitGroup {
    /// Adds what `next` yields to `first`, until the group is full.
    pub fn gather(first: Submission, mut next: impl FnMut() -> Option<Submission>) -> Self {
        let mut events = first.records.len();
        let mut bytes = first.bytes;
        let mut submissions = vec![first];
        while events < GROUP_EVENTS
            && bytes < GROUP_BYTES
            && let Some(submission) = next()
        {
            events += submission.records.len();
            bytes += submission.bytes;
            submissions.push(submission);
        }
        Self(submissions)
    }

    pub fn records(&self) -> Vec<Arc<Record>> {
        self.0.iter().flat_map(|submission| &submission.records).cloned().collect()
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|submission| submission.bytes).sum()
    }

    /// Answers the senders, given whether each record was new. Returns the events' endpoints.
    pub fn finish(self, is_new: Vec<bool>) -> BTreeSet<Arc<str>> {
        let mut is_new = is_new.into_iter();
        let mut endpoints = BTreeSet::new();
        for mut submission in self.0 {
            let new = is_new.by_ref().take(submission.records.len()).filter(|new| *new).count();
            submission.answer(Ok(new > 0));
            endpoints.extend(submission.records.first().map(|record| record.endpoint.clone()));
        }
        endpoints
    }
}
