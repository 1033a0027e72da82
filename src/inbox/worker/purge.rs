//! Deletes done events once their retention has passed, and the state of removed catch-ups.

use std::{collections::BTreeMap, convert::Infallible, sync::Arc, time::Duration};

use tokio::time::{Instant, sleep};

use crate::{
    inbox::{
        Filter, Inbox, InboxError, catch_up::purge_removed_hooks, registry::RegisteredEndpoint,
    },
    text::escape::Escaped,
};

const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(10 * 60);

/// Purges each endpoint at intervals of a tenth of its retention, within the bounds above.
pub(super) async fn keep_purging(inbox: Inbox) -> Infallible {
    let mut last_purged = BTreeMap::<Arc<str>, Instant>::new();
    loop {
        sleep(SHORTEST_PAUSE).await;
        for (name, endpoint) in inbox.0.registry.endpoints() {
            let pause = (endpoint.config.retention / 10).min(LONGEST_PAUSE);
            if last_purged.get(&name).is_some_and(|at| at.elapsed() < pause) {
                continue;
            }
            if let Err(error) = purge(&inbox, &endpoint).await {
                let cause = error.to_string();
                tracing::warn!(target: "axum_webhooks", cause = %Escaped(&cause), "could not purge done events");
            }
            last_purged.insert(name, Instant::now());
        }
    }
}

async fn purge(inbox: &Inbox, endpoint: &RegisteredEndpoint) -> Result<(), InboxError> {
    let expired = Filter::all().endpoint(&*endpoint.name).done_for(endpoint.config.retention);
    inbox.discard(&expired).await?;
    Ok(purge_removed_hooks(&inbox.0.db, endpoint).await?)
}
