//! JSON records as rows: a list of objects, such a list under a key, or an object on each line.
//! Records are parsed one at a time, which keeps their lines and bounds the memory.

use std::collections::HashMap;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Deserializer, Map, Value};

use crate::table::{Table, check_column, number_cell};

/// Where the Eve framework for web APIs puts its records. It outranks any longer list.
const RECORDS_KEY: &str = "_items";

pub(super) fn begins(text: &str) -> bool {
    let mut signs = text.chars().filter(|character| !character.is_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | ']'))
    )
}

pub(super) fn read(text: &str) -> Result<Table, String> {
    let mut reader = Reader::new(text);
    if reader.rest.starts_with('[') {
        reader.list()?;
    } else if !reader.wrapped_list()? {
        reader = Reader::new(text);
        while !reader.rest.is_empty() {
            reader.record()?;
        }
    }
    if !reader.rest.is_empty() {
        return Err(format!("line {}: not valid JSON: text after its end", reader.line));
    }
    let mut keys = vec![String::new(); reader.columns.len()];
    reader.columns.into_iter().for_each(|(key, column)| keys[column] = key);
    reader.table.keys = Some(keys);
    reader.table.kind = "JSON".to_owned();
    Ok(reader.table)
}

struct Reader<'a> {
    /// Never starts with white space.
    rest: &'a str,
    line: usize,
    columns: HashMap<String, usize>,
    table: Table,
}

impl<'a> Reader<'a> {
    fn new(rest: &'a str) -> Self {
        let mut reader = Self { rest, line: 1, columns: HashMap::new(), table: Table::default() };
        reader.advance(0);
        reader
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
        format!("line {}: the JSON ends early, as an interrupted download does", self.line)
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

    /// Reads the longest list of objects in a lone object. False if there is no such list.
    fn wrapped_list(&mut self) -> Result<bool, String> {
        let mut longest: Option<(usize, &str, usize)> = None;
        self.expect('{')?;
        while !self.take('}') {
            let key: String = self.value()?;
            self.expect(':')?;
            let start = self.rest;
            let line = self.line;
            self.value::<IgnoredAny>()?;
            let size = if key == RECORDS_KEY { usize::MAX } else { start.len() - self.rest.len() };
            if start.starts_with('[') && begins(start) && longest.is_none_or(|best| size > best.0) {
                longest = Some((size, start, line));
            }
            if !self.rest.starts_with('}') {
                self.expect(',')?;
            }
        }
        let Some((_, start, line)) = longest.filter(|_| self.rest.is_empty()) else {
            return Ok(false);
        };
        self.rest = start;
        self.line = line;
        self.list()?;
        self.rest = "";
        Ok(true)
    }

    fn list(&mut self) -> Result<(), String> {
        self.expect('[')?;
        while !self.take(']') {
            self.record()?;
            if !self.rest.starts_with(']') {
                self.expect(',')?;
            }
        }
        Ok(())
    }

    fn record(&mut self) -> Result<(), String> {
        let line = self.line;
        let mut cells = Vec::new();
        for (key, value) in self.value::<Map<String, Value>>()? {
            let cell = match value {
                Value::String(text) => text,
                Value::Number(number) => match number.as_f64() {
                    Some(value) if number.is_f64() => number_cell(value),
                    _ => number.to_string(),
                },
                // A record of nothing but these is still a row, to be skipped with its line.
                _ => "null".to_owned(),
            };
            let next = self.columns.len();
            let column = *self.columns.entry(key).or_insert(next);
            check_column(line, column)?;
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = cell;
        }
        self.table.push(line, &cells)
    }
}
