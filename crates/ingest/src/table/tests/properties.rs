//! Seeded properties: any way of saving a list reads back, and no damage makes the reader panic or lose a row.

use rand::prelude::*;

use super::*;
use crate::source::tests::gzip;

struct Truth {
    id: String,
    /// Latitude and longitude in ten-thousandths of a second, and the height in millimetres.
    units: [i64; 3],
}

fn truths(random: &mut StdRng) -> Vec<Truth> {
    let stem = *["P", "00", "Győr-", "B."].choose(random).unwrap();
    let truth = |n| Truth {
        id: format!("{stem}{n}"),
        units: [90 * 36_000_000, 180 * 36_000_000, 4_000_000].map(|most: i64| random.random_range(1 - most..most)),
    };
    (0..12).map(truth).collect()
}

fn angle(units: i64, letters: [char; 2], style: usize) -> String {
    let (size, letter, sign) = (units.abs(), letters[usize::from(units < 0)], if units < 0 { "-" } else { "" });
    let (degrees, minutes, seconds) = (size / 36_000_000, size / 600_000 % 60, (size % 600_000) as f64 / 1e4);
    match style {
        0 => format!("{:.12}", units as f64 / 36e6),
        1 => format!("{degrees}°{minutes:02}'{seconds:07.4}\"{letter}"),
        2 => format!("{sign}{degrees} {minutes} {seconds:.4}"),
        3 => format!("{letter} {degrees} {minutes:02} {seconds:07.4}"),
        _ => format!("{sign}{degrees}:{minutes:02}:{seconds:07.4}"),
    }
}

/// The list as text, in a manner drawn at random.
fn write(truths: &[Truth], random: &mut StdRng) -> String {
    let delimiter = *[",", ", ", ";", "\t", " ", "   "].choose(random).unwrap();
    let in_blanks = delimiter.starts_with(' ');
    let (comma, quote_all) = (random.random_bool(0.4), random.random_bool(0.2));
    let (grouped, style) = (random.random_bool(0.3), random.random_range(0..5));
    let mut order = [0, 1, 2, 3];
    order.shuffle(random);
    let trailing = if random.random_bool(0.2) { delimiter } else { "" };
    let line = |cells: [String; 4]| {
        let quoted = |cell: &String| match quote_all || !in_blanks && cell.contains(&delimiter[..1]) {
            true => format!("\"{}\"", cell.replace('"', "\"\"")),
            false => cell.clone(),
        };
        order.map(|column| quoted(&cells[column])).join(delimiter) + trailing
    };
    let names = [
        ["id", "Point", "STATION"],
        ["latitude", "Lat", "Latitude (deg)"],
        ["longitude", "LON", "Long."],
        ["ellipsoidal_height", "Ell. Height", "H-ell [m]"],
    ];
    let titles = ["Survey of 12 May 2020", "# exported, with care; really", "", "Latitude and longitude in ETRS89"];
    let mut lines: Vec<String> = titles.into_iter().filter(|_| random.random_bool(0.3)).map(String::from).collect();
    lines.push(line(names.map(|names| names.choose(random).unwrap().to_string())));
    for Truth { id, units } in truths {
        let (metres, sign) = (units[2].abs() / 1000, if units[2] < 0 { "-" } else { "" });
        let whole = if grouped && metres >= 1000 {
            format!("{},{:03}", metres / 1000, metres % 1000)
        } else {
            metres.to_string()
        };
        let height = format!("{sign}{whole}.{:03}", units[2].abs() % 1000);
        let marked =
            |text: String| if comma { text.replace(',', "_").replace('.', ",").replace('_', ".") } else { text };
        let [latitude, longitude] =
            [(0, ['N', 'S']), (1, ['E', 'W'])].map(|(axis, letters)| angle(units[axis], letters, style));
        lines.push(line([id.clone(), marked(latitude), marked(longitude), marked(height)]));
        lines.extend(
            ["", "  ", "# remark"].choose(random).filter(|_| random.random_bool(0.05)).map(|line| line.to_string()),
        );
    }
    lines.join(["\n", "\r\n", "\r"].choose(random).unwrap())
}

