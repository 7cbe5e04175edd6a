//! A sound file reads the same in every format and encoding.

use super::support::{fixture, read, read_by_serde};

#[test]
fn every_key_reads_as_serde_reads_it_in_both_formats() {
    for name in ["game.json", "power.json"] {
        assert_eq!(read(name, fixture(name)).unwrap(), read_by_serde(&fixture(name)));
    }
    assert_eq!(read("g.toml", fixture("game.toml")).unwrap(), read_by_serde(&fixture("game.json")));
}

#[test]
fn files_from_windows_and_files_with_no_extension_read_the_same() {
    for name in ["game.json", "game.toml"] {
        let text = fixture(name).replace("store", "Zoë 🔋");
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wide = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
        let expected = read(name, &text).unwrap();
        for bytes in [marked.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
            assert_eq!(read("game", bytes).unwrap(), expected);
        }
    }
}

#[test]
fn the_end_of_a_chunk_may_fall_anywhere() {
    let text = fixture("game.json").replace("0.5", "5e-1").replace("store", r#"\"}{\u00e9\\"#);
    let expected = read_by_serde(&text);
    for shift in 0..130 {
        assert_eq!(read("game.json", " ".repeat(shift) + &text).unwrap(), expected, "{shift}");
    }
}
