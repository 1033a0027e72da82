//! The worker, which claims stored events, sends them through the router and records the results.

mod drained;
mod executor;
mod loader;
mod purge;
mod run_loop;
mod scheduler;
mod sweep;
mod telemetry;

use std::{fmt, time::Duration};

use axum::Router;
use tokio::{sync::watch, time::timeout};

pub use self::drained::Drained;
use self::run_loop::WorkerLoop;
use super::{Inbox, InboxError, catch_up::keep_catching_up};
use crate::dedup::clamp_ttl;

/// Runs the handlers of stored events, by sending each request into your router again.
///
/// Middleware outside the layer sees that request too, without its body and its credentials. If
/// a middleware would refuse it, give the worker the router without that middleware.
#[must_use = "nothing is handled until `run` or `drain` is awaited or spawned"]
pub struct Worker {
    inbox: Inbox,
    app: Router,
    concurrency: usize,
    lease: Duration,
    body_budget: usize,
}

impl Worker {
    pub(super) fn new(inbox: Inbox, app: Router) -> Self {
        Self {
            inbox,
            // Without this, axum would build each route again for each request.
            app: app.with_state(()),
            concurrency: 16,
            lease: Duration::from_secs(30),
            body_budget: 128 * 1024 * 1024,
        }
    }

    /// Sets how many handlers run at once, over all endpoints. The default is 16, and the range is 1 to
    /// 10,000. A slot is kept free for each idle endpoint, up to a quarter of the slots, rounded up.
    pub fn concurrency(mut self, handlers: usize) -> Self {
        self.concurrency = handlers.clamp(1, 10_000);
        self
    }

    /// Sets how long a crashed process holds up its events. Leases are renewed after a third of
    /// this. The default is 30 s.
    #[doc(alias = "visibility_timeout")]
    pub fn lease(mut self, lease: Duration) -> Self {
        self.lease = clamp_ttl(lease).max(Duration::from_millis(100));
        self
    }

    /// Sets how many bytes of large requests, those over 64 KiB, the worker holds in memory at once.
    /// One always fits, and the others wait in their slots. The default is 128 MiB.
    ///
    /// SQLite also makes two brief copies of the request that it is reading.
    pub fn body_budget(mut self, bytes: usize) -> Self {
        self.body_budget = bytes;
        self
    }

    /// Works until `shutdown` resolves, then stops claiming and ends once the running handlers
    /// have. It outlives an outage of the database. It also purges done events, and runs each
    /// endpoint's [catch-up](super::CatchUp).
    ///
    /// Before it ends, it waits up to one lease for events and counts that are not yet committed.
    pub fn run<F>(self, shutdown: F) -> impl Future<Output = ()> + Send + 'static
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let inbox = self.inbox.clone();
        let lease = self.lease;
        let endpoints = inbox.0.registry.subscribe();
        async move {
            let (close, is_closing) = watch::channel(false);
            let work = WorkerLoop::new(self, endpoints).run(async move {
                shutdown.await;
                close.send_replace(true);
            });
            let catch_up = keep_catching_up(inbox.clone(), lease, is_closing);
            tokio::select! {
                ((), ()) = async { tokio::join!(work, catch_up) } => {}
                never = purge::keep_purging(inbox.clone()) => match never {},
                never = sweep::keep_sweeping(inbox.clone()) => match never {},
            }
            let flush = async {
                inbox.0.writer.flush().await;
                inbox.0.refusals.store(&inbox.0.db).await.ok();
            };
            timeout(lease, flush).await.ok();
        }
    }

    /// Works until no event can start now, and returns how the attempts ended. It waits for running
    /// handlers, but not for a retry that is not yet due. It fails if the database does.
    ///
    /// With [`Inbox::temporary`], a test needs no sleep:
    ///
    /// ```
    /// use axum::{Router, routing::post};
    /// use axum_webhooks::{Provider, WebhookLayer, inbox::Inbox, testing::Signer};
    /// use tower::ServiceExt;
    /// # #[cfg(not(feature = "sqlite"))] fn main() {}
    /// # #[cfg(feature = "sqlite")]
    /// # #[tokio::main] async fn main() -> Result<(), axum::BoxError> {
    ///
    /// let stripe = Signer::new(Provider::stripe(), "whsec_test")?;
    /// let inbox = Inbox::temporary().await?;
    /// let layer = WebhookLayer::new(stripe.verifier().build()?).inbox(inbox.endpoint("stripe"))?;
    /// let app = Router::new().route("/", post(async || {}).route_layer(layer));
    ///
    /// app.clone().oneshot(stripe.sign(r#"{"id":"evt_1"}"#)?).await?;
    /// let drained = inbox.worker(app).drain().await?;
    /// assert_eq!(drained.done, 1, "{drained:?}");
    /// # Ok(()) }
    /// ```
    pub async fn drain(self) -> Result<Drained, InboxError> {
        let endpoints = self.inbox.0.registry.subscribe();
        self.inbox.0.refusals.store(&self.inbox.0.db).await?;
        Ok(WorkerLoop::new(self, endpoints).drain().await?)
    }
}

impl fmt::Debug for Worker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Worker")
            .field("concurrency", &self.concurrency)
            .field("lease", &self.lease)
            .field("body_budget", &self.body_budget)
            .finish_non_exhaustive()
    }
}
