//! A durable inbox: commit, acknowledge, then run the handler until it succeeds.
//!
//! Needs the feature `sqlite` or `postgres`. Start from [`Inbox`].

mod admin;
mod backoff;
mod batch;
mod budget;
mod catch_up;
mod db;
mod dispatch;
mod endpoint;
mod enqueue;
mod error;
mod event;
mod failure;
mod filter;
mod headers;
mod hop_by_hop;
mod monitor;
#[cfg(feature = "inbox-page")]
mod page;
mod record;
mod refusal;
mod registry;
mod retry_policy;
mod search;
mod subject;
mod worker;
mod writer;

use std::{fmt, sync::Arc};

use axum::Router;

#[cfg(feature = "inbox-page")]
pub use self::page::Access;
pub use self::{
    catch_up::{CatchUp, CatchUpMode, CatchUpReport, MissedEvent},
    endpoint::Endpoint,
    error::InboxError,
    event::{Attempt, Details, Event, State, Stats},
    failure::FailureGroup,
    filter::Filter,
    refusal::RefusalCount,
    search::BodySearch,
    worker::{Drained, Worker},
};
use self::{db::Database, refusal::RefusalCounter, registry::EndpointRegistry, writer::Writer};
pub(crate) use self::{dispatch::Dispatch, enqueue::Enqueuer};

/// Verified events in a database, waiting for their handlers. Cloning is cheap.
///
/// A layer commits each event before it answers, and a [`Worker`] later sends it through your
/// router to the same handler. An acknowledged event is handled at least once, or is kept as dead.
///
/// ```no_run
/// use axum::{Router, routing::post};
/// use axum_webhooks::{Delivery, Provider, Verifier, WebhookLayer, inbox::Inbox};
/// # #[cfg(feature = "sqlite")]
/// # async fn example(shutdown: std::future::Pending<()>) -> Result<(), axum::BoxError> {
/// # async fn handler(delivery: Delivery) {}
/// # let github = Verifier::new(Provider::github(), "my secret")?;
///
/// let inbox = Inbox::sqlite("webhooks.db").await?;
/// let layer = WebhookLayer::new(github).inbox(inbox.endpoint("github"))?;
/// let app = Router::new().route("/github", post(handler).route_layer(layer));
/// tokio::spawn(inbox.worker(app.clone()).run(shutdown));
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Inbox(Arc<InboxState>);

/// What the clones of an inbox share.
struct InboxState {
    db: Database,
    registry: EndpointRegistry,
    writer: Writer,
    refusals: RefusalCounter,
}

#[cfg(feature = "sqlite")]
impl Inbox {
    /// Opens the SQLite file at `path`, or creates it with mode 0600. Several processes on one
    /// machine may share it. Needs the feature `sqlite`.
    ///
    /// It fails on a file that is not an inbox or is of a newer format, and leaves that untouched.
    pub async fn sqlite(path: impl AsRef<std::path::Path>) -> Result<Self, InboxError> {
        db::sqlite::open(path.as_ref(), db::IfInboxMissing::Create).await.map(Self::new)
    }

    /// Like [`sqlite`](Self::sqlite), for tools: it fails rather than create an inbox. It still
    /// adds the columns and indexes that an older inbox lacks.
    pub async fn existing_sqlite(path: impl AsRef<std::path::Path>) -> Result<Self, InboxError> {
        db::sqlite::open(path.as_ref(), db::IfInboxMissing::Fail).await.map(Self::new)
    }

    /// Creates an empty inbox for a test. It is a SQLite database in memory, so it leaves no file
    /// behind, and its events end with it. See [`Worker::drain`] for an example.
    #[doc(alias = "in_memory")]
    pub async fn temporary() -> Result<Self, InboxError> {
        db::sqlite::open_temporary().await.map(Self::new).map_err(InboxError::new)
    }
}

#[cfg(feature = "postgres")]
impl Inbox {
    /// Opens, creates or migrates the tables of `application`. Replicas that give one name share
    /// the work, and other names have separate tables. Needs the feature `postgres`.
    ///
    /// The inbox opens a few connections of its own, with the options and the `after_connect` hook
    /// of your pool from `sqlx` 0.9, so handlers cannot starve it. Closing the pool closes them. It
    /// keeps no state in a connection, so it works behind a pooler in transaction mode.
    ///
    /// The pool's `max_lifetime` and `idle_timeout`, and later changes to its connect options,
    /// apply to those connections too.
    ///
    /// A name has up to 40 letters, digits, `_`, `-` and `.`. Tables of a newer format are refused,
    /// and left untouched.
    pub async fn postgres(pool: sqlx::PgPool, application: &str) -> Result<Self, InboxError> {
        db::postgres::open(pool, application, db::IfInboxMissing::Create).await.map(Self::new)
    }

    /// Like [`postgres`](Self::postgres), for an application that has no pool from `sqlx` 0.9. TLS
    /// needs the feature `postgres-tls`.
    pub async fn connect_postgres(url: &str, application: &str) -> Result<Self, InboxError> {
        let pool = crate::postgres::connect(url).await.map_err(InboxError::new)?;
        Self::postgres(pool, application).await
    }

    /// Like [`postgres`](Self::postgres), for tools: it fails rather than create an inbox. It still
    /// adds the columns and indexes that an older inbox lacks.
    pub async fn existing_postgres(
        pool: sqlx::PgPool,
        application: &str,
    ) -> Result<Self, InboxError> {
        db::postgres::open(pool, application, db::IfInboxMissing::Fail).await.map(Self::new)
    }
}

impl Inbox {
    /// Returns an endpoint to give to [`WebhookLayer::inbox`](crate::WebhookLayer::inbox). Its events
    /// are stored under `name`, so keep that from one release to the next.
    pub fn endpoint(&self, name: impl Into<String>) -> Endpoint {
        Endpoint::new(self.clone(), name.into())
    }

    /// Returns a worker for the endpoints that this process has given to a layer. `app` is the whole
    /// router that receives their events, with its state.
    pub fn worker(&self, app: Router) -> Worker {
        Worker::new(self.clone(), app)
    }

    fn new(db: Database) -> Self {
        let registry = EndpointRegistry::default();
        let writer = Writer::start(db.clone(), registry.clone());
        let refusals = RefusalCounter::default();
        let inbox = Self(Arc::new(InboxState { db, registry, writer, refusals }));
        tokio::spawn(monitor::monitor_backlog(Arc::downgrade(&inbox.0)));
        inbox
    }
}

impl fmt::Debug for Inbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inbox").finish_non_exhaustive()
    }
}
