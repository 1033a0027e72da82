//! "Copy as cURL", read as text.

use std::mem;

use base64::{Engine, prelude::BASE64_STANDARD};
use http::Method;

use super::{
    Capture, Fidelity, Head, MAX_REQUESTS,
    shell::{self, Word},
};

const IN_A_FILE: &str = "its curl command takes the body from a file, which is not read; give the \
    headers with -H and that file with --body";

/// Options whose value says nothing about the request.
const SKIPPED: [&str; 16] = [
    "-o",
    "--output",
    "-m",
    "--max-time",
    "--connect-timeout",
    "-x",
    "--proxy",
    "--retry",
    "-w",
    "--write-out",
    "--resolve",
    "--cacert",
    "--cert",
    "--key",
    "-D",
    "--dump-header",
];

/// The text from the command's name on, if the first line has one after any prompt.
pub(super) fn command_at(text: &str) -> Option<&str> {
    let line = text.lines().next()?;
    let start =
        ["curl ", "curl.exe ", "printf '"].iter().filter_map(|name| line.find(name)).min()?;
    let before = line[..start].trim_end();
    let is_prompt = before.is_empty() || before.ends_with(['$', '%', '#', '>', '❯', '➜']);
    (is_prompt && !before.starts_with(['{', '[', '"'])).then(|| &text[start..])
}

pub(super) fn parse(text: &str) -> Result<Vec<Capture>, String> {
    let posix = shell::as_posix(text);
    let fidelity = if posix.is_some() { Fidelity::Retyped } else { Fidelity::Exact };
    let (mut rest, mut captures, mut piped) = (posix.as_deref().unwrap_or(text), Vec::new(), None);
    while !rest.is_empty() && captures.len() <= MAX_REQUESTS {
        let Some(command) = command_at(rest) else {
            rest = rest.split_once('\n').map_or("", |(_, rest)| rest);
            continue;
        };
        let words;
        (words, rest) = shell::command(command)?;
        rest = rest.trim_start_matches(['&', '|']);
        match &words[..] {
            [name, format, ..] if name == b"printf" => piped = Some(shell::printed(format)?),
            _ => {
                let request = request(words, mem::take(&mut piped))?;
                // A body on several lines has those of whatever the command was kept in.
                let has_lines = request.body().contains(&b'\n');
                captures.push(Capture {
                    request,
                    fidelity: if has_lines { Fidelity::Retyped } else { fidelity },
                });
            }
        }
    }
    Ok(captures)
}

/// An option, and its value if the same word holds it.
fn split_option(word: &[u8]) -> (&[u8], Option<&[u8]>) {
    match (word, memchr::memchr(b'=', word)) {
        ([b'-', b'-', ..], Some(at)) => (&word[..at], Some(&word[at + 1..])),
        ([b'-', b'H' | b'X' | b'd' | b'u', _, ..], _) => (&word[..2], Some(&word[2..])),
        // As in `-sX POST`.
        ([b'-', b'a'..=b'z' | b'L' | b'S', .., b'X'], _) => (b"-X", None),
        _ => (word, None),
    }
}

fn request(words: Vec<Word>, mut piped: Option<Word>) -> Result<http::Request<Vec<u8>>, String> {
    let (mut head, mut data) = (Head::default(), Vec::new());
    let mut words = words.into_iter().skip(1);
    while let Some(word) = words.next() {
        let (option, attached) = split_option(&word);
        let mut value =
            || attached.map(Vec::from).or_else(|| words.next()).ok_or("a curl option has no value");
        match &*String::from_utf8_lossy(option) {
            "-H" | "--header" => {
                let line = value()?;
                // `Name;` sends an empty value.
                let end = memchr::memchr2(b':', b';', &line).unwrap_or(0);
                let value = line.get(end + 1..).unwrap_or_default().trim_ascii();
                head.add(&String::from_utf8_lossy(&line[..end]), value)?;
            }
            "-X" | "--request" => head.method = Method::from_bytes(&value()?).ok(),
            "--url" => head.url = Some(String::from_utf8_lossy(&value()?).into()),
            "-A" | "--user-agent" => head.add("user-agent", &value()?)?,
            "-b" | "--cookie" => head.add("cookie", &value()?)?,
            "-e" | "--referer" => head.add("referer", &value()?)?,
            "-u" | "--user" => {
                head.add(
                    "authorization",
                    format!("Basic {}", BASE64_STANDARD.encode(value()?)).as_bytes(),
                )?;
            }
            "--data-raw" => data.push(value()?),
            "-d" | "--data" | "--data-ascii" | "--data-binary" | "--json" => match value()? {
                text if text == b"@-" => data.push(piped.take().ok_or(IN_A_FILE)?),
                text if text.starts_with(b"@") => return Err(IN_A_FILE.into()),
                text => data.push(text),
            },
            "--data-urlencode" => {
                let text = value()?;
                let (name, text) =
                    text.split_at(memchr::memchr(b'=', &text).map_or(0, |at| at + 1));
                data.push(
                    [name, form_urlencoded::byte_serialize(text).collect::<String>().as_bytes()]
                        .concat(),
                );
            }
            "-T" | "--upload-file" => return Err(IN_A_FILE.into()),
            "-F" | "--form" => {
                return Err("curl builds its multipart body anew; capture the raw request".into());
            }
            option if SKIPPED.contains(&option) => drop(value()?),
            option if option.starts_with('-') => {}
            url => {
                let scheme = if url.contains("://") { "" } else { "http://" };
                head.url.get_or_insert_with(|| format!("{scheme}{url}"));
            }
        }
    }
    head.method.get_or_insert(if data.is_empty() { Method::GET } else { Method::POST });
    head.into_request(data.join(&b'&'))
}
