//! Words in the names and labels of a series, as patterns of [`Name::has`].

use equipoise_tables::wording::quoted;
use equipoise_tables::{Name, Quantity, Sheet, StatedUnit, Unit};

pub(super) const TIMES: &str =
    "time =mtu interval period hour zeit stunde tid tijd =uur heure hora =ts =he";
pub(super) const HOURS: &str = "hour stunde !time !timme !uur heure hora !he !h !hr !ora !ore \
    godzin tunti hodina";
pub(super) const PERIODS: &str = "period interval slot =sp =isp =ptu =mtu =pte quarter viertel \
    kwartier kvart quart halfhour =hh okres jakso";
pub(super) const PRICES: &str =
    "price preis pris prix prijs precio prezzo preco hinta cena tarif =rate cost =lmp spot";
pub(super) const LOADS: &str = "load demand power consum last leistung verbrauch forbruk effekt \
    verbruik usage energ consom forbrug kulutus puissance vermogen potencia potenza";
pub(super) const IMPORTS: &str = "import bezug afname ^levering soutir prelie prelev uttak uttag \
    pobor pobran odber =osto purchase fromgrid";
/// What a meter counts at the connection, as against a load behind it.
pub(super) const CONSUMPTION: &str =
    "consum consom verbrauch verbruik forbruk forbrug kulutus usage";
const EXPORTS: &str = "export feedin infeed einspeis ruckspeis rucklief teruglever terugge injec \
    injek inyec immiss immess innmat inmat vertid exceden =myynti oddan dodavk togrid returned =sell =sold";
/// The parts of a day that a meter counts apart.
const BANDS: &str = "peak =high =low =day =night shoulder =ht =nt hochtarif niedertarif nebentarif \
    =tag nacht =hp =hc pleine creuse =dal =piek normaal =hoog =laag =dag =natt =nat =punta =llano \
    =valle ponta vazio cheia paiva =yo hoglast laglast dzien =noc =vt =jour =nuit =dia =noche \
    =giorno =notte standard economy";
const NUMBERED_BANDS: [&str; 10] =
    ["delivered", "returned", "t", "f", "p", "tarif", "tariff", "tarief", "rate", "register"];
const TOTALS: &str = "total gesamt =sum summe$ =summa =som =suma yhteensa razem celkem =ialt";
pub(super) const NET: &str = "=net =netto saldo";
/// A locational price includes its energy, its congestion and its losses.
pub(super) const NODAL_PRICES: &str = "=lmp =lbmp";
pub(super) const NODAL_PARTS: &str = "energy congestion loss =mcc =mlc =mec";
/// Figures about a load or a price that are no part of it.
const ASIDE: &str = "forecast prognos previs predict intraday =max maxim minim reactiv reaktiv \
    blind kvar apparent schein capacit inducti limit baseline previous vorjahr lastyear =gas \
    =water =heat =va irradia radiation strahlung co2 carbon emission";
/// Numbers that are neither loads nor prices.
pub(super) const OTHER_NUMBERS: &str = "!year !month !day !week !hour !minute !jahr !monat =id \
    =no =nr =num number count$ status qualit flag temp humid speed =current percent factor volt frequen \
    =ean =mpan =mprn serial !cost !costs !kosten";
/// What the readings of a meter behind a transformer are multiplied by.
pub(super) const MULTIPLIERS: &str =
    "multipl wandler !factor !faktor !facteur !constant !konstante !scale !scaling !ratio";
pub(super) const METERS: &str = "reading stand$ =index cumul kumul acumul counter zahler register \
    =meter lukema stallning lectura lettura leitura releve odczyt =stan";
/// Lines under a table that are no row of it.
pub(super) const SUMMARIES: &str = "total gesamt =sum summe$ =summa average =mean =avg mittel \
    durchschnitt moyenne gemiddeld snitt =min =max minim maxim standing fixed grund vastrecht \
    abonnement =vat =mwst";
pub(super) const WEEKDAY_COLUMNS: &str = "!day !days weekday weekend daytype typeofday dayofweek \
    !dow !tag !tage wochentag tagtyp tagesart !jour !jours !dag !dagen !dager !dagar !dage ukedag \
    veckodag !dia !dias !giorno !giorni paivat !dni";
/// Columns whose labels name a price, and not the days on which it holds.
pub(super) const BAND_COLUMNS: &str = "name band block period zone fascia tramo =rate tarif level \
    label descri bezeichn note comment remark bemerk";
pub(super) const MONTH_COLUMNS: &str = "month season saison seizoen sesong sasong temporada \
    stagion jahreszeit monat =mois maand maned manad =mes =meses =mese =mesi kuukau miesi";

/// What a column or a row's label says that its numbers are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Register {
    Aside,
    Export,
    Total,
    /// Such as the high or the low tariff.
    Band,
    Import,
    Unknown,
}

impl Register {
    pub(super) fn of(name: &Name) -> Self {
        let has_digits = name.text().contains(|c: char| c.is_ascii_digit());
        match () {
            () if name.has(ASIDE) || (name.has("=min") && !has_digits) => Self::Aside,
            () if name.has(EXPORTS) || has_code(name, "2.8.") || name.text().contains("A-") => {
                Self::Export
            }
            () if is_total(name) => Self::Total,
            () if is_band(name) || is_only_a_tariff(name) => Self::Band,
            () if name.has(IMPORTS) || name.has(CONSUMPTION) || name.text().contains("A+") => {
                Self::Import
            }
            () => Self::Unknown,
        }
    }
}

pub(super) fn is_total(name: &Name) -> bool {
    name.has(TOTALS) || has_code(name, ".8.0")
}

pub(super) fn is_band(name: &Name) -> bool {
    let text = name.text().to_lowercase().replace([' ', '_'], "");
    let is_numbered = |word: &&str| {
        name.has(&format!("={word}")) && ('1'..='6').any(|n| text.contains(&format!("{word}{n}")))
    };
    name.has(BANDS) || has_code(name, ".8.") || NUMBERED_BANDS.iter().any(is_numbered)
}

/// Part of a register's OBIS code, in which 1.8.x is import and 2.8.x export.
fn has_code(name: &Name, part: &str) -> bool {
    name.text().contains(part)
}

/// `high_tariff_kwh` is an energy, and `tariff_per_kwh` a price.
pub(super) fn is_price(name: &Name) -> bool {
    let is_register = is_only_a_tariff(name)
        && Unit::of(name, Quantity::Energy).is_some()
        && (is_band(name) || name.has(LOADS));
    (name.has(PRICES) && !is_register) || (name.has("perkwh permwh") && !name.has(LOADS))
}

/// Whether it names a tariff, and no money.
pub(super) fn is_only_a_tariff(name: &Name) -> bool {
    name.has("tarif tarief =rate")
        && !name.has("perkwh permwh price preis pris prix prijs cost =ct =cent")
        && StatedUnit::currency_in(name.text()).is_none()
}

/// The flag that keeps the rows with one value in a column.
pub(super) fn only(sheet: &Sheet, column: usize, value: &str) -> String {
    let name = sheet.names[column].text();
    let by_name = sheet.choice("", column).ends_with('"') && !name.contains('=');
    let name = if by_name { name.to_owned() } else { (column + 1).to_string() };
    format!("--{}only {}", sheet.flag, quoted(&format!("{name}={value}")))
}
