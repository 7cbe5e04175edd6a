//! The parts of a written date or time, before it is known what they mean.

use jiff::Timestamp;
use jiff::civil::{Date, date};
use jiff::tz::Offset;

use crate::time::{DAY, HOUR, Millis};

/// How months' names start in English, and the larger languages of western Europe.
const MONTHS: [&str; 12] = [
    "jan ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mei maj mag",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov marras",
    "dec dez des déc dic",
];
/// These are known before a time with no date too.
const ENGLISH_WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// Words that stand between a date and its time.
const BEFORE_TIMES: &str = "at kl klo um om à às alle ore godz saat r г";
/// The halves of the day, in scripts that put them before the time or behind it.
const MORNINGS: [&str; 4] = ["午前", "上午", "오전", "π.μ."];
const AFTERNOONS: [&str; 4] = ["午後", "下午", "오후", "μ.μ."];
/// A longer word before a date with no time is as likely to be a title as a weekday.
const SHORT_WEEKDAY: usize = 3;
const WEEKDAY_ENDINGS: [&str; 6] = ["day", "tag", "dag", "di", "dì", "dimanche"];
/// Longer text is prose, and trying to split it at every dash would be slow.
const LONGEST_INTERVAL: usize = 120;
/// A year that [`calendar`] refuses.
const NO_YEAR: i64 = -1;
/// A spreadsheet's number for 1 January 1970.
const UNIX_EPOCH_DAY: f64 = 25_569.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Day {
    /// Year, month and day, which may be impossible.
    Known([i64; 3]),
    /// The same from a spreadsheet's count of days, as if it began in 1900.
    Serial([i64; 3]),
    /// Three numbers in an order that is not shown, and the sign between them.
    Unordered([i64; 3], char),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tag<'a> {
    /// Seconds ahead of UTC.
    Offset(i32),
    /// An abbreviation, or a name such as Europe/Oslo.
    Zone(&'a str),
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp<'a> {
    pub(crate) day: Option<Day>,
    /// The time since midnight, up to 24:00.
    pub time: Option<Millis>,
    pub(crate) tag: Option<Tag<'a>>,
}

impl<'a> Stamp<'a> {
    /// A written date or time, or a spreadsheet's or Unix count of days or seconds.
    pub fn parse(text: &'a str) -> Option<Self> {
        let text = text.strip_prefix('\'').unwrap_or(text);
        Self::written(text).or_else(|| Self::counted(text))
    }

    /// A cell that is known to hold a time of day, where 18, 18.30 and 1830 are times too.
    pub fn time_of_day(text: &'a str) -> Option<Self> {
        Self::written(text).filter(|stamp| stamp.time.is_some()).or_else(|| {
            let mut rest = Cursor(text);
            let time = rest.time(true).filter(|_| rest.0.is_empty());
            time.map(|time| Self { time: Some(time), ..Self::default() })
        })
    }

    /// The two ends of an interval such as `26.10.2019 00:00 - 26.10.2019 01:00`.
    pub fn interval(text: &'a str) -> Option<(Self, Self)> {
        if text.len() > LONGEST_INTERVAL || Self::parse(text).is_some() {
            return None;
        }
        let end = |text: &'a str| {
            let hour = text.trim().parse().ok().filter(|hour| (0..=24).contains(hour));
            let stamp = hour.map(|hour: i64| Self { time: Some(hour * HOUR), ..Self::default() });
            stamp.or_else(|| Self::written(text.trim())).filter(|stamp| stamp.time.is_some())
        };
        [" - ", "–", " to ", "/", "-"]
            .iter()
            .flat_map(|sign| text.match_indices(sign))
            .find_map(|(at, sign)| Some((end(&text[..at])?, end(&text[at + sign.len()..])?)))
    }

    /// Whether it has a date, be it an impossible one.
    pub fn has_date(&self) -> bool {
        self.day.is_some()
    }

    /// Whether its year is written with four digits, but without its century, as 0014 is.
    pub fn lacks_century(&self, text: &str) -> bool {
        match self.day {
            Some(Day::Known([year @ 2..100, ..]) | Day::Unordered([.., year @ 2..100], _)) => {
                text.contains(&format!("{year:04}"))
            }
            _ => false,
        }
    }

    /// Whether it has an offset or names a zone.
    pub fn has_zone(&self) -> bool {
        self.tag.is_some()
    }

    fn written(text: &'a str) -> Option<Self> {
        Self::without_weekday(text).or_else(|| {
            // Any word before a whole date is its weekday, so no language needs to be known.
            let mut rest = Cursor(text);
            let word = rest.weekday()?;
            let is_sure = word.chars().count() <= SHORT_WEEKDAY
                || text[word.len()..].starts_with(',')
                || WEEKDAY_ENDINGS.iter().any(|ending| word.to_lowercase().ends_with(ending));
            let is_english = is_english_weekday(word);
            let stamp = Self::without_weekday(rest.0).or_else(|| Self::year_last(rest.0))?;
            let is_spelt_out = stamp.has_date() && rest.0.contains(|c: char| !c.is_ascii_digit());
            (is_english || (is_spelt_out && (is_sure || stamp.time.is_some()))).then_some(stamp)
        })
    }

    /// As C and the shell write it: `Mar  4 18:00:00 CET 2025`.
    fn year_last(text: &'a str) -> Option<Self> {
        let (front, year) = text.rsplit_once(' ').filter(|parts| parts.1.len() == 4)?;
        let mut rest = Cursor(front);
        let day = Day::Known([year.parse().ok()?, rest.month()?, rest.number()?.0]);
        rest.skip(&[' ']);
        let time = rest.time(false)?;
        let tag = rest.attempt(Cursor::tag);
        rest.0.is_empty().then_some(Self { day: Some(day), time: Some(time), tag })
    }

    fn without_weekday(text: &'a str) -> Option<Self> {
        let mut rest = Cursor(text.strip_suffix(" Uhr").unwrap_or(text));
        let mut day = rest.attempt(Cursor::day);
        rest.attempt(Cursor::bracketed_weekday);
        if day.is_some() {
            rest.attempt(Cursor::words_before_time);
        }
        rest.skip(&[' ', ',', 'T', 't', '_']);
        rest.attempt(|rest| rest.word().filter(|word| is_before_times(word)));
        rest.skip(&[' ', '.']);
        let time = rest.attempt(|rest| rest.time(day.is_some()));
        rest.skip(&[' ', ',']);
        day = day.or_else(|| rest.attempt(Cursor::day));
        // Behind a time alone, -01:00 is the end of an interval.
        let tag =
            if day.is_none() && rest.0.starts_with('-') { None } else { rest.attempt(Cursor::tag) };
        // Databases keep a time of day on their calendar's first day. Its midnight is no date.
        day.take_if(|day| {
            time > Some(0) && matches!(day, Day::Known([1899, 12, _] | [1900, 1, 1]))
        });
        (rest.0.is_empty() && (day.is_some() || time.is_some())).then_some(Self { day, time, tag })
    }

    /// A spreadsheet's days since 1899, or seconds or milliseconds since 1970. The ranges
    /// span about 1985 to 2120, so that other numbers do not pass for times.
    fn counted(text: &str) -> Option<Self> {
        let count: f64 = text.parse().or_else(|_| text.replacen(',', ".", 1).parse()).ok()?;
        let (millis, tag) = match count {
            30_000.0..80_000.0 => (((count - UNIX_EPOCH_DAY) * 86_400.0).round() * 1e3, None),
            5e8..5e9 => (count * 1e3, Some(Tag::Offset(0))),
            5e11..5e12 => (count, Some(Tag::Offset(0))),
            _ => return None,
        };
        let day = Offset::UTC.to_datetime(Timestamp::from_millisecond(millis as i64).ok()?);
        let parts = [day.year().into(), day.month().into(), day.day().into()];
        let day = if tag.is_none() { Day::Serial(parts) } else { Day::Known(parts) };
        Some(Self { day: Some(day), time: Some(millis as i64 % DAY), tag })
    }
}

