//! The demo's lists and its campaign file, saved again in every form, give the same results with no options.

use std::io::Write;

use undula_test_support::{Scratch, Table, assert_near, checkout};

const LISTS: [&str; 5] = ["control", "points", "vectors", "fixed", "pairs"];
const CAMPAIGN: &str = r#"vectors = "lists/vectors"
fixed = "lists/fixed"
control = "lists/control"
points = "lists/points"
pairs = "lists/pairs"
crs = "ETRF2000"
local-crs = "EPSG:23700"
trend = "cubic"
grid-format = "none"
"#;

/// One of the demo's lists. The last point's id has the only accent.
fn demo(list: &str) -> String {
    std::fs::read_to_string(checkout().join(format!("data/demo/{list}.csv"))).unwrap().replace("P40", "Pécs")
}

fn saved_as<T: AsRef<[u8]>>(save: impl Fn(&str) -> T) -> Scratch {
    let job = Scratch::new();
    for list in LISTS {
        job.write(&format!("lists/{list}"), save(&demo(list)));
    }
    job.write("campaign.toml", CAMPAIGN);
    job
}

fn results(job: &Scratch) -> [Table; 4] {
    job.undula(&["run", "campaign.toml"]).exits(0);
    ["heights", "stations", "residuals", "differences"].map(|name| job.table(&format!("out/{name}.parquet")))
}

fn clean_results() -> [Table; 4] {
    results(&saved_as(str::to_owned))
}

/// Other units round the last digit, so the numbers are compared to a micrometre.
#[track_caller]
fn assert_same(form: &str, job: &Scratch, expected: &[Table; 4]) {
    println!("{form}");
    let columns: [&[&str]; 4] = [
        &["sea_level_height", "sigma", "easting", "northing"],
        &["x", "y", "z", "sigma_up"],
        &["undulation", "residual"],
        &["distance", "sigma"],
    ];
    for ((found, expected), columns) in results(job).iter().zip(expected).zip(columns) {
        let ids = found.names()[0];
        assert_eq!(found.text(ids), expected.text(ids), "{form}");
        for &column in columns {
            let pairs = found.numbers(column).into_iter().zip(expected.numbers(column));
            pairs.for_each(|(found, expected)| assert_near(found, expected, 1e-6));
        }
    }
}

/// Passes each cell below the header to `change`, with its column's name. The cells are joined by `delimiter`.
fn cells(text: &str, delimiter: &str, change: impl Fn(&str, &str) -> String) -> String {
    let mut lines = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let names = lines.next().unwrap();
    let row = |row: Vec<&str>| names.iter().zip(row).map(|(name, cell)| change(name, cell)).collect::<Vec<_>>();
    let rows: Vec<_> = lines.map(|cells| row(cells).join(delimiter)).collect();
    format!("{}\n{}\n", names.join(delimiter), rows.join("\n"))
}

/// Changes the numbers in the columns that have one of these names.
fn numbers(text: &str, delimiter: &str, names: &[&str], change: impl Fn(&str, f64) -> String) -> String {
    cells(text, delimiter, |name, cell| match cell.parse() {
        Ok(number) if names.contains(&name) => change(name, number),
        _ => cell.to_owned(),
    })
}

fn renamed(text: &str, names: &[(&str, &str)]) -> String {
    let (header, rows) = text.split_once('\n').unwrap();
    let name = |old| names.iter().find(|pair| pair.0 == old).map_or(old, |pair| pair.1);
    format!("{}\n{rows}", header.split(',').map(name).collect::<Vec<_>>().join(","))
}

fn grouped(cell: &str, separator: &str) -> String {
    let Some((whole, fraction)) = cell.split_once('.') else { return cell.to_owned() };
    let (sign, digits) = whole.split_at(usize::from(whole.starts_with('-')));
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(|group| str::from_utf8(group).unwrap()).collect();
    format!("{sign}{}.{fraction}", groups.join(separator))
}

fn sexagesimal(degrees: f64) -> (f64, f64, f64) {
    (degrees.trunc(), (degrees * 60.0).trunc() % 60.0, (degrees * 3600.0) % 60.0)
}

const ANGLES: [&str; 2] = ["latitude", "longitude"];
const HEIGHTS: [&str; 2] = ["ellipsoidal_height", "sea_level_height"];

