//! Retries failed inserts until they succeed. The endpoints' commit budgets bound the queue.

use std::{
    collections::{HashSet, VecDeque},
    sync::Arc,
};

use tokio::{
    sync::mpsc,
    time::{Instant, sleep},
};

use super::{CommitGroup, Inserter, Submission};
use crate::inbox::{
    backoff,
    db::{ErrorKind, TimeLimit},
};

/// After a failure, one submission is tried alone, so that a bad one cannot fail the others. Each
/// success multiplies the size of the next group by this.
const GROUP_GROWTH: usize = 4;

pub(super) async fn retry_failures(
    inserter: Arc<Inserter>,
    mut failures: mpsc::UnboundedReceiver<CommitGroup>,
) {
    while let Some(CommitGroup(first)) = failures.recv().await {
        let mut queue = VecDeque::from(first);
        let mut group_size = 1_usize;
        let mut time_limit = TimeLimit::default();
        let mut failing_since = None;
        while let Some(first) = queue.pop_front() {
            let mut others = (1..group_size).map_while(|_| queue.pop_front());
            let group = CommitGroup::gather(first, || others.next());
            match inserter.insert(group, &mut time_limit).await {
                Ok(()) => {
                    group_size = group_size.saturating_mul(GROUP_GROWTH);
                    failing_since = None;
                }
                Err((CommitGroup(failed), _)) if failed.len() > 1 => {
                    group_size = 1;
                    failed.into_iter().rev().for_each(|submission| queue.push_front(submission));
                }
                Err((CommitGroup(failed), error)) => {
                    group_size = 1;
                    if matches!(error.kind, ErrorKind::BadData | ErrorKind::Closed) {
                        failed.into_iter().for_each(|failed| failed.give_up(error.clone().into()));
                    } else {
                        move_to_back(failed, &mut queue);
                        sleep(backoff::pause(*failing_since.get_or_insert_with(Instant::now)))
                            .await;
                    }
                }
            }
            while let Ok(CommitGroup(more)) = failures.try_recv() {
                queue.extend(more);
            }
        }
    }
}

/// Puts `failed` at the back of the queue, in case the failure is its own after all. Later events of
/// its ordered subjects go with it, so that an outage does not change their order.
fn move_to_back(mut failed: Vec<Submission>, queue: &mut VecDeque<Submission>) {
    let mut subjects: HashSet<_> = failed.iter().flat_map(Submission::ordered_subjects).collect();
    if !subjects.is_empty() {
        for later in std::mem::take(queue) {
            if later.ordered_subjects().any(|subject| subjects.contains(&subject)) {
                subjects.extend(later.ordered_subjects());
                failed.push(later);
            } else {
                queue.push_back(later);
            }
        }
    }
    queue.extend(failed);
}
