//! Every line ends as a row, a rejected row or a stated non-row: with stray quotes, and in a file that is cut short.

use std::io::Write;

use rand::prelude::*;

use super::*;

const HEADER: &str = "id,latitude,longitude,ellipsoidal_height";

fn remarks(remarks: &[&str]) -> Points {
    let row = |(n, remark)| format!("P{n},47.{n}01,19.2001,200.1234,{remark}\n");
    points(format!("{HEADER},remark\n{}", remarks.iter().enumerate().map(row).collect::<String>()), "")
}

#[test]
fn ditto_marks_and_inch_signs_swallow_no_row() {
    for cells in [&["stone", "\"", "\"", "\""][..], &["\"6 inch nail", "x", "x", "pipe 2\""], &["\"old", "new\""]] {
        assert_eq!(remarks(cells).extra.concat(), cells);
    }
    let marks = control("id,sea_level_height,remark\nA,114.2,bolt\nB,115.2,\"\nC,116.2,\"\nD,117.2,\"\n", "").unwrap();
    assert_eq!(marks.marks.len(), 4);
    assert_eq!(table("from,to,why\nA,B,check\nB,C,\"\nC,D,\"\n", "").unwrap().pairs().unwrap().pairs.len(), 3);
}

#[test]
fn two_ditto_marks_in_one_row_do_not_move_its_numbers() {
    let read = points("id,code,by,lat,lon,h_ell,age\nA,nail,KB,47.1,19.2,60.5,3\nB,\",\",47.2,19.3,61.5,4\n", "");
    assert_eq!(read.coordinates[1], [47.2, 19.3, 61.5]);
}

#[test]
fn a_true_cell_of_several_lines_stays_one_cell() {
    for cell in [
        "two\nlines",
        "ties\n1.52,2.31,0.75\nwall, 1.5, 2.3, 0.7",
        "found\n12,05,2020,by us",
        "\nnail\n",
        "gate\nwall, post, tree, well, barn",
        "a\n\n# b",
    ] {
        let read = remarks(&["x", &format!("\"{cell}\""), "y"]);
        assert_eq!((read.extra.concat(), read.rejected.len()), (vec!["x".into(), cell.trim().into(), "y".into()], 0));
    }
    let in_the_middle =
        "id,lat,lon,note,h_ell,age,pdop\nA,47.1,19.2,\"a\nb\",60.5,1.5,2.5\nB,47.1,19.2,\"c\nd\",61.5,1.5,2.5\n";
    assert_eq!(points(in_the_middle, "").coordinates, [[47.1, 19.2, 60.5], [47.1, 19.2, 61.5]]);
}

#[test]
fn a_bad_row_of_several_lines_is_rejected_with_all_of_them() {
    let read = points(format!("{HEADER},note\nA,47.1,19.2,60.5,x\nB,47.1,19.2,oops,\"a\nb\"\n"), "");
    assert_eq!(read.rejected[0].text, "B,47.1,19.2,oops,\"a\nb\"");
}

#[test]
fn a_row_above_the_header_is_named() {
    assert_says(
        points(format!("A,47.1,19.2,60.5\n{HEADER}\nB,47.1,19.2,61.5\n"), "").layout,
        &["line 1 looks like a row"],
    );
}

#[test]
fn stray_quotes_never_cost_a_row_or_change_a_number() {
    const REMARKS: [&str; 9] = ["stone", "wall", "\"", "\"", "\"6in", "2\"", "\"quoted\"", "\"two\nlines\"", "a\"b"];
    for seed in 0..1_500 {
        let random = &mut StdRng::seed_from_u64(seed);
        let (delimiter, place) = (*[",", ";", "\t", " "].choose(random).unwrap(), random.random_range(1..=4));
        let line = |mut cells: Vec<String>, remark: &str| {
            cells.insert(place, remark.into());
            cells.join(delimiter) + "\n"
        };
        let mut saved = line(HEADER.split(',').map(String::from).collect(), "remark");
        let truths: Vec<[f64; 3]> = (0..random.random_range(2..40))
            .map(|_| [47.0, 19.0, 200.0].map(|about| about + f64::from(random.random_range(1..1024)) / 1024.0))
            .collect();
        for (n, truth) in truths.iter().enumerate() {
            let cells = std::iter::once(format!("P{n}")).chain(truth.iter().map(f64::to_string)).collect();
            saved += &line(cells, if n == 0 { "first" } else { REMARKS.choose(random).unwrap() });
            saved += ["\n", "# a \"remark\n"].choose(random).filter(|_| random.random_bool(0.1)).unwrap_or(&"");
        }
        let read = points(&saved, "");
        assert_eq!(read.coordinates, truths, "seed {seed}:\n{saved}");
        assert_eq!(accounted(&read), saved.lines().count(), "seed {seed}:\n{saved}");
    }
}

#[test]
fn ditto_marks_swallow_no_row_where_chunks_meet() {
    let rows: String = (0..70_000).map(|n| format!("P{n},47.123456789,19.123456789,{n}.5,\"\n")).collect();
    assert_eq!(points(format!("{HEADER},remark\n{rows}"), "").ids.len(), 70_000);
}

