//! What a check comes to, and how a download settles one that had to stop.

use std::time::Duration;

use tokio::runtime::Handle;

use super::{Policy, Verified, fetch::Wanted};
use crate::{Error, scheme::keyed::Unwrap};

/// How long a request waits for news of a key that we hold.
const PATIENCE_WITH_A_KEY: Duration = Duration::from_secs(1);

pub(crate) struct Checked {
    pub verified: Verified,
    /// What was signed, if the body wraps or compresses that.
    pub unwrapped: Option<Unwrap>,
}

pub(crate) enum Halt {
    Refused(Error),
    Pending(Box<Pending>),
}

/// A verdict that a download could change.
pub(crate) struct Pending {
    pub(super) wanted: Wanted,
    /// Of the keys that were tried.
    pub(super) version: u64,
    pub(super) meanwhile: Result<Checked, Error>,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

impl Halt {
    /// The verdict for a caller that cannot wait.
    pub fn without_download(self) -> Result<Checked, Error> {
        match self {
            Self::Refused(error) => Err(error),
            Self::Pending(pending) => pending.meanwhile.map_err(|error| match error {
                Error::UnknownKey | Error::Mismatch => Error::KeyNotFetched,
                error => error,
            }),
        }
    }
}

impl Policy {
    /// Check the request again after this, and give both results to [`settle`](Self::settle).
    pub async fn download(&self, pending: &Pending) -> Result<(), Error> {
        let download = self.downloads.fetch(&pending.wanted, pending.version);
        // Outside a runtime there is no timer, and the download fails at once.
        if pending.meanwhile.is_err() || Handle::try_current().is_err() {
            return download.await;
        }
        tokio::time::timeout(PATIENCE_WITH_A_KEY, download).await.unwrap_or(Ok(()))
    }

    pub fn settle(
        &self,
        download: Result<(), Error>,
        second_check: Result<Checked, Halt>,
    ) -> Result<Checked, Error> {
        match second_check {
            Ok(checked) => Ok(checked),
            Err(Halt::Refused(error)) => download.and(Err(error)),
            Err(Halt::Pending(pending)) => pending.meanwhile.or_else(|error| {
                download?;
                self.downloads.note_lack(&pending.wanted);
                Err(error)
            }),
        }
    }
}
