//! Each kind of file as a [`Table`] of text. Cells are looked at only to choose among a
//! file's tables.

mod decode;
mod delimited;
mod json;
mod parts;
mod workbook;

use crate::source::Source;
use crate::table::{Header, Table};

pub(crate) fn read(source: &Source, flag: &str, header: Header) -> Result<Table, String> {
    let bytes = source.load().map_err(|cause| format!("cannot read: {cause}"))?;
    let part = source.format.sheet.as_deref();
    let table = if workbook::begins(&bytes) {
        workbook::read(&bytes, part, flag, header)?
    } else {
        let (text, encoding) = decode::text(&bytes, source.format.encoding.as_deref(), flag)?;
        if json::begins(&text) {
            json::read(&text, part, flag, header)?
        } else {
            let mut table = delimited::read(&text, source.format.separator, header)?;
            table.kind = format!("{}, {encoding}", table.kind);
            table
        }
    };
    if table.row_count() == 0 { Err("it is empty".to_owned()) } else { Ok(table) }
}
