//! Parses JSON values from a piece of a file.
//!
//! A general JSON library cannot resume at the end of a piece, keeps no lines, and stops at `NaN`
//! without saying whose it is. Escapes and long numbers are still left to libraries.

use std::borrow::Cow;

use super::value::{Entry, MAX_DEPTH, Value, too_deep};

/// Large files have these a million times, so they are not copied.
const COMMON_KEYS: [&str; 8] =
    ["id", "x", "lower", "upper", "linear", "quadratic", "total_min", "total_max"];

/// Why parsing stopped.
#[derive(Debug)]
pub(super) enum Stop {
    /// The piece ended first.
    NeedMore,
    /// The text at the parser's place is not JSON.
    Wrong(String),
}

pub(super) type Parsed<T> = Result<T, Stop>;

pub(super) struct Parser<'a> {
    text: &'a [u8],
    pub(super) at: usize,
    pub(super) line: u64,
    /// Gathers each list, so that it is allocated once and with no spare room.
    numbers: Vec<f64>,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a [u8], at: usize, line: u64) -> Self {
        Self { text, at, line, numbers: Vec::new() }
    }

    /// The next byte that is not white space, without taking it.
    #[inline]
    pub(super) fn peek(&mut self) -> Parsed<u8> {
        loop {
            match self.text.get(self.at) {
                None => return Err(Stop::NeedMore),
                Some(b'\n') => self.line += 1,
                Some(b' ' | b'\t' | b'\r') => {}
                Some(&byte) => return Ok(byte),
            }
            self.at += 1;
        }
    }

    #[inline]
    pub(super) fn take_if(&mut self, byte: u8) -> Parsed<bool> {
        let found = self.peek()? == byte;
        self.at += usize::from(found);
        Ok(found)
    }

    /// Takes what follows an item: a comma (true), or the `close` of its list or table (false).
    #[inline]
    pub(super) fn take_separator(&mut self, close: u8) -> Parsed<bool> {
        if self.take_if(b',')? {
            Ok(true)
        } else if self.take_if(close)? {
            Ok(false)
        } else {
            Err(self.expected(&format!("',' or '{}'", char::from(close))))
        }
    }

    #[cold]
    pub(super) fn expected(&self, what: &str) -> Stop {
        let rest = &self.text[self.at..self.text.len().min(self.at + 4)];
        let found = String::from_utf8_lossy(rest).chars().next().unwrap_or(' ');
        let hint = match found {
            ']' | '}' if what.starts_with('a') => " (JSON allows no comma after the last item)",
            '/' | '#' => " (JSON has no comments, but TOML has)",
            _ => "",
        };
        Stop::Wrong(format!("expected {what}, found {found:?}{hint}"))
    }

    /// Takes a key and its colon, and gives the key's line.
    pub(super) fn key(&mut self) -> Parsed<(Cow<'static, str>, u64)> {
        if self.peek()? != b'"' {
            return Err(self.expected("a key in double quotes"));
        }
        let rest = &self.text[self.at + 1..];
        let is_next =
            |key: &&str| rest.get(key.len()) == Some(&b'"') && rest.starts_with(key.as_bytes());
        let key = match COMMON_KEYS.into_iter().find(is_next) {
            Some(key) => {
                self.at += key.len() + 2;
                (key.into(), self.line)
            }
            None => (self.string()?.into(), self.line),
        };
        if self.take_if(b':')? { Ok(key) } else { Err(self.expected("':'")) }
    }

    /// Takes a value that stands inside `depth` lists and tables.
    pub(super) fn value(&mut self, depth: usize) -> Parsed<Value> {
        match self.peek()? {
            b'[' | b'{' if depth >= MAX_DEPTH => Err(Stop::Wrong(too_deep())),
            b'[' => self.list(depth + 1),
            b'{' => self.table(depth + 1),
            b'"' => self.string().map(Value::Text),
            _ => self.number()?.map_or_else(|| self.word(), |number| Ok(Value::Number(number))),
        }
    }

    fn table(&mut self, depth: usize) -> Parsed<Value> {
        self.at += 1;
        let mut entries = Vec::with_capacity(8);
        let mut open = !self.take_if(b'}')?;
        while open {
            let (key, line) = self.key()?;
            entries.push(Entry { key, line: Some(line), value: self.value(depth)? });
            open = self.take_separator(b'}')?;
        }
        Ok(Value::Table(entries))
    }

    fn list(&mut self, depth: usize) -> Parsed<Value> {
        self.at += 1;
        if self.take_if(b']')? {
            return Ok(Value::List(Vec::new()));
        }
        self.numbers.clear();
        loop {
            while let Some((number, length)) = short_decimal(&self.text[self.at..]) {
                self.numbers.push(number);
                self.at += length;
                self.at += usize::from(self.text.get(self.at) == Some(&b' '));
            }
            let Some(number) = self.number()? else { break };
            self.numbers.push(number);
            if !self.take_separator(b']')? {
                return Ok(Value::Numbers(self.numbers.clone()));
            }
        }
        let mut items: Vec<_> = self.numbers.drain(..).map(Value::Number).collect();
        loop {
            items.push(self.value(depth)?);
            if !self.take_separator(b']')? {
                return Ok(Value::List(items));
            }
        }
    }

    /// Takes a number, if one comes next.
    #[inline]
    fn number(&mut self) -> Parsed<Option<f64>> {
        let sign = usize::from(self.peek()? == b'-');
        let rest = &self.text[self.at..];
        match rest[sign..] {
            // Very likely a decimal comma, as in `[1,05]`.
            [b'0', b'0'..=b'9', ..] => {
                return Err(Stop::Wrong("a number starts with a needless 0".to_owned()));
            }
            [b'0'..=b'9', ..] => {}
            _ => return Ok(None),
        }
        let Ok((number, length)) = fast_float2::parse_partial::<f64, _>(rest) else {
            return Ok(None);
        };
        if matches!(rest[length..], [] | [b'e' | b'E'] | [b'e' | b'E', b'+' | b'-']) {
            return Err(Stop::NeedMore);
        }
        self.at += length;
        Ok(Some(number))
    }

    /// Python writes `NaN` and `Infinity`. They pass here, to be refused by agent and key.
    fn word(&mut self) -> Parsed<Value> {
        let rest = &self.text[self.at..];
        for (word, value) in [
            ("null", Value::Null),
            ("true", Value::Bool(true)),
            ("false", Value::Bool(false)),
            ("NaN", Value::Number(f64::NAN)),
            ("Infinity", Value::Number(f64::INFINITY)),
            ("-Infinity", Value::Number(f64::NEG_INFINITY)),
        ] {
            if rest.starts_with(word.as_bytes()) {
                self.at += word.len();
                return Ok(value);
            } else if word.as_bytes().starts_with(rest) {
                return Err(Stop::NeedMore);
            }
        }
        Err(self.expected("a value"))
    }

    fn string(&mut self) -> Parsed<String> {
        let end = end_of_string(self.text, self.at).ok_or(Stop::NeedMore)?;
        let quoted = &self.text[self.at..end];
        let inner = &quoted[1..quoted.len() - 1];
        let text = if inner.iter().any(|&byte| byte == b'\\' || byte < b' ') {
            serde_json::from_slice(quoted)
                .map_err(|_| "text has a bad escape or a line break, or lacks its closing quote")
        } else {
            String::from_utf8(inner.to_vec())
                .map_err(|_| "text is not UTF-8; save the file as UTF-8")
        };
        let text = text.map_err(|cause| Stop::Wrong(cause.to_owned()))?;
        self.at = end;
        Ok(text)
    }
}

