//! Connections of our own, opened with the options and hooks of the user's pool.
//!
//! Handlers can use up the user's pool, and can return a connection to it in the middle of a
//! transaction. Neither affects these connections.

use std::{
    mem,
    ops::{Deref, DerefMut},
    sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak},
    time::Duration,
};

use axum::BoxError;
use sqlx::{Connection as _, PgConnection, PgPool, SqlStr, postgres::PgRow};
use tokio::time::{Instant, sleep, timeout};

use super::{LOCK_NOT_AVAILABLE, explain_connect_error, has_sqlstate};

/// An idle connection that takes longer than this to answer is replaced.
const REUSE_TIMEOUT: Duration = Duration::from_secs(1);

/// The time allowed for opening a connection, and again for its first answer.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

const EXPIRY_INTERVAL: Duration = Duration::from_secs(1);

/// A set of reusable connections. Callers bound how many of them are in use at once.
#[derive(Clone)]
pub(crate) struct Connections(Arc<ConnectionsState>);

struct ConnectionsState {
    /// The user's pool, which only supplies the options and says when to close.
    pool: PgPool,
    idle: Mutex<Vec<Connection>>,
    expiry_task: Once,
}

/// An open connection. Dropping it closes it, which rolls back an unfinished transaction.
pub(crate) struct Connection {
    inner: PgConnection,
    opened_at: Instant,
    released_at: Instant,
}

impl Connections {
    pub fn new(pool: PgPool) -> Self {
        Self(Arc::new(ConnectionsState { pool, idle: Mutex::default(), expiry_task: Once::new() }))
    }

    /// Sends `statements` as one message on a working connection, and returns it with the rows.
    ///
    /// They must be quick and safe to repeat: if an idle connection fails or does not answer, they
    /// are sent again on a new one. If they begin a transaction, they must not wait for a lock.
    pub async fn start(&self, statements: SqlStr) -> Result<(Connection, Vec<PgRow>), BoxError> {
        if self.0.pool.is_closed() {
            return Err(sqlx::Error::PoolClosed.into());
        }
        let idle = self.0.idle().pop();
        if let Some(mut connection) = idle {
            let rows = sqlx::raw_sql(statements.clone()).fetch_all(&mut *connection);
            match timeout(REUSE_TIMEOUT, rows).await.map(|rows| rows.map_err(BoxError::from)) {
                Ok(Ok(rows)) => return Ok((connection, rows)),
                Ok(Err(error)) if has_sqlstate(&error, LOCK_NOT_AVAILABLE) => {
                    return Err(self.fail(connection, error));
                }
                // A restart or a failover breaks all connections at once.
                _ => self.discard_idle(),
            }
        }
        let mut connection = self.open().await?;
        let rows = sqlx::raw_sql(statements).fetch_all(&mut *connection);
        match timeout(CONNECT_TIMEOUT, rows).await.map_err(|_| no_answer())? {
            Ok(rows) => Ok((connection, rows)),
            Err(error) => Err(self.fail(connection, error.into())),
        }
    }

    /// Returns `error`, and keeps the connection if it only waited too long for a lock.
    fn fail(&self, connection: Connection, error: BoxError) -> BoxError {
        if has_sqlstate(&error, LOCK_NOT_AVAILABLE) {
            self.release(connection);
        }
        error
    }

    /// Keeps a connection for reuse. It must be outside a transaction.
    pub fn release(&self, mut connection: Connection) {
        connection.released_at = Instant::now();
        if self.0.has_expired(&connection) {
            return;
        }
        self.0.idle().push(connection);
        self.0.expiry_task.call_once(|| {
            tokio::spawn(close_expired(Arc::downgrade(&self.0)));
        });
    }

    /// Closes the idle connections, because another one has turned out to be broken.
    pub fn discard_idle(&self) {
        let idle = mem::take(&mut *self.0.idle());
        drop(idle);
    }

    async fn open(&self) -> Result<Connection, BoxError> {
        // Only a pool can run the `after_connect` hook. The connect options are read each time,
        // because the user may have replaced the credentials in them.
        let connect_options = (*self.0.pool.connect_options()).clone();
        let pool = (self.0.pool.options().clone())
            .min_connections(0)
            .max_connections(1)
            .idle_timeout(None)
            .max_lifetime(None)
            .acquire_timeout(CONNECT_TIMEOUT)
            .connect_lazy_with(connect_options);
        let inner = match timeout(CONNECT_TIMEOUT, pool.acquire()).await {
            Ok(Ok(connection)) => connection.detach(),
            Ok(Err(sqlx::Error::PoolTimedOut)) | Err(_) => return Err(no_connection()),
            Ok(Err(error)) => return Err(explain_connect_error(error)),
        };
        let now = Instant::now();
        Ok(Connection { inner, opened_at: now, released_at: now })
    }
}

impl ConnectionsState {
    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Applies the `max_lifetime` and `idle_timeout` of the user's pool.
    fn has_expired(&self, connection: &Connection) -> bool {
        let options = self.pool.options();
        self.pool.is_closed()
            || options.get_max_lifetime().is_some_and(|max| connection.opened_at.elapsed() > max)
            || options.get_idle_timeout().is_some_and(|max| connection.released_at.elapsed() > max)
    }
}

/// Runs until the connections are dropped.
async fn close_expired(shared: Weak<ConnectionsState>) {
    loop {
        sleep(EXPIRY_INTERVAL).await;
        let Some(shared) = shared.upgrade() else { return };
        let expired: Vec<_> =
            shared.idle().extract_if(.., |idle| shared.has_expired(idle)).collect();
        for connection in expired {
            timeout(REUSE_TIMEOUT, connection.inner.close()).await.ok();
        }
    }
}

fn no_connection() -> BoxError {
    format!(
        "no connection to the database could be opened in {} s; check that the server is up and \
         has connections to spare",
        CONNECT_TIMEOUT.as_secs()
    )
    .into()
}

fn no_answer() -> BoxError {
    format!("the database did not answer in {} s", CONNECT_TIMEOUT.as_secs()).into()
}

impl Deref for Connection {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        &self.inner
    }
}

impl DerefMut for Connection {
    fn deref_mut(&mut self) -> &mut PgConnection {
        &mut self.inner
    }
}
