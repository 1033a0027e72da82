//! Provides test databases, signed events, recording handlers and running workers.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use axum::{Router, extract::Request, http::StatusCode, response::IntoResponse, routing::post};
use axum_webhooks::{
    Delivery, Provider, WebhookLayer,
    inbox::{Endpoint, Event, Filter, Inbox, InboxError, State, Worker},
    testing::Signer,
};
use serde::{Deserialize, Serialize};
use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection, Row, SqliteConnection, sqlite::SqliteConnectOptions,
};
use tempfile::TempDir;
use tokio::{
    sync::{Semaphore, oneshot},
    task::JoinHandle,
};

use crate::{
    clock::real_sleep,
    common::{URL, layer, send},
};

pub const SOON: Duration = Duration::from_millis(10);
pub const NEVER: Duration = Duration::from_secs(3600);

const TABLES: [&str; 7] =
    ["events", "requests", "work", "attempts", "refusals", "catchups", "missed"];

/// Where a test's inbox is stored.
#[derive(Clone, Serialize, Deserialize)]
pub enum TestDatabase {
    Sqlite(std::path::PathBuf),
    #[cfg(feature = "postgres")]
    Postgres {
        url: String,
        application: String,
    },
}

impl TestDatabase {
    pub fn sqlite_file() -> (Self, TempDir) {
        let folder = TempDir::new().unwrap();
        (Self::Sqlite(folder.path().join("inbox.db")), folder)
    }

    pub async fn try_open(&self) -> Result<Inbox, InboxError> {
        match self {
            Self::Sqlite(path) => Inbox::sqlite(path).await,
            #[cfg(feature = "postgres")]
            Self::Postgres { url, application } => {
                Inbox::postgres(sqlx::PgPool::connect(url).await.unwrap(), application).await
            }
        }
    }

    pub async fn open(&self) -> Inbox {
        self.try_open().await.unwrap()
    }

    pub async fn lock(&self) -> Lock {
        match self {
            Self::Sqlite(path) => {
                let mut connection =
                    SqliteConnectOptions::new().filename(path).connect().await.unwrap();
                sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut connection).await.unwrap();
                Lock::Sqlite(connection)
            }
            #[cfg(feature = "postgres")]
            Self::Postgres { url, application } => {
                let mut connection = sqlx::PgConnection::connect(url).await.unwrap();
                let lock =
                    format!(r#"BEGIN; LOCK "axum_inbox_work_{application}" IN EXCLUSIVE MODE"#);
                sqlx::raw_sql(AssertSqlSafe(lock)).execute(&mut connection).await.unwrap();
                Lock::Postgres(connection)
            }
        }
    }

    /// Runs statements in which `{events}` and so on name the tables. Each row is one text.
    pub async fn sql(&self, statements: &str) -> Vec<String> {
        let naming = |name: &dyn Fn(&str) -> String| {
            let tables = TABLES.into_iter();
            let statements = tables.fold(statements.to_owned(), |text, word| {
                text.replace(&format!("{{{word}}}"), &name(word))
            });
            sqlx::raw_sql(AssertSqlSafe(statements))
        };
        match self {
            Self::Sqlite(path) => {
                let mut connection = SqliteConnectOptions::new()
                    .filename(path)
                    .create_if_missing(true)
                    .connect()
                    .await
                    .unwrap();
                let rows = naming(&str::to_owned).fetch_all(&mut connection).await.unwrap();
                connection.close().await.unwrap();
                rows.iter().map(|row| row.get_unchecked(0)).collect()
            }
            #[cfg(feature = "postgres")]
            Self::Postgres { url, application } => {
                let mut connection = sqlx::PgConnection::connect(url).await.unwrap();
                let statements = naming(&|word| format!(r#""axum_inbox_{word}_{application}""#));
                let rows = statements.fetch_all(&mut connection).await.unwrap();
                rows.iter().map(|row| row.get_unchecked(0)).collect()
            }
        }
    }
}

/// A transaction that keeps events from being stored.
pub enum Lock {
    Sqlite(SqliteConnection),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgConnection),
}

impl Lock {
    pub async fn release(self) {
        match self {
            Self::Sqlite(connection) => connection.close().await.unwrap(),
            #[cfg(feature = "postgres")]
            Self::Postgres(connection) => connection.close().await.unwrap(),
        }
    }
}

/// Holds the write lock of the file in `folder` until it runs `COMMIT`.
pub async fn lock_the_file(folder: &TempDir) -> SqliteConnection {
    let file = SqliteConnectOptions::new().filename(folder.path().join("inbox.db"));
    let mut connection = file.connect().await.unwrap();
    sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut connection).await.unwrap();
    connection
}

