//! Output that is safe on a terminal.

use std::{
    env,
    io::{self, IsTerminal, Write},
    process,
};

/// Prints a line, or ends the program: a script must not go on as if its output had been saved. A
/// reader that has gone away, as `head` does, is no failure.
pub fn say(text: impl AsRef<str>) {
    if let Err(error) = writeln!(io::stdout(), "{}", text.as_ref())
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        writeln!(io::stderr(), "error: cannot write the output: {error}").ok();
        process::exit(2);
    }
}

/// Green for good and red for bad, but only on a terminal.
pub fn paint(good: bool, text: &str) -> String {
    if io::stdout().is_terminal() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) {
        format!("\x1b[{}m{text}\x1b[0m", if good { 32 } else { 31 })
    } else {
        text.to_owned()
    }
}

/// A control character, or one that reorders or breaks text.
pub fn is_unsafe(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Escapes what is [unsafe](is_unsafe).
pub fn line(text: &str) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        if is_unsafe(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Someone else's text, indented so that none of its lines can pass for one of ours.
pub fn block(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    text.lines().map(|text| format!("  {}", line(text))).collect::<Vec<_>>().join("\n")
}