fn encode(text: &str, random: &mut StdRng) -> Vec<u8> {
    let bytes = match random.random_range(0..5) {
        0 => format!("\u{FEFF}{text}").into_bytes(),
        1 => format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => encoding_rs::WINDOWS_1250.encode(text).0.into(),
        _ => text.into(),
    };
    if random.random_bool(0.1) { gzip(&bytes) } else { bytes }
}

#[test]
fn a_list_reads_back_however_it_was_saved() {
    let mut failures = Vec::new();
    for seed in 0..2_000 {
        let random = &mut StdRng::seed_from_u64(seed);
        let truths = truths(random);
        let text = write(&truths, random);
        let right = |read: &Points| {
            let near = |(truth, read): (&Truth, &[f64; 3])| {
                (0..3).all(|axis| (truth.units[axis] as f64 / [36e6, 36e6, 1e3][axis] - read[axis]).abs() < 1e-11)
            };
            read.ids.iter().eq(truths.iter().map(|truth| &truth.id)) && truths.iter().zip(&read.coordinates).all(near)
        };
        match table(encode(&text, random), "").and_then(stream) {
            Ok(read) if right(&read) && read.rejected.is_empty() => {}
            Ok(read) => failures.push(format!(
                "seed {seed}:\n{:.300}\n{}\n{:?}",
                text.replace('\r', "\n"),
                read.layout,
                read.rejected.first()
            )),
            Err(fault) => failures.push(format!("seed {seed}:\n{:.300}\n{fault}", text.replace('\r', "\n"))),
        }
    }
    assert!(
        failures.is_empty(),
        "{} failed, first:\n{}",
        failures.len(),
        failures[..failures.len().min(8)].join("\n\n")
    );
}

/// Overwrites, inserts or deletes a few of the bytes from `start` on.
fn damage(bytes: &mut Vec<u8>, start: usize, alphabet: &[u8], random: &mut StdRng) {
    for _ in 0..random.random_range(1..4) {
        let (at, byte) = (random.random_range(start..bytes.len()), *alphabet.choose(random).unwrap());
        match random.random_range(0..3) {
            0 => bytes[at] = byte,
            1 => bytes.insert(at, byte),
            _ => drop(bytes.remove(at)),
        }
    }
}

#[test]
fn polars_and_the_careful_path_agree_and_account_for_every_line() {
    for seed in 0..3_000 {
        let random = &mut StdRng::seed_from_u64(seed);
        let header = "id,latitude,longitude,ellipsoidal_height,sigma_ellipsoidal,note\n";
        let row = |n| format!("P{n},47.{n}5,19.{n}5,10{n}.5,0.0{n},\"a, b\"\n");
        let mut saved = (header.to_owned() + &(0..30).map(row).collect::<String>()).into_bytes();
        let undamaged = saved.len() / 4 * 3;
        damage(&mut saved, undamaged, b",,\n\n\"\" \t.-+e0n\0", random);
        saved.extend((saved.last() != Some(&b'\n')).then_some(b'\n'));
        let fast = points(&saved, "");
        // A comment makes the whole chunk unclean.
        let mut careful = points([&saved[..], b"# end\n"].concat(), "");
        assert_eq!(accounted(&fast), String::from_utf8_lossy(&saved).lines().count(), "seed {seed}");
        assert_eq!(accounted(&careful), accounted(&fast) + 1, "seed {seed}");
        careful.layout.choices.clone_from(&fast.layout.choices);
        assert_eq!(fast, careful, "seed {seed}");
    }
}

#[test]
fn no_damage_gives_a_panic_or_an_impossible_point() {
    let alphabet: Vec<u8> = (0..=255).chain(*b",;\t\n\r\" ,;\t\n\r\" 0123456789").collect();
    for seed in 0..2_000 {
        let random = &mut StdRng::seed_from_u64(seed);
        let text = write(&truths(random)[..4], random);
        let mut saved = encode(&text, random);
        damage(&mut saved, 0, &alphabet, random);
        for [latitude, longitude, height] in table(&saved, "").and_then(stream).unwrap_or_default().coordinates {
            assert!(latitude.abs() <= 90.0 && longitude.abs() <= 180.0 && height.abs() <= 1e5, "seed {seed}");
        }
    }
}
