//! Columns of dates and times as moments.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::sheet::Sheet;
use crate::cell::local::Local;
use crate::cell::number::is_number;
use crate::cell::stamp::{Day, Stamp, calendar};
use crate::format::DateOrder;
use crate::wording::quoted;

/// How much later a count of days is in a workbook that counts from 1904.
const FROM_1900_TO_1904: SignedDuration = SignedDuration::from_hours(1462 * 24);

/// What a column holds, from the least telling to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimeKind {
    /// Numbers that could count days or seconds.
    Count,
    /// Times of day.
    Time,
    /// Dates, at most with midnight behind them.
    Date,
    /// Dates with times of day.
    Both,
}

impl TimeKind {
    /// `None` for a column that holds no times.
    pub fn of(sheet: &Sheet, column: usize) -> Option<Self> {
        let holds = |test: fn(Stamp) -> bool| {
            sheet.holds(column, |cell| first_stamp(cell).is_some_and(test))
        };
        // Numbers of these lengths are packed dates, such as 20191210.
        let counts = |cell: &str| is_number(cell) && !matches!(cell.len(), 8 | 12 | 14);
        if !holds(|_| true) {
            None
        } else if !holds(|stamp| stamp.day.is_some()) {
            Some(Self::Time)
        } else if !sheet
            .sample(column)
            .filter_map(first_stamp)
            .any(|s| s.time.is_some_and(|t| t > 0))
        {
            Some(if sheet.holds(column, counts) { Self::Count } else { Self::Date })
        } else {
            Some(if sheet.holds(column, is_number) { Self::Count } else { Self::Both })
        }
    }
}

/// A cell's stamp, or the start of its interval.
fn first_stamp(cell: &str) -> Option<Stamp<'_>> {
    Stamp::parse(cell).or_else(|| Some(Stamp::interval(cell)?.0))
}

/// How one file writes its times.
#[derive(Clone, Copy)]
pub struct Clock {
    /// Absent if every date shows its own order.
    order: Option<DateOrder>,
    ignore_offsets: bool,
    counts_from_1904: bool,
    /// A program has taken the days up to 12 for months, and written those dates year-first.
    is_swapped: bool,
}

impl Clock {
    /// Reads only dates that show their own order.
    pub const ISO: Self =
        Self { order: None, ignore_offsets: false, counts_from_1904: false, is_swapped: false };

    /// Settles the order of day and month. `customary` serves if the dates leave it open.
    pub fn new(
        sheet: &Sheet,
        columns: &[usize],
        customary: Option<DateOrder>,
    ) -> Result<Self, String> {
        let order = match sheet.format.date_order {
            Some(order) => Some(order),
            None => date_order(sheet, columns, customary)?,
        };
        let mut clock = Self {
            order,
            ignore_offsets: sheet.format.ignore_offsets,
            counts_from_1904: sheet.counts_from_1904(),
            is_swapped: false,
        };
        clock.is_swapped = order.is_some() && clock.finds_swap(sheet, columns)?;
        Ok(clock)
    }

    /// A spreadsheet that expects the other order converts the dates that it can read, wrongly,
    /// and leaves the rest as text. Dates in rows that follow each other are then far apart.
    fn finds_swap(&self, sheet: &Sheet, columns: &[usize]) -> Result<bool, String> {
        /// Dates that follow each other in a log are no further apart than this, on average.
        const NEAR_HOURS: i64 = 5 * 24;
        let mut steps = 0;
        let clocks = [*self, self.swapped()];
        let mut last = None;
        let mut travelled = [0, 0];
        let mut converted = None;
        let mut unconverted = None;
        for cell in sheet.rows().flat_map(|row| columns.iter().map(move |&at| row.cell(at))) {
            let Some(stamp) = first_stamp(cell) else { continue };
            let [Some(plain), Some(swapped)] = clocks.map(|clock| clock.date(&stamp)) else {
                continue;
            };
            match (stamp.day, plain.day()) {
                (Some(Day::Unordered(..)), 13..) => unconverted = unconverted.or(Some(cell)),
                (Some(Day::Unordered(..)), _) | (_, 13..) => return Ok(false),
                _ if plain != swapped => converted = converted.or(Some(cell)),
                _ => {}
            }
            steps += 1;
            let dates = [plain, swapped];
            let before = last.replace(dates).unwrap_or(dates);
            for (index, hours) in travelled.iter_mut().enumerate() {
                *hours += dates[index].duration_since(before[index]).as_hours().abs();
            }
        }
        let (Some(converted), Some(unconverted)) = (converted, unconverted) else {
            return Ok(false);
        };
        match travelled {
            [plain, swapped] if 2 * swapped <= plain && swapped <= steps * NEAR_HOURS => Ok(true),
            [plain, swapped] if 2 * plain <= swapped => Ok(false),
            _ => Err(format!(
                "its dates mix forms such as {} and {}, as when a spreadsheet has swapped day and \
                 month; export it again, or write all dates in one form",
                quoted(converted),
                quoted(unconverted)
            )),
        }
    }

