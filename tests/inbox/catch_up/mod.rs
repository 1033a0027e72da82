//! Tests catch-up against a stand-in for GitHub. Nothing here contacts GitHub.

mod api;
#[cfg(feature = "fetch")]
mod over_tls;
pub mod recovery;
mod settings;
#[cfg(feature = "fetch")]
pub mod tls;
mod tracking;

use std::time::Duration;

use axum::Router;
use axum_webhooks::inbox::{CatchUp, CatchUpMode, CatchUpReport, Endpoint, Inbox, InboxError};

use crate::{
    common::{layer, send},
    github_stand_in::{StandIn, TOKEN, github},
    support::*,
};

pub const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);
pub const DAY: Duration = Duration::from_secs(24 * 3600);
const NONE: [&str; 0] = [];

/// A receiver with the endpoint `github`, and a stand-in that delivers to it.
pub struct Receiver {
    pub database: TestDatabase,
    pub inbox: Inbox,
    pub github: StandIn,
    seen: HandlerLog,
}

impl Receiver {
    pub async fn start(database: TestDatabase) -> Self {
        let inbox = database.open().await;
        let receiver =
            Self { database, inbox, github: StandIn::new(), seen: HandlerLog::default() };
        receiver.come_up();
        receiver
    }

    pub fn endpoint(&self) -> Endpoint {
        slow_disk_endpoint(&self.inbox, "github")
    }

    fn app(&self, endpoint: Endpoint) -> Router {
        self.seen.accepting(layer(&github()).inbox(endpoint).unwrap())
    }

    fn come_up(&self) {
        let app = self.app(self.endpoint());
        self.github.deliver_with(move |request| {
            let app = app.clone();
            async move { send(&app, request).await.status.as_u16() }
        });
    }

    /// Makes every delivery end with `status`, without reaching the layer.
    pub fn answer_with(&self, status: u16) {
        self.github.deliver_with(move |_| async move { status });
    }

    /// Makes `catch_up` call the stand-in in memory.
    fn in_memory(&self, catch_up: CatchUp) -> CatchUp {
        let github = self.github.clone();
        catch_up.fetcher(move |request| {
            let github = github.clone();
            async move { Ok(github.answer(request).await) }
        })
    }

    pub fn catch_up(&self) -> CatchUp {
        self.in_memory(CatchUp::github_repository("acme/shop", 42, TOKEN))
    }

    async fn try_pass(&self) -> Result<CatchUpReport, InboxError> {
        self.endpoint().catch_up_now(&self.catch_up(), CatchUpMode::Resend).await
    }

    /// Runs a pass, and returns the ids that GitHub was asked to resend.
    pub async fn pass(&self) -> Vec<String> {
        self.try_pass().await.unwrap();
        self.github.take_resent()
    }

    fn spawn_worker(&self, catch_up: CatchUp) -> RunningWorker {
        RunningWorker::on(&self.inbox, &self.app(self.endpoint().catch_up(catch_up)))
    }

    /// Replaces a time in the stored state with one that is `age` ago.
    pub async fn backdate(&self, field: &str, age: Duration) {
        let stored = self.database.sql("SELECT state FROM {catchups}").await;
        let mut state: serde_json::Value = serde_json::from_str(&stored[0]).unwrap();
        state[field] = serde_json::json!(std::time::SystemTime::now() - age);
        self.database.sql(&format!("UPDATE {{catchups}} SET state = '{state}'")).await;
    }
}