/// Some systems write 2014 as 0014, but the years 0000 and 0001 stand for no date at all.
fn whole_year(written: i64) -> i64 {
    if written > 1 { written } else { NO_YEAR }
}

/// A real date in a year that is no placeholder. Two digits mean 1970 to 2069.
pub(crate) fn calendar([year, month, day]: [i64; 3]) -> Option<Date> {
    let year = match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        _ => year,
    };
    let found = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?);
    found.ok().filter(|found| (date(1970, 1, 1)..date(2200, 1, 1)).contains(found))
}

#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// Moves on only if `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut copy = *self;
        read(&mut copy).inspect(|_| *self = copy)
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> Option<&'a str> {
        let (run, rest) = self.0.split_at(self.0.find(|c| !test(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        (!run.is_empty()).then_some(run)
    }

    fn skip(&mut self, signs: &[char]) {
        let plain = |sign: char| if sign.is_whitespace() { ' ' } else { sign };
        self.0 = self.0.trim_start_matches(|sign| signs.contains(&plain(sign)));
    }

    fn sign(&mut self, signs: &[char]) -> Option<char> {
        let sign = self.0.chars().next().filter(|sign| signs.contains(sign))?;
        self.0 = &self.0[sign.len_utf8()..];
        Some(sign)
    }

    fn word(&mut self) -> Option<&'a str> {
        self.take_while(char::is_alphabetic)
    }

    /// A whole number and the count of its digits.
    fn number(&mut self) -> Option<(i64, usize)> {
        let digits = self.take_while(|c| c.is_ascii_digit())?;
        Some((digits.parse().ok()?, digits.len()))
    }

    fn weekday(&mut self) -> Option<&'a str> {
        let whole = self.0;
        self.word()?;
        self.attempt(|rest| rest.sign(&['-']).and_then(|_| rest.word()));
        let word = &whole[..whole.len() - self.0.len()];
        self.take_while(|sign| sign.is_whitespace() || matches!(sign, ',' | '.'))?;
        self.attempt(|rest| rest.word().filter(|word| ["den", "der", "le"].contains(word)));
        self.skip(&[' ']);
        Some(word)
    }

    /// As in `2025-03-04 (Tue) 18:00`. Capitals there name a zone.
    fn bracketed_weekday(&mut self) -> Option<()> {
        self.skip(&[' ']);
        self.sign(&['('])?;
        self.word().filter(|word| !word.bytes().all(|letter| letter.is_ascii_uppercase()))?;
        self.sign(&[')']).map(drop)
    }

    /// As in `2025-03-04 Tue 18:00` and `04.03.2025 - 18:00`. Any other word could be a half of
    /// the day.
    fn words_before_time(&mut self) -> Option<()> {
        self.take_while(|sign| sign == ' ')?;
        match self.0.strip_prefix("- ") {
            Some(time) if time.contains(':') => self.0 = time,
            _ => drop(self.word().filter(|word| is_english_weekday(word))?),
        }
        Some(())
    }

    /// As in `4 de marzo de 2025`.
    fn of(&mut self) -> Option<()> {
        self.0 = self.0.strip_prefix("de ")?;
        Some(())
    }

    fn month(&mut self) -> Option<i64> {
        self.skip(&[' ', '-', '/', '.']);
        self.attempt(Self::of);
        let word = self.word()?.to_lowercase();
        self.skip(&[' ', '-', '/', '.', ',']);
        self.attempt(Self::of);
        let is_it = |starts: &&str| starts.split(' ').any(|start| word.starts_with(start));
        MONTHS.iter().rposition(is_it).map(|index| index as i64 + 1)
    }

    fn ordinal(&mut self) {
        self.attempt(|rest| rest.word().filter(|word| ["st", "nd", "rd", "th"].contains(word)));
    }

    fn day(&mut self) -> Option<Day> {
        if let Some(month) = self.attempt(Self::month) {
            let day = self.number()?.0;
            self.ordinal();
            self.skip(&[' ', ',', '-', '/']);
            return Some(Day::Known([self.number()?.0, month, day]));
        }
        let whole = self.0;
        let (first, digits) = self.number()?;
        if matches!(digits, 8 | 12 | 14) {
            let packed: i64 = whole[..8].parse().ok()?;
            self.0 = &whole[8..];
            let parts = [packed / 10_000, packed / 100 % 100, packed % 100];
            return calendar(parts).filter(|_| parts[0] > 99).map(|_| Day::Known(parts));
        }
        if digits == 4 && self.sign(&['年', '년']).is_some() {
            let mut part = |signs| {
                self.skip(&[' ']);
                self.number().filter(|_| self.sign(signs).is_some()).map(|number| number.0)
            };
            return Some(Day::Known([first, part(&['月', '월'])?, part(&['日', '일'])?]));
        }
        self.ordinal();
        if let Some(month) = self.attempt(Self::month) {
            let last = self.number()?.0;
            return Some(Day::Known(if digits == 4 {
                [first, month, last]
            } else {
                [last, month, first]
            }));
        }
        let sign = self.sign(&['-', '/', '.'])?;
        self.skip(&[' ']);
        let (second, 1..=2) = self.number()? else { return None };
        self.sign(&[sign])?;
        self.skip(&[' ']);
        match (digits, self.number()?) {
            (4, (third, 1..=2)) => Some(Day::Known([whole_year(first), second, third])),
            (1..=2, (0 | 1, 4)) => Some(Day::Known([NO_YEAR, second, first])),
            (1..=2, (third, 2 | 4)) => Some(Day::Unordered([first, second, third], sign)),
            _ => None,
        }
    }

    /// Behind a date, 18.30 and 1830 are times too.
    fn time(&mut self, dated: bool) -> Option<Millis> {
        const SIGNS: [char; 6] = ['.', ':', 'h', '時', '时', '分'];
        let signs = &SIGNS[usize::from(!dated)..];
        let early_half = self.attempt(Self::half_in_script);
        let part = |rest: &mut Self| {
            rest.sign(signs)?;
            rest.number().filter(|number| number.1 == 2).map(|number| number.0)
        };
        let (mut hour, minute, second) = match self.number()? {
            (packed, 4) if dated => (packed / 100, Some(packed % 100), None),
            (packed, 6) if dated => (packed / 10_000, Some(packed / 100 % 100), Some(packed % 100)),
            (hour, 1..=2) => (hour, self.attempt(part), self.attempt(part)),
            _ => return None,
        };
        let millis = second.and_then(|_| self.attempt(Self::fraction)).unwrap_or(0);
        self.sign(&['分', '秒']);
        match early_half.or_else(|| self.attempt(Self::afternoon)) {
            Some(afternoon) if hour <= 12 => hour = hour % 12 + 12 * i64::from(afternoon),
            Some(false) => return None,
            None if minute.is_none() && !dated => return None,
            _ => {}
        }
        let minute = minute.unwrap_or(0);
        let second = second.unwrap_or(0);
        let time = hour * HOUR + minute * 60_000 + second * 1000 + millis;
        (minute < 60 && second <= 60 && time <= DAY).then_some(time)
    }

    fn fraction(&mut self) -> Option<Millis> {
        self.sign(&['.', ','])?;
        format!("{:0<3.3}", self.take_while(|c| c.is_ascii_digit())?).parse().ok()
    }

    /// Whether it is the afternoon.
    fn half_in_script(&mut self) -> Option<bool> {
        self.0.bytes().next().filter(|byte| !byte.is_ascii())?;
        let half = MORNINGS.iter().chain(&AFTERNOONS).find(|half| self.0.starts_with(**half))?;
        self.0 = self.0[half.len()..].trim_start();
        Some(AFTERNOONS.contains(half))
    }

    fn afternoon(&mut self) -> Option<bool> {
        self.take_while(char::is_whitespace);
        if let Some(is_afternoon) = self.attempt(Self::half_in_script) {
            return Some(is_afternoon);
        }
        let half = self.sign(&['a', 'A', 'p', 'P'])?;
        self.skip(&['.', ' ']);
        self.word().filter(|word| word.eq_ignore_ascii_case("m"))?;
        self.skip(&['.']);
        Some(half.eq_ignore_ascii_case(&'p'))
    }

    fn tag(&mut self) -> Option<Tag<'a>> {
        let offset = self.attempt(|rest| {
            rest.skip(&[' ', '(']);
            rest.attempt(|rest| rest.word().filter(|word| is_utc(word)));
            rest.offset()
        });
        // A browser spells the zone out behind its offset.
        if offset.is_some() && self.0.starts_with(" (") && self.0.ends_with(')') {
            self.take_while(|sign| !sign.is_ascii_digit());
        }
        self.skip(&[' ', '(', '[']);
        let name = self.take_while(|c| c.is_ascii_alphabetic() || c == '/' || c == '_');
        self.skip(&[')', ']']);
        match (offset, name) {
            (Some(seconds), _) => Some(Tag::Offset(seconds)),
            (_, Some(name)) if is_utc(name) => Some(Tag::Offset(0)),
            _ => name.map(Tag::Zone),
        }
    }

    fn offset(&mut self) -> Option<i32> {
        let ahead = self.sign(&['+', '-', '−'])? == '+';
        let (hours, minutes) = match self.number()? {
            (packed, 4) => (packed / 100, packed % 100),
            (hours, 1..=2) if self.sign(&[':']).is_some() => (hours, self.number()?.0),
            (hours, 1..=2) => (hours, 0),
            _ => return None,
        };
        let seconds =
            (hours <= 14 && minutes < 60).then(|| (hours * 3600 + minutes * 60) as i32)?;
        Some(if ahead { seconds } else { -seconds })
    }
}

fn is_english_weekday(word: &str) -> bool {
    let start = word.get(..SHORT_WEEKDAY).unwrap_or_default();
    ENGLISH_WEEKDAYS.iter().any(|day| day.eq_ignore_ascii_case(start))
}

fn is_before_times(word: &str) -> bool {
    BEFORE_TIMES.split(' ').any(|known| known == word)
}

fn is_utc(word: &str) -> bool {
    ["z", "utc", "gmt"].iter().any(|utc| utc.eq_ignore_ascii_case(word))
}

/// The seconds ahead of UTC in text such as `+01:00` or `UTC-5`.
pub(super) fn offset_in(text: &str) -> Option<i32> {
    let mut rest = Cursor(text);
    match rest.tag() {
        Some(Tag::Offset(seconds)) if rest.0.is_empty() => Some(seconds),
        _ => None,
    }
}
