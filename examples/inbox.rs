//! Receives GitHub's events into an inbox, and serves the operator's page beside them.
//!
//! ```sh
//! GITHUB_WEBHOOK_SECRET=… INBOX_PASSWORD=… cargo run --example inbox --features sqlite,inbox-page
//! ```

use axum::{BoxError, Router, routing::post};
use axum_webhooks::{
    Delivery, HandlerError, Provider, Secret, VerifiedWebhook, Verifier, WebhookLayer,
    inbox::{Access, Inbox},
};
use serde::Deserialize;
use tokio::{net::TcpListener, signal};

#[derive(Deserialize)]
struct Activity {
    action: Option<String>,
}

/// The inbox records an error and retries the event, unless the error is permanent. The handler may
/// run twice after a crash, so make it idempotent.
async fn github(
    delivery: Delivery,
    VerifiedWebhook(event): VerifiedWebhook<Activity>,
) -> Result<(), HandlerError> {
    let name =
        delivery.event_type().ok_or_else(|| HandlerError::permanent("the event has no name"))?;
    tracing::info!(name, action = ?event.action, attempt = delivery.attempt(), "handling");
    Ok(())
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    tracing_subscriber::fmt().init();

    // With several replicas, use `Inbox::postgres(pool, "my_app").await?`.
    let inbox = Inbox::sqlite("webhooks.db").await?;
    let verifier = Verifier::from_env(Provider::github(), "GITHUB_WEBHOOK_SECRET")?;
    let layer = WebhookLayer::new(verifier).inbox(inbox.endpoint("github"))?;
    let hooks = Router::new().route("/github", post(github).route_layer(layer));

    let access = Access::password(Secret::from_env("INBOX_PASSWORD")?)?;
    let app = hooks.clone().nest("/inbox", inbox.page(access));
    let listener = TcpListener::bind("127.0.0.1:3000").await?;
    tracing::info!("receiving on http://127.0.0.1:3000/github; the page is at /inbox");
    let server = axum::serve(listener, app).with_graceful_shutdown(shutdown_signal());
    let server = tokio::spawn(server.into_future());

    // The worker gets the routes before any middleware that could refuse or cancel its requests.
    inbox.worker(hooks).run(async { _ = server.await }).await;
    Ok(())
}

async fn shutdown_signal() {
    #[cfg(unix)]
    let terminated =
        async { signal::unix::signal(signal::unix::SignalKind::terminate()).ok()?.recv().await };
    #[cfg(not(unix))]
    let terminated = std::future::pending::<Option<()>>();

    tokio::select! {
        Ok(()) = signal::ctrl_c() => {}
        Some(()) = terminated => {}
    }
}
