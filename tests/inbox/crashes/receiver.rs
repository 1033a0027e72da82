//! Runs a receiver with a worker in a process of its own.

use std::{
    env,
    fs::{self, File},
    io::{self, Write},
    net::SocketAddr,
    os::unix::process::ExitStatusExt,
    path::{Path, PathBuf},
    process::{self, Child, Command, Stdio},
    sync::Arc,
    thread,
    time::Duration,
};

use axum::{Router, http::StatusCode, routing::post};
use axum_webhooks::{Delivery, WebhookLayer, inbox::Inbox};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;
use tokio::{net::TcpListener, time::sleep};

use crate::support::*;
#[cfg(feature = "fetch")]
use crate::{catch_up::tls::TlsApi, common::layer, github_stand_in::github};

const CONFIG_VARIABLE: &str = "AXUM_WEBHOOKS_TEST_INBOX";
const POISONED: i32 = 99;

#[derive(Serialize, Deserialize)]
struct ReceiverConfig {
    database: TestDatabase,
    ledger: PathBuf,
    lease: Duration,
    address_file: PathBuf,
    /// With this, the receiver takes GitHub's events and catches up on them.
    #[cfg(feature = "fetch")]
    github_api: Option<TlsApi>,
}

impl ReceiverConfig {
    fn layer(&self, inbox: &Inbox) -> WebhookLayer {
        #[cfg(feature = "fetch")]
        if let Some(api) = &self.github_api {
            let catch_up = api.catch_up().every(Duration::from_secs(1));
            let endpoint =
                slow_disk_endpoint(inbox, "github").retry_after([SOON]).catch_up(catch_up);
            return layer(&github()).inbox(endpoint).unwrap();
        }
        stripe_layer(inbox.endpoint("stripe").retry_after([SOON]))
    }
}

pub struct Receiver {
    pub address: SocketAddr,
    pub process: Child,
}

impl Receiver {
    /// Runs the current test in a child process, in which [`serve_if_asked`] starts a receiver.
    pub async fn start(database: &TestDatabase, ledger: &Path, lease: Duration) -> Self {
        Self::start_with(database, ledger, lease, |_| {}).await
    }

    #[cfg(feature = "fetch")]
    pub async fn start_for_github(
        database: &TestDatabase,
        ledger: &Path,
        lease: Duration,
        api: &TlsApi,
    ) -> Self {
        Self::start_with(database, ledger, lease, |config| config.github_api = Some(api.clone()))
            .await
    }

    async fn start_with(
        database: &TestDatabase,
        ledger: &Path,
        lease: Duration,
        change: impl FnOnce(&mut ReceiverConfig),
    ) -> Self {
        let address_file = NamedTempFile::new().unwrap();
        let mut config = ReceiverConfig {
            database: database.clone(),
            ledger: ledger.into(),
            lease,
            address_file: address_file.path().into(),
            #[cfg(feature = "fetch")]
            github_api: None,
        };
        change(&mut config);
        let mut command = Command::new("sh");
        // A write past a limit on the size of files is then an error, as on a full disk.
        command.args(["-c", r#"trap "" XFSZ; exec "$@""#, "sh"]).arg(env::current_exe().unwrap());
        command.args([thread::current().name().unwrap(), "--exact", "--include-ignored"]);
        command.env(CONFIG_VARIABLE, serde_json::to_string(&config).unwrap());
        let process = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
        let mut receiver = Self { address: ([127, 0, 0, 1], 0).into(), process };
        let written = || fs::read_to_string(&address_file).unwrap();
        until(async || written().ends_with('\n')).await;
        receiver.address = written().trim().parse().unwrap();
        receiver
    }

    pub fn was_poisoned(&mut self) -> bool {
        let status = self.process.try_wait().unwrap();
        assert!(
            status.is_none_or(|status| status.code() == Some(POISONED)),
            "{:?}",
            status.map(|s| s.into_raw())
        );
        status.is_some()
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

/// Never returns in a receiver's process. Every test that starts one must call this first.
pub async fn serve_if_asked() {
    let Ok(config) = env::var(CONFIG_VARIABLE) else { return };
    let config: ReceiverConfig = serde_json::from_str(&config).unwrap();
    let ReceiverConfig { database, ledger, lease, address_file, .. } = &config;
    // The pipe closes if the test dies, so no receiver is left behind.
    thread::spawn(|| {
        io::read_to_string(io::stdin()).ok();
        process::exit(1)
    });

    let inbox = database.open().await;
    let ledger = Arc::new(File::options().append(true).open(ledger).unwrap());
    let layer = config.layer(&inbox);
    let handler = move |delivery| handle(ledger.clone(), delivery);
    let app = Router::new().route("/hook", post(handler).route_layer(layer));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    fs::write(address_file, format!("{}\n", listener.local_addr().unwrap())).unwrap();
    let _worker = RunningWorker::spawn(inbox.worker(app.clone()).lease(*lease));
    axum::serve(listener, app).await.unwrap();
    unreachable!("a receiver serves until it is killed");
}

async fn handle(ledger: Arc<File>, delivery: Delivery) -> StatusCode {
    let id = delivery.event_id().unwrap();
    sleep(Duration::from_millis(if id.starts_with("slow") { 300 } else { 2 })).await;
    if id == "poison" {
        process::exit(POISONED);
    }
    if id.parse().is_ok_and(|number| *delivery.body() != super::body_of(number)) {
        (&*ledger).write_all(b"changed\n").unwrap();
    }
    if id.ends_with('0') && delivery.attempt() == Some(1) {
        return StatusCode::INTERNAL_SERVER_ERROR;
    }
    (&*ledger).write_all(format!("{id}\n").as_bytes()).unwrap();
    sleep(Duration::from_millis(2)).await;
    StatusCode::OK
}