type Form<T> = (&'static str, fn(&str) -> T);

fn assert_all_same<T: AsRef<[u8]>>(forms: &[Form<T>]) {
    let expected = clean_results();
    forms.iter().for_each(|(form, save)| assert_same(form, &saved_as(save), &expected));
}

const ENCODINGS: [Form<Vec<u8>>; 7] = [
    ("a byte-order mark", |text| format!("\u{FEFF}{text}").into()),
    ("UTF-16", |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("big-endian UTF-16 without a mark", |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ("Windows-1250", |text| encoding_rs::WINDOWS_1250.encode(text).0.into()),
    ("Windows-1252 and CR LF", |text| encoding_rs::WINDOWS_1252.encode(&text.replace('\n', "\r\n")).0.into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("gzip", |text| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    }),
];

#[test]
fn any_encoding_and_line_end_gives_the_same() {
    assert_all_same(&ENCODINGS);
}

#[test]
fn any_delimiter_and_spelling_of_numbers_gives_the_same() {
    assert_all_same::<String>(&[
        ("semicolons and decimal commas", |text| text.replace(',', ";").replace('.', ",")),
        ("tabs", |text| text.replace(',', "\t")),
        ("runs of blanks", |text| cells(text, "   ", |_, cell| if cell.is_empty() { "-" } else { cell }.into())),
        ("quoted decimal commas", |text| cells(text, ",", |_, cell| format!("\"{}\"", cell.replace('.', ",")))),
        ("thousands by commas", |text| cells(text, "\t", |_, cell| grouped(cell, ","))),
        ("thousands by blanks", |text| cells(text, ";", |_, cell| grouped(cell, "\u{A0}").replace('.', ","))),
        ("trailing delimiters", |text| text.replace('\n', ",,\n")),
        ("a sep line", |text| format!("sep=;\n{}", text.replace(',', ";"))),
        ("titles, comments and empty rows", |text| {
            format!("Balaton survey, 2025\n\n{}# end\n", text.replacen('\n', "\n\n,,,\n# checked\n", 2))
        }),
        ("a Unicode minus", |text| text.replace(",-", ",\u{2212}")),
        ("words for no value", |text| cells(text, ",", |_, cell| if cell.is_empty() { "#N/A" } else { cell }.into())),
    ]);
}

#[test]
fn any_header_angle_and_unit_gives_the_same() {
    assert_all_same::<String>(&[
        ("capitals", |text| text.split_once('\n').map(|(top, rows)| top.to_uppercase() + "\n" + rows).unwrap()),
        ("synonyms", |text| {
            let names = [("id", "Point"), ("latitude", "Lat"), ("longitude", "Longitude (deg)"), ("dx", "dX [m]")];
            renamed(&renamed(text, &names), &[(HEIGHTS[0], "Ell. Height"), (HEIGHTS[1], "H-orto")])
        }),
        ("h and H", |text| renamed(text, &[(HEIGHTS[0], "h"), (HEIGHTS[1], "H")])),
        ("H and h, as in the paper", |text| match text.contains(HEIGHTS[1]) {
            true => renamed(text, &[(HEIGHTS[0], "H"), (HEIGHTS[1], "h")]),
            false => text.to_owned(),
        }),
        ("degrees, minutes, seconds and letters", |text| {
            numbers(text, ";", &ANGLES, |name, angle| {
                let (degrees, minutes, seconds) = sexagesimal(angle);
                format!("{degrees}°{minutes:02}'{seconds:010.7}\"{}", if name == ANGLES[0] { 'N' } else { 'E' })
            })
        }),
        ("angles in three columns", |text| {
            let parts = cells(text, ",", |name, cell| match cell.parse().map(sexagesimal) {
                _ if !ANGLES.contains(&name) => cell.to_owned(),
                Ok((degrees, minutes, seconds)) => format!("{degrees},{minutes},{seconds:.7}"),
                Err(_) => ",,".to_owned(),
            });
            renamed(&parts, &[(ANGLES[0], "lat_deg,lat_min,lat_sec"), (ANGLES[1], "lon_deg,lon_min,lon_sec")])
        }),
        ("US survey feet", |text| {
            let feet = numbers(text, ",", &HEIGHTS, |_, metres| format!("{:.8}", metres * 3937.0 / 1200.0));
            renamed(&feet, &[(HEIGHTS[0], "Ell. Height (US ft)"), (HEIGHTS[1], "Ortho Height (US ft)")])
        }),
    ]);
}

#[test]
fn the_forms_that_cannot_be_guessed_name_their_option_and_then_give_the_same() {
    let packed = |text: &str| {
        numbers(text, ",", &ANGLES, |_, angle| {
            let (degrees, minutes, seconds) = sexagesimal(angle);
            format!("{degrees}.{minutes:02}{:09}", (seconds * 1e7).round())
        })
    };
    let in_feet = |text: &str| {
        let vertical = [HEIGHTS, ["sigma_ellipsoidal", "sigma_sea_level"]].concat();
        numbers(text, ",", &vertical, |_, metres| format!("{:.10}", metres / 0.3048))
    };
    let points_alone = |change: fn(&str) -> String| {
        move |text: &str| if text == demo("points") { change(text) } else { text.to_owned() }
    };
    let expected = clean_results();
    for (job, flag, key) in [
        (saved_as(packed), "--angles packed", "angles = 'packed'"),
        (saved_as(in_feet), "--height-unit", "height-unit = 'ft'"),
        (
            saved_as(points_alone(|text| text.split_once('\n').unwrap().1.to_owned())),
            "--columns",
            "[file.'lists/points']\ncolumns = 'id,latitude,longitude,ellipsoidal_height'",
        ),
        (
            saved_as(points_alone(|text| renamed(text, &[(HEIGHTS[0], "height")]))),
            "--height-kind",
            "height-kind = 'ellipsoidal'",
        ),
    ] {
        job.undula(&["run", "campaign.toml"]).exits(1).says(&[flag]);
        job.write("campaign.toml", format!("{CAMPAIGN}{key}\n"));
        assert_same(flag, &job, &expected);
    }
}

#[test]
fn a_campaign_file_from_windows_gives_the_same() {
    let expected = clean_results();
    for (form, save) in ENCODINGS {
        let job = saved_as(str::to_owned);
        std::fs::rename(job.path("lists"), job.path("mért pontok")).unwrap();
        job.write("campaign.toml", save(&CAMPAIGN.replace("lists/", r".\mért pontok\")));
        assert_same(form, &job, &expected);
    }
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn workbooks_and_parquet_written_by_pandas_give_the_same() {
    let expected = clean_results();
    for write in ["to_excel(open(path, 'wb'), index=False, engine='openpyxl')", "to_parquet(path)"] {
        let job = saved_as(str::to_owned);
        let read = "pandas.read_csv(path, float_precision='round_trip')";
        let script = format!("import glob, pandas\nfor path in glob.glob('lists/*'): {read}.{write}");
        job.program("python3", &["-c", &script], "").exits(0);
        assert_same(write, &job, &expected);
    }
}
