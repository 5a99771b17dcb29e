//! RINEX 2, 3 and 4 navigation files.

use undula_geodesy::Ecef;
use undula_geodesy::gnss::{Ephemeris, GlonassEphemeris, GpsTime, Satellite, System};

use super::Content;
use super::faults::{Fault, Faults};
use super::fields::{Line, TimeScale, date, field, is_blank, label, number, number_or_zero, text};
use crate::source::byte_lines;
use crate::{Error, Result};

/// The RINEX 4 messages that have the eight-line layout of the earlier versions.
const LEGACY_MESSAGES: [&[u8]; 5] = [b"LNAV", b"INAV", b"FNAV", b"D1", b"D2"];

pub(super) fn read(
    bytes: &[u8],
    glonass: &mut Vec<GlonassEphemeris>,
    faults: &mut Faults,
) -> Result<(String, Content)> {
    let mut lines = byte_lines(bytes).filter(|line| !is_blank(line.1)).peekable();
    let first = lines.next().unwrap_or_default();
    let version = number(field(first.1, 0, 9)).filter(|version| (1.0..5.0).contains(version));
    let version = version.ok_or_else(|| faults.error(Fault::new(first, "only RINEX versions up to 4 are known")))?;
    // A RINEX 2 file holds one system, and its records have only the satellite's number.
    let only_system = (version < 3.0).then(|| match field(first.1, 20, 1) {
        b"G" => System::Glonass,
        b"H" => System::Sbas,
        b"L" | b"E" => System::Galileo,
        b"J" => System::Qzss,
        _ => System::Gps,
    });
    if !lines.any(|line| label(line.1) == b"END OF HEADER") {
        return Err(Error::new(faults.file, "the file ends before END OF HEADER").with_help("fetch it again"));
    }

    let (mut ephemerides, mut passed_over, mut record) = (Vec::new(), Vec::new(), Vec::new());
    let mut message: &[u8] = LEGACY_MESSAGES[0];
    while let Some(start) = lines.next() {
        record.clear();
        record.push(start);
        record.extend(std::iter::from_fn(|| lines.next_if(|line| line.1.starts_with(b"   "))));
        if start.1.starts_with(b">") {
            message = field(start.1, 10, 4).trim_ascii();
            continue;
        }
        let letter = only_system.filter(|_| !start.1[0].is_ascii_uppercase()).map(System::letter);
        let name = [letter.as_slice(), start.1].concat();
        let Some(satellite) = Satellite::parse(field(&name, 0, 3)) else {
            if !field(start.1, 60, 1).first().is_some_and(u8::is_ascii_uppercase) {
                faults.add(Fault::new(start, "a satellite's orbit should start here, and is left out"));
            }
            continue;
        };
        let name_width = 3 - usize::from(letter.is_some());
        if satellite.system == System::Glonass && (version < 4.0 || message == b"FDMA") {
            glonass.extend(glonass_ephemeris(satellite, &record, name_width));
        }
        if !System::MODELLED.contains(&satellite.system) || !LEGACY_MESSAGES.contains(&message) {
            passed_over.push((satellite, reading(start.1, name_width)));
            continue;
        }
        match ephemeris(satellite, &record, name_width) {
            Ok(ephemeris) if ephemeris.is_plausible() => ephemerides.push(ephemeris),
            // Receivers write placeholders for satellites that are out of service.
            Ok(ephemeris) if !ephemeris.healthy => passed_over.push((satellite, Some(ephemeris.clock_time))),
            Ok(_) => faults.add(Fault::new(start, "these numbers are no satellite's orbit, and are left out")),
            Err(fault) => faults.add(fault),
        }
    }
    Ok((text(field(first.1, 0, 9)), Content::Navigation { ephemerides, passed_over }))
}

/// The date on a record's first line, in its own system's time.
///
/// RINEX 2 has a year of two digits, but makers write Galileo's records into it in the layout of RINEX 3.
fn reading(line: &[u8], name_width: usize) -> Option<GpsTime> {
    let stamp = line.get(name_width..)?;
    if field(stamp, 3, 1) == b" " { date(stamp, 3, 5) } else { date(stamp, 5, 3) }
}

/// None for an unhealthy or a damaged record. GLONASS only assists, so the lack of one is no fault of a run.
fn glonass_ephemeris(satellite: Satellite, record: &[Line], name_width: usize) -> Option<GlonassEphemeris> {
    let value = |row: usize, column: usize| number(field(record.get(row)?.1, name_width + 1 + 19 * column, 19));
    let vector = |column| Some(Ecef::new(value(1, column)?, value(2, column)?, value(3, column)?) * 1000.0);
    let time = TimeScale::Utc.to_gps(reading(record[0].1, name_width)?);
    let orbit =
        GlonassEphemeris::new(satellite, time, [value(0, 1)?, value(0, 2)?], [vector(0)?, vector(1)?, vector(2)?]);
    orbit.filter(|_| value(1, 3) == Some(0.0))
}

