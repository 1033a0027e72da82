//! Stores each catch-up's lease and state, and the events that it has tried to recover.

use std::time::Duration;

use serde::{Serialize, de::DeserializeOwned};

use super::{Database, Parameter, Row, StorageError, WriteQuery, admin::number, text::indexable};
use crate::inbox::catch_up::state::{CatchUpState, TrackedEvent};

/// Identifies one catch-up.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct HookKey {
    pub endpoint: String,
    /// The API's host and the webhook's name there.
    pub hook: String,
}

impl Database {
    /// Takes the lease and returns the state. Returns `None` if another owner holds the lease, or if a
    /// pass has ended within `min_pause`.
    pub async fn lock_catch_up(
        &self,
        key: &HookKey,
        owner: i64,
        lease: Duration,
        min_pause: Duration,
    ) -> Result<Option<CatchUpState>, StorageError> {
        let [endpoint, hook] = key.parameters();
        let [lease, min_pause] = [lease, min_pause].map(|time| number(time.as_millis()));
        let state = json(&CatchUpState::default())?;
        let parameters = [endpoint, hook, Parameter::Number(owner), lease, min_pause, state];
        let mut rows = self.write(include_str!("sql/lock_catch_up.sql"), parameters).await?;
        rows.pop().map(|mut row| parse(&mut row)).transpose()
    }

    /// Returns whether `owner` still has the lease.
    pub async fn renew_catch_up(
        &self,
        key: &HookKey,
        owner: i64,
        lease: Duration,
    ) -> Result<bool, StorageError> {
        let [endpoint, hook] = key.parameters();
        let parameters = [endpoint, hook, Parameter::Number(owner), number(lease.as_millis())];
        Ok(!self.write(include_str!("sql/renew_catch_up.sql"), parameters).await?.is_empty())
    }

    pub async fn save_catch_up(
        &self,
        key: &HookKey,
        owner: i64,
        state: &CatchUpState,
    ) -> Result<(), StorageError> {
        let [endpoint, hook] = key.parameters();
        let parameters = [endpoint, hook, Parameter::Number(owner), json(state)?];
        self.write(include_str!("sql/save_catch_up.sql"), parameters).await.map(drop)
    }

    pub async fn unlock_catch_up(
        &self,
        key: &HookKey,
        owner: i64,
        state: &CatchUpState,
        delays_next: bool,
    ) -> Result<(), StorageError> {
        let [endpoint, hook] = key.parameters();
        let parameters =
            [endpoint, hook, Parameter::Number(owner), json(state)?, number(delays_next)];
        self.write(include_str!("sql/unlock_catch_up.sql"), parameters).await.map(drop)
    }

    pub async fn catch_ups(&self) -> Result<Vec<(HookKey, CatchUpState)>, StorageError> {
        let rows = self.read(include_str!("sql/list_catch_ups.sql"), []).await?;
        let decode = |mut row: Row| {
            Ok((HookKey { endpoint: row.text()?, hook: row.text()? }, parse(&mut row)?))
        };
        rows.into_iter().map(decode).collect()
    }

    pub async fn missed_events(&self, key: &HookKey) -> Result<Vec<TrackedEvent>, StorageError> {
        let rows = self.read(include_str!("sql/list_missed.sql"), key.parameters()).await?;
        rows.into_iter().map(|mut row| parse(&mut row)).collect()
    }

    pub async fn save_missed(
        &self,
        key: &HookKey,
        event: &TrackedEvent,
    ) -> Result<(), StorageError> {
        let [endpoint, hook] = key.parameters();
        let event_id = Parameter::Text(indexable(&event.event_id).into_owned());
        let parameters = [endpoint, hook, event_id, json(event)?];
        self.write(include_str!("sql/save_missed.sql"), parameters).await.map(drop)
    }

    pub async fn forget_missed(&self, key: &HookKey, event_id: &str) -> Result<(), StorageError> {
        let [endpoint, hook] = key.parameters();
        let event_id = Parameter::Text(indexable(event_id).into_owned());
        self.write(include_str!("sql/forget_missed.sql"), [endpoint, hook, event_id])
            .await
            .map(drop)
    }

    pub async fn forget_catch_up(&self, key: &HookKey) -> Result<(), StorageError> {
        self.write(include_str!("sql/forget_all_missed.sql"), key.parameters()).await?;
        self.write(include_str!("sql/forget_catch_up.sql"), key.parameters()).await.map(drop)
    }

    async fn write<const N: usize>(
        &self,
        statement: &'static str,
        parameters: [Parameter; N],
    ) -> Result<Vec<Row>, StorageError> {
        self.update(WriteQuery::Portable(statement), parameters).await
    }
}

impl HookKey {
    fn parameters(&self) -> [Parameter; 2] {
        [self.endpoint.clone(), self.hook.clone()].map(Parameter::Text)
    }
}

fn json(value: &impl Serialize) -> Result<Parameter, StorageError> {
    serde_json::to_string(value).map(Parameter::Text).map_err(StorageError::bad_data)
}

fn parse<T: DeserializeOwned>(row: &mut Row) -> Result<T, StorageError> {
    let unreadable = |error| {
        StorageError::bad_data(format!("a catch-up's stored state cannot be read: {error}"))
    };
    serde_json::from_str(&row.text()?).map_err(unreadable)
}
