//! Taking off what a terminal, an editor or a chat puts around a text.

/// The code blocks of a message that has any, or else all of it.
pub fn blocks(text: &str) -> Vec<String> {
    let plain = without_colours(text).replace("\r\n", "\n").replace('\u{a0}', " ");
    let text = without_margin(&plain);
    // A fence inside a JSON string is on no line of its own.
    let is_fence =
        |line: &str| ["```", "~~~"].iter().any(|fence| line.trim_start().starts_with(fence));
    let mut blocks: Vec<String> = Vec::new();
    let mut is_inside = false;
    for line in text.lines() {
        let mut line = line;
        if is_fence(line) {
            is_inside = !is_inside;
            if !is_inside {
                continue;
            }
            blocks.push(String::new());
            // One word names the language. Chats let the text itself begin there.
            line = line.trim_start().trim_start_matches(['`', '~']);
            if line.trim().chars().all(char::is_alphanumeric) {
                continue;
            }
        }
        if let Some(block) = blocks.last_mut().filter(|_| is_inside) {
            let end = line.trim_end().strip_suffix("```");
            is_inside = end.is_none();
            block.extend([end.unwrap_or(line), "\n"]);
        }
    }
    if blocks.is_empty() {
        let inline = text.trim().strip_prefix('`').and_then(|text| text.strip_suffix('`'));
        return vec![inline.unwrap_or(&text).to_owned()];
    }
    blocks.iter().map(|block| without_margin(block)).collect()
}

fn without_colours(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let first = pieces.next().unwrap_or_default();
    let after_code = |piece| {
        let rest = str::trim_start_matches(piece, |c: char| c.is_ascii_digit() || c == ';');
        rest.strip_prefix(['m', 'K']).unwrap_or(rest)
    };
    [first].into_iter().chain(pieces.map(after_code)).collect()
}

/// If some lines are quoted with `>`, the others are remarks. Else the indentation that all share.
fn without_margin(text: &str) -> String {
    // A shell's prompt for a continued command looks the same, but follows an unquoted line.
    let is_continued =
        text.lines().any(|line| !is_quoted(&line) && line.trim_end().ends_with('\\'));
    if is_continued {
        return unindented(&text.replace("\\\n>", "\\\n"), false);
    }
    match text.lines().filter(is_quoted).count() {
        // Either that line or the rest may be the request.
        1 => unindented(&format!("\n{text}").replace("\n>", "\n"), false),
        count => unindented(text, count > 0),
    }
}

fn is_quoted(line: &&str) -> bool {
    line.trim_start().starts_with('>')
}

fn unindented(text: &str, has_quotes: bool) -> String {
    let margin = |line: &str| line.len() - line.trim_start_matches([' ', '\t', '>']).len();
    let lines = || text.lines().filter(|line| !has_quotes || is_quoted(line));
    let shared = lines().filter(|line| margin(line) < line.len()).map(margin).min().unwrap_or(0);
    lines().flat_map(|line| [line.get(shared..).unwrap_or_default(), "\n"]).collect()
}
