//! Tests what the page shows, and its replay and discard forms.

use axum::{Router, body::Body, extract::Request, http::StatusCode};
use axum_webhooks::{
    Provider,
    inbox::State::{Dead, Done, Waiting},
    testing::Signer,
};
use serde_json::json;

use super::{TestPage, XSS_PAYLOAD, allow_everyone};
use crate::{
    common::{layer, send},
    support::*,
};

/// Returns the numbers of the events that a page links to.
pub fn listed(html: &str) -> Vec<u32> {
    html.split("/event?id=")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap().parse().unwrap())
        .collect()
}

/// Returns the link that follows `marker`, as a path below the page's prefix.
pub fn link_after(marker: &str, html: &str) -> String {
    let rest = html.split_once(marker).unwrap().1.split_once("=\".").unwrap().1;
    rest.split('"').next().unwrap().replace("&#38;", "&")
}

#[tokio::test]
async fn an_empty_inbox_says_how_to_send_an_event() {
    assert!(TestPage::empty().await.get("").await.text.contains("axum-webhooks send http://"));
}

#[tokio::test]
async fn the_front_page_has_counts_a_chart_and_dead_events_first() {
    let site = TestPage::with_events(5).await;
    site.database.sql("UPDATE {events} SET received_at = received_at - id * id * 3600000 - 1000; UPDATE {work} SET due = due - 600000").await;
    let html = site.get("").await.text;
    assert_eq!(listed(&html), [5, 3, 1, 4, 2]);
    for expected in [
        "<strong>2</strong> waiting",
        "<strong>3</strong> dead",
        "Oldest due: 10 min",
        "4 events in 24 h",
        "10 to 9 h ago: 1 event<",
        "9 to 8 h ago: 0 events",
    ] {
        assert!(html.contains(expected), "{expected}");
    }
}

