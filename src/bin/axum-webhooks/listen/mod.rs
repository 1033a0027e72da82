//! A receiver on loopback, which reports each request and may keep it or pass it on.

mod forward;
mod save;

use std::{net::Ipv4Addr, sync::Arc};

use axum::{
    Extension, Router,
    body::{Body, to_bytes},
    extract::{Request, State},
    middleware::{self, Next},
    response::{IntoResponse, Response},
};
use axum_webhooks::{
    Delivery, Verifier, WebhookLayer, WebhookRejection,
    diagnose::{diagnose, redact},
};
use bytes::Bytes;
use http::{StatusCode, Uri, request::Parts};
use tokio::{net::TcpListener, runtime::Runtime};

use self::{forward::Forwarded, save::Folder};
use crate::{
    Outcome,
    args::Listen,
    terminal::{block, line, paint, say},
};

/// As large as a capture that can be read again.
const MAX_BODY_LEN: usize = 63 * 1024 * 1024;
const MAX_DIAGNOSED_LEN: usize = 1024 * 1024;

/// A shorter secret may occur in a head by chance.
const MIN_SOUGHT_LEN: usize = 6;

struct Listener {
    verifier: Verifier,
    forward: Option<Uri>,
    folder: Option<Folder>,
    /// With the URL that was signed, `verify` needs no option for it. Empty if the path will do.
    origin_in_captures: String,
    /// Each as it is, and as a URL would hold it.
    secrets: Vec<String>,
}

impl Listener {
    /// Some put the secret into the URL that they register, or into a header of their own.
    fn hide_secrets(&self, text: &str) -> String {
        self.secrets.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "redacted"))
    }

    fn target(&self, parts: &Parts) -> String {
        line(&self.hide_secrets(&format!("{} {}", parts.method, parts.uri.path())))
    }
}

/// The request as it came, since the layer unwraps or inflates some bodies.
#[derive(Clone)]
struct Original(Parts, Bytes);

pub fn run(args: &Listen) -> Outcome {
    let credentials = args.account.load()?;
    let forward = args.forward.as_ref().map(|url| forward::target(url, args.port)).transpose()?;
    let folder = args.save.as_ref().map(|path| Folder::open(path)).transpose()?;
    let sought = credentials.secret_texts().filter(|text| text.len() >= MIN_SOUGHT_LEN);
    let encoded = |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect();
    let secrets = sought.flat_map(|text| [text.to_owned(), encoded(text)]).collect();
    Runtime::new()?.block_on(async {
        let socket =
            TcpListener::bind((Ipv4Addr::LOCALHOST, args.port)).await.map_err(|error| {
                format!("cannot listen on port {}: {error}; try another --port", args.port)
            })?;
        let address = format!("http://{}", socket.local_addr()?);
        let origin = args.public_url.as_ref().unwrap_or(&address).clone();
        let mut builder = credentials.verifier().public_url(&origin);
        if let Some(name) = &args.verify_token_env {
            builder = builder.verify_token(credentials.environment.secret(name)?.secret);
        }
        let may_be_signed = args.public_url.is_some() || credentials.provider.facts().signs_url;
        let origin_in_captures = if may_be_signed { origin } else { String::new() };
        let verifier = builder.build()?;
        let listener =
            Arc::new(Listener { verifier, forward, folder, origin_in_captures, secrets });

        let app = Router::new()
            .fallback(accept)
            .layer(WebhookLayer::new(listener.verifier.clone()))
            .layer(middleware::from_fn_with_state(listener.clone(), report))
            .with_state(listener);
        say(format!("listening for {} on {address}", credentials.provider));
        axum::serve(socket, app).await?;
        Ok(true)
    })
}

/// Hands the delivery out to `report`, which then knows that it was no handshake.
async fn accept(
    State(listener): State<Arc<Listener>>,
    Extension(original): Extension<Original>,
    delivery: Delivery,
) -> Response {
    let mut response = match &listener.forward {
        Some(url) => forward::relay(url.clone(), original).await,
        None => Response::default(),
    };
    response.extensions_mut().insert(delivery);
    response
}

async fn report(State(listener): State<Arc<Listener>>, request: Request, next: Next) -> Response {
    let (parts, body) = request.into_parts();
    let Ok(body) = to_bytes(body, MAX_BODY_LEN).await else {
        say(format!(
            "{} {}: the body is cut short or too large",
            paint(false, "invalid"),
            listener.target(&parts)
        ));
        return StatusCode::BAD_REQUEST.into_response();
    };
    // In a task, so that a sender that stops waiting for a slow app leaves a report all the same.
    let whole = tokio::spawn(async move {
        let saved =
            listener.folder.as_ref().map(|folder| folder.save(&listener, parts.clone(), &body));
        let mut request = Request::from_parts(parts.clone(), Body::from(body.clone()));
        request.extensions_mut().insert(Original(parts.clone(), body.clone()));
        let response = next.run(request).await;
        let forwarded = response.extensions().get().map(|Forwarded(text)| text.clone());
        let lines = [Some(verdict(&listener, parts, &body, &response)), forwarded, saved];
        say(lines.into_iter().flatten().collect::<Vec<_>>().join("\n"));
        response
    });
    whole.await.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

fn verdict(listener: &Listener, mut parts: Parts, body: &[u8], response: &Response) -> String {
    let verifier = &listener.verifier;
    let (target, extensions) = (listener.target(&parts), response.extensions());
    match (extensions.get::<Delivery>(), extensions.get::<WebhookRejection>()) {
        (Some(delivery), _) => format!(
            "{} {target} type={} id={}\n{}",
            paint(true, "valid"),
            line(delivery.event_type().unwrap_or("-")),
            line(delivery.event_id().unwrap_or("-")),
            block(&redact(verifier.provider(), &mut parts, delivery.body())),
        ),
        (None, Some(rejection)) => {
            let diagnosable = matches!(rejection, WebhookRejection::Unverified { .. })
                && body.len() <= MAX_DIAGNOSED_LEN;
            let (cause, advice) = match diagnosable.then(|| diagnose(verifier, &parts, body)) {
                Some(Some(found)) => (found.cause().code(), found.advice().to_owned()),
                _ => (rejection.code(), rejection.to_string()),
            };
            format!("{} {target}: {cause}\n{}", paint(false, "invalid"), block(advice.as_bytes()))
        }
        (None, None) => format!("{} {target}", paint(true, "handshake")),
    }
}
