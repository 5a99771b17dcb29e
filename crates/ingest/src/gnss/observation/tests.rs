use rand::{Rng, SeedableRng, rngs::StdRng};
use undula_geodesy::gnss::{Column, Recording};

use crate::gnss::{Content, parse};

fn header_line(text: &str, label: &str) -> String {
    format!("{text:<60}{label}\n")
}

fn height(metres: f64) -> String {
    header_line(&format!("{metres:14.4}{:14.4}{:14.4}", 0.0, 0.0), "ANTENNA: DELTA H/E/N")
}

fn header(version: u8) -> String {
    let types = match version {
        2 => header_line("     2    C1    L1", "# / TYPES OF OBSERV"),
        _ => header_line("G    2 C1C L1C", "SYS / # / OBS TYPES") + &header_line("E    1 C1X", "SYS / # / OBS TYPES"),
    };
    let first = header_line(&format!("     {version}.00           OBSERVATION DATA    M"), "RINEX VERSION / TYPE");
    [first, header_line("A", "MARKER NAME"), height(1.5), types, header_line("", "END OF HEADER")].concat()
}

fn epoch(version: u8, minute: u8) -> String {
    let start = match version {
        2 => format!(" 20  6 25  0 {minute:2}  0.0000000  0  1G07\n"),
        _ => format!("> 2020 06 25 00 {minute:02}  0.0000000  0  1\nG07"),
    };
    format!("{start}  21000000.{minute:03}     1000000.25017\n")
}

fn event(version: u8, flag: u8, lines: &str) -> String {
    let (mark, width) = if version == 2 { (' ', 28) } else { ('>', 31) };
    format!("{mark:<width$}{flag}{:3}\n{lines}", lines.lines().count())
}

/// The recording, and the lines reported as damaged.
fn read(text: &str) -> (Recording, Vec<u64>) {
    let file = parse("site".as_ref(), text.as_bytes()).unwrap();
    let Content::Observations(recording) = file.content else { panic!() };
    (recording, file.rejected.iter().filter_map(|rejected| rejected.line).collect())
}

#[test]
fn an_event_without_a_date_loses_neither_epoch() {
    for version in [2, 3, 4] {
        let comment = event(version, 4, &header_line("MARKER NAME", "COMMENT"));
        let (recording, faults) = read(&[header(version), epoch(version, 0), comment, epoch(version, 1)].concat());
        assert_eq!((recording.times.len(), recording.occupations.len(), faults.len()), (2, 1, 0));
        assert_eq!(recording.tracks[0].columns[0].values, [21_000_000.0, 21_000_000.001]);
        assert_eq!(recording.tracks[0].columns[1].flags, [Column::LOST_LOCK; 2]);
    }
}

#[test]
fn later_epochs_use_the_antenna_height_of_a_header_in_mid_file() {
    for version in [2, 3] {
        let parts = [header(version), epoch(version, 0), event(version, 4, &height(1.8)), epoch(version, 1)];
        let occupations = read(&parts.concat()).0.occupations;
        let found: Vec<_> = occupations.iter().map(|one| (one.setup.eccentricity.up, one.epochs.clone())).collect();
        assert_eq!(found, [(1.5, 0..1), (1.8, 1..2)]);
    }
}

#[test]
fn epochs_on_the_move_belong_to_neither_site() {
    let arrival = event(2, 3, &header_line("B", "MARKER NAME"));
    let text = [header(2), epoch(2, 0), event(2, 2, ""), epoch(2, 1), arrival, epoch(2, 2)].concat();
    let occupations = read(&text).0.occupations;
    let found: Vec<_> = occupations.iter().map(|one| (one.setup.marker.as_str(), one.moving)).collect();
    assert_eq!(found, [("A", false), ("A", true), ("B", false)]);
}

#[test]
fn an_epoch_line_ending_0100_is_flag_0_with_100_satellites() {
    let satellites = (1..=50).map(|number| format!("G{number:02}  21000000.000\nE{number:02}  23000000.000\n"));
    let (recording, faults) =
        read(&(header(3) + "> 2020 06 25 00 00  0.0000000  0100\n" + &satellites.collect::<String>()));
    assert_eq!((recording.times.len(), recording.tracks.len(), faults.len()), (1, 100, 0));
}

