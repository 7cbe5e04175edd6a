//! Walks a JSON file through a bounded buffer, and parses the agents in it on every core.

use std::io::Read;

use equipoise_core::MAX_AGENTS;
use rayon::prelude::*;

use super::json::{Parsed, Parser, Stop, end_of_string};
use super::top_level::{AGENTS, Document, check_version};
use super::value::{Entry, Value};
use crate::error::{Error, Result};

/// Small in this crate's tests, so that they meet a chunk's end at every kind of place.
const CHUNK_BYTES: usize = if cfg!(test) { 61 } else { 4 << 20 };
/// Less text than this is parsed before threads would have started.
const PARALLEL_BYTES: usize = if cfg!(test) { 30 } else { 32 << 10 };
/// The most text in one agent, or in the value of one top-level key.
const MAX_VALUE_BYTES: usize = 512 << 20;
const MAX_TOP_LEVEL_KEYS: usize = 1000;

pub(super) struct Chunks<R> {
    source: R,
    buffer: Vec<u8>,
    /// The first byte of the buffer that is not yet parsed, and its line.
    at: usize,
    line: u64,
    /// How much of the buffer's first line has been dropped.
    dropped_columns: usize,
}

impl<R: Read> Chunks<R> {
    pub(super) fn new(source: R) -> Result<Self> {
        let mut chunks = Self { source, buffer: Vec::new(), at: 0, line: 1, dropped_columns: 0 };
        while chunks.buffer.trim_ascii_start().is_empty() {
            if !chunks.refill()? {
                return Err(Error::new("the file is empty"));
            }
        }
        Ok(chunks)
    }

    pub(super) fn looks_like_json(&self) -> bool {
        self.buffer.trim_ascii_start().starts_with(b"{")
    }

    /// The whole text, or more than `limit` bytes of it.
    pub(super) fn into_bytes(mut self, limit: usize) -> Result<Vec<u8>> {
        self.source.take(limit as u64).read_to_end(&mut self.buffer).map_err(Error::unreadable)?;
        Ok(self.buffer)
    }

    pub(super) fn document<T: Send>(
        mut self,
        agent: &(impl Fn(Value) -> Result<T> + Sync),
    ) -> Result<Document<T>> {
        let mut document = Document { entries: Vec::new(), agents: Vec::new() };
        let mut open = self.parse(|parser| match parser.take_if(b'{')? {
            true => Ok(!parser.take_if(b'}')?),
            false => Err(parser.expected("'{'")),
        })?;
        while open {
            let (key, line) = self.parse(|parser| parser.key())?;
            let value = if key == AGENTS {
                self.agents(agent, &mut document.agents)?;
                Value::List(Vec::new())
            } else {
                self.parse(|parser| parser.value(1))?
            };
            let entry = Entry { key, line: Some(line), value };
            check_version(&entry)?;
            document.entries.push(entry);
            if document.entries.len() > MAX_TOP_LEVEL_KEYS {
                return Err(self.error(format!("more than {MAX_TOP_LEVEL_KEYS} top-level keys")));
            }
            open = self.parse(|parser| parser.take_separator(b'}'))?;
        }
        match self.try_parse(|parser| parser.peek())? {
            Some(_) => Err(self.error("not valid JSON: more text follows the closing '}'")),
            None => Ok(document),
        }
    }

    fn agents<T: Send>(
        &mut self,
        agent: &(impl Fn(Value) -> Result<T> + Sync),
        agents: &mut Vec<T>,
    ) -> Result<()> {
        if !self.parse(|parser| parser.take_if(b'['))? {
            let line = self.line;
            let found = self.parse(|parser| parser.value(1))?;
            return Err(found.is_not("a list").under(AGENTS).at_line(line));
        }
        let mut open = !self.parse(|parser| parser.take_if(b']'))?;
        while open {
            self.buffered_agents(agent, agents);
            if agents.len() >= MAX_AGENTS {
                return Err(self.error(format!("more than {MAX_AGENTS} agents")));
            }
            // The next one is the last, or crosses the buffer's end, or is wrong.
            self.parse(|parser| parser.peek())?;
            let index = agents.len();
            let line = self.line;
            let item = self.parse(|parser| parser.value(2)).and_then(agent);
            agents.push(item.map_err(|error| error.of_agent_at(index).at_line(line))?);
            open = self.parse(|parser| parser.take_separator(b']'))?;
        }
        Ok(())
    }