/// Reads a record whose satellite takes `name_width` columns. Each line has four fields of 19.
fn ephemeris<'a>(satellite: Satellite, record: &[Line<'a>], name_width: usize) -> Result<Ephemeris, Fault<'a>> {
    const UNREADABLE: &str = "a field is not a number in its columns, so this orbit is left out";
    let start = record[0];
    if record.len() < 8 {
        return Err(Fault::new(start, "this orbit's record is cut short, and is left out"));
    }
    let mut rows = [[0.0; 4]; 7];
    for (place, (row, &line)) in rows.iter_mut().zip(record).enumerate() {
        for (column, value) in row.iter_mut().enumerate().skip(usize::from(place == 0)) {
            let bytes = field(line.1, name_width + 1 + 19 * column, 19);
            *value = number_or_zero(bytes).ok_or(Fault::new(line, UNREADABLE))?;
        }
    }
    let reading = reading(start.1, name_width);
    let reading = reading.ok_or(Fault::new(start, "the date is unreadable, so this orbit is left out"))?;
    let scale = if satellite.system == System::BeiDou { TimeScale::BeiDou } else { TimeScale::Gps };
    let [[_, bias, drift, drift_rate], [_, crs, delta_n, m0], [cuc, e, cus, sqrt_a], [toe, cic, node, cis], ..] = rows;
    let [.., [i0, crc, perigee, node_rate], [i_rate, ..], [_, health, ..]] = rows;
    Ok(Ephemeris {
        satellite,
        // QZSS sets the lower bits for signals that a healthy satellite does not send.
        healthy: if satellite.system == System::Qzss { health < 32.0 } else { health == 0.0 },
        clock_time: scale.to_gps(reading),
        clock: [bias, drift, drift_rate],
        // The stated week is often rolled over or off by one, so it is taken from the clock's date.
        orbit_time: scale.to_gps(reading.nearest_with_seconds_of_week(toe)),
        sqrt_a,
        eccentricity: e,
        mean_anomaly: m0,
        mean_motion_correction: delta_n,
        perigee,
        inclination: [i0, i_rate],
        node: [node, node_rate],
        latitude_harmonics: [cuc, cus],
        radius_harmonics: [crc, crs],
        inclination_harmonics: [cic, cis],
    })
}

#[cfg(test)]
mod tests {
    use super::super::parse;
    use super::*;

    /// A made-up orbit whose clock is dated 16 s before the week ends, and whose time of ephemeris is 0.
    const FILE: &str = "     2.10           N: GPS NAV DATA                         RINEX VERSION / TYPE
                                                            END OF HEADER
 7 19  4  6 23 59 44.0 -.217760913074D-03 0.499063314674-269  .000000000000D+00
     .100000000000D+02  .000000000000D+00  .000000000000D+00  .100000000000D+01
     .000000000000D+00  .100000000000D-01  .000000000000D+00  .515360000000D+04
     .000000000000D+00  .000000000000D+00  .200000000000D+01  .000000000000D+00
     .960000000000D+00  .000000000000D+00  .300000000000D+00 -.800000000000D-08
     .000000000000D+00  .100000000000D+01  .102300000000D+04  .000000000000D+00
     .200000000000D+01  .000000000000D+00  .000000000000D+00  .100000000000D+02
     .597600000000D+06
";

    fn ephemerides(text: &str) -> (Vec<Ephemeris>, Vec<Option<u64>>) {
        let file = parse("brdc".as_ref(), text.as_bytes()).unwrap();
        let Content::Navigation { ephemerides, .. } = file.content else { panic!() };
        (ephemerides, file.rejected.iter().map(|rejected| rejected.line).collect())
    }

    #[test]
    fn a_time_of_ephemeris_of_zero_opens_the_next_week() {
        let (found, faults) = ephemerides(FILE);
        assert_eq!(faults, []);
        assert_eq!((found[0].orbit_time.week(), found[0].orbit_time.seconds_of_week()), (2048, 0.0));
        assert_eq!(found[0].clock, [-0.217760913074e-3, 0.499063314674e-269, 0.0]);
    }

    #[test]
    fn a_galileo_record_in_the_layout_of_rinex_3_is_read_from_a_rinex_2_file() {
        let text = FILE.replace(" 7 19  4  6 23 59 44.0", "E 7 2019 04 06 23 59 44").replace("\n     .", "\n      .");
        let (found, gps) = (ephemerides(&text).0, ephemerides(FILE).0.remove(0));
        assert_eq!(found, [Ephemeris { satellite: Satellite::parse(b"E07").unwrap(), ..gps }]);
    }

    #[test]
    fn a_glonass_record_is_in_kilometres_and_utc_and_an_unhealthy_one_is_not_used() {
        let text = "     2.11           G: GLONASS NAV DATA                     RINEX VERSION / TYPE
                                                            END OF HEADER
 3 21  1  1  0 15  0.0  .100000000000D-03  .000000000000D+00  .000000000000D+00
     .255000000000D+05  .000000000000D+00  .000000000000D+00  .000000000000D+00
     .000000000000D+00 -.200000000000D+00  .000000000000D+00  .500000000000D+01
     .000000000000D+00  .360000000000D+01  .000000000000D+00  .000000000000D+00
";
        let read = |text: &str| parse("brdc".as_ref(), text.as_bytes()).unwrap().glonass;
        let [orbit] = &read(text)[..] else { panic!() };
        assert_eq!((orbit.state[0].x, orbit.state[1].z, orbit.time - orbit.time.floor(3600)), (2.55e7, 3600.0, 918.0));
        assert_eq!(
            read(
                &text.replace(
                    ".000000000000D+00\n     .000000000000D+00 -",
                    ".100000000000D+01\n     .000000000000D+00 -"
                )
            ),
            []
        );
    }

    #[test]
    fn a_cut_record_is_reported_and_the_one_before_it_kept() {
        let record = FILE.split_once("HEADER\n").unwrap().1;
        let (found, faults) = ephemerides(&[FILE, &record[..300]].concat());
        assert_eq!((found.len(), faults), (1, vec![Some(11)]));
    }
}
