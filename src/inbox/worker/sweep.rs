//! Runs the sweep of `db/sweep.rs` over the endpoints that are ordered or have tenants.

use std::{convert::Infallible, time::Duration};

use tokio::time::{Instant, sleep};

use super::scheduler::POLL_INTERVAL;
use crate::inbox::{
    Inbox,
    db::{StorageError, SweepPosition},
};

/// After a batch that changed nothing, the sweep pauses this many times as long as the batch took.
const IDLE_PAUSE_FACTOR: u32 = 20;

/// Whether a sweep pauses between its batches.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SweepSpeed {
    Background,
    Immediate,
}

pub(super) async fn keep_sweeping(inbox: Inbox) -> Infallible {
    loop {
        // The worker's own polls report an outage.
        sweep(&inbox, SweepSpeed::Background).await.ok();
        sleep(POLL_INTERVAL).await;
    }
}

/// Makes one whole pass, and returns whether it made any event claimable.
pub(super) async fn sweep(inbox: &Inbox, speed: SweepSpeed) -> Result<bool, StorageError> {
    let mut has_changed = false;
    for endpoint in inbox.0.registry.endpoints().into_values() {
        let mut position = endpoint.claims_selectively().then_some(SweepPosition::START);
        while let Some(current) = position {
            let started = Instant::now();
            let step = inbox.0.db.sweep(&endpoint.name, endpoint.config.order, current).await?;
            position = step.next;
            if step.changed > 0 {
                has_changed = true;
                inbox.0.registry.notify(|name| *name == *endpoint.name);
            }
            if speed == SweepSpeed::Background && position.is_some() {
                let factor = if step.changed > 0 { 1 } else { IDLE_PAUSE_FACTOR };
                sleep(Duration::min(started.elapsed() * factor, POLL_INTERVAL)).await;
            }
        }
    }
    Ok(has_changed)
}
