//! Formats long lists on every core and writes them in order, a bounded batch at a time.

use std::io::{self, Write};

use rayon::prelude::*;
use serde::Serialize;

/// About a megabyte of text.
const NUMBERS_IN_A_BLOCK: usize = 50_000;
const BLOCKS_IN_A_BATCH: usize = 16;

/// Writes items `0..count`, each of about `width` numbers, as `format` spells them.
pub(crate) fn write_items(
    writer: &mut dyn Write,
    count: usize,
    width: usize,
    format: &(dyn Fn(usize, &mut Vec<u8>) -> io::Result<()> + Sync),
) -> io::Result<()> {
    let block = (NUMBERS_IN_A_BLOCK / width.max(1)).max(1);
    if count <= block {
        // Starting the threads would take longer than the work.
        let mut text = Vec::new();
        (0..count).try_for_each(|index| format(index, &mut text))?;
        return writer.write_all(&text);
    }
    let mut texts = vec![Vec::new(); BLOCKS_IN_A_BATCH];
    for first in (0..count).step_by(block * BLOCKS_IN_A_BATCH) {
        texts.par_iter_mut().enumerate().try_for_each(|(number, text)| {
            text.clear();
            let start = first + number * block;
            (start..count.min(start + block)).try_for_each(|index| format(index, text))
        })?;
        texts.iter().try_for_each(|text| writer.write_all(text))?;
    }
    Ok(())
}

/// A JSON object with a line for each key, and for each item of a long list.
pub(crate) struct JsonObject<'a> {
    writer: &'a mut dyn Write,
    separator: char,
}

impl<'a> JsonObject<'a> {
    pub(crate) fn new(writer: &'a mut dyn Write) -> Self {
        Self { writer, separator: '{' }
    }

    fn key(&mut self, key: &str) -> io::Result<()> {
        write!(self.writer, "{}\n  ", std::mem::replace(&mut self.separator, ','))?;
        serde_json::to_writer(&mut *self.writer, key)?;
        self.writer.write_all(b": ")
    }

    pub(crate) fn member(&mut self, key: &str, value: &impl Serialize) -> io::Result<()> {
        self.key(key)?;
        Ok(serde_json::to_writer(&mut *self.writer, value)?)
    }

    pub(crate) fn list<T: Serialize>(
        &mut self,
        key: &str,
        count: usize,
        width: usize,
        item: impl Fn(usize) -> T + Sync,
    ) -> io::Result<()> {
        self.key(key)?;
        self.writer.write_all(b"[")?;
        write_items(self.writer, count, width, &|index, text| {
            text.extend_from_slice(if index == 0 { b"\n    " } else { b",\n    " });
            Ok(serde_json::to_writer(text, &item(index))?)
        })?;
        self.writer.write_all(b"\n  ]")
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.writer.write_all(b"\n}\n")
    }
}