/// A list as a program writes it, with its columns in any order and its numbers to fixed decimals.
fn exported(random: &mut StdRng) -> String {
    let (delimiter, end) = (*[",", ";", "\t", " "].choose(random).unwrap(), *["\n", "\r\n"].choose(random).unwrap());
    let (decimals, in_parts) = (random.random_range(2..=4), random.random_bool(0.3));
    let mut order: Vec<usize> = (0..random.random_range(4..=7)).collect();
    order.shuffle(random);
    let line = |cells: [String; 7]| order.iter().map(|&at| &*cells[at]).collect::<Vec<_>>().join(delimiter) + end;
    let mut saved = line(["id", "lat", "lon", "h_ell", "V.Prec", "Solution", "remark"].map(String::from));
    for n in 0..32 {
        let mut angle = |degrees: u32, letter: char| match random.random_range(10.0..59.0) {
            seconds if in_parts => format!("{degrees}°21'{seconds:.4}\"{letter}"),
            hundredths => format!("{:.8}", f64::from(degrees) + hundredths / 100.0),
        };
        let (latitude, longitude) = (angle(47, 'N'), angle(19, 'W'));
        let height = format!("{:.decimals$}", random.random_range(150.0..450.0));
        let (sigma, status) = (format!("{:.3}", random.random_range(0.01..0.9)), ["FIX", "FLOAT"][n % 2].into());
        saved += &line([format!("P{}", 100 + n), latitude, longitude, height, sigma, status, "fence".into()]);
    }
    saved
}

#[test]
fn a_list_cut_at_any_byte_gives_no_wrong_value_and_sets_no_whole_row_aside() {
    for seed in 0..12 {
        let saved = exported(&mut StdRng::seed_from_u64(seed));
        let whole = points(&saved, "");
        for cut in (1..saved.len()).filter(|&cut| saved.is_char_boundary(cut)) {
            let (part, is_whole) =
                (&saved[..cut], saved.as_bytes()[cut - 1..=cut].iter().any(|byte| b"\r\n".contains(byte)));
            let rows = part.lines().count() - 1;
            let context = || format!("seed {seed}:\n{part}");
            let Ok(read) = table(part, "").and_then(stream) else {
                assert!(rows < 2, "{}", context());
                continue;
            };
            assert_eq!(accounted(&read), rows + 1, "{}", context());
            assert!(!is_whole || read.rejected.is_empty(), "{}", context());
            let count = read.ids.len();
            let is_right = read.ids == whole.ids[..count]
                && read.coordinates == whole.coordinates[..count]
                && read.sigmas == whole.sigmas[..count]
                && whole.flags.starts_with(&read.flags);
            // A few rows show no habit, and one lost decimal may be a dropped zero. Then there is only a warning.
            let is_named = read.layout.warnings.iter().any(|warning| warning.contains("cut short"));
            assert!(is_right || rows == 1 || is_named && rows <= 30, "{}\n{}", context(), read.layout);
        }
    }
}

#[test]
fn a_last_number_that_is_cut_is_set_aside_and_one_that_is_merely_short_is_not() {
    let kept = |heights: &str| {
        let rows: Vec<_> = heights.split(' ').map(|height| format!("P,47.1,19.2,{height}")).collect();
        points(format!("{HEADER}\n{}", rows.join("\n")), "").rejected.is_empty()
    };
    for cut in
        ["246.8192 24", "246.8192 246", "246.8 246.", "200 210 205 20", "200.12 210.53 205.10 207.1", "1.5 2.5\0\0"]
    {
        assert!(!kept(cut), "{cut}");
    }
    for whole in [
        "24",
        "246.8192 24.1234",
        "200.5 210 205.25 207",
        "101 102 100 98",
        "200.125 201.5 199.25 200",
        "200.125 210.531 205.117 207.12",
    ] {
        assert!(kept(whole), "{whole}");
    }
}

#[test]
fn a_mark_that_is_cut_short_is_set_aside_and_a_station_stops_the_reading() {
    let saved = format!("{HEADER},sea_level_height\nA,47.5,19,158.125,114.125\nB,47.6,19,158.125,11");
    let read = control(&saved, "").unwrap();
    assert_eq!((read.marks.len(), read.rejected[0].line), (1, Some(3)));
    let stations = format!("{HEADER}\nA,47.5,19,158.125\nB,47.6,19,15");
    assert_refused(table(stations, "").unwrap().positions(&[]), &["line 3", "cut short", "\"15\""]);
}

#[test]
fn a_list_that_grows_while_it_is_read_is_not_taken_for_whole() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    writeln!(file, "{HEADER}\nA,47.1,19.2,200.5").unwrap();
    let opened = Table::open(file.path(), &options("")).unwrap();
    writeln!(file, "B,47.1,19.2,200.5").unwrap();
    assert_refused(stream(opened), &["changed while it was read"]);
}