#[tokio::test]
async fn links_work_under_any_prefix() {
    let page = TestPage::empty().await.inbox.page(allow_everyone());
    let cases = [
        (page.clone(), "/", "./style.css"),
        (Router::new().nest("/a/b", page.clone()), "/a/b", "./b/style.css"),
        (Router::new().nest("/a/b", page.clone()), "/a/b/events", "./style.css"),
        (Router::new().nest("/a/", page.clone()), "/a/", "./style.css"),
        (Router::new().nest_service("/a", page.clone()), "/a/", "./style.css"),
        (Router::new().nest("/{team}", page), "/javascript:x", "./javascript:x/style.css"),
    ];
    for (app, path, link) in cases {
        let html = send(&app, Request::get(path).body(Body::empty()).unwrap()).await.text;
        assert!(html.contains(&format!(r#"href="{link}""#)), "{path}: {html}");
    }
}

#[tokio::test]
async fn the_list_filters_and_pages() {
    let site = TestPage::with_events(104).await;
    let first = site
        .get("/events?state=dead&endpoint=billing&type=invoice.paid&tenant=&since=1h&until=")
        .await
        .text;
    assert_eq!(listed(&first), Vec::from_iter((5..=103).rev().step_by(2)));
    let second = site.get(&link_after(r#"rel="next""#, &first)).await.text;
    assert_eq!((listed(&second), second.contains("Older")), (vec![3, 1], false));

    assert_eq!(listed(&site.get("/events?event_id=+evt_7+").await.text), [7]);
    for none in [
        "until=2020-01-01",
        "until=2020-01-01+10:30",
        "since=9999-01-01T10:30:00Z",
        "tenant=x",
        "type=%00%ff'",
    ] {
        assert!(
            site.get(&format!("/events?{none}")).await.text.contains("No event matches"),
            "{none}"
        );
    }
}

#[tokio::test]
async fn a_bad_filter_is_a_clear_400_and_does_nothing() {
    let site = TestPage::with_events(1).await;
    let cases = [
        ("state=daed", "state: a state is"),
        ("since=yesterday", "since: write a time"),
        ("until=2026-13-01", "until: write a time"),
        ("since=18446744073709551615s+1000ms", "since: write a time"),
        ("before=-1", "before: invalid digit"),
        ("id=99999999999999999999", "id: number too large"),
        ("%3Cb%3Estat=dead", "unknown field"),
        ("state=dead&state=done", "duplicate field"),
    ];
    for (query, expected) in cases {
        for reply in [
            site.get(&format!("/events?{query}")).await,
            site.post(&format!("/discard?count=1&{query}")).await,
        ] {
            assert_eq!(reply.status, StatusCode::BAD_REQUEST);
            assert!(reply.text.contains(expected) && !reply.text.contains("<b>"), "{}", reply.text);
        }
    }
    assert_eq!(site.post("/discard").await.status, StatusCode::BAD_REQUEST);
    assert_eq!(site.get("/event?id=2").await.status, StatusCode::NOT_FOUND);
    assert_eq!(site.states().await, [Dead]);
}

#[tokio::test]
async fn an_action_takes_no_more_than_the_count_that_was_shown() {
    let site = TestPage::with_events(4).await;
    let confirmation = site.get("/discard?state=dead").await.text;
    assert!(confirmation.contains("Discard 2 events?"));
    let discard = link_after(r#"method="post""#, &confirmation);

    site.add_event_with_markup("{}").await;
    site.database.sql("UPDATE {work} SET due = NULL WHERE event = 2").await;
    let again = site.post(&discard).await;
    assert!(again.status == StatusCode::CONFLICT && again.text.contains("Discard 3 events?"));
    let done = site.post(&link_after(r#"method="post""#, &again.text)).await;
    assert_eq!(done.headers["location"], "./events?state=dead&discarded=3");
    assert_eq!(site.states().await, [Waiting, Dead]);

    let replay = link_after(r#"method="post""#, &site.get("/replay?state=dead").await.text);
    assert_eq!(site.post(&replay).await.headers["location"], "./events?state=dead&replayed=1");
    assert_eq!(site.states().await, [Waiting, Waiting]);
}

#[tokio::test]
async fn an_actions_count_and_a_discarded_id_do_not_become_a_filter() {
    let site = TestPage::with_events(2).await;
    let done = site.post("/discard?id=1&count=1").await;
    assert_eq!(done.headers["location"], "./events?discarded=1");
    for report in ["discarded", "replayed"] {
        let html = site.get(&format!("/events?state=waiting&{report}=1")).await.text;
        assert!(html.contains(r#"href="./replay?state=waiting""#), "{html}");
    }
}

#[tokio::test]
async fn markup_stays_text_on_every_page() {
    let site = TestPage::empty().await;
    site.add_event_with_markup(json!({ XSS_PAYLOAD: XSS_PAYLOAD }).to_string()).await;
    let quoted: String = form_urlencoded::byte_serialize(XSS_PAYLOAD.as_bytes()).collect();
    let assert_is_text = async |page: &str| {
        let html = site.get(page).await.text;
        assert!(html.contains("&#60;script&#62;alert(1)"), "{page}");
        assert!(
            !html.contains("<script") && !html.contains("<img") && !html.contains("\"'"),
            "{page}"
        );
    };
    let filter = format!("type={quoted}&endpoint={quoted}&event_id={quoted}");
    for page in [
        String::new(),
        "/event?id=1".into(),
        "/failures".into(),
        format!("/events?{filter}"),
        format!("/events?contains={quoted}&subject={quoted}"),
        format!("/search?q=a{quoted}"),
        format!("/refusals?endpoint={quoted}"),
        format!("/failures?endpoint=a{quoted}"),
        format!("/discard?{filter}&tenant={quoted}"),
    ] {
        assert_is_text(&page).await;
    }
    // This page would show no markup but for the banner of the pause.
    site.post(&format!("/pause?endpoint={quoted}")).await;
    assert_is_text("/events?state=running").await;
}

#[tokio::test]
async fn bodies_are_formatted_or_truncated_and_download_whole() {
    let site = TestPage::empty().await;
    let large = "é".repeat(2 << 20);
    let deep = "[".repeat(50_000) + &"]".repeat(50_000);
    let cases: [(&[u8], &str); 6] = [
        (br#"{"b":[1.50],"a":{}}"#, "{\n  &#34;b&#34;: [\n    1.50\n  ],\n  &#34;a&#34;: {}\n}"),
        (b"a=1+2&b=%C3%A9", "a = 1 2\nb = é"),
        (large.as_bytes(), "Cut after 64 KiB"),
        (deep.as_bytes(), "Cut after 64 KiB"),
        (&[0xff; 100_000], "first 512 bytes"),
        (b"<html>\0", "0000  3c 68 74 6d 6c 3e 00"),
    ];
    for (id, (body, expected)) in (1..).zip(cases) {
        site.add_event_with_markup(body).await;
        let html = site.get(&format!("/event?id={id}")).await.text;
        assert!(html.contains(expected) && html.len() < 100_000, "{expected}");

        let download = site.get(&format!("/download?id={id}")).await;
        assert!(download.text == String::from_utf8_lossy(body));
        assert_eq!(download.headers["content-type"], "application/octet-stream");
        let name = download.headers["content-disposition"].to_str().unwrap();
        assert!(name.starts_with(&format!(r#"attachment; filename="event-{id}."#)), "{name}");
    }
    assert_eq!(events(&site.inbox).await.len(), 6);
}

#[tokio::test]
async fn a_stale_form_replays_nothing_that_was_not_shown() {
    let site = TestPage::with_events(3).await;
    site.database.sql("DELETE FROM {work} WHERE event = 2").await;
    let all_done = link_after(r#"method="post""#, &site.get("/replay?state=done").await.text);
    let the_first = link_after(r#"method="post""#, &site.get("/event?id=1").await.text);
    site.database.sql("DELETE FROM {work}").await;

    assert_eq!(site.post(&all_done).await.status, StatusCode::CONFLICT);
    let answer = site.post(&the_first.replace("&amp;", "&")).await;
    assert_eq!(answer.headers["location"], "./event?state=dead&id=1&replayed=0");
    assert_eq!(site.states().await, [Done; 3]);
    assert!(site.get("/discard?event_id=+").await.text.contains("There is no filter"));
}

#[tokio::test]
async fn a_secret_in_the_body_reaches_the_handler_and_no_page() {
    const SECRET: &str = "the-passcode-0123456789";
    for (provider, padding) in [(Provider::figma(), 0), (Provider::microsoft_graph(), 470)] {
        let site = TestPage::empty().await;
        let seen = HandlerLog::default();
        let signer = Signer::new(provider, SECRET).unwrap().url("/hook");
        let endpoint = site.inbox.endpoint("secret").retry_after([]);
        // The error quotes the body. With the padding, the error is truncated in the middle of the
        // secret.
        let app = seen.app(layer(&signer).inbox(endpoint).unwrap(), move |delivery| async move {
            let quoted = "x".repeat(padding) + str::from_utf8(delivery.body()).unwrap();
            (StatusCode::BAD_GATEWAY, quoted)
        });
        send(&app, signer.sign("{}").unwrap()).await;
        let worker = RunningWorker::on(&site.inbox, &app);
        until(async || events(&site.inbox).await[0].state == Dead).await;
        worker.stop().await;

        assert!(str::from_utf8(seen.all()[0].body()).unwrap().contains(SECRET));
        let error = events(&site.inbox).await[0].error.clone().unwrap();
        assert!(error.contains("[redacted]") && error.len() < 550, "{error}");
        for page in ["/event?id=1", "/download?id=1"] {
            let text = site.get(page).await.text;
            assert!(text.contains("[redacted]") && !text.contains(&SECRET[..5]), "{page}\n{text}");
        }
    }
}

#[tokio::test]
async fn a_secret_stays_hidden_in_an_error_that_escapes_the_body() {
    let site = TestPage::empty().await;
    let signer = Signer::new(Provider::figma(), r#"passphrase-"é'\-0123"#).unwrap().url("/hook");
    let endpoint = site.inbox.endpoint("secret").retry_after([]);
    let app =
        HandlerLog::default().app(layer(&signer).inbox(endpoint).unwrap(), async |delivery| {
            let bytes = delivery.body();
            let text = str::from_utf8(bytes).unwrap();
            let fields: serde_json::Value = delivery.parse().unwrap();
            (StatusCode::BAD_GATEWAY, format!("{bytes:?} {text:?} {} {fields:?}", json!(text)))
        });
    send(&app, signer.sign("{}").unwrap()).await;
    let _worker = RunningWorker::on(&site.inbox, &app);
    until_there_are(1, Dead, &site.inbox).await;
    let error = events(&site.inbox).await[0].error.clone().unwrap();
    assert!(error.matches("[redacted]").count() == 4 && !error.contains("phrase"), "{error}");
}

#[tokio::test]
async fn a_body_with_too_many_signatures_to_list_is_hidden_whole() {
    let signer = Signer::new(Provider::adyen(), "0123456789abcdef0123456789abcdef").unwrap();
    let signer = signer.url("/hook");
    for (items, is_shown) in [(2, true), (300, false)] {
        let site = TestPage::empty().await;
        let layer = layer(&signer).inbox(site.inbox.endpoint("adyen")).unwrap();
        let app = HandlerLog::default().app(layer, async |_| ());
        let item = |n| json!({"NotificationRequestItem": {"pspReference": format!("psp{n}")}});
        let batch = json!({"notificationItems": Vec::from_iter((0..items).map(item))});
        send(&app, signer.sign(batch.to_string()).unwrap()).await;

        let text = site.get("/download?id=1").await.text;
        assert!(text.contains("[redacted]"), "{text}");
        assert_eq!(text.contains("hmacSignature"), is_shown, "{text}");
    }
}

#[cfg(feature = "sha1")]
#[tokio::test]
async fn braintrees_payload_is_shown_without_its_signature() {
    let site = TestPage::empty().await;
    let signer = crate::common::signer(Provider::braintree());
    let layer = layer(&signer).inbox(site.inbox.endpoint("braintree")).unwrap();
    send(&HandlerLog::default().accepting(layer), signer.sign("<a/>").unwrap()).await;
    let shown = site.get("/download?id=1").await.text;
    assert_eq!(shown, "bt_signature=test%7C[redacted]&bt_payload=PGEvPg%3D%3D%0A");
}