/// Returns a signer with a fixed secret, so that a restarted receiver accepts its requests.
pub fn stripe() -> Signer {
    Signer::new(Provider::stripe(), "whsec_inbox").unwrap().url(URL)
}

pub fn event(id: &str) -> Request {
    stripe().sign(format!(r#"{{"id":"{id}","type":"invoice.paid"}}"#)).unwrap()
}

/// Returns an endpoint whose senders wait for a commit however slow the disk is.
pub fn slow_disk_endpoint(inbox: &Inbox, name: &str) -> Endpoint {
    inbox.endpoint(name).commit_timeout(NEVER)
}

pub fn stripe_layer(endpoint: Endpoint) -> WebhookLayer {
    layer(&stripe()).inbox(endpoint).unwrap()
}

/// Fails on a 503, for the tests which show that senders get none.
pub async fn deliver_without_retry(app: &Router, id: &str) {
    assert_eq!(send(app, event(id)).await.status, StatusCode::OK);
}

/// Retries after a 503, as a sender does, because a slow disk can outlast `commit_timeout`.
pub async fn deliver(app: &Router, id: &str) {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        let reply = send(app, event(id)).await;
        if reply.code() != "inbox_unavailable" || Instant::now() > deadline {
            return assert_eq!(reply.status, StatusCode::OK, "{reply:?}");
        }
        real_sleep(SOON).await;
    }
}

/// Records the deliveries that a handler was given.
#[derive(Clone, Default)]
pub struct HandlerLog(Arc<Mutex<Vec<Delivery>>>);

impl HandlerLog {
    /// Returns a router whose handler at `/hook` records each delivery and then calls `answer`.
    pub fn app<F>(
        &self,
        layer: WebhookLayer,
        answer: impl Fn(Delivery) -> F + Clone + Send + Sync + 'static,
    ) -> Router
    where
        F: Future<Output: IntoResponse> + Send + 'static,
    {
        let seen = self.clone();
        let handler = move |delivery: Delivery| {
            seen.0.lock().unwrap().push(delivery.clone());
            answer(delivery)
        };
        Router::new().route("/hook", post(handler).route_layer(layer))
    }

    pub fn accepting(&self, layer: WebhookLayer) -> Router {
        self.app(layer, |_| async {})
    }

    /// Returns a router whose handlers wait until the returned semaphore has a permit.
    pub fn gated(&self, layer: WebhookLayer) -> (Router, Arc<Semaphore>) {
        let gate = Arc::new(Semaphore::new(0));
        let closed = gate.clone();
        let app = self.app(layer, move |_| {
            let gate = closed.clone();
            async move { drop(gate.acquire().await) }
        });
        (app, gate)
    }

    pub fn all(&self) -> Vec<Delivery> {
        self.0.lock().unwrap().clone()
    }

    pub fn ids(&self) -> Vec<String> {
        self.all().iter().map(|delivery| delivery.event_id().unwrap_or_default().into()).collect()
    }

    pub fn attempts(&self) -> Vec<u32> {
        self.all().iter().map(|delivery| delivery.attempt().unwrap()).collect()
    }
}

/// A spawned worker. Dropping this tells it to shut down.
pub struct RunningWorker {
    stop: oneshot::Sender<()>,
    pub task: JoinHandle<()>,
}

impl RunningWorker {
    pub fn on(inbox: &Inbox, app: &Router) -> Self {
        Self::spawn(inbox.worker(app.clone()))
    }

    pub fn spawn(worker: Worker) -> Self {
        let (stop, stopped) = oneshot::channel();
        Self { stop, task: tokio::spawn(worker.run(async { _ = stopped.await })) }
    }

    pub async fn stop(self) {
        drop(self.stop);
        self.task.await.unwrap();
    }
}

#[track_caller]
pub fn until(condition: impl AsyncFn() -> bool) -> impl Future<Output = ()> {
    let caller = std::panic::Location::caller();
    let deadline = Instant::now() + Duration::from_secs(90);
    async move {
        while !condition().await {
            assert!(Instant::now() < deadline, "the condition at {caller} never held");
            real_sleep(SOON).await;
        }
    }
}

#[track_caller]
pub fn until_there_are(count: u64, state: State, inbox: &Inbox) -> impl Future<Output = ()> {
    until(async move || inbox.count(&Filter::all().state(state)).await.is_ok_and(|n| n == count))
}

/// Returns the inbox's events, from the oldest.
pub async fn events(inbox: &Inbox) -> Vec<Event> {
    inbox.list(&Filter::all(), 10_000).await.unwrap().into_iter().rev().collect()
}
