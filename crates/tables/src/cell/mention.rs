//! Units that a text mentions: a title, a cell that holds nothing else, or the brackets of a name.

use super::money::{is_hundredths, is_money};
use super::name::Name;
use super::number::is_number;
use super::unit::{Quantity, Unit};

/// Longer text is cut, as names are.
const LONGEST: usize = 300;
/// These can be nothing but units.
const SYMBOLS: &str = "wh kwh mwh gwh kw kva kvah квт квтч мвт мвтч";
/// These are initials too, so they need a cue.
const INITIALS: &str = "W MW GW mw";
const CUES: &str = "in en em i w v unit units einheit eenheid enhet enhed unité unite unidad";
/// What may stand before `/kWh` and be no coin.
const PRICE_WORDS: &str = "pri prei prez prec cena hinta cost kost tarif tarief rate fee spot value \
    wert brut net vat mwst moms =ttc =ht =nt day night peak week";
const PER: [&str; 9] = [" / ", "/ ", " /", " per ", " pro ", " par ", " por ", " je ", " pr. "];
/// Units that a load, an energy or a price may come in, and that cannot be converted here.
const FOREIGN: &str = "!j !kj !mj !gj !twh !kcal !gcal !btu !kbtu !mmbtu !therm !therms !thm !ccf \
    !m3 !m³ !amp !amps !ampere !amperes !ah !var !varh !kvar !kvarh !mvar !mvarh !va !vah !mva \
    !pu !percent joule$ joules$";

/// A text that is a unit and no more, such as `kWh`, `[MW]`, `EUR/MWh` or `kWh/15min`.
pub(crate) fn is_unit(text: &str) -> bool {
    let text = normalised(text);
    let mut phrases = phrases(&text);
    let first = phrases.next().filter(|first| !first.starts_with(|c: char| c.is_ascii_digit()));
    first.is_some_and(|first| has_symbol(first) || has_initials(first) || first == "w")
        && phrases.all(|phrase| ["h", "hour", "hours"].contains(&phrase) || is_money(phrase))
}

/// Such as `EUR/MWh`, as against `kWh/h`.
pub(crate) fn is_price(text: &str) -> bool {
    let text = normalised(&text.replace('_', " "));
    phrases(&text).any(|phrase| phrase.split_once('/').is_some_and(|(_, under)| has_symbol(under)))
}

/// The units that prose states for other numbers than its own: `kWh` in `Values in kWh`, but not
/// in `Total: 512 kWh`.
pub(crate) fn units_in(prose: &str) -> Vec<String> {
    let text = normalised(prose);
    let all: Vec<_> = phrases(&text).collect();
    let is_statement = |at: usize| {
        let phrase = all[at];
        let before = at.checked_sub(1).map(|before| all[before]);
        let is_last = at + 1 == all.len();
        let cued = before.is_none_or(|word| is_among(CUES, &word.to_lowercase())) && at > 0;
        let set_apart = all.len() == 1 || brackets(&text).any(|inside| inside == phrase);
        let closes = is_last && (phrase != "W" || text.contains(':'));
        let is_unit = has_symbol(phrase) || (has_initials(phrase) && (cued || set_apart || closes));
        let labels_a_number = at + 2 == all.len() && is_amount(all[at + 1]);
        let has_a_number = is_amount(phrase) || before.is_some_and(is_amount) || labels_a_number;
        is_unit && !has_a_number
    };
    (0..all.len()).filter(|&at| is_statement(at)).map(|at| all[at].to_owned()).collect()
}

/// Every phrase of a text that could be a unit, be it behind a number.
pub(crate) fn possible_units(text: &str) -> Vec<String> {
    let is_possible =
        |phrase: &&str| has_symbol(phrase) || (has_initials(phrase) && *phrase != "W");
    phrases(&normalised(text)).filter(is_possible).map(str::to_owned).collect()
}

/// Whether prose says that its numbers are hundredths, as `Prices in cents` does.
pub(crate) fn says_hundredths(prose: &str) -> bool {
    let text = normalised(prose);
    let all: Vec<_> = phrases(&text).collect();
    let is_cued = |at: usize| {
        all.len() == 1
            || brackets(&text).any(|inside| inside == all[at])
            || (at > 0 && is_among(CUES, &all[at - 1].to_lowercase()))
    };
    (0..all.len()).any(|at| !all[at].contains('/') && is_hundredths(all[at]) && is_cued(at))
}

