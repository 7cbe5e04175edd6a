//! Repeats, ids and what is left unused.

use equipoise_charging::Plan;
use serde_json::json;

use super::log::*;
use crate::support::*;

#[test]
fn repeated_rows_count_once_where_each_row_is_one_session() {
    let again = |text: &str| format!("{text}{}\n", text.lines().nth(2).unwrap());
    for text in [plain(), plain().replace("id,", "Sesja,")] {
        let figures = assert_read(again(&text));
        assert_among(&figures.warnings, "1 row, on line 5; --column id=none");
        assert_eq!(figures.skipped[0].reason, "it repeats line 3");
        assert_eq!(vehicles(again(&text), json!({"columns": {"id": "none"}})).0.len(), 4);
    }
    let billed =
        table("session,start,end,kWh,state", ["1,<,>,14,new", "2,<,>,8,new", "3,<,>,21,new"]);
    assert_read(again(&billed).replacen("8,new", "8,paid", 1));
    let (timetable, figures) = vehicles("start,end,kWh\n18:00,06:00,9\n18:00,06:00,9", json!({}));
    assert_eq!(timetable.len(), 2);
    assert_among(&figures.warnings, "Counted, though they repeat");
    let renumbered = "no,start,end,kWh\n1,18:03,06:41,9.127\n2,18:03,06:41,9.127";
    assert_among(&vehicles(renumbered, json!({})).1.warnings, "the stay and the energy");
}

#[test]
fn badges_and_users_are_no_ids() {
    let ids = |names: &str, format| {
        let rows = ["04A1B2C3,s1,<,>,14", "04A1B2C3,s2,<,>,8", "04FFB2C3,s3,<,>,21"];
        let text = table(&format!("{names},start,end,kWh"), rows);
        Plan::new(&source(text, format), &site()).unwrap().game().agents[0].id.clone()
    };
    for name in ["RFID", "Karten-ID", "user_id", "id_tag", "Vehicle card no", "ID", "Brikke ID"] {
        assert_eq!(ids(&format!("{name},cdr_id"), json!({})), "s1", "{name}");
        assert_eq!(ids(&format!("{name},x"), json!({})), "line 2", "{name}");
    }
    assert_eq!(ids("RFID,x", json!({"columns": {"id": "RFID"}})), "04A1B2C3");
}

#[test]
fn every_column_of_numbers_is_named() {
    let names: String = (0..30).map(|index| format!(",c{index}")).collect();
    let rows = [14, 8, 21].map(|kwh| format!("<,>,{kwh}{}", ",1".repeat(30)));
    let text = table(&format!("start,end,kWh{names}"), rows.each_ref().map(|row| &**row));
    assert_among(&assert_read(text).understood, "\"c29\"");
    assert_eq!(assert_read(plain() + "Total,,,43").warnings, [""; 0]);
}

#[test]
fn repeats_that_may_be_a_fleet_are_put_to_the_user() {
    let kinds = "type,start,end,kWh\nvan,18:00,06:00,9\nvan,18:00,06:00,9\nbus,20:00,05:00,40";
    assert_eq!(vehicles(kinds, hinted(kinds, "one more vehicle")).0.len(), 3);
    for name in ["id", "x"] {
        let rows = plain().split_once('\n').unwrap().1.repeat(3);
        let text = format!("{name},p,q,kWh\n{rows}");
        assert_hint_works(&text, "if they are copies");
        assert_eq!(vehicles(&text, hinted(&text, "one more vehicle")).0.len(), 9);
        assert_read(text.replacen(name, "session", 1));
    }
}

#[test]
fn a_count_of_vehicles_is_not_passed_over_in_silence() {
    let text = table("start,end,kWh,Anzahl", ["<,>,14,1", "<,>,8,4", "<,>,21,1"]);
    assert_warns(&assert_read(text).warnings, &["one vehicle, whatever \"Anzahl\" says"]);
}

#[test]
fn the_columns_of_a_session_share_its_row() {
    let rows = ["<,,>,14,\n,,,,6\n,>,,,8", "<,,>,8,\n,>,,,8", "<,,>,21,\n,>,,,21"];
    assert_read(table("Plug in,Plug out,End,Energy (kWh),Energy used (kWh)", rows));
}