    /// The same, but it exchanges day and month in each year-first date that allows it.
    pub fn swapped(self) -> Self {
        Self { is_swapped: true, ..self }
    }

    /// Whether it exchanges day and month.
    pub fn is_swapped(&self) -> bool {
        self.is_swapped
    }

    /// What was settled, for the user.
    pub fn describe(&self) -> Option<String> {
        let order = self.order.map(|order| format!("dates {order}"));
        match order {
            Some(order) if self.is_swapped => {
                Some(format!("{order}, with day and month exchanged in the year-first ones"))
            }
            order => order,
        }
    }

    /// A stamp's date, if it has one that is possible.
    pub fn date(&self, stamp: &Stamp) -> Option<Date> {
        let date = match stamp.day? {
            Day::Unordered(parts, _) => return calendar(ordered(parts, self.order?)),
            Day::Serial(parts) if self.counts_from_1904 => {
                calendar(parts)?.checked_add(FROM_1900_TO_1904).ok()?
            }
            Day::Known(parts) | Day::Serial(parts) => calendar(parts)?,
        };
        if self.is_swapped {
            return Date::new(date.year(), date.day(), date.month()).ok().or(Some(date));
        }
        Some(date)
    }

    /// The stamp's time of day on `date`; midnight if it has none.
    pub fn on<'a>(&self, date: Date, stamp: &Stamp<'a>) -> Local<'a> {
        let time = SignedDuration::from_millis(stamp.time.unwrap_or(0));
        let tag = stamp.tag.filter(|_| !self.ignore_offsets);
        Local { at: DateTime::from(date).saturating_add(time), tag }
    }

    /// The stamp's time of day on its own date, if it has one that is possible.
    pub fn local<'a>(&self, stamp: &Stamp<'a>) -> Option<Local<'a>> {
        self.date(stamp).map(|date| self.on(date, stamp))
    }
}

fn ordered([first, second, third]: [i64; 3], order: DateOrder) -> [i64; 3] {
    match order {
        DateOrder::DayFirst => [third, second, first],
        DateOrder::MonthFirst => [third, first, second],
        DateOrder::YearFirst => [first, second, third],
    }
}