    /// Takes the agents that lie whole in the buffer with their commas, up to the first wrong one.
    fn buffered_agents<T: Send>(
        &mut self,
        agent: &(impl Fn(Value) -> Result<T> + Sync),
        agents: &mut Vec<T>,
    ) {
        let text = &self.buffer[..];
        let starts: Vec<usize> =
            std::iter::successors(Some(self.at), |&start| after_table_and_comma(text, start))
                .collect();
        let fresh = || Parser::new(text, 0, 0);
        let read = |parser: &mut Parser, span: &[usize]| {
            parser.at = span[0];
            parser.line = 0;
            let value = parser.value(2).ok()?;
            parser.take_if(b',').ok().filter(|_| parser.at == span[1])?;
            Some((agent(value).ok()?, parser.line))
        };
        let items: Vec<_> = if starts[starts.len() - 1] - self.at > PARALLEL_BYTES {
            starts.par_windows(2).map_init(fresh, read).collect()
        } else {
            let mut parser = fresh();
            starts.windows(2).map(|span| read(&mut parser, span)).collect()
        };
        for ((item, lines), end) in items.into_iter().map_while(|item| item).zip(&starts[1..]) {
            agents.push(item);
            self.at = *end;
            self.line += lines;
        }
    }

    fn parse<T>(&mut self, step: impl Fn(&mut Parser) -> Parsed<T>) -> Result<T> {
        self.try_parse(step)?.ok_or_else(|| {
            let last = self.line + memchr::memchr_iter(b'\n', &self.buffer).count() as u64;
            Error::new("not valid JSON: the file ends too soon").at_line(last)
        })
    }

    /// Runs a step, again with more text each time it runs out. Gives nothing at the file's end.
    fn try_parse<T>(&mut self, step: impl Fn(&mut Parser) -> Parsed<T>) -> Result<Option<T>> {
        loop {
            let mut parser = Parser::new(&self.buffer, self.at, self.line);
            match step(&mut parser) {
                Ok(parsed) => {
                    self.at = parser.at;
                    self.line = parser.line;
                    return Ok(Some(parsed));
                }
                Err(Stop::Wrong(cause)) => {
                    let column = self.columns_before(parser.at) + 1;
                    let cause = format!("not valid JSON at column {column}: {cause}");
                    return Err(Error::new(cause).at_line(parser.line));
                }
                Err(Stop::NeedMore) if self.refill()? => {}
                Err(Stop::NeedMore) => return Ok(None),
            }
        }
    }

    /// Drops what is parsed and reads on. The buffer doubles while one value fills it.
    fn refill(&mut self) -> Result<bool> {
        self.dropped_columns = self.columns_before(self.at);
        self.buffer.drain(..self.at);
        self.at = 0;
        if self.buffer.len() >= MAX_VALUE_BYTES {
            return Err(self.error(format!("one value is over {} MiB", MAX_VALUE_BYTES >> 20)));
        }
        let wanted = self.buffer.len().max(CHUNK_BYTES) as u64;
        let read = self.source.by_ref().take(wanted).read_to_end(&mut self.buffer);
        Ok(read.map_err(Error::unreadable)? > 0)
    }

    fn columns_before(&self, at: usize) -> usize {
        memchr::memrchr(b'\n', &self.buffer[..at])
            .map_or(self.dropped_columns + at, |line_end| at - line_end - 1)
    }

    fn error(&self, cause: impl Into<String>) -> Error {
        Error::new(cause).at_line(self.line)
    }
}

/// Finds the end of `{...},` without looking at numbers, which are most of a game's text.
fn after_table_and_comma(text: &[u8], start: usize) -> Option<usize> {
    let mut at = after(b'{', text, start)?;
    let mut depth = 1;
    while depth > 0 {
        at += memchr::memchr3(b'"', b'{', b'}', &text[at..])?;
        if text[at] == b'"' {
            at = end_of_string(text, at)?;
        } else {
            depth += if text[at] == b'{' { 1 } else { -1 };
            at += 1;
        }
    }
    after(b',', text, at)
}

fn after(byte: u8, text: &[u8], start: usize) -> Option<usize> {
    let rest = text[start..].trim_ascii_start().strip_prefix(&[byte])?;
    Some(text.len() - rest.len())
}
