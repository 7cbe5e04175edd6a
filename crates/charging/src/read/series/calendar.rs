//! The weekdays and months that a label names, such as `Mon-Fri`, `Wochenende` or `okt-mar`.

use equipoise_tables::{Name, StatedUnit, Unit, unaccented};
use jiff::civil::Date;

use super::names::{LOADS, PRICES};

/// Weekdays from Monday, and then months, without accents. Any start of a name stands for it, so
/// a label is read in one language at a time: `ma` is Monday in Dutch and Tuesday in French.
const LANGUAGES: [&str; 14] = [
    "monday tuesday wednesday thursday friday saturday sunday january february march april may \
     june july august september october november december",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag januar februar marz|mrz|maerz \
     april mai juni juli august september oktober november dezember",
    "lundi mardi mercredi jeudi vendredi samedi dimanche janvier fevrier mars avril mai juin \
     juillet aout septembre octobre novembre decembre",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag januari februari maart|mrt april \
     mei juni juli augustus september oktober november december",
    "lunes martes miercoles jueves viernes sabado domingo enero febrero marzo abril mayo junio \
     julio agosto septiembre octubre noviembre diciembre",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica gennaio febbraio marzo aprile \
     maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "segunda terca quarta quinta sexta sabado domingo janeiro fevereiro marco abril maio junho \
     julho agosto setembro outubro novembro dezembro",
    "mandag tirsdag onsdag torsdag fredag lordag sondag januar februar mars|marts april mai|maj \
     juni juli august september oktober november desember|december",
    "mandag tisdag onsdag torsdag fredag lordag sondag januari februari mars april maj juni juli \
     augusti september oktober november december",
    "maanantai tiistai keskiviikko torstai perjantai lauantai sunnuntai tammikuu helmikuu \
     maaliskuu huhtikuu toukokuu kesakuu heinakuu elokuu syyskuu lokakuu marraskuu joulukuu",
    "poniedzialek|pn wtorek sroda czwartek piatek|pt sobota|sb niedziela|nd styczen luty marzec \
     kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "pondeli utery streda ctvrtek patek sobota nedele leden unor brezen duben kveten cerven \
     cervenec srpen zari rijen listopad prosinec",
    "понедельник|пн вторник среда четверг|чт пятница|пт суббота|сб воскресенье|вс январь февраль март \
     апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "hetfo kedd szerda csutortok pentek szombat vasarnap januar februar marcius aprilis majus \
     junius julius augusztus szeptember oktober november december",
];
const PHRASES: [(&str, &str); 12] = [
    ("week-end", "weekend"),
    ("week end", "weekend"),
    ("week day", "weekday"),
    ("fin de semana", "weekend"),
    ("fines de semana", "weekend"),
    ("fin de semaine", "weekend"),
    ("fim de semana", "weekend"),
    ("fine settimana", "weekend"),
    ("hafta ici", "haftaici"),
    ("hafta sonu", "haftasonu"),
    ("t/m", "-"),
    ("–", "-"),
];
// These four lists hold the starts of words.
const WORKDAYS: &str = "weekday workday working business wochentag werktag arbeitstag semaine \
    ouvr labora ferial weekdag werkdag doordeweek hverdag ukedag virkedag vardag arki robocz \
    pracovn uteis haftaici 平日 工作日";
const WEEKENDS: &str =
    "weekend wochenend helg veckoslut viikonlop vikend hetveg haftasonu 土日 週末 周末";
const HOLIDAYS: &str = "holiday feiertag ferie feriado festiv feestdag helligdag helgdag swiet";
const SEASONS: &str = "summer winter spring autumn sommer vinter zomer hiver verano invierno \
    estate inverno verao talvi zima season saison";
const EVERY: &str = "all alle alla every everyday daily any taglich tous toute todos tutti";
const RANGES: &str = "- to through thru until bis a au al tot til till do hasta";
const FILLERS: &str = "and und et y e og och en ja i or day days tag tage jour jours dia dias \
    giorni dag dagen dager dagar dage dni de du da dal les los von van fra fran from feira public \
    bank only year round months week";
const EVERY_WEEKDAY: u8 = 0b111_1111;
const WEEKEND: u8 = 0b110_0000;
/// Longer text is prose.
const LONGEST: usize = 120;

/// Some days of the year: for each month, a bit for each weekday from Monday.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Days([u8; 12]);

impl Days {
    pub(super) const ALL: Self = Self([EVERY_WEEKDAY; 12]);
    pub(super) const NONE: Self = Self([0; 12]);
    pub(super) const WEEKEND: Self = Self([WEEKEND; 12]);

