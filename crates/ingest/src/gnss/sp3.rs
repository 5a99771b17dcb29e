//! SP3 precise orbits, versions a to d.

use undula_geodesy::Ecef;
use undula_geodesy::gnss::{GpsTime, OrbitSample, Satellite};

use super::Content;
use super::faults::{Fault, Faults};
use super::fields::{TimeScale, date, field, is_blank, number, number_or_zero, text};
use crate::Result;
use crate::source::byte_lines;

pub(super) fn read(bytes: &[u8], faults: &mut Faults) -> Result<(String, Content)> {
    let mut lines = byte_lines(bytes);
    let (_, first) = lines.next().unwrap_or_default();
    let (mut scale, mut time, mut samples) = (None, None, Vec::new());
    for line in lines {
        match line.1 {
            [b'%', b'c', ..] => scale = scale.or(TimeScale::named(field(line.1, 9, 3))),
            [b'*', stamp @ ..] => {
                time = date(stamp, 6, 12).map(|reading| scale.unwrap_or_default().to_gps(reading));
                if time.is_none() {
                    faults.add(Fault::new(line, "the date is unreadable, so this epoch is left out"));
                }
            }
            [b'P', ..] => match time.map(|time| sample(line.1, time)) {
                Some(Ok(sample)) => samples.extend(sample),
                Some(Err(cause)) => faults.add(Fault::new(line, cause)),
                None => {}
            },
            [b'#' | b'+' | b'%' | b'/' | b'V' | b'E', ..] => {}
            other if is_blank(other) => {}
            _ => {
                // It may have been a date, and the positions after it would then take the date before.
                time = None;
                faults.add(Fault::new(line, "this is no SP3 record; lines are left out up to the next epoch"));
            }
        }
    }
    Ok((text(field(first, 1, 1)), Content::PreciseOrbits { samples, frame: text(field(first, 46, 5)) }))
}

/// None for a position that is marked as unknown or as manoeuvring, or that is no navigation satellite's.
fn sample(line: &[u8], time: GpsTime) -> Result<Option<OrbitSample>, &'static str> {
    let [x, y, z] = [4, 18, 32].map(|start| number(field(line, start, 14)).filter(|_| line.len() >= 46));
    let (Some(x), Some(y), Some(z), Some(clock)) = (x, y, z, number_or_zero(field(line, 46, 14))) else {
        return Err("a field is not a number in its columns, so this position is left out");
    };
    let position = Ecef::new(x, y, z) * 1000.0;
    let clock = (line.len() >= 60 && clock != 0.0 && clock.abs() < 999_999.0).then_some(clock * 1e-6);
    let usable = (1e7..1e8).contains(&position.norm()) && field(line, 78, 1) != b"M";
    let satellite = Satellite::parse(field(line, 1, 3)).filter(|_| usable);
    Ok(satellite.map(|satellite| OrbitSample { satellite, time, position, clock }))
}

#[cfg(test)]
mod tests {
    use super::super::parse;
    use super::*;

    #[test]
    fn kilometres_become_metres_and_unknown_values_stay_unknown() {
        let text = "#cP2020  6 25  0  0  0.00000000       1 ORBIT IGS14 HLM  IGS
*  2020  6 25  0  0  0.00000000
PG01  10000.000001 -20000.000000  14000.000000    100.500000
PG02      0.000000      0.000000      0.000000 999999.999999
PG03  10000.000000 -20000.000000  14000.000000 999999.999999
PG04  10000.000000 -20000.000000  1400";
        let file = parse("igs".as_ref(), text.as_bytes()).unwrap();
        let Content::PreciseOrbits { samples, frame } = file.content else { panic!() };
        assert_eq!((samples.len(), frame.as_str(), file.rejected[0].line), (2, "IGS14", Some(6)));
        assert!((samples[0].position.x - 10_000_000.001).abs() < 1e-6);
        assert_eq!((samples[0].clock, samples[1].clock), (Some(100.5 * 1e-6), None));
    }
}
