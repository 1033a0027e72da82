//! Passing over the lines of an `--env-file` that were written for programs with laxer rules.

/// The text without them, and their numbers. Left in, a stray quote would swallow the lines after it.
pub fn without_bad_lines(text: &str) -> (String, Vec<usize>) {
    let lines: Vec<_> = text.split_inclusive('\n').collect();
    let (mut good, mut bad, mut start) = (String::new(), Vec::new(), 0);
    while let Some(rest) = lines.get(start..).filter(|rest| !rest.is_empty()) {
        let len = entry_len(rest);
        match len {
            Some(len) => good += &rest[..len].concat(),
            None => bad.push(start + 1),
        }
        start += len.unwrap_or(1);
    }
    (good, bad)
}

/// How many lines the first entry has. Only a value that starts with a quote may have several.
fn entry_len(lines: &[&str]) -> Option<usize> {
    let parses = |len: &usize| {
        dotenvy::from_read_iter(lines[..*len].concat().as_bytes()).all(|entry| entry.is_ok())
    };
    Some(1).filter(parses).or_else(|| {
        let value = lines.first()?.split_once('=')?.1.trim_start();
        let quote = value.chars().next().filter(|first| matches!(first, '"' | '\''))?;
        let closes = |line: &&str| line.replace(&format!("\\{quote}"), "").contains(quote);
        Some(2 + lines.iter().skip(1).position(closes)?).filter(parses)
    })
}
