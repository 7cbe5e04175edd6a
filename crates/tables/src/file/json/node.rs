//! Places in a JSON text. A value is parsed only when it is asked for, which keeps its line and
//! bounds the memory.

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Deserializer, Value};

/// A value that cannot be stepped over is parsed this far, for a more exact cause.
const DIAGNOSED_BYTES: usize = 1 << 20;

/// One value, as it is written.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub(super) text: &'a str,
    pub(super) line: usize,
}

impl<'a> Node<'a> {
    /// The items of a text that is one list, or else its values, which stand one after another.
    pub(super) fn top(text: &'a str) -> Result<Vec<Self>, String> {
        let mut cursor = Cursor::new(Self { text, line: 1 });
        let mut nodes = Vec::new();
        if cursor.rest.starts_with('[') {
            nodes = cursor.items()?;
            if !cursor.rest.is_empty() {
                return Err(format!("line {}: not valid JSON: text after its end", cursor.line));
            }
        }
        while !cursor.rest.is_empty() {
            nodes.push(cursor.node()?);
        }
        Ok(nodes)
    }

    pub(super) fn is_object(self) -> bool {
        self.text.starts_with('{')
    }

    pub(super) fn is_list(self) -> bool {
        self.text.starts_with('[')
    }

    /// Whether it is a text, a number or the like.
    pub(super) fn is_plain(self) -> bool {
        !self.is_list() && !self.is_object()
    }

    pub(super) fn parse(self) -> Result<Value, String> {
        Cursor::new(self).value()
    }

    /// None unless it is a list.
    pub(super) fn items(self) -> Result<Vec<Self>, String> {
        if self.is_list() { Cursor::new(self).items() } else { Ok(Vec::new()) }
    }

    /// None unless it is an object.
    pub(super) fn members(self) -> Result<Vec<(String, Self)>, String> {
        let mut cursor = Cursor::new(self);
        let mut members = Vec::new();
        if cursor.take('{') {
            while !cursor.take('}') {
                let key = cursor.value()?;
                cursor.expect(':')?;
                members.push((key, cursor.node()?));
                cursor.take(',');
            }
        }
        Ok(members)
    }
}

#[derive(Clone, Copy)]
struct Cursor<'a> {
    /// Never starts with white space.
    rest: &'a str,
    line: usize,
}

impl<'a> Cursor<'a> {
    fn new(node: Node<'a>) -> Self {
        let mut cursor = Self { rest: node.text, line: node.line };
        cursor.advance(0);
        cursor
    }

    fn advance(&mut self, bytes: usize) {
        let rest = self.rest[bytes..].trim_start();
        self.line += self.rest[..self.rest.len() - rest.len()].matches('\n').count();
        self.rest = rest;
    }

    fn take(&mut self, sign: char) -> bool {
        let found = self.rest.starts_with(sign);
        self.advance(found.into());
        found
    }

    fn expect(&mut self, sign: char) -> Result<(), String> {
        match self.take(sign) {
            true => Ok(()),
            false if self.rest.is_empty() => Err(self.cut_short()),
            false => Err(format!("line {}: not valid JSON: expected {sign:?}", self.line)),
        }
    }

    fn cut_short(&self) -> String {
        let line = self.line + self.rest.trim_end().matches('\n').count();
        format!("line {line}: the JSON ends early, as an interrupted download does")
    }

    fn value<T: DeserializeOwned>(&mut self) -> Result<T, String> {
        let mut values = Deserializer::from_str(self.rest).into_iter::<T>();
        match values.next() {
            Some(Ok(value)) => {
                self.advance(values.byte_offset());
                Ok(value)
            }
            Some(Err(error)) if !error.is_eof() => {
                let line = self.line + error.line().max(1) - 1;
                let cause = error.to_string();
                let cause = cause.rsplit_once(" at line").map_or(cause.as_str(), |parts| parts.0);
                Err(format!("line {line}: not valid JSON: {cause:.120}"))
            }
            _ => Err(self.cut_short()),
        }
    }

    fn node(&mut self) -> Result<Node<'a>, String> {
        let mut start = *self;
        if let Err(cause) = self.value::<IgnoredAny>() {
            if start.rest.len() <= DIAGNOSED_BYTES {
                start.value::<Value>()?;
            }
            return Err(cause);
        }
        Ok(Node { text: &start.rest[..start.rest.len() - self.rest.len()], line: start.line })
    }

    fn items(&mut self) -> Result<Vec<Node<'a>>, String> {
        let mut items = Vec::new();
        self.expect('[')?;
        while !self.take(']') {
            items.push(self.node()?);
            if !self.rest.starts_with(']') {
                self.expect(',')?;
            }
        }
        Ok(items)
    }
}
