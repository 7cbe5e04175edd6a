//! Names, compared loosely.

/// Longer text is prose, and only its start is looked at.
const LONGEST: usize = 120;
const COMBINING_ACCENTS: std::ops::Range<char> = '\u{300}'..'\u{370}';

/// A column's name, in a form that ignores case, accents and punctuation.
#[derive(Clone, Debug)]
pub struct Name {
    text: String,
    /// Split at punctuation, at digits and where a capital follows a small letter.
    words: Vec<String>,
    joined: String,
}

impl Name {
    /// Splits a text into its words.
    pub fn new(text: &str) -> Self {
        Self::with_abbreviations(text, &[])
    }

    /// The same, where each of `abbreviations`, such as `PoE`, is one word despite its capitals.
    pub fn with_abbreviations(text: &str, abbreviations: &[&str]) -> Self {
        let mut spaced = String::new();
        let mut last = ' ';
        let mut start: String = text.chars().take(LONGEST).collect();
        for abbreviation in abbreviations {
            start = start.replace(abbreviation, &format!(" {} ", abbreviation.to_lowercase()));
        }
        for character in start.chars().filter(|c| !COMBINING_ACCENTS.contains(c)) {
            if (last.is_lowercase() && character.is_uppercase())
                || last.is_numeric() != character.is_numeric()
            {
                spaced.push(' ');
            }
            match character {
                '%' => spaced.push_str(" percent "),
                '/' => spaced.push_str(" per "),
                '#' => spaced.push_str(" no "),
                '¢' => spaced.push_str(" cent "),
                _ if character.is_alphanumeric() => {
                    spaced.extend(character.to_lowercase().map(unaccented))
                }
                _ => spaced.push(' '),
            }
            last = character;
        }
        let words: Vec<String> = spaced.split_whitespace().map(str::to_owned).collect();
        Self { text: text.to_owned(), joined: words.concat(), words }
    }

    /// As it is written.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn resembles(&self, other: &Self) -> bool {
        !self.joined.is_empty() && self.joined == other.joined
    }

    /// Whether any of the space-separated patterns matches. `text` matches anywhere, `=text` a
    /// word, `^text` the start of a word, `text$` the end of one, and `!text` the whole name.
    pub fn has(&self, patterns: &str) -> bool {
        patterns.split_ascii_whitespace().any(|pattern| {
            let mut words = self.words.iter();
            match pattern.split_at_checked(1).unwrap_or_default() {
                ("=", text) => words.any(|word| word == text),
                ("^", text) => words.any(|word| word.starts_with(text)),
                ("!", text) => self.joined == text,
                _ => match pattern.strip_suffix('$') {
                    Some(text) => words.any(|word| word.ends_with(text)),
                    None => self.joined.contains(pattern),
                },
            }
        })
    }
}

/// A small letter without its accent.
pub fn unaccented(letter: char) -> char {
    match letter {
        'à'..='å' | 'ą' => 'a',
        'ç' | 'ć' | 'č' => 'c',
        'è'..='ë' | 'ę' | 'ě' => 'e',
        'ì'..='ï' => 'i',
        'ł' => 'l',
        'ñ' | 'ń' | 'ň' => 'n',
        'ò'..='ö' | 'ø' | 'ő' => 'o',
        'ř' => 'r',
        'ś' | 'š' => 's',
        'ù'..='ü' | 'ů' => 'u',
        'ý' => 'y',
        'ź' | 'ż' | 'ž' => 'z',
        other => other,
    }
}