#[test]
fn new_observation_types_in_mid_file_go_to_their_own_columns() {
    let swapped = event(2, 4, &header_line("     2    L1    C1", "# / TYPES OF OBSERV"));
    let (recording, _) = read(&[header(2), epoch(2, 0), swapped, epoch(2, 1)].concat());
    assert_eq!(recording.tracks[0].columns[0].values, [21_000_000.0, 1_000_000.25]);
}

#[test]
fn two_files_joined_end_to_end_read_as_one() {
    let (recording, faults) =
        read(&[header(3), epoch(3, 0), epoch(3, 1), header(3), epoch(3, 1), epoch(3, 2)].concat());
    assert_eq!((recording.times.len(), recording.occupations.len(), faults.len()), (3, 1, 0));
}

#[test]
fn a_scale_factor_divides_the_types_that_it_names() {
    let scaled = event(3, 4, &header_line("G   10   1 L1C", "SYS / SCALE FACTOR"));
    let columns = read(&[header(3), scaled, epoch(3, 0)].concat()).0.tracks.remove(0).columns;
    assert_eq!((columns[0].values[0], columns[1].values[0]), (21_000_000.0, 100_000.025));
}

#[test]
fn a_damaged_epoch_is_reported_by_line_and_the_others_are_kept() {
    for (version, first_line) in [(2, 8), (3, 9)] {
        let second = epoch(version, 1);
        let damages = [
            (second.lines().next().unwrap().to_owned() + "\n", first_line),
            (second.replace(" 25 ", " 2x "), first_line),
            (second.replace(" 25 ", " 27 "), first_line),
        ];
        for (damaged, line) in damages {
            let text = [header(version), epoch(version, 0), damaged, epoch(version, 2), epoch(version, 3)].concat();
            let (recording, faults) = read(&text);
            assert_eq!(faults, [line], "{text}");
            assert_eq!(recording.tracks[0].columns[0].values, [21_000_000.0, 21_000_000.002, 21_000_000.003]);
        }
    }
}

#[test]
fn an_unreadable_value_or_satellite_costs_only_itself() {
    for version in [2, 3] {
        let overflow = epoch(version, 0).replace("  21000000.000", "**************");
        let (recording, faults) = read(&[header(version), overflow].concat());
        assert_eq!((&recording.tracks[0].columns[0].values[..], faults.len()), (&[1_000_000.25][..], 1));

        let both = match version {
            2 => epoch(2, 0).replace("1G07\n", "2G00G07\n  25000000.000\n"),
            _ => epoch(3, 0).replace("1\nG07", "2\nG00  25000000.000\nG07"),
        };
        let (recording, faults) = read(&[header(version), both].concat());
        assert_eq!((recording.tracks, faults.len()), (read(&(header(version) + &epoch(version, 0))).0.tracks, 1));
    }
    let with_stranger = compact().replace("1G07\n\n", "2G00G07\n\n3&1\n").replace("\n\n10000", "\n\n0\n10000");
    assert_eq!(read(&with_stranger).0, read(&compact()).0);
}

#[test]
fn a_stray_line_in_rinex_2_never_gives_one_satellite_anothers_values() {
    let stray = epoch(2, 0).replace("1G07\n", "2G07G08\nbattery low\n") + "  25000000.000\n";
    assert_eq!(read(&(header(2) + &stray)).0.tracks, []);
}

/// The height of each occupation, where it is stated.
fn heights(text: &str) -> Vec<Option<f64>> {
    let occupations = read(text).0.occupations;
    occupations.iter().map(|one| one.setup.has_height.then_some(one.setup.eccentricity.up)).collect()
}