    fn new(weekdays: u8, months: u16) -> Self {
        Self(std::array::from_fn(|month| if months >> month & 1 == 1 { weekdays } else { 0 }))
    }

    /// Each weekday of each month.
    pub(super) fn each() -> impl Iterator<Item = Self> {
        (0..12).flat_map(|month| (0..7).map(move |day| Self::new(1 << day, 1 << month)))
    }

    pub(super) fn contains(self, date: Date) -> bool {
        self.0[date.month() as usize - 1] >> date.weekday().to_monday_zero_offset() & 1 == 1
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self(std::array::from_fn(|month| self.0[month] & other.0[month]))
    }

    pub(super) fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|month| self.0[month] | other.0[month]))
    }

    pub(super) fn others(self) -> Self {
        Self(self.0.map(|weekdays| !weekdays & EVERY_WEEKDAY))
    }

    pub(super) fn is_seasonal(self) -> bool {
        self.0.iter().any(|&weekdays| weekdays != self.0[0])
    }
}

/// What plain numbers in a label count.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Counting {
    Nothing,
    Months,
    /// With the number of Monday.
    Weekdays(u32),
}

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Weekday(u32),
    Month(u32),
    Weekdays(u8),
    Range,
    Season,
    Filler,
}

/// The days of each label, if one language reads them all and no other reads them otherwise.
pub(super) fn read(labels: &[&str], counting: Counting) -> Option<Vec<Days>> {
    read_words(&labels.iter().map(|label| words(label)).collect::<Vec<_>>(), counting)
}

/// The same for the names of columns, which may also say what they hold and in which unit.
pub(super) fn read_names(names: &[&Name]) -> Option<Vec<Days>> {
    let is_about_values = |word: &String| {
        let name = Name::new(word);
        let is_value = name.has(PRICES) || name.has(LOADS) || name.has("value wert !per !ct !c !p");
        let is_unit = Unit::is_stated_in(&name) || StatedUnit::currency_in(word).is_some();
        (is_value || is_unit || name.has("!cent !cents !ore !pence !kr !rp"))
            && group(word).is_none()
    };
    let rest =
        |name: &&Name| words(name.text()).into_iter().filter(|w| !is_about_values(w)).collect();
    read_words(&names.iter().map(rest).collect::<Vec<_>>(), Counting::Nothing)
}

/// Whether any language has a weekday or a month of this name. Its fellows show which language.
pub(super) fn is_name_of_a_day(text: &str) -> bool {
    let [word] = &words(text)[..] else { return false };
    LANGUAGES.iter().any(|language| {
        let names: Vec<_> = language.split(' ').collect();
        matches!(
            token(word, &names, false, Counting::Nothing),
            Some(Token::Weekday(_) | Token::Month(_))
        )
    })
}

/// Whether a text that cannot be read still speaks of certain days.
pub(super) fn mentions_days(text: &str) -> bool {
    let is_some_days = |part: &str| {
        part.len() > 2 && read(&[part], Counting::Nothing).is_some_and(|days| days != [Days::ALL])
    };
    words(text).iter().any(|word| group(word).is_some())
        || text
            .split(['(', ')', ',', ' '])
            .take(20)
            .any(|part| part.contains('-') && is_some_days(part))
}

pub(super) fn mentions_holidays(text: &str) -> bool {
    words(text).iter().any(|word| group(word) == Some(Token::Weekdays(0)))
}

fn read_words(labels: &[Vec<String>], counting: Counting) -> Option<Vec<Days>> {
    let in_language = |language: &str| {
        let names: Vec<_> = language.split(' ').collect();
        // `mar` is Tuesday among weekdays, and March among months.
        let readings = [false, true].map(|months_first| {
            let read = |words: &Vec<String>| days(words, &names, months_first, counting);
            labels.iter().map(read).collect::<Option<Vec<_>>>()
        });
        let seasonal = |days: &Vec<Days>| days.iter().filter(|days| days.is_seasonal()).count();
        let is_mixed = |days: &Vec<Days>| (1..days.len()).contains(&seasonal(days));
        readings.into_iter().flatten().min_by_key(is_mixed)
    };
    in_language(LANGUAGES[0]).or_else(|| {
        let mut readings = LANGUAGES[1..].iter().filter_map(|language| in_language(language));
        let first = readings.next()?;
        readings.all(|other| other == first).then_some(first)
    })
}

