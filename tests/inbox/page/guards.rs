//! Tests the page's authentication, CSRF protection and security headers.

use std::time::{SystemTime, UNIX_EPOCH};

use axum::{
    Extension, Router,
    body::Body,
    extract::Request,
    http::{Method, StatusCode},
};
use axum_webhooks::{
    Secret,
    inbox::{Access, State},
};
use base64::{Engine, prelude::BASE64_STANDARD};

use super::{TestPage, allow_everyone};
use crate::{
    common::{Logs, Reply, send},
    support::NEVER,
};

const PASSWORD: &str = "correct horse: battery é";
const PAGES: [&str; 13] = [
    "/",
    "/overview",
    "/events",
    "/event?id=1",
    "/download?id=1",
    "/replay?id=1",
    "/discard?id=1",
    "/failures",
    "/refusals",
    "/catch-up",
    "/search?q=evt_1",
    "/subject?subject=cus_1",
    "/style.css",
];
const ACTIONS: [&str; 2] = ["/replay?id=1&count=1", "/discard?id=1&count=1"];
/// These have no page that asks for a confirmation.
const DIRECT_ACTIONS: [&str; 3] =
    ["/pause?endpoint=billing", "/resume?endpoint=billing", "/replay-group?group=0"];
const SAME_ORIGIN: (&str, &str) = ("sec-fetch-site", "same-origin");

/// Sends a request, and asserts that the response has the security headers.
async fn request_page(app: &Router, method: Method, page: &str, headers: &[(&str, &str)]) -> Reply {
    let request = Request::builder().method(method).uri(page).header("host", "ops.example.com");
    let request =
        headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
    let reply = send(app, request.body(Body::empty()).unwrap()).await;
    let policy = reply.headers["content-security-policy"].to_str().unwrap();
    assert!(
        policy.starts_with("default-src 'none'; style-src 'self';")
            && policy.contains("frame-ancestors 'none'")
    );
    let others = ["x-frame-options", "cache-control", "x-content-type-options"]
        .map(|name| &reply.headers[name]);
    assert_eq!(others, ["DENY", "no-store", "nosniff"], "{page}");
    reply
}

fn basic(pair: &str) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(pair))
}

#[tokio::test]
async fn every_route_needs_the_password() {
    let site = TestPage::with_events(1).await;
    let app = site.inbox.page(Access::password(PASSWORD).unwrap());
    let right = basic(&format!("anyone:{PASSWORD}"));
    let wrong = [
        String::new(),
        basic("a:"),
        basic(PASSWORD),
        basic(&format!("{PASSWORD}:")),
        basic(&format!("a:{PASSWORD} ")),
        basic("a:correct horse"),
        right.replace("Basic", "Bearer"),
        "Basic !".into(),
    ];
    let gets = PAGES.into_iter().flat_map(|page| [(Method::GET, page), (Method::HEAD, page)]);
    for (method, page) in
        gets.chain(ACTIONS.into_iter().chain(DIRECT_ACTIONS).map(|page| (Method::POST, page)))
    {
        assert_eq!(
            request_page(&app, method.clone(), page, &[SAME_ORIGIN]).await.status,
            StatusCode::UNAUTHORIZED
        );
        for wrong in &wrong {
            let reply =
                request_page(&app, method.clone(), page, &[SAME_ORIGIN, ("authorization", wrong)])
                    .await;
            assert_eq!(reply.status, StatusCode::UNAUTHORIZED, "{page} {wrong}");
            assert!(
                reply.headers.contains_key("www-authenticate") && !reply.text.contains("evt_1")
            );
        }
    }
    for page in PAGES {
        assert_eq!(
            request_page(&app, Method::GET, page, &[("authorization", &right)]).await.status,
            StatusCode::OK,
            "{page}"
        );
    }
    assert_eq!(site.states().await, [State::Dead]);
}

#[tokio::test]
async fn guesses_are_logged_without_flooding_the_log() {
    let (logs, _guard) = Logs::capture(tracing::Level::WARN);
    let site = TestPage::empty().await;
    let app = site.inbox.page(Access::password(PASSWORD).unwrap());
    let guess = async || {
        request_page(&app, Method::GET, "/", &[("authorization", &basic("a:guess"))]).await
    };
    tokio::time::pause();
    request_page(&app, Method::GET, "/", &[]).await;
    for _ in 0..12 {
        guess().await;
    }
    tokio::time::advance(std::time::Duration::from_secs(10)).await;
    guess().await;

    let lines = logs.lines_with("a wrong password");
    assert_eq!((lines.len(), logs.lines_with("suppressed").len()), (11, 1));
    assert!(lines[10].ends_with("suppressed=2") && !logs.text().contains("guess"), "{lines:?}");
}

#[test]
fn a_weak_password_fails_at_start_up_and_none_is_printed() {
    for weak in ["", "fifteen letters", &" ".repeat(20)] {
        assert!(Access::password(weak).unwrap_err().to_string().contains("16 or more"));
    }
    assert!(!format!("{:?}", Access::password("sixteen letters!").unwrap()).contains("letters"));
}

#[test]
fn a_password_that_was_pasted_wrongly_fails_at_start_up() {
    let cases = [
        (format!("{PASSWORD}\n"), "line ending"),
        (format!("'{PASSWORD}'"), "quotes"),
        (format!("INBOX_PASSWORD={PASSWORD}"), "NAME=value"),
    ];
    for (password, expected) in cases {
        let error = Access::password(password).unwrap_err().to_string();
        assert!(error.contains(expected) && !error.contains("horse"), "{error}");
    }
    assert!(Access::password(Secret::from_bytes(format!("{PASSWORD} "))).is_ok());
}

