//! Walks the outer levels of a JSON text, so that only one record at a time is in memory.

use crate::ingest::error::{excerpt, malformed};
use crate::ingest::text::{Text, line_end};
use crate::ingest::{IngestError, Result};

pub struct Scanner<'a, 'b>(pub &'a mut Text<'b>);

/// The length of the value that `text` starts with, and its depth; no length if `text` stops inside it.
pub fn extent(text: &str) -> (Option<usize>, usize) {
    extent_of(text.bytes())
}

fn extent_of(bytes: impl Iterator<Item = u8>) -> (Option<usize>, usize) {
    let (mut depth, mut deepest, mut in_string, mut escaped) = (0, 0, false, false);
    for (at, byte) in bytes.enumerate() {
        match byte {
            // No string spans lines, so a record that was cut short takes no others with it.
            b'\n' if in_string => return (Some(at), deepest),
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' if in_string && depth == 0 => return (Some(at + 1), deepest),
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'[' | b'{' => (depth, deepest) = (depth + 1, deepest.max(depth + 1)),
            b']' | b'}' if depth == 1 => return (Some(at + 1), deepest),
            b']' | b'}' | b',' | b' ' | b'\t' | b'\r' | b'\n' if depth == 0 => {
                return (Some(at.max(1)), deepest);
            }
            b']' | b'}' => depth -= 1,
            _ => {}
        }
    }
    (None, deepest)
}

impl Scanner<'_, '_> {
    /// The next byte that is not white space, a comment, or the fence around pasted text.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let rest = self.0.rest();
            let next = rest.trim_ascii_start();
            let (first, is_comment) =
                (next.bytes().next(), next.starts_with("//") || next.starts_with("```"));
            self.0.advance(rest.len() - next.len());
            if is_comment {
                self.0.skip_line()?;
            } else if first.is_some() || !self.0.extend()? {
                return Ok(first);
            }
        }
    }

    /// Steps over `mark` if it comes next.
    pub fn eat(&mut self, mark: u8) -> Result<bool> {
        let found = self.peek()? == Some(mark);
        self.0.advance(usize::from(found));
        Ok(found)
    }

    pub fn expect(&mut self, mark: u8) -> Result<()> {
        if self.eat(mark)? { Ok(()) } else { Err(self.unexpected(&format!("{:?}", char::from(mark)))) }
    }

    pub fn unexpected(&self, wanted: &str) -> IngestError {
        match self.0.rest().lines().next() {
            Some(found) => malformed!(
                "line {}: the JSON should have {wanted} here, but has {:?}",
                self.0.line,
                excerpt(found)
            ),
            None => malformed!("the JSON ends early, at line {}", self.0.line),
        }
    }

    /// Whether the open array or object has another member; if not, steps over its `close`.
    pub fn has_member(&mut self, close: u8, is_first: bool) -> Result<bool> {
        let separated = is_first || self.eat(b',')?;
        if self.eat(close)? {
            Ok(false)
        } else if separated && self.peek()?.is_some() {
            Ok(true)
        } else {
            Err(self.unexpected(&format!("',' or {:?}", char::from(close))))
        }
    }

    /// The text of the next value, not yet consumed or checked.
    pub fn value(&mut self) -> Result<&str> {
        self.peek()?;
        loop {
            let (length, depth) = extent(self.0.rest());
            self.0.limits.check_nesting(self.0.line, depth)?;
            if length.is_some() || !self.0.extend()? {
                let length = length.unwrap_or(self.0.rest().len());
                self.0.limits.check_line(self.0.line, length)?;
                return Ok(&self.0.rest()[..length]);
            }
        }
    }

    /// The length of the next line if it is no record, or stops inside one where the next line starts another.
    pub fn broken_line(&mut self) -> Result<Option<usize>> {
        loop {
            let (rest, ended) = (self.0.rest(), self.0.ended());
            let opens = |text: &str| text.starts_with(['{', '[']);
            if opens(rest) && extent_of(rest.bytes().take_while(|byte| !b"\r\n".contains(byte))).0.is_some() {
                return Ok(None);
            }
            match line_end(rest.as_bytes(), 0, ended) {
                Some((end, next)) if next < rest.len() || ended => {
                    return Ok((!opens(rest) || opens(&rest[next..])).then_some(end));
                }
                _ => self.0.extend()?,
            };
        }
    }

    pub fn parse<T: serde::de::DeserializeOwned>(&mut self, wanted: &str) -> Result<T> {
        let text = self.value()?;
        let length = text.len();
        let value = serde_json::from_str(text).map_err(|_| self.unexpected(wanted))?;
        self.0.advance(length);
        Ok(value)
    }

    pub fn key(&mut self) -> Result<String> {
        let key = self.parse("a key in double quotes")?;
        self.expect(b':').map(|()| key)
    }

    /// The first byte inside the array that comes next.
    pub fn first_inside_array(&mut self) -> Result<Option<u8>> {
        self.peek()?;
        Ok(self.0.sample()?.strip_prefix('[').and_then(|inside| inside.trim_ascii_start().bytes().next()))
    }
}
