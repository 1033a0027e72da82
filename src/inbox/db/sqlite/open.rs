//! Opens or creates the inbox's file.

use std::{
    fs::{self, OpenOptions},
    io,
    path::Path,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use axum::BoxError;
use sqlx::{
    ConnectOptions, SqliteConnection, SqlitePool,
    sqlite::{SqliteConnectOptions, SqlitePoolOptions, SqliteSynchronous},
};
use tokio::time::{Instant, sleep};

use super::{SqliteStorage, WriteConnection};
use crate::inbox::{
    InboxError,
    db::{
        ADMIN_TIME_LIMIT, Database, ErrorKind, FORMAT, IfInboxMissing, StorageError, migration,
        newer_format,
    },
};

/// This id in the file's header marks it as an inbox.
const APPLICATION_ID: i32 = i32::from_be_bytes(*b"axwh");

/// Earlier versions can lose a commit when two connections reset the WAL at once.
const FIRST_SAFE_VERSION: [u32; 3] = [3, 51, 3];

/// This is more than operators may use at once, so workers can always read bodies.
const MAX_READERS: u32 = 8;

pub async fn open(path: &Path, if_missing: IfInboxMissing) -> Result<Database, InboxError> {
    let storage = open_file(path, if_missing).await;
    storage
        .map(Database::new)
        .map_err(|cause| InboxError::new(format!("cannot open the inbox {path:?}: {cause}")))
}

async fn open_file(path: &Path, if_missing: IfInboxMissing) -> Result<SqliteStorage, BoxError> {
    let name = path.to_string_lossy();
    if name == ":memory:" || name.starts_with("sqlite:") || name.starts_with("file:") {
        return Err("an inbox is a file, so give a plain path".into());
    }
    match if_missing {
        IfInboxMissing::Create => create_private_file(path)?,
        IfInboxMissing::Fail => fs::metadata(path).map(drop)?,
    }
    let options = SqliteConnectOptions::new()
        .filename(std::path::absolute(path)?)
        .synchronous(SqliteSynchronous::Full)
        .pragma("fullfsync", "ON")
        .pragma("journal_size_limit", "67108864")
        .pragma("wal_autocheckpoint", "8000")
        .disable_statement_logging();
    // The journal of a large statement stays in memory. A reader's large sort still goes to a file.
    let for_writing = options.clone().pragma("temp_store", "MEMORY").pragma("cache_size", "-16384");

    let mut connection = for_writing.connect().await?;
    let is_new = is_empty(&mut connection).await?;
    if is_new && if_missing == IfInboxMissing::Fail {
        return Err("the file is empty".into());
    }
    use_wal(&mut connection).await?;
    if is_new {
        create_tables(&mut connection).await?;
    }
    add_missing(&mut connection).await?;
    warn_of_an_old_version(&mut connection).await?;
    let writer = WriteConnection::new(for_writing, connection);
    Ok(SqliteStorage { writer, readers: readers(options), _keep_alive: None })
}

/// Opens an empty inbox in memory, which the process's connections share by its unique name.
pub async fn open_temporary() -> Result<Database, BoxError> {
    static OPENED: AtomicU64 = AtomicU64::new(0);
    let options = SqliteConnectOptions::new()
        .filename(format!("/axum-webhooks-{}", OPENED.fetch_add(1, Ordering::Relaxed)))
        .vfs("memdb")
        .create_if_missing(true)
        .pragma("temp_store", "MEMORY")
        .disable_statement_logging();
    let mut connection = options.connect().await?;
    create_tables(&mut connection).await?;
    add_missing(&mut connection).await?;
    Ok(Database::new(SqliteStorage {
        _keep_alive: Some(Mutex::new(options.connect().await?)),
        writer: WriteConnection::new(options.clone(), connection),
        readers: readers(options),
    }))
}

fn readers(options: SqliteConnectOptions) -> SqlitePool {
    SqlitePoolOptions::new()
        .max_connections(MAX_READERS)
        .test_before_acquire(false)
        .idle_timeout(None)
        .max_lifetime(None)
        .connect_lazy_with(options.pragma("query_only", "ON"))
}

async fn create_tables(connection: &mut SqliteConnection) -> Result<(), BoxError> {
    sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut *connection).await?;
    // Another process may have created them meanwhile.
    if is_empty(connection).await? {
        sqlx::raw_sql(include_str!("sql/create_tables.sql")).execute(&mut *connection).await?;
    }
    sqlx::raw_sql("COMMIT").execute(connection).await?;
    Ok(())
}

