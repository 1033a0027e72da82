//! Requests as they go over the wire, and as `.http` files hold them.

use http::{
    HeaderMap, Method,
    header::{CONTENT_LENGTH, TRANSFER_ENCODING},
};

use super::{
    Capture, Fidelity, MAX_REQUESTS,
    head::{self, End, Head, split_line},
};

struct RequestLine<'a> {
    method: Method,
    target: &'a str,
    /// Any will do: tools write HTTP/2 requests this way too.
    has_version: bool,
}

fn request_line(line: &[u8]) -> Option<RequestLine<'_>> {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let (method, target) = (words.next()?, str::from_utf8(words.next()?).ok()?);
    let version = words.next();
    let has_version = version.is_some_and(|word| word.starts_with(b"HTTP/"));
    let is_bare = version.is_none()
        && method.iter().all(u8::is_ascii_uppercase)
        && ["/", "http://", "https://", "<http"].iter().any(|start| target.starts_with(start));
    let method = Method::from_bytes(method).ok().filter(|_| has_version || is_bare)?;
    Some(RequestLine { method, target, has_version })
}

pub(super) fn starts_request(text: &[u8]) -> bool {
    request_line(split_line(text).0).is_some()
}

pub(super) fn parse(mut text: &[u8]) -> Result<Vec<Capture>, String> {
    let mut captures = Vec::new();
    while !text.is_empty() && captures.len() <= MAX_REQUESTS {
        let (first, rest) = split_line(text);
        if first.trim_ascii_end().contains(&b'\r') {
            return Err("its lines end in CR alone; save it with LF or CRLF".into());
        }
        let RequestLine { method, target, has_version } =
            request_line(first).ok_or(super::UNKNOWN)?;
        let (head, rest) = head::read(rest, End::BlankLine)?;
        let (body, next) = split_off_next(&head.headers, rest.unwrap_or_default());
        // An editor's client drops the white space at the end.
        let is_as_sent = has_version
            && (body.len() == rest.unwrap_or_default().len()
                || declared_len(&head.headers).is_some());
        let fidelity = if is_as_sent { Fidelity::Exact } else { Fidelity::Retyped };
        let body = unframe(&head.headers, if is_as_sent { body } else { body.trim_ascii_end() });
        let head = Head { method: Some(method), url: Some(target.to_owned()), ..head };
        captures.push(Capture { request: head.into_request(body)?, fidelity });
        text = next;
    }
    Ok(captures)
}

fn declared_len(headers: &HeaderMap) -> Option<usize> {
    headers.get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok()
}

/// The body, and the next request. A separator, a comment or a response may stand between them.
fn split_off_next<'a>(headers: &HeaderMap, text: &'a [u8]) -> (&'a [u8], &'a [u8]) {
    let declared = declared_len(headers).and_then(|len| text.get(len..));
    let (mut rest, mut end) = (declared.unwrap_or(text), None);
    while !rest.is_empty() {
        let (line, after) = split_line(rest);
        let here = text.len() - rest.len();
        if request_line(line).is_some() {
            return (&text[..end.unwrap_or(here)], rest);
        }
        if line.starts_with(b"###") || line.starts_with(b"HTTP/") {
            end.get_or_insert(here);
        }
        rest = after;
    }
    (&text[..end.unwrap_or(text.len())], &[])
}

fn unframe(headers: &HeaderMap, body: &[u8]) -> Vec<u8> {
    let coding = headers.get(TRANSFER_ENCODING);
    if coding.is_some_and(|coding| coding.as_bytes().eq_ignore_ascii_case(b"chunked")) {
        // Many tools keep the header but show the body joined.
        return join_chunks(body).unwrap_or_else(|| body.to_vec());
    }
    // Cut only line endings that an editor added. Any other difference is for the diagnosis.
    match declared_len(headers).and_then(|len| body.split_at_checked(len)) {
        Some((body, excess)) if excess.trim_ascii().is_empty() => body.to_vec(),
        _ => body.to_vec(),
    }
}

fn join_chunks(mut rest: &[u8]) -> Option<Vec<u8>> {
    let mut body = Vec::new();
    loop {
        let (line, after) = split_line(rest);
        let size = str::from_utf8(line).ok()?.split(';').next()?.trim();
        let (chunk, after) = after.split_at_checked(usize::from_str_radix(size, 16).ok()?)?;
        if chunk.is_empty() {
            return Some(body);
        }
        body.extend_from_slice(chunk);
        let ([], after) = split_line(after) else { return None };
        rest = after;
    }
}