fn date_order(
    sheet: &Sheet,
    columns: &[usize],
    customary: Option<DateOrder>,
) -> Result<Option<DateOrder>, String> {
    use DateOrder::{DayFirst, MonthFirst, YearFirst};
    /// A few mistyped dates do not outvote the file: they are skipped as impossible.
    const MAJORITY: usize = 20;
    // Dates that only one of day-first and month-first can read, and the first of each.
    let mut votes: [(usize, &str); 2] = [(0, ""); 2];
    let mut first_unordered = None;
    let mut first_ambiguous = None;
    let mut dotted = true;
    let mut maybe_year_first = true;
    for cell in columns.iter().flat_map(|&column| sheet.values(column)) {
        let Some(Day::Unordered(parts, sign)) = first_stamp(cell).and_then(|stamp| stamp.day)
        else {
            continue;
        };
        let [day_first, month_first, year_first] =
            [DayFirst, MonthFirst, YearFirst].map(|order| calendar(ordered(parts, order)));
        first_unordered = first_unordered.or(Some(cell));
        dotted &= sign == '.';
        maybe_year_first &= sign == '-' && year_first.is_some();
        if day_first.is_some() != month_first.is_some() {
            let vote = &mut votes[usize::from(month_first.is_some())];
            *vote = (vote.0 + 1, if vote.0 == 0 { cell } else { vote.1 });
        } else if day_first != month_first {
            first_ambiguous = first_ambiguous.or(Some(cell));
        }
    }
    let Some(example) = first_unordered else { return Ok(None) };
    let ask = |cause: String, other: DateOrder| {
        let flag = format!("--{}date-order", sheet.flag);
        Err(format!("{cause}; settle it with {flag} day-first or {flag} {other}"))
    };
    match (votes, first_ambiguous) {
        _ if maybe_year_first => {
            ask(format!("{} could start with the day or the year", quoted(example)), YearFirst)
        }
        ([(0, _), (0, _)], Some(cell)) if !dotted && customary.is_none() => {
            let cause = "is ambiguous, and no date shows whether the day or the month comes first";
            ask(format!("{} {cause}", quoted(cell)), MonthFirst)
        }
        ([(0, _), (0, _)], _) => Ok(customary.or(Some(DayFirst))),
        ([(days, _), (months, _)], _) if days > MAJORITY * months => Ok(Some(DayFirst)),
        ([(days, _), (months, _)], _) if months > MAJORITY * days => Ok(Some(MonthFirst)),
        ([(_, day), (_, month)], _) => ask(
            format!("{} has the day first, but {} the month", quoted(day), quoted(month)),
            MonthFirst,
        ),
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;
    use jiff::tz::TimeZone;

    use super::*;

    fn read(text: &str) -> Option<String> {
        let clock = Clock { order: Some(DateOrder::DayFirst), ..Clock::ISO };
        let stamp = Stamp::parse(text)?;
        let local = clock.local(&stamp)?;
        let moment = local.moment(&TimeZone::get("Europe/Oslo").unwrap()).ok()?;
        Some(Timestamp::from_millisecond(moment.earlier).unwrap().to_string())
    }

    #[test]
    fn every_spelling_gives_the_same_moment() {
        let spellings = "2019-12-10T18:30|2019-12-10 18:30:00.000|2019-12-10t17:30:00z|\
            2019/12/10 17:30:00+00|2019-12-10T12:30-05:00|2019-12-10 23:00 +0530|20191210T183000|\
            201912101830|2019-12-10T18:30+01:00[Europe/Oslo]|10.12.2019 18.30|10. 12. 2019 18:30|\
            10/12/19 6:30 PM|10-12-2019 06:30:00 p.m.|Tue, 10 Dec 2019 17:30:00 GMT|10-DEC-19 18:30|\
            December 10th, 2019 at 6:30pm|10. Dezember 2019, 18:30 Uhr|18:30 10/12/2019|\
            10/12/2019 18h30|10/12/2019 18:30:00 (CET)|2019-12-10 10:30 MST|2019-12-10 19:30 UTC+2|\
            2019-12-10 12:30 America/New_York|1575999000|1575999000000|43809.7708333333|\
            Di, 10.12.2019 18:30|mar. 10/12/2019 à 18h30|terça-feira, 10 de dezembro de 2019 18:30|\
            wtorek 10.12.2019 18:30|2019年12月10日(火) 18:30|0019-12-10 18:30|Dec 10 2019 18:30|\
            2019年12月10日 18時30分|2019. 12. 10. 오후 6:30|2019/12/10 下午6:30|10/12/2019 6:30 μ.μ.|\
            10.12.2019 г. 18:30|2019-12-10 Tue 18:30|10.12.2019 - 18:30|\
            Tue Dec 10 18:30:00 2019|Tue Dec 10 09:30:00 PST 2019|10.12.2019 18:30 (CET/CEST)|\
            Tue Dec 10 2019 18:30:00 GMT+0100 (Central European Standard Time)";
        for text in spellings.split('|') {
            assert_eq!(read(text).as_deref(), Some("2019-12-10T17:30:00Z"), "{text}");
        }
    }

    #[test]
    fn midnight_and_noon_are_right() {
        assert_eq!(read("9/12/2019 24:00"), read("10/12/2019 12:00 AM"));
        assert_eq!(read("10/12/2019 12:00 PM"), read("2019-12-10 12:00"));
    }

    #[test]
    fn what_cannot_be_is_refused() {
        let wrong = "2018-02-29 10:00|2019-12-10 25:00|2019-12-10 10:61|10/13/2019 10:00|12.5|\
            0001-01-01 00:00|01/01/0001 00:00|TX 20191210|9999-12-31|2019-12-10 13:00 AM|2019-12-10 10:00 XYZ|2019-12-10 10:00+99";
        wrong.split('|').for_each(|text| assert_eq!(read(text), None, "{text}"));
    }
}
