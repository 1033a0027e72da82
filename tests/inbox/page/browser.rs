//! Uses the page in a real browser.

use axum::{
    Router,
    http::{HeaderMap, StatusCode},
    middleware::map_response,
    response::{Html, Response},
};
use axum_webhooks::inbox::{Access, State};
use serde_json::json;
use tokio::task::block_in_place;

use super::{TestPage, XSS_PAYLOAD, chromium::Chromium};
use crate::{common::serve, incident::Incident, support::*};

const PASSWORD: &str = "an-operators-password";
const ENTER: &str = "\u{e007}";

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium and ChromeDriver installed"]
async fn an_operator_finds_reads_and_replays_a_dead_event() {
    let site = TestPage::empty().await;
    let seen = HandlerLog::default();
    site.add_event_with_markup(json!({ "note": XSS_PAYLOAD }).to_string()).await;
    let hooks = seen.app(
        stripe_layer(site.inbox.endpoint("billing").retry_after([])),
        |delivery| async move {
            match (delivery.event_id(), delivery.attempt()) {
                (Some("evt_bad"), Some(1)) => {
                    (StatusCode::INTERNAL_SERVER_ERROR, "the ledger is down")
                }
                _ => (StatusCode::OK, ""),
            }
        },
    );
    let _worker = RunningWorker::on(&site.inbox, &hooks);
    for id in ["evt_good", "evt_bad"] {
        deliver(&hooks, id).await;
    }
    until_there_are(2, State::Dead, &site.inbox).await;
    let address =
        serve(hooks.nest("/ops/inbox", site.inbox.page(Access::password(PASSWORD).unwrap()))).await;
    let page = format!("http://{address}/ops/inbox");
    let form = format!(
        r#"<form method="post" action="{page}/discard?count=9"><button>Win</button></form>"#
    );
    let other_site = serve(Router::new().fallback(Html(form))).await;

    let browser = block_in_place(|| {
        let browser = Chromium::start();
        browser.open(&format!("http://operator:{PASSWORD}@{address}/ops/inbox"));
        browser.open(&page);
        assert_eq!(
            browser.evaluate("getComputedStyle(document.querySelector('.cards')).display"),
            "grid"
        );

        browser.click("//tr//a[starts-with(., '<script>')]");
        browser.wait_for("//h2[. = 'Attempts']");
        for selector in ["h1", ".facts", ".attempts", "pre", ".headers"] {
            let text = browser.evaluate(&format!("document.querySelector('{selector}').innerText"));
            assert!(text.as_str().unwrap().contains("<script>alert(1)</script>"), "{selector}");
        }
        assert_eq!(browser.evaluate("document.querySelectorAll('script, img').length"), 0);

        browser.open(&format!("http://{other_site}/"));
        browser.click("//button");
        browser.wait_for("//body[contains(., 'own forms')]");

        browser.open(&page);
        browser.click("//nav/a[. = 'Events']");
        browser.click("//select/option[. = 'dead']");
        browser.type_into("//input[@name = 'type']", &format!("invoice.paid{ENTER}"));
        browser.click("//tbody[count(tr) = 1]/tr[contains(., 'evt_bad')]//a");
        browser.wait_for("//table[contains(@class, 'attempts')]//tr[contains(., '500') and contains(., 'the ledger is down')]");
        browser.wait_for(r#"//pre[contains(., '"id": "evt_bad"')]"#);
        browser.click("//button[. = 'Replay']");
        browser.wait_for("//p[contains(., 'Replayed 1 event')]");
        browser
    });

    until_there_are(2, State::Done, &site.inbox).await;
    assert_eq!(site.states().await, [State::Dead, State::Done, State::Done]);
    assert_eq!(seen.ids().last().unwrap(), "evt_bad");
    block_in_place(move || {
        browser.type_into("//input[@type = 'search']", &format!("evt_bad{ENTER}"));
        browser
            .wait_for("//tbody[count(tr) = 1]/tr[contains(., 'evt_bad') and contains(., 'done')]");
    });
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium and ChromeDriver installed"]
async fn an_operator_works_through_an_incident() {
    let site = TestPage::empty().await;
    let incident = Incident::start(&site.inbox).await;
    let front_page = format!("http://{}/ops/inbox", serve(site.app.clone()).await);

    let browser = block_in_place(|| {
        let browser = Chromium::start();
        browser.open(&front_page);
        browser.save_screenshots("overview");

        // Did the customer's event arrive?
        browser.type_into("//input[@type = 'search']", &format!("cus_123{ENTER}"));
        browser.wait_for(
            "//tbody[count(tr) = 3]/tr[3][contains(., 'invoice.paid') and contains(., 'blocked')]",
        );
        browser.wait_for(
            "//section[contains(., 'the tax service is down')]//button[. = 'Retry it now']",
        );
        browser.save_screenshots("subject");
        browser.type_into("//input[@type = 'search']", &format!("0%_o{ENTER}"));
        browser.click("//button[. = 'Search the bodies']");
        browser.wait_for("//tbody[count(tr) = 1]/tr[contains(., 'coupon.created')]");
        browser.wait_for("//p[contains(., 'bodies of 213 events, back to')]");
        browser.save_screenshots("bodies");

        // Why were requests refused?
        browser.click("//nav/a[. = 'Refusals']");
        browser.wait_for("//section[contains(., '40 refused') and contains(., 'signature_mismatch') and contains(., 'Copy this')]");
        browser.save_screenshots("refusals");

        // Pause the endpoint while it is fixed.
        browser.click("//nav/a[. = 'Overview']");
        browser.click("//button[. = 'Pause']");
        browser.wait_for("//*[@role = 'alert'][contains(., 'billing is paused')]");

        // What is failing, and why?
        browser.click("//a[contains(., 'see why')]");
        browser.wait_for("//tr[contains(., '1 unhandled') and contains(., 'coupon.created')]");
        browser.save_screenshots("failures");
        browser.click("//tr[contains(., '7 retrying') and contains(., 'no card for')]//button");
        browser.wait_for("//p[contains(., 'Replayed 7 events')]");
        browser
    });
    incident.deploy_the_fix();
    assert_eq!(incident.drain().await, 0);
    block_in_place(|| {
        browser.click("//button[. = 'Resume']");
        browser.wait_for("//button[. = 'Pause']");
        browser.click("//nav/a[. = 'Failures']");
        browser.click("//button[. = 'Retry it now']");
        browser.wait_for("//p[contains(., 'Replayed 1 event')]");
    });
    assert_eq!(incident.drain().await, 7 + 3);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium and ChromeDriver installed"]
async fn a_script_on_another_port_reads_nothing_under_permissive_cors() {
    let site = TestPage::with_events(1).await;
    // These are the headers that `CorsLayer::very_permissive` adds.
    let allow_any_origin = async |request: HeaderMap, mut response: Response| {
        if let Some(origin) = request.get("origin") {
            let headers = response.headers_mut();
            headers.insert("access-control-allow-origin", origin.clone());
            headers.insert("access-control-allow-credentials", "true".parse().unwrap());
        }
        response
    };
    let page = site.inbox.page(Access::password(PASSWORD).unwrap());
    let address = serve(page.layer(map_response(allow_any_origin))).await;
    let link = format!(r#"<a href="http://{address}/event?id=1">The event</a>"#);
    let other_site = serve(Router::new().fallback(Html(link))).await;

    block_in_place(|| {
        let browser = Chromium::start();
        browser.open(&format!("http://operator:{PASSWORD}@{address}/"));
        browser.open(&format!("http://{other_site}/"));
        let fetch =
            format!("fetch('http://{address}/download?id=1', {{ credentials: 'include' }})");
        let read = browser.evaluate(&format!("{fetch}.then(response => response.text())"));
        assert_eq!(read, "Other origins cannot read this page.");
        browser.click("//a");
        browser.wait_for("//pre[contains(., 'evt_1')]");
    });
}
