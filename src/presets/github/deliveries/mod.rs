//! GitHub's API for the deliveries of a repository's hook, an organisation's hook or an app.

mod credentials;
mod response;

use std::time::Duration;

use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Response,
    header::{ACCEPT, AUTHORIZATION},
};

use self::credentials::GitHubCredentials;
use crate::{
    ConfigError, Secret,
    provider::delivery_api::{ApiError, DeliveryApi, DeliveryPage},
};

const DAY: Duration = Duration::from_secs(24 * 3600);

/// Enterprise Server has its API under this path, and github.com does not.
const ENTERPRISE_SERVER_PATH: &str = "/api/v3";

/// One of GitHub's webhooks, and the credentials to read and resend its deliveries.
pub(crate) struct GitHubHook {
    name: String,
    path: String,
    credentials: GitHubCredentials,
    /// What the credentials need, for error messages.
    rights: &'static str,
}

impl GitHubHook {
    pub fn repository(repository: &str, hook_id: u64, token: &Secret) -> Result<Self, ConfigError> {
        if !repository.split_once('/').is_some_and(|(owner, name)| is_name(owner) && is_name(name))
        {
            return Err(ConfigError::new(
                "write the repository as `owner/name`, such as `acme/shop`",
            ));
        }
        let path = format!("/repos/{repository}/hooks/{hook_id}");
        Self::with_token(path, token, "write access to the repository's webhooks")
    }

    pub fn organization(
        organization: &str,
        hook_id: u64,
        token: &Secret,
    ) -> Result<Self, ConfigError> {
        if !is_name(organization) {
            return Err(ConfigError::new("write the organisation as in its URL, such as `acme`"));
        }
        let path = format!("/orgs/{organization}/hooks/{hook_id}");
        Self::with_token(path, token, "an owner's write access to the organisation's webhooks")
    }

    pub fn app(app_id: String, private_key: &Secret) -> Result<Self, ConfigError> {
        if !is_name(&app_id) {
            return Err(ConfigError::new("give the app's id or its client id, from its settings"));
        }
        Ok(Self {
            name: format!("apps/{app_id}"),
            path: "/app/hook".to_owned(),
            credentials: GitHubCredentials::app(app_id, private_key)?,
            rights: "an app whose webhook is active",
        })
    }

    fn with_token(path: String, token: &Secret, rights: &'static str) -> Result<Self, ConfigError> {
        // GitHub ignores the case of names.
        let name = path[1..].to_lowercase();
        Ok(Self { name, path, credentials: GitHubCredentials::token(token)?, rights })
    }
}

impl DeliveryApi for GitHubHook {
    fn provider_name(&self) -> &'static str {
        "github"
    }

    fn hook_name(&self) -> &str {
        &self.name
    }

    fn default_url(&self) -> &'static str {
        "https://api.github.com"
    }

    fn retention(&self, api_url: &str) -> Duration {
        if api_url.ends_with(ENTERPRISE_SERVER_PATH) { 7 * DAY } else { 3 * DAY }
    }

    // GitHub's filter for failures would miss a status of 0, and would hide a later success.
    fn list_path(&self) -> String {
        format!("{}/deliveries?per_page=100", self.path)
    }

    fn resend_path(&self, attempt_id: u64) -> String {
        format!("{}/deliveries/{attempt_id}/attempts", self.path)
    }

    fn request_headers(&self) -> Result<HeaderMap, ApiError> {
        Ok(HeaderMap::from_iter([
            (ACCEPT, HeaderValue::from_static("application/vnd.github+json")),
            (AUTHORIZATION, self.credentials.authorization()?),
        ]))
    }

    fn check_status(&self, response: &Response<Bytes>) -> Result<(), ApiError> {
        let status = response.status().as_u16();
        let rights = self.rights;
        let with_fix = |fix: &str| format!("GitHub answered {status}; {fix}");
        Err(match status {
            200..=299 => return Ok(()),
            300..=399 => ApiError::Misconfigured(with_fix(
                "no redirect is followed, so give the current name and `api_url`",
            )),
            401 if self.credentials.is_app() => ApiError::Misconfigured(with_fix(
                "check the app's id, its private key and this machine's clock",
            )),
            401 => ApiError::Misconfigured(with_fix(
                "the token is wrong, expired or revoked, so give a new one",
            )),
            403 | 429 => response::rate_limit(response)
                .unwrap_or_else(|| ApiError::Forbidden(with_fix(&format!("this needs {rights}")))),
            // GitHub also answers 404 for what the credentials may not do, so it must not count as a try.
            404 => ApiError::Unavailable(with_fix(&format!(
                "check the name, the hook's id and `api_url`, and note that this needs {rights}"
            ))),
            400..=499 => ApiError::Rejected(with_fix("the hook's settings page may say why")),
            _ => ApiError::Unavailable(with_fix("the next pass tries again")),
        })
    }

    fn wait_for_quota(&self, response: &Response<Bytes>) -> Option<Duration> {
        response::wait_for_quota(response.headers())
    }

    fn parse_page(&self, response: &Response<Bytes>) -> Result<DeliveryPage, ApiError> {
        response::parse_page(response)
    }
}

/// Returns whether `text` is safe as one segment of a path.
fn is_name(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    !matches!(text, "" | "." | "..") && text.bytes().all(is_plain)
}
