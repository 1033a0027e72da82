//! Deletes what is stored of the hooks that are no longer caught up.

use std::time::SystemTime;

use super::state::TRACKING_PERIOD;
use crate::inbox::{
    db::{Database, StorageError},
    registry::RegisteredEndpoint,
};

/// Another replica or an operator may run a hook that `endpoint` lacks here, so a hook is deleted only
/// after a long time without a pass.
pub(in crate::inbox) async fn purge_removed_hooks(
    db: &Database,
    endpoint: &RegisteredEndpoint,
) -> Result<(), StorageError> {
    for (key, state) in db.catch_ups().await? {
        let is_removed =
            key.endpoint == *endpoint.name && endpoint.hooks.iter().all(|hook| hook.key != key);
        let expires_at =
            state.last_pass.and_then(|pass| pass.ended_at.checked_add(TRACKING_PERIOD));
        if is_removed && expires_at.is_some_and(|time| time < SystemTime::now()) {
            db.forget_catch_up(&key).await?;
        }
    }
    Ok(())
}
