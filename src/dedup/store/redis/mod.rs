//! The Redis store.
//!
//! In format 1, the string `{prefix}:v1:{key}` holds `running:{owner}` or `done`, and expires.

mod reconnecting;
mod request;

use std::{
    fmt,
    sync::{Arc, LazyLock},
    time::Duration,
};

use axum::BoxError;
use redis::{
    Client, Cmd, FromRedisValue, RedisResult, Script,
    aio::{ConnectionLike, ConnectionManager},
};

use self::{reconnecting::ReconnectingConnection, request::StoreCommand};
use super::{Claim, EventKey, Owner, Store, clamp_ttl};

const DEFAULT_PREFIX: &str = "axum-webhooks";

// Each script touches only the key that it declares, as Redis Cluster requires.
static CLAIM: LazyLock<Script> = LazyLock::new(|| {
    // The script starts with a write, so that a demoted primary fails instead of reading stale data.
    Script::new(
        "if redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2]) then return nil end
         local record = redis.call('GET', KEYS[1])
         if record ~= ARGV[1] then return record end
         redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
         return nil",
    )
});
static COMPLETE: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local record = redis.call('GET', KEYS[1])
         if record and record ~= ARGV[1] and record ~= 'done' then return 0 end
         redis.call('SET', KEYS[1], 'done', 'PX', ARGV[2])
         return 1",
    )
});
static RELEASE: LazyLock<Script> = LazyLock::new(|| {
    Script::new("if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end")
});

/// A store in Redis, shared by all replicas. Needs the feature `redis`.
///
/// ```no_run
/// # #[tokio::main] async fn main() -> Result<(), axum::BoxError> {
/// let store = axum_webhooks::dedup::RedisStore::open("redis://127.0.0.1")?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct RedisStore<C = ConnectionManager> {
    connection: RedisConnection<C>,
    prefix: Arc<str>,
}

/// How the store reaches Redis.
#[derive(Clone)]
enum RedisConnection<C> {
    /// The store opened the connection, and replaces it when it fails.
    Managed(Arc<ReconnectingConnection>),
    /// The user passed the connection in, and it has to reconnect by itself.
    UserSupplied(C),
}

impl RedisStore {
    /// Creates a store for the server at `url`. Call it within a Tokio runtime.
    ///
    /// The store connects on first use. It reconnects when the connection is lost or goes silent,
    /// and when the server refuses commands, as a demoted primary does.
    ///
    /// It also reconnects to a server that is loading, is full or wants another password. It
    /// resolves the name again each time, and tries at most twice a second.
    #[doc(alias = "connect")]
    pub fn open(url: &str) -> Result<Self, BoxError> {
        tokio::runtime::Handle::try_current()?;
        let connection =
            RedisConnection::Managed(Arc::new(ReconnectingConnection::new(Client::open(url)?)));
        Ok(Self { connection, prefix: DEFAULT_PREFIX.into() })
    }
}

impl<C: ConnectionLike + Clone + Send + Sync + 'static> RedisStore<C> {
    /// Uses a connection of yours from `redis` 1, such as one to a cluster. It should be of a kind
    /// that reconnects: unlike [`open`](RedisStore::open), this never replaces it.
    pub fn new(connection: C) -> Self {
        Self {
            connection: RedisConnection::UserSupplied(connection),
            prefix: DEFAULT_PREFIX.into(),
        }
    }

    /// Sets the prefix of the store's Redis keys. The default is `axum-webhooks`.
    #[must_use]
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefix = prefix.into().into();
        self
    }

    fn redis_key(&self, key: EventKey) -> String {
        format!("{}:v1:{key}", self.prefix)
    }

    async fn run_script<T: FromRedisValue>(
        &self,
        script: &'static Script,
        key: EventKey,
        owner: Owner,
        time_to_live: Duration,
    ) -> RedisResult<T> {
        let mut call = script.key(self.redis_key(key));
        call.arg(format!("running:{owner}")).arg(clamp_ttl(time_to_live).as_millis().to_string());
        self.send(&StoreCommand::Script(call)).await
    }

    async fn send<T: FromRedisValue>(&self, request: &StoreCommand) -> RedisResult<T> {
        let reply = match &self.connection {
            RedisConnection::Managed(connection) => connection.send(request).await,
            RedisConnection::UserSupplied(connection) => match request
                .send(&mut connection.clone())
                .await
            {
                // A dead connection is noticed only when a command fails, so try once more.
                Err(error) if error.is_io_error() => request.send(&mut connection.clone()).await,
                result => result,
            },
        };
        Ok(T::from_redis_value(reply?)?)
    }
}

impl<C: ConnectionLike + Clone + Send + Sync + 'static> Store for RedisStore<C> {
    async fn claim(&self, key: EventKey, owner: Owner, lease: Duration) -> Result<Claim, BoxError> {
        match self.run_script::<Option<String>>(&CLAIM, key, owner, lease).await?.as_deref() {
            None => Ok(Claim::Acquired),
            Some("done") => Ok(Claim::Done),
            Some(record) if record.starts_with("running:") => Ok(Claim::InProgress),
            _ => {
                Err("a record has an unknown format; is the prefix used by something else?".into())
            }
        }
    }

    async fn complete(
        &self,
        key: EventKey,
        owner: Owner,
        retention: Duration,
    ) -> Result<bool, BoxError> {
        Ok(self.run_script(&COMPLETE, key, owner, retention).await?)
    }

    async fn release(&self, key: EventKey, owner: Owner) -> Result<(), BoxError> {
        Ok(self.run_script(&RELEASE, key, owner, Duration::ZERO).await?)
    }

    async fn is_done(&self, key: EventKey) -> Result<bool, BoxError> {
        let record: Option<Vec<u8>> =
            self.send(&StoreCommand::Read(Cmd::get(self.redis_key(key)))).await?;
        Ok(record.is_some_and(|record| record == b"done"))
    }
}

impl<C> fmt::Debug for RedisStore<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisStore").field("prefix", &self.prefix).finish_non_exhaustive()
    }
}
