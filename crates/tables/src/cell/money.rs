//! Currencies and their hundredths.

use super::name::Name;

const CODES: &str = "EUR USD GBP NOK SEK DKK CHF PLN CZK HUF RON BGN CAD AUD NZD JPY CNY INR";
const SIGNS: [&str; 3] = ["€", "$", "£"];
/// Main units that have no code or sign above.
const OTHERS: &str = "^euro ^dollar ^pound ^kron =kr =nkr =skr =dkr ^franc ^franken =fr =sfr \
    =zl ^zlot =kc ^korun =ft ^forint =lei =leu =lev =yen =yuan =rmb =won =rs ^rupee =r \
    =rand =tl ^peso =real =reais =e =us =currency =brl =mxn =zar =try =isk =krw =sgd =uah =rub ^руб ^грн";
const HUNDREDTHS: &str = "=ct =cts =cent =cents =centen ^eurocent =eurct =ctm ^centim ^centesim \
    ^centavo ^hundredth =snt ^sentti =senti =pence =penny =gbx =ore =oere =aurar =rp =rappen =gr \
    ^grosz ^haler =filler =bani =paise =paisa ^stotin ^kuruş =kurus ^коп";

/// The code or sign of a currency that a text names.
pub(crate) fn currency_in(text: &str) -> Option<&'static str> {
    let name = Name::new(text);
    let code = CODES.split(' ').find(|code| name.has(&format!("={}", code.to_lowercase())));
    code.or_else(|| SIGNS.into_iter().find(|sign| text.contains(sign)))
}

/// Whether a text names a currency or its hundredths.
pub(crate) fn is_money(text: &str) -> bool {
    let is_code = text.len() == 3 && text.bytes().all(|letter| letter.is_ascii_uppercase());
    let name = Name::new(text);
    is_code
        || currency_in(text).is_some()
        || text.contains(['¥', '₹', '₩', '₽', '₺', '円', '元'])
        || name.has(OTHERS)
        || name.has(HUNDREDTHS)
        || name.has("!c !p")
}

/// Whether a text that stands for a coin is one of hundredths.
pub(crate) fn is_hundredths(coin: &str) -> bool {
    ["c", "p"].contains(&coin) || names_hundredths(&Name::new(coin))
}

/// Whether a name has a word such as `cent` or `øre`. A lone `c` or `p` counts only where a
/// currency would stand.
pub(crate) fn names_hundredths(name: &Name) -> bool {
    let text = name.text();
    let as_currency = |phrase: &str| {
        let short = phrase.split_once('/').is_some_and(|(over, _)| Name::new(over).has("=c =p"));
        short || ["c€", "€c", "GBp", "EURc", "USc"].iter().any(|form| phrase.starts_with(form))
    };
    // In capitals these are Greece, Connecticut or a zone, unless a kWh follows.
    let is_code = |word: &&str| ["CT", "GR"].contains(word) && !name.has("ctkwh ctper grkwh grper");
    let words: Vec<_> = text.split(|c: char| !c.is_alphabetic()).collect();
    let has_word = match words.iter().any(is_code) {
        true => words.iter().any(|word| !is_code(word) && Name::new(word).has(HUNDREDTHS)),
        false => name.has(HUNDREDTHS),
    };
    has_word
        || text.split([' ', '(', '[']).any(as_currency)
        || ["(c)", "(p)", "[c]", "[p]"].iter().any(|form| text.contains(form))
        || (name.has("=c =p") && name.has("kwh") && currency_in(text).is_none())
}