#[tokio::test]
async fn an_expired_password_opens_nothing() {
    let (logs, _guard) = Logs::capture(tracing::Level::WARN);
    let site = TestPage::with_events(1).await;
    let password = basic(&format!("a:{PASSWORD}"));
    let headers = [SAME_ORIGIN, ("authorization", &password)];
    for (end, statuses) in [(UNIX_EPOCH, [401, 401]), (SystemTime::now() + NEVER, [200, 303])] {
        assert_eq!(site.states().await, [State::Dead]);
        let app =
            site.inbox.page(Access::password(Secret::from(PASSWORD).expires_at(end)).unwrap());
        let read = request_page(&app, Method::GET, "/", &headers).await;
        let discard = request_page(&app, Method::POST, ACTIONS[1], &headers).await;
        assert_eq!([read.status, discard.status], statuses);
    }
    assert_eq!(logs.lines_with("has expired").len(), 2);
}

#[tokio::test]
async fn another_origin_may_link_to_the_page_but_not_read_it() {
    let site = TestPage::with_events(1).await;
    let app = site.inbox.page(allow_everyone());
    let fetch = |site, mode, destination| {
        vec![("sec-fetch-site", site), ("sec-fetch-mode", mode), ("sec-fetch-dest", destination)]
    };
    let cases = [
        (vec![], 200),
        (fetch("none", "navigate", "document"), 200),
        (fetch("cross-site", "navigate", "document"), 200),
        (fetch("same-origin", "no-cors", "style"), 200),
        (vec![("origin", "http://ops.example.com")], 200),
        (fetch("same-site", "cors", "empty"), 403),
        (fetch("cross-site", "no-cors", "script"), 403),
        (fetch("same-site", "navigate", "iframe"), 403),
        // Over plain HTTP, a browser sends no `Sec-Fetch-Site`.
        (vec![("origin", "http://ops.example.com:8080")], 403),
        (vec![("origin", "null")], 403),
    ];
    for (headers, status) in cases {
        for page in PAGES {
            let reply = request_page(&app, Method::GET, page, &headers).await;
            assert_eq!(reply.status, status, "{page} {headers:?}");
        }
    }
}

#[tokio::test]
async fn direct_actions_need_the_pages_own_form_and_write_access() {
    let site = TestPage::with_events(1).await;
    let app = site.inbox.page(allow_everyone());
    let read_only = site.inbox.page(allow_everyone().read_only());
    for page in DIRECT_ACTIONS {
        let foreign =
            request_page(&app, Method::POST, page, &[("sec-fetch-site", "same-site")]).await;
        let forbidden = request_page(&read_only, Method::POST, page, &[SAME_ORIGIN]).await;
        let link = request_page(&app, Method::GET, page, &[SAME_ORIGIN]).await;
        assert_eq!([foreign.status, forbidden.status, link.status], [403, 403, 405], "{page}");
        assert!(!site.inbox.stats().await.unwrap()[0].is_paused);
    }
    for page in ["/", "/failures"] {
        assert!(!request_page(&read_only, Method::GET, page, &[]).await.text.contains("<button"));
    }
}

#[tokio::test]
async fn the_users_own_check_sees_their_middleware() {
    let site = TestPage::with_events(1).await;
    let access = Access::check(|request| async move { request.extensions.get() == Some(&"admin") });
    for (role, status) in [("admin", StatusCode::OK), ("guest", StatusCode::FORBIDDEN)] {
        let app = site.inbox.page(access.clone()).layer(Extension(role));
        for page in PAGES {
            assert_eq!(request_page(&app, Method::GET, page, &[]).await.status, status);
        }
    }
}

#[tokio::test]
async fn read_only_shows_no_action_and_takes_none() {
    let site = TestPage::with_events(1).await;
    let app = site.inbox.page(allow_everyone().read_only());
    for page in ["/events", "/event?id=1"] {
        let text = request_page(&app, Method::GET, page, &[]).await.text;
        assert!(text.contains("evt_1") && !text.contains("Replay") && !text.contains("Discard"));
    }
    for page in ACTIONS {
        for method in [Method::GET, Method::POST] {
            assert_eq!(
                request_page(&app, method, page, &[SAME_ORIGIN]).await.status,
                StatusCode::FORBIDDEN
            );
        }
    }
    assert_eq!(site.states().await, [State::Dead]);
}

#[tokio::test]
async fn another_site_cannot_cause_an_action() {
    let site = TestPage::with_events(1).await;
    let app = site.inbox.page(allow_everyone());
    let own_origin = ("origin", "https://ops.example.com");
    let foreign: [&[_]; 9] = [
        &[],
        &[("sec-fetch-site", "cross-site"), own_origin],
        &[("sec-fetch-site", "same-site")],
        &[("sec-fetch-site", "none")],
        &[("origin", "null")],
        &[("origin", "https://other.example.com")],
        &[("origin", "https://ops.example.com:8443")],
        &[("origin", "https://ops.example.com.example.org")],
        &[("referer", "https://ops.example.com/")],
    ];
    for page in ACTIONS {
        for headers in foreign {
            assert_eq!(
                request_page(&app, Method::POST, page, headers).await.status,
                StatusCode::FORBIDDEN,
                "{headers:?}"
            );
        }
        assert_eq!(
            request_page(&app, Method::GET, page, &[SAME_ORIGIN]).await.status,
            StatusCode::OK
        );
    }
    assert_eq!(site.states().await, [State::Dead]);

    assert_eq!(
        request_page(&app, Method::POST, ACTIONS[0], &[own_origin]).await.status,
        StatusCode::SEE_OTHER
    );
    assert_eq!(site.states().await, [State::Waiting]);
}
