//! Reads requests as people have them: from a dashboard, a tunnel, a terminal, an editor or a chat.

mod curl;
mod decoration;
mod head;
mod json;
mod raw;
mod shell;

use http::{Request, header::CONTENT_LENGTH};
use serde::de::IgnoredAny;

pub use self::head::Head;
use crate::utf16::from_utf16;

const MAX_REQUESTS: usize = 10_000;

const UNKNOWN: &str = "its first line is not like `POST /hook HTTP/1.1`, and it is no curl command, \
    HAR file or dashboard's copy; a body alone goes in --body";

pub struct Capture {
    pub request: Request<Vec<u8>>,
    pub fidelity: Fidelity,
}

/// How far a capture's body can be from what was sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fidelity {
    Exact,
    /// It went through something that handles text, and may have changed line endings or layout.
    Retyped,
    /// The tool shows parsed JSON.
    Reformatted,
}

/// At least one. No error repeats any of the input, which may hold a token.
pub fn parse(input: &[u8]) -> Result<Vec<Capture>, String> {
    let decoded = from_utf16(input);
    let input = decoded.as_ref().map_or(input, |text| text.as_bytes());
    let input = input.strip_prefix("\u{feff}".as_bytes()).unwrap_or(input).trim_ascii_start();
    // It may hold any bytes, so nothing is taken for decoration.
    let captures = if raw::starts_request(input) { raw::parse(input)? } else { in_text(input)? };
    match captures.len() {
        0 => Err("it holds no request".into()),
        1..=MAX_REQUESTS => Ok(captures),
        _ => Err(format!("it holds over {MAX_REQUESTS} requests")),
    }
}

/// A list of headers, such as a dashboard's.
pub fn parse_head(text: &str) -> Result<Head, String> {
    let text = decoration::blocks(text).join("\n");
    head::read(text.as_bytes(), head::End::Heading).map(|(head, _)| head)
}

fn in_text(input: &[u8]) -> Result<Vec<Capture>, String> {
    let text =
        str::from_utf8(input).map_err(|_| "it is neither UTF-8 nor UTF-16; save it as UTF-8")?;
    let (mut captures, mut is_known) = (Vec::new(), false);
    for block in decoration::blocks(text) {
        if let Some(found) = in_block(&block) {
            is_known = true;
            captures.extend(found?);
        }
    }
    if is_known { Ok(captures) } else { Err(UNKNOWN.into()) }
}

/// Whatever stands before the first line that begins a known form is someone's remark.
fn in_block(block: &str) -> Option<Result<Vec<Capture>, String>> {
    let mut rest = block;
    loop {
        let line = rest.lines().next()?.trim();
        if raw::starts_request(rest.trim_start().as_bytes()) && !line.is_empty() {
            let captures = raw::parse(rest.trim_start().as_bytes());
            return Some(captures.map(|all| all.into_iter().map(Capture::retyped).collect()));
        } else if let Some(command) = curl::command_at(rest) {
            return Some(curl::parse(command));
        } else if head::starts_pane(rest) {
            return Some(pane(rest.as_bytes()));
        } else if json::starts_at(line) {
            return json::parse(rest);
        }
        rest = rest.split_once('\n')?.1;
    }
}

/// Headers with no request line, and the body after a heading or a blank line.
fn pane(text: &[u8]) -> Result<Vec<Capture>, String> {
    let (mut captures, mut rest) = (Vec::new(), Some(text));
    while let Some(text) = rest.filter(|_| captures.len() <= MAX_REQUESTS) {
        let (head, after) = head::read(text, head::End::Heading)?;
        let after = after.ok_or("it has headers but no body; give it as -H @FILE, with --body")?;
        let next = memchr::memmem::find(after, b"\nRequest URL");
        let (body, later) = after.split_at(next.unwrap_or(after.len()));
        rest = next.map(|_| later);
        let request = head.into_request(json_alone(body.trim_ascii()).to_vec())?;
        captures.push(Capture { request, fidelity: Fidelity::Reformatted });
    }
    Ok(captures)
}

/// Without what follows a JSON body, such as a prompt or the response.
fn json_alone(body: &[u8]) -> &[u8] {
    let mut values = serde_json::Deserializer::from_slice(body).into_iter::<IgnoredAny>();
    let is_json = matches!(body.trim_ascii_start(), [b'{' | b'[', ..])
        && matches!(values.next(), Some(Ok(_)));
    if is_json { &body[..values.byte_offset()] } else { body }
}

impl Capture {
    fn retyped(mut self) -> Self {
        let len = json_alone(self.request.body()).len();
        self.request.body_mut().truncate(len);
        Self { fidelity: self.fidelity.max(Fidelity::Retyped), ..self }
    }

    pub fn declared_len(&self) -> Option<usize> {
        self.request.headers().get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok()
    }
}
