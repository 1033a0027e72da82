//! Keeping requests as captures.

use std::{
    fs::{self, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use axum::BoxError;
use axum_webhooks::diagnose::redact;
use http::{
    header::{CONTENT_LENGTH, TRANSFER_ENCODING},
    request::Parts,
};

use super::Listener;
use crate::terminal::{line, paint};

pub(super) struct Folder {
    path: PathBuf,
    last: AtomicU64,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self, BoxError> {
        let fault = |error| format!("cannot use the folder {}: {error}", path.display());
        fs::create_dir_all(path).map_err(fault)?;
        let number = |entry: fs::DirEntry| entry.path().file_stem()?.to_str()?.parse::<u32>().ok();
        let last = fs::read_dir(path).map_err(fault)?.flatten().filter_map(number).max();
        Ok(Self { path: path.to_owned(), last: u64::from(last.unwrap_or(0)).into() })
    }

    /// Returns the line for the report.
    pub fn save(&self, listener: &Listener, mut parts: Parts, body: &[u8]) -> String {
        let provider = listener.verifier.provider();
        let body = redact(provider, &mut parts, body);
        parts.headers.remove(TRANSFER_ENCODING);
        parts.headers.insert(CONTENT_LENGTH, body.len().into());
        let hidden = |text: &[u8]| {
            str::from_utf8(text)
                .map_or_else(|_| text.to_vec(), |text| listener.hide_secrets(text).into())
        };
        let origin = listener.origin_in_captures.trim_end_matches('/');
        let mut capture =
            hidden(format!("{} {origin}{} HTTP/1.1\r\n", parts.method, parts.uri).as_bytes());
        for (name, value) in &parts.headers {
            capture
                .extend([name.as_ref(), &b": "[..], &hidden(value.as_bytes()), b"\r\n"].concat());
        }
        capture.extend([b"\r\n", &*body].concat());
        match self.write(&capture) {
            Ok(path) => format!("saved: {}", line(&path.display().to_string())),
            Err(error) => paint(false, &format!("not saved: {error}")),
        }
    }

    /// Its name is the next free number, and it is for its owner alone.
    fn write(&self, capture: &[u8]) -> io::Result<PathBuf> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        loop {
            let path = self.path.join(format!("{:04}.http", self.last.fetch_add(1, Relaxed) + 1));
            match options.write(true).create_new(true).open(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => return file?.write_all(capture).map(|()| path),
            }
        }
    }
}