/// A unit in a text that cannot be converted: `MJ`, `1000 kWh`, or an unknown coin for a kWh.
pub(crate) fn unknown_unit(text: &str, quantities: &[Quantity]) -> Option<String> {
    // With `per`, the word before need be no coin.
    let slashed: Vec<_> =
        phrases(text).filter(|phrase| phrase.contains('/') && is_price(phrase)).collect();
    let text = normalised(text);
    let is_foreign = |part: &str| part == "A" || Name::new(part).has(FOREIGN);
    let is_unknown = |part: &str| match part.split_once('/') {
        _ if is_scaled(part) => true,
        Some((over, under)) if quantities == [Quantity::Price] => {
            let is_energy = Unit::of(&Name::new(under), Quantity::Price).is_some();
            let is_one_word = !over.is_empty() && !over.contains(' ');
            let is_noun = Name::new(over).has(PRICE_WORDS);
            if is_money(over) {
                !is_energy && !is_unit_of_time(under)
            } else {
                is_energy && is_one_word && !is_noun
            }
        }
        _ => quantities != [Quantity::Price] && is_foreign(part),
    };
    let behind_cue = text.rsplit_once([' ', '_']).and_then(|(before, last)| {
        let cue = before.rsplit([' ', '_']).next()?.trim_end_matches(':').to_lowercase();
        // A lone letter or a word may end any name.
        (is_among(CUES, &cue) || Name::new(last).has("!mj !gj !therms !kvarh !amps"))
            .then_some(last)
    });
    let scaled = text.split_once(" in ").map(|parts| parts.1).filter(|rest| is_scaled(rest));
    // Alone, `A` may be a grade and `VA` a state.
    let whole = Some(text.as_str())
        .filter(|whole| whole.len() > 1 && *whole != "VA" && !whole.contains([' ', '(', '[']));
    let mut parts = brackets(&text).chain(behind_cue).chain(scaled).chain(whole).chain(slashed);
    parts.find(|part| is_unknown(part)).map(str::to_owned)
}

fn is_unit_of_time(text: &str) -> bool {
    Name::new(text).has("!h !hour")
}

/// Such as `1000 kWh`, `kW x 10` or `万kW`.
fn is_scaled(text: &str) -> bool {
    let is_factor = |phrase: &str| {
        let digits = phrase.trim_matches(['x', '×', '*', '\'']);
        ["10", "100", "1000", "000", "0.1", "0.01", "0.001"].contains(&digits)
            || Name::new(phrase).has("!thousand !thousands !tsd")
    };
    let is_signed = |phrase: &str| ["x", "×", "*", "of"].contains(&phrase);
    let mut rest = phrases(text).filter(|phrase| !is_factor(phrase) && !is_signed(phrase));
    let only_a_unit = rest.next().is_some_and(is_unit) && rest.next().is_none();
    text.contains("万k") || (only_a_unit && phrases(text).any(is_factor))
}

fn normalised(text: &str) -> String {
    let start: String = text.chars().take(LONGEST).collect();
    let start = start.replace("att hour", "atthour").replace("att Hour", "atthour");
    PER.iter().fold(start, |text, per| text.replace(per, "/"))
}

fn phrases(text: &str) -> impl Iterator<Item = &str> {
    let parts = text.split(|c: char| c.is_whitespace() || ";:=()[]\"\\".contains(c));
    parts.map(|part| part.trim_end_matches(['.', ','])).filter(|part| !part.is_empty())
}

fn brackets(text: &str) -> impl Iterator<Item = &str> {
    text.split(['(', ')', '[', ']']).skip(1).step_by(2).map(str::trim)
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn has_symbol(phrase: &str) -> bool {
    phrase.split(|c: char| !c.is_alphabetic()).map(str::to_lowercase).any(|word| {
        is_among(SYMBOLS, &word)
            || is_among("watt watts", &word)
            || ["kilowatt", "megawatt", "watthour", "wattstund"].iter().any(|s| word.starts_with(s))
    })
}

fn has_initials(phrase: &str) -> bool {
    is_among(INITIALS, phrase)
}

/// A number that is not a year.
fn is_amount(phrase: &str) -> bool {
    is_number(phrase) && !phrase.parse().is_ok_and(|year: u16| (2001..2100).contains(&year))
}
