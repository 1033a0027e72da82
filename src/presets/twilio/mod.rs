//! The preset for Twilio.

mod scheme;
mod urls;

use http::StatusCode;

use self::scheme::{TwilioScheme, url_for_body};
use crate::provider::{
    definition::UrlSigning,
    reply::{Acknowledgement, ResponseUse},
};

presets! {
    /// Twilio. Signs the URL, with a form's decoded fields or the hash of any other body. Needs a
    /// public URL. The secret is the auth token, or a shared key.
    ///
    /// Twilio may sort a query after it has signed it. Sort the parameters of the URLs that you give
    /// to Twilio, or pass the URL to [`registered_url`](crate::VerifierBuilder::registered_url).
    ///
    /// A GET delivery's fields are in its signed query; read them with axum's `Query`.
    ///
    /// Twilio may sign a different encoding of the URL, so the preset tries what its SDKs try: with
    /// and without the port, normalised, and with the query encoded again. A query with different
    /// values is rejected. A media stream's upgrade is checked against its `wss://` URL, with or
    /// without a trailing slash, and the public URL may start with `https` or `wss`.
    ///
    /// Some SDKs also accept a `bodySHA256` that does not end the query, or sign only a part of a
    /// repeated field. The preset rejects those requests, because they can carry unsigned text.
    twilio ["sha1"], Sdk {
        secret: "The account's primary auth token, in the Console under Account Info, or the \
            shared key if you use one.",
        reply: "A 204, or TwiML as `text/xml`.",
        retries: "Retries only within 15 seconds, as the URL's connection overrides say.",
    } |builder| builder
        .described_scheme(TwilioScheme, "HMAC-SHA1 or HMAC-SHA256 of the URL, with form fields or the body's hash")
        .url_signing(UrlSigning::ExtendedBy(url_for_body)).no_window().sends_forms()
        .event_id_header("i-twilio-idempotency-token")
        .reply_status(StatusCode::NO_CONTENT)
        .duplicate_response(EMPTY_TWIML).response_use(ResponseUse::Needed)
        .subject_field("CallSid").subject_field("MessageSid");
}

/// Twilio logs a 200 without a content type as an error.
const EMPTY_TWIML: Acknowledgement = Acknowledgement {
    status: StatusCode::OK,
    content_type: "text/xml",
    body: "<Response/>",
    equivalent_bodies: &[
        "<Response></Response>",
        r#"<?xml version="1.0" encoding="UTF-8"?><Response/>"#,
        r#"<?xml version="1.0" encoding="UTF-8"?><Response></Response>"#,
    ],
};