/// A plain decimal and its comma in at most eight bytes, with their length. Most of a large game's
/// text is such items, and their lengths are too random to branch on.
///
/// The digits and their power of ten are exact, so that one division rounds correctly.
#[inline]
fn short_decimal(text: &[u8]) -> Option<(f64, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    const TENS: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
    let text: &[u8; 8] = text.first_chunk()?;
    let mut digits = u64::from_le_bytes(*text) ^ (EACH * u64::from(b'0'));
    // The top bit of each byte that is no digit.
    let others = (digits.wrapping_add(EACH * 0x76) | digits) & (EACH * 0x80);
    let whole = others.trailing_zeros() as usize / 8;
    if whole == 0 || (whole > 1 && text[0] == b'0') {
        return None;
    }
    let mut end = whole;
    if *text.get(whole)? == b'.' {
        end = (others & (others - 1)).trailing_zeros() as usize / 8;
        let before = (1 << (8 * whole)) - 1;
        digits = (digits & before) << 8 | digits & !before << 8;
    }
    if *text.get(end)? != b',' {
        return None;
    }
    // Neighbours join into pairs, fours and the whole.
    digits <<= 64 - 8 * end;
    digits = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    digits = (digits * 100 + (digits >> 16)) & 0x0000_ffff_0000_ffff;
    let value = digits.wrapping_mul(10_000).wrapping_add(digits >> 32) as u32;
    Some((f64::from(value) / TENS[end.saturating_sub(whole + 1)], end + 1))
}

/// The offset after the string whose opening quote is at `start`.
#[inline]
pub(super) fn end_of_string(text: &[u8], start: usize) -> Option<usize> {
    let mut at = start + 1;
    loop {
        match text.get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}