/// Runs the steps of `additions.sql` that have not been run, while other processes use the file.
async fn add_missing(connection: &mut SqliteConnection) -> Result<(), BoxError> {
    for (name, sql) in migration::steps(include_str!("sql/additions.sql")) {
        if exists(connection, name).await? {
            continue;
        }
        sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut *connection).await?;
        let started = Instant::now();
        // Another process may have run the step meanwhile.
        if !exists(connection, name).await? {
            sqlx::raw_sql(sql).execute(&mut *connection).await?;
        }
        let elapsed = started.elapsed();
        sqlx::raw_sql("COMMIT").execute(&mut *connection).await?;
        migration::pause_after(elapsed).await;
    }
    Ok(())
}

async fn exists(connection: &mut SqliteConnection, name: &str) -> Result<bool, BoxError> {
    let find = sqlx::query("SELECT 1 FROM sqlite_schema WHERE name = $1").bind(name);
    Ok(!find.fetch_all(connection).await?.is_empty())
}

/// Creates the file with mode 0600, which SQLite then gives to its other files.
fn create_private_file(path: &Path) -> io::Result<()> {
    // Closing any handle of a file drops all of the process's locks on it, so no other thread may
    // open the file before this handle is closed.
    static CREATING: Mutex<()> = Mutex::new(());
    let _creating = CREATING.lock().unwrap_or_else(PoisonError::into_inner);
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        #[cfg(unix)]
        Err(_) if fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() == 0) => {
            fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o600))
        }
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        created => created.map(drop),
    }
}

/// Fails unless the file is empty, or an inbox that this version can read.
async fn is_empty(connection: &mut SqliteConnection) -> Result<bool, BoxError> {
    let inspect = sqlx::query_as(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
    );
    let marks: (i32, i64, i64) = inspect.fetch_one(connection).await?;
    match marks {
        (0, 0, 0) => Ok(true),
        (APPLICATION_ID, format, _) if format == i64::from(FORMAT) => Ok(false),
        (APPLICATION_ID, format, _) => Err(newer_format(format).into()),
        _ => Err("it is another database; give the inbox a file of its own".into()),
    }
}

async fn use_wal(connection: &mut SqliteConnection) -> Result<(), BoxError> {
    let deadline = Instant::now() + ADMIN_TIME_LIMIT;
    loop {
        let switch = sqlx::query_scalar::<_, String>("PRAGMA journal_mode = WAL");
        match switch.fetch_all(&mut *connection).await.map_err(StorageError::from) {
            Ok(mode) if mode == ["wal"] => return Ok(()),
            Ok(_) => return Err("its file system has no WAL mode; use a local disk".into()),
            // If two processes switch at once, one fails without waiting for the lock.
            Err(error) if error.kind == ErrorKind::Locked && Instant::now() < deadline => {
                sleep(Duration::from_millis(10)).await;
            }
            Err(error) => return Err(InboxError::from(error).into()),
        }
    }
}

async fn warn_of_an_old_version(connection: &mut SqliteConnection) -> Result<(), BoxError> {
    let version: String =
        sqlx::query_scalar("SELECT sqlite_version()").fetch_one(connection).await?;
    if version.split('.').map_while(|part| part.parse::<u32>().ok()).lt(FIRST_SAFE_VERSION) {
        tracing::warn!(
            target: "axum_webhooks",
            version,
            "this SQLite can lose a commit if two processes write to the inbox at once; run \
             `cargo update libsqlite3-sys` to get 3.51.3 or later",
        );
    }
    Ok(())
}
