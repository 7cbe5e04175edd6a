//! Bytes as text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::wording::quoted;

/// The text, and the name of its encoding.
pub(super) fn text<'a>(
    bytes: &'a [u8],
    label: Option<&str>,
    flag: &str,
) -> Result<(Cow<'a, str>, String), String> {
    match bytes {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("it is an old or encrypted workbook; save it as xlsx or CSV".to_owned());
        }
        [0x1f, 0x8b, ..] => return Err("it is compressed with gzip; unpack it first".to_owned()),
        [0xff, 0xfe, 0, 0, rest @ ..] => return utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => return utf32(rest, u32::from_be_bytes),
        _ => {}
    }
    let stated = match label {
        None => Encoding::for_bom(bytes).map(|found| found.0).or_else(|| unmarked_utf16(bytes)),
        Some(label) => Some(
            Encoding::for_label(label.as_bytes())
                .or_else(|| Encoding::for_label(label.replace('-', "").as_bytes()))
                .ok_or_else(|| format!("--{flag}encoding: {} is not known", quoted(label)))?,
        ),
    };
    let encoding =
        stated.unwrap_or_else(|| if is_mostly_utf8(bytes) { UTF_8 } else { WINDOWS_1252 });
    let (mut text, encoding, damaged) = encoding.decode(bytes);
    let mut name = encoding.name().to_owned();
    if damaged {
        let before = text.split('\u{fffd}').next().unwrap_or_default();
        let line = 1 + before.matches('\n').count();
        if label.is_some() || encoding != UTF_8 {
            return Err(format!("line {line}: not valid {name}; name it with --{flag}encoding"));
        }
        name = format!("{name} with stray bytes, first on line {line}");
    }
    // Fixed-width exports pad with zero bytes, but other control codes mean a binary file.
    if text.contains('\0') {
        if text.contains(|character| matches!(character, '\u{1}'..='\u{8}')) {
            return Err("it is neither text nor an xlsx workbook".to_owned());
        }
        text = text.replace('\0', "").into();
    }
    if stated.is_none() && encoding != UTF_8 {
        name = format!("taken as {name} (--{flag}encoding names another)");
    }
    Ok((text, name))
}

/// Text in a code page is almost never valid UTF-8 by chance, so a few stray bytes do not count.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let balance = |chunk: std::str::Utf8Chunk| {
        let wide = chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        wide as isize - chunk.invalid().len() as isize
    };
    str::from_utf8(bytes).is_ok() || bytes.utf8_chunks().map(balance).sum::<isize>() > 0
}

/// Digits and separators have a zero byte in UTF-16, and no other encoding has any.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let mostly_zero =
        |at: usize| 2 * pairs.iter().filter(|pair| pair[at] == 0).count() > pairs.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<(Cow<'static, str>, String), String> {
    let (units, rest) = bytes.as_chunks::<4>();
    let text: Option<String> = units.iter().map(|&bytes| char::from_u32(unit(bytes))).collect();
    let text = text.filter(|_| rest.is_empty()).ok_or("it is not valid UTF-32")?;
    Ok((text.into(), "UTF-32".to_owned()))
}
