//! Blanking secrets within a text.

use memchr::memmem;

pub(crate) const REDACTED: &str = "[redacted]";

pub(crate) fn blank(text: &[u8], secrets: &[String]) -> Vec<u8> {
    blank_start(text, secrets, text.len())
}

/// The first `len` bytes. A secret that begins among them is blanked whole.
pub(crate) fn blank_start(text: &[u8], secrets: &[String], len: usize) -> Vec<u8> {
    let places = secrets.iter().filter(|secret| !secret.is_empty()).flat_map(|secret| {
        memmem::find_iter(text, secret).map(|start| (start, start + secret.len()))
    });
    let mut places: Vec<_> = places.filter(|(start, _)| *start < len).collect();
    places.sort_unstable();
    let (mut blanked, mut done) = (Vec::new(), 0);
    for (start, end) in places {
        if let Some(between) = text.get(done..start) {
            blanked.extend([between, REDACTED.as_bytes()].concat());
        }
        done = done.max(end);
    }
    blanked.extend(text.get(done..len.min(text.len())).unwrap_or_default());
    blanked
}