fn days(words: &[String], names: &[&str], months_first: bool, counting: Counting) -> Option<Days> {
    // Beside the name of a month, a number is a day.
    let is_month = |word: &String| {
        matches!(token(word, names, true, Counting::Nothing), Some(Token::Month(_)))
    };
    let counting = if words.iter().any(is_month) { Counting::Nothing } else { counting };
    let token = |word: &String| token(word, names, months_first, counting);
    let mut tokens = Vec::new();
    for (at, word) in words.iter().enumerate() {
        // As in `1 Oct - 31 Mar`.
        let is_late = words[..at].iter().any(|word| is_among(RANGES, word));
        let is_edge = if is_late { is_among("30 31", word) } else { is_among("1 01", word) };
        tokens.push(token(word).or(is_edge.then_some(Token::Season))?);
    }
    let has_season = tokens.contains(&Token::Season);
    tokens.retain(|token| !matches!(token, Token::Season | Token::Filler));
    let cycle = |from: u32, to: u32, length: u32| {
        (0..=(to + length - from) % length).fold(0_u16, |set, n| set | 1 << ((from + n) % length))
    };
    let mut weekdays = None;
    let mut months = None;
    let mut add_weekdays = |set: u8| *weekdays.get_or_insert(0) |= set;
    let mut add_months = |set: u16| *months.get_or_insert(0) |= set;
    let mut rest = tokens.as_slice();
    while !rest.is_empty() {
        let mut length = 3;
        match *rest {
            [Token::Weekday(from), Token::Range, Token::Weekday(to), ..] => {
                add_weekdays(cycle(from, to, 7) as u8);
            }
            [Token::Month(from), Token::Range, Token::Month(to), ..] => {
                add_months(cycle(from, to, 12));
            }
            _ => {
                length = 1;
                match rest[0] {
                    Token::Weekday(day) => add_weekdays(1 << day),
                    Token::Weekdays(set) => add_weekdays(set),
                    Token::Month(month) => add_months(1 << month),
                    // A dash may also part a name from its unit.
                    _ if rest.len() == 1 || rest.len() == tokens.len() => {}
                    _ => return None,
                }
            }
        }
        rest = &rest[length..];
    }
    // Seasons differ from one tariff to the next, so only their months say when they are.
    let is_told = months.is_some() || (weekdays.is_some() && !has_season);
    is_told.then(|| Days::new(weekdays.unwrap_or(EVERY_WEEKDAY), months.unwrap_or(u16::MAX)))
}

fn token(word: &str, names: &[&str], months_first: bool, counting: Counting) -> Option<Token> {
    if let Ok(number) = word.parse::<u32>() {
        return match counting {
            Counting::Months if (1..=12).contains(&number) => Some(Token::Month(number - 1)),
            Counting::Weekdays(monday) if number <= 7 => {
                Some(Token::Weekday((number + 7 - monday) % 7))
            }
            _ => None,
        };
    }
    let among = |names: &[&str], shortest: usize| {
        let is_whole = |name: &str| name == word || word.strip_suffix('s') == Some(name);
        let is_start = |name: &str| word.len() >= shortest && name.starts_with(word);
        let only = |test: &dyn Fn(&str) -> bool| {
            let mut all = (0..).zip(names).filter(|(_, name)| name.split('|').any(test));
            all.next().filter(|_| all.next().is_none()).map(|(at, _)| at)
        };
        only(&is_whole).or_else(|| only(&is_start))
    };
    let weekday = among(&names[..7], 2).map(Token::Weekday);
    let month = among(&names[7..], 3).map(Token::Month);
    (if months_first { month.or(weekday) } else { weekday.or(month) })
        .or_else(|| group(word))
        .or(is_among(EVERY, word).then_some(Token::Weekdays(EVERY_WEEKDAY)))
        .or(is_among(RANGES, word).then_some(Token::Range))
        .or(is_among(FILLERS, word).then_some(Token::Filler))
}

fn group(word: &str) -> Option<Token> {
    let groups = [
        (HOLIDAYS, Token::Weekdays(0)),
        (WEEKENDS, Token::Weekdays(WEEKEND)),
        (WORKDAYS, Token::Weekdays(EVERY_WEEKDAY & !WEEKEND)),
        (SEASONS, Token::Season),
    ];
    let fits = |starts: &str| starts.split(' ').any(|start| word.starts_with(start));
    groups.into_iter().find(|group| fits(group.0)).map(|group| group.1)
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn words(text: &str) -> Vec<String> {
    let plain: String =
        text.chars().take(LONGEST).flat_map(char::to_lowercase).map(unaccented).collect();
    let plain = match plain.as_str() {
        "m-f" | "l-v" => "weekday",
        "s-s" | "s-d" => "weekend",
        plain => plain,
    };
    let text = PHRASES.iter().fold(plain.to_owned(), |text, (from, to)| text.replace(from, to));
    let text = text.replace("-feira", "").replace('-', " - ");
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '-');
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}
