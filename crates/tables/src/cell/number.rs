//! Numbers with either decimal mark, groups of thousands and a unit behind them.

const THOUSANDS_SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
const MINUSES: [char; 3] = ['-', '−', '–'];
const CURRENCIES: [char; 5] = ['€', '$', '£', '¥', ' '];

/// What a number shows about its decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Nothing,
    Decimal(char),
    /// As in 1,234: this sign is either the decimal mark or between thousands.
    Either(char),
}

/// A number as it is written.
pub(crate) struct Written<'a> {
    negative: bool,
    digits: &'a str,
    exponent: &'a str,
    pub(crate) suffix: &'a str,
}

impl<'a> Written<'a> {
    pub(crate) fn new(cell: &'a str) -> Option<Self> {
        let cell = cell.strip_prefix('\'').unwrap_or(cell).trim_start_matches(CURRENCIES);
        // Accounting puts the minus behind, or brackets around.
        let unsigned = (cell.strip_prefix(MINUSES).or_else(|| cell.strip_suffix(MINUSES)))
            .or_else(|| cell.strip_prefix('(')?.strip_suffix(')'));
        let (negative, cell) = match unsigned {
            Some(rest) => (true, rest),
            None => (false, cell.strip_prefix('+').unwrap_or(cell)),
        };
        let cell = cell.trim_start_matches(CURRENCIES);
        let part = |c: char| {
            c.is_ascii_digit() || c == '.' || c == ',' || THOUSANDS_SEPARATORS.contains(&c)
        };
        let (digits, rest) = cell.split_at(cell.find(|c| !part(c)).unwrap_or(cell.len()));
        let is_exponent = rest.strip_prefix(['e', 'E']).is_some_and(|e| e.parse::<i16>().is_ok());
        let (exponent, suffix) = if is_exponent { (rest, "") } else { ("", rest) };
        let plausible = digits.contains(|c: char| c.is_ascii_digit())
            && !suffix.contains(|c: char| c.is_ascii_digit())
            && !suffix.starts_with(MINUSES);
        plausible.then(|| Self { negative, digits: digits.trim_end(), exponent, suffix })
    }

    pub(crate) fn mark(&self) -> Mark {
        let Some(last) = self.digits.rfind(['.', ',']) else { return Mark::Nothing };
        let before = &self.digits[..last];
        let sign = char::from(self.digits.as_bytes()[last]);
        let like_thousands = (1..=3).contains(&before.len())
            && !before.starts_with('0')
            && self.digits.len() == last + 4
            && self.exponent.is_empty();
        match (before.contains(sign), like_thousands) {
            (true, _) => Mark::Decimal(other_mark(sign)),
            (_, true) => Mark::Either(sign),
            _ => Mark::Decimal(sign),
        }
    }

    pub(crate) fn value(&self, decimal: char) -> Option<f64> {
        let size: f64 = match self.digits.parse() {
            Ok(size) if decimal == '.' && self.exponent.is_empty() => size,
            _ => {
                let (whole, fraction) =
                    self.digits.split_once(decimal).unwrap_or((self.digits, ""));
                let groups =
                    whole.split(|c| c == other_mark(decimal) || THOUSANDS_SEPARATORS.contains(&c));
                if groups.clone().skip(1).any(|group| group.len() != 3) {
                    return None;
                }
                format!("0{}.{fraction}0{}", groups.collect::<String>(), self.exponent)
                    .parse()
                    .ok()?
            }
        };
        Some(if self.negative { -size } else { size })
    }
}

fn other_mark(sign: char) -> char {
    if sign == '.' { ',' } else { '.' }
}

pub(crate) fn is_currency(text: &str) -> bool {
    let is_code = text.len() == 3 && text.bytes().all(|letter| letter.is_ascii_uppercase());
    is_code || text == "kr" || text.trim_matches(CURRENCIES).is_empty()
}

/// Whether a cell reads as a number with one decimal mark or the other.
pub fn is_number(cell: &str) -> bool {
    Written::new(cell).is_some_and(|number| number.value('.').or(number.value(',')).is_some())
}
