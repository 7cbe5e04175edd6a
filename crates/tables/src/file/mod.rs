//! Each kind of file as a [`Table`] of text. Nothing here knows what a cell means.

mod decode;
mod delimited;
mod json;
mod workbook;

use crate::source::Source;
use crate::table::{Fitness, Table};

pub(crate) fn read(source: &Source, flag: &str, fitness: Fitness) -> Result<Table, String> {
    let bytes = source.load().map_err(|cause| format!("cannot read: {cause}"))?;
    let table = if workbook::begins(&bytes) {
        workbook::read(&bytes, source.format.sheet.as_deref(), fitness)?
    } else {
        let (text, encoding) = decode::text(&bytes, source.format.encoding.as_deref(), flag)?;
        if json::begins(&text) {
            json::read(&text)?
        } else {
            let mut table = delimited::read(&text, source.format.separator, fitness)?;
            table.kind = format!("{}, {encoding}", table.kind);
            table
        }
    };
    if table.row_count() == 0 { Err("it is empty".to_owned()) } else { Ok(table) }
}
