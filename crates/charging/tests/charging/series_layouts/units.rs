//! Where the unit of a series may stand.

use super::case::*;

#[test]
fn a_unit_is_found_wherever_it_stands() {
    let in_watts = |header: &str, behind: &str| {
        rows(header, 0..4, |hour| format!("{};{}{behind}", at(hour), kw(hour) * 1e3))
    };
    for text in [
        in_watts("W;Halle 2", ""),
        in_watts("[W];4711", ""),
        in_watts("Zeit (Werte in W);Halle 2", ""),
        in_watts("Yksikkö;Wh\nAika;Arvo", ""),
        in_watts("Anschluss: 250 kW\nAlle Angaben in Wattstunden\nZeit;Wert", ""),
        in_watts("Point;Grandeur;Unite;Pas\n77;Energie active;W;60\nHorodate;Valeur", ""),
        in_watts("Fuse;63;kW\nTotal kWh;78\nValues (Wh)\ntime;value", ""),
        in_watts("czas;odbiór;j.m.", ";Wh"),
        in_watts("time;value;type", ";Active import (W)"),
        in_watts("Values in watt hours", ""),
        in_watts("Id;Date de debut;Unite\n77;13/06/2025;W\nHorodate;Valeur", ""),
        in_watts("time;value", "") + "\nAll values in W",
        rows("unit,time,value", 0..4, |hour| match hour % 2 {
            0 => format!("kWh,{},{}", at(hour), kw(hour)),
            _ => format!("Wh,{},{}", at(hour), kw(hour) * 1e3),
        }),
        rows("MW Logistics\ntime,price,unit,load,unit", 0..4, |hour| {
            format!("{},80,EUR/MWh,{},kW", at(hour), kw(hour))
        }),
        rows("tid,kWh/h", 0..8, |n| format!("{FRIDAY} {}:{}0,{}", n / 2, n % 2 * 3, kw(n / 2))),
    ] {
        load(text).gives(&KW);
    }
}

#[test]
fn hundredths_and_megawatt_hours_are_found_wherever_they_stand() {
    let tariff =
        |header: &str, price: &str| prices(format!("{header}\n00:00;{price}\n12:00;{price}"));
    for (header, price) in [
        ("Ora;Prezzo (centesimi/kWh)", "4"),
        ("Od;Cena [gr/kWh]", "4"),
        ("Ab;Tarif Rp./kWh", "4"),
        ("from;rate (GBp/kWh)", "4"),
        ("from;price (pence)", "4"),
        ("from;price", "4p"),
        ("Hartford, CT\nFrom;GR (EUR/MWh)", "40"),
        ("Prezzi per ore\nOra;Prezzo per kWh", "0.04"),
        ("time;LMP ($/MWHr)", "40"),
        ("Fra;Pris;Valuta;Enhet", "4;öre;kWh"),
        ("Tijd;Prijs;Munt;Per", "40;EUR;MWh"),
        ("Precios en € por MWh\nHora;Precio", "40"),
        ("EUR/MWh;Zone 3", "40"),
        ("Standing charge 45 p/day\nfrom;Tariff C (GBP/kWh)", "0.04"),
    ] {
        tariff(header, price).gives(&[0.04; 4]);
    }
    assert_eq!(tariff("Tijd;Prijs;Munt;Per", "40;NOK;MWh").figures().currency.unwrap(), "NOK");
    tariff("Alle priser i øre\nFra;Pris per kWh", "90").gives(&[0.9; 4]);
    tariff("Fees are in cents\nfrom;price", "0.3").in_unit("per-kWh").gives(&[0.3; 4]);
    tariff("from;price per kWh", "31").warns_of("ct/kWh");
}

#[test]
fn a_unit_that_is_unknown_or_contradicted_is_asked() {
    for (header, behind) in [
        ("time,load [MJ]", ""),
        ("time,load (1000 kWh)", ""),
        ("Values in GJ\ntime,load", ""),
        ("time,load,Einheit", ",PS"),
        ("time,load,UOM", ",horsepower"),
        ("time,load_kw,unit", ",kWh"),
        ("Values in MW\ntime,load_kw", ""),
        ("Meter 4711 MWh\ntime,load", ""),
        ("Energy in kWh and power in MW\ntime,value", ""),
    ] {
        let text = rows(header, 0..4, |hour| format!("{},{}{behind}", at(hour), kw(hour)));
        load(text).in_unit("kW").gives(&KW);
    }
    for header in [
        "from,price (tiyin/kWh)",
        "from,price mills/kWh",
        "from,price (EUR/therm)",
        "In EUR/MWh\nfrom,EUR/kWh",
    ] {
        prices(format!("{header}\n00:00,4\n12:00,3")).in_unit("ct/kWh").gives(&[0.04; 4]);
    }
    let mixed = rows("time,volume,unit", 0..8, |n| {
        format!("{},{},{}", at(n / 2), kw(n / 2), ["kWh", "m³"][n % 2])
    });
    load(mixed).following(&["only"]).gives(&KW);
    let small = rows("time,use", 0..8, |n| format!("{FRIDAY} {}:{}0,0.25", n / 2, n % 2 * 3));
    load(small).in_unit("kWh").gives(&[0.5; 4]);
}
