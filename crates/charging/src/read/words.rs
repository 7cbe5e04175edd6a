//! Words in the headers of both sessions and series, as patterns of [`Name::has`].

use equipoise_tables::Name;

pub(super) const STARTS: &str = "start begin debut inicio inizio anfang alku =from =von =fra \
    =fran =van =desde =in =eta =arr checkin timein entry created";
pub(super) const ENDS: &str = "^end end$ ende$ endtime enddate stop finish =fin =fine =fim slut \
    eind lopp =to =bis =til =till =tot =hasta =until =out =etd =dep checkout timeout exit deadline";
pub(super) const DATES: &str = "date datum dato fecha =data =day =tag =dag =jour";

pub(super) const ABBREVIATIONS: &[&str] = &["SoC"];

pub(super) fn name(text: &str) -> Name {
    Name::with_abbreviations(text, ABBREVIATIONS)
}
