//! Tests the inbox's web page.

#[cfg(all(unix, feature = "cli"))]
mod browser;
#[cfg(all(unix, feature = "cli"))]
mod chromium;
mod guards;
mod troubleshooting;
mod views;

use axum::{Router, body::Body, extract::Request, http::StatusCode};
use axum_webhooks::{
    Provider,
    inbox::{Access, Inbox, State},
};
use tempfile::TempDir;

use crate::{
    common::{Reply, layer, send, signer},
    support::*,
};

const XSS_PAYLOAD: &str = r#"<script>alert(1)</script>"'><img src=x onerror=alert(2)>"#;

/// An inbox whose page is served at `/ops/inbox` without authentication.
struct TestPage {
    inbox: Inbox,
    database: TestDatabase,
    app: Router,
    _folder: TempDir,
}

impl TestPage {
    async fn empty() -> Self {
        let (database, _folder) = TestDatabase::sqlite_file();
        let inbox = database.open().await;
        let app = Router::new().nest("/ops/inbox", inbox.page(allow_everyone()));
        Self { inbox, database, app, _folder }
    }

    /// Creates events 1 to `count`, with the ids `evt_1` and so on. The odd ones are dead.
    async fn with_events(count: u32) -> Self {
        let site = Self::empty().await;
        let app = HandlerLog::default().accepting(stripe_layer(site.inbox.endpoint("billing")));
        for number in 1..=count {
            deliver(&app, &format!("evt_{number}")).await;
        }
        site.database.sql("UPDATE {work} SET due = NULL WHERE event % 2 = 1").await;
        site
    }

    /// Adds a dead event that has HTML in every field that a sender or a handler controls.
    async fn add_event_with_markup(&self, body: impl AsRef<[u8]>) {
        let headers = ["x-github-event", "x-github-delivery", "x-note"];
        let sender = headers
            .into_iter()
            .fold(signer(Provider::github()), |sender, name| sender.header(name, XSS_PAYLOAD));
        let endpoint = self.inbox.endpoint(XSS_PAYLOAD).retry_after([]).commit_timeout(NEVER);
        let app = HandlerLog::default().app(layer(&sender).inbox(endpoint).unwrap(), |_| async {
            (StatusCode::BAD_GATEWAY, XSS_PAYLOAD)
        });
        assert_eq!(
            send(&app, sender.url("/hook?'").sign(body).unwrap()).await.status,
            StatusCode::OK
        );
        let worker = RunningWorker::on(&self.inbox, &app);
        until(async || events(&self.inbox).await.last().unwrap().state == State::Dead).await;
        worker.stop().await;
    }

    async fn get(&self, page: &str) -> Reply {
        send(&self.app, Request::get(format!("/ops/inbox{page}")).body(Body::empty()).unwrap())
            .await
    }

    async fn post(&self, page: &str) -> Reply {
        let request =
            Request::post(format!("/ops/inbox{page}")).header("sec-fetch-site", "same-origin");
        send(&self.app, request.body(Body::empty()).unwrap()).await
    }

    async fn states(&self) -> Vec<State> {
        events(&self.inbox).await.iter().map(|event| event.state).collect()
    }
}

fn allow_everyone() -> Access {
    Access::check(|_| async { true })
}