#[test]
fn a_height_line_that_is_shifted_or_cut_anywhere_gives_its_height_or_none() {
    let sound = height(1.352);
    for version in [2, 3] {
        let with = |line: &str| heights(&(header(version).replace(&height(1.5), line) + &epoch(version, 0)));
        for shift in 1..8 {
            assert_eq!(with(&format!("{:shift$}{sound}", "")), [Some(1.352)]);
            assert_eq!(with(&sound[shift..]), [Some(1.352)]);
        }
        for length in 0..80 {
            assert_eq!(with(&format!("{}\n", &sound[..length])), [(length >= 70).then_some(1.352)], "{length}");
        }
        assert_eq!(with("1.352\t0\t0 antenna: delta h/e/n\n"), [Some(1.352)]);
        assert_eq!([with(""), with(&sound.replace("1.3520", "      ")), with(&sound.replace('3', "?"))], [[None]; 3]);
    }
}

#[test]
fn an_earlier_height_does_not_stand_in_for_one_that_is_lost() {
    let unlabelled = event(3, 4, &format!("{}\n", &height(1.8)[..42]));
    for later in [unlabelled, header(3).replace(&height(1.5), "")] {
        assert_eq!(heights(&[header(3), epoch(3, 0), later, epoch(3, 1)].concat()), [Some(1.5), None]);
    }
}

#[test]
fn a_marker_name_with_an_accent_starts_its_own_site() {
    let arrival = event(2, 3, &header_line("Mühle 2", "MARKER NAME"));
    let occupations = read(&[header(2), epoch(2, 0), arrival, epoch(2, 1)].concat()).0.occupations;
    assert_eq!(occupations[1].setup.marker, "Mühle 2");
}

/// Three epochs whose codes are 21,000,000 m plus 0, 10 and 30 m.
fn compact() -> String {
    let body = "&20  6 25  0  0  0.0000000  0  1G07\n\n3&21000000000 3&1000000250   17\n";
    let rest = "              1\n\n10000 500   &\n              2\n\n10000 -250\n";
    header_line("1.0                 COMPACT RINEX FORMAT", "CRINEX VERS   / TYPE") + &header(2) + body + rest
}

#[test]
fn compact_differences_sum_to_the_values() {
    let (recording, faults) = read(&compact());
    let columns = &recording.tracks[0].columns;
    assert_eq!((recording.interval(), faults.len()), (Some(60.0), 0));
    assert_eq!(columns[0].values, [21_000_000.0, 21_000_010.0, 21_000_030.0]);
    assert_eq!(columns[1].values, [1_000_000.25, 1_000_000.75, 1_000_001.0]);
    assert_eq!(columns[1].flags, [Column::LOST_LOCK, 0, 0]);
}

#[test]
fn a_file_cut_at_any_byte_never_gives_a_wrong_value() {
    let plain = |version| header(version) + &(0..3).map(|minute| epoch(version, minute)).collect::<String>();
    for text in [plain(2), plain(3), compact()] {
        let whole = read(&text).0;
        for length in text.find("END OF HEADER").unwrap() + 14..text.len() {
            for track in read(&text[..length]).0.tracks {
                for (cut, full) in track.columns.iter().zip(&whole.tracks[0].columns) {
                    assert!(cut.values.iter().zip(&full.values).all(|(cut, full)| cut.is_nan() || cut == full));
                }
            }
        }
    }
}

#[test]
fn random_damage_leaves_columns_of_equal_length_and_rising_times() {
    let mut random = StdRng::seed_from_u64(5);
    let plain = |version| header(version) + &(0..6).map(|minute| epoch(version, minute)).collect::<String>();
    for text in [plain(2), plain(3), compact()].iter().cycle().take(6000) {
        let mut bytes = text.clone().into_bytes();
        for _ in 0..3 {
            let place = random.random_range(0..bytes.len());
            bytes[place] = b"0123456789 \n&>-.G\xff"[random.random_range(0..18)];
        }
        let Ok(Content::Observations(recording)) = parse("site".as_ref(), &bytes).map(|file| file.content) else {
            continue;
        };
        assert!(recording.times.is_sorted());
        assert_eq!(recording.occupations.iter().map(|one| one.epochs.len()).sum::<usize>(), recording.times.len());
        for track in recording.tracks {
            assert!(track.columns.iter().all(|column| column.values.len() == track.epochs.len()));
        }
    }
}
