//! What one receiver records.

use std::io::{self, Write};

use rand::Rng;
use rand::rngs::StdRng;
use undula_geodesy::{Ecef, Ellipsoid, Geodetic, LocalFrame};

use super::sky::{self, Day, SATELLITES};
use super::{ANTENNA, PHASE_CENTRES, record};
use crate::numbers::{error, push_fixed};

const LIGHT: f64 = 299_792_458.0;
const FREQUENCIES: [f64; 2] = [1575.42e6, 1227.60e6];
const INTERVAL: usize = 30;
/// The sine of the lowest elevation that is tracked, about 7 degrees.
const HORIZON: f64 = 0.12;
/// Sigmas at the zenith, in metres.
const CODE_NOISE: f64 = 0.25;
const PHASE_NOISE: f64 = 0.001;
const MULTIPATH: f64 = 0.0012;
/// What is left of multipath after one interval: it lasts about five minutes.
const MULTIPATH_MEMORY: f64 = 0.9;
/// On L1 at the zenith, in metres.
const IONOSPHERE: f64 = 2.0;

/// One satellite on one frequency.
#[derive(Clone, Copy, Default)]
struct Channel {
    whole_cycles: f64,
    multipath: f64,
}

/// The first `minutes` of `day`.
pub(super) fn write(
    out: &mut Vec<u8>,
    id: &str,
    marker: Geodetic,
    day: Day,
    minutes: usize,
    mut rng: StdRng,
) -> io::Result<()> {
    let (on_mark, up) = (Ellipsoid::GRS80.to_ecef(marker), LocalFrame::at(marker.place()).up);
    let antenna_height = f64::from(rng.random_range(1200..1900)) / 1e3;
    // A header's position is metres off, as a real one is.
    let rough = on_mark + Ecef::from([(); 3].map(|()| error(&mut rng, 3.0)));
    header(out, id, rough, antenna_height, day)?;

    let antenna = on_mark + up * antenna_height;
    let zenith_delay = 2.31 * (-marker.height.0 / 8400.0).exp() + 0.1 * (-marker.height.0 / 2500.0).exp();
    let clock = rng.random_range(-1e-4..1e-4);
    let channel = |_| Channel { whole_cycles: f64::from(rng.random_range(-9999..9999)), multipath: 0.0 };
    let mut channels: Vec<_> = (0..2 * SATELLITES).map(channel).collect();
    let ([year, month, date], mut lines) = (day.date(), Vec::new());
    for second in (0..minutes * 60).step_by(INTERVAL) {
        let received = day.start() + second as f64 - clock;
        let mut visible = 0;
        for (satellite, channels) in channels.chunks_mut(2).enumerate() {
            let towards = |range: f64| sky::position(satellite, received - range / LIGHT, received) - antenna;
            let first = towards(2.3e7);
            let sine = first.dot(up) / first.norm();
            if sine < HORIZON {
                continue;
            }
            let troposphere = zenith_delay * 1.001 / (0.002_001 + sine * sine).sqrt();
            let common = towards(first.norm()).norm() + troposphere + LIGHT * (clock - sky::clock(satellite));
            let on_l1 = IONOSPHERE / (1.0 - 0.9 * (1.0 - sine * sine)).sqrt();
            write!(lines, "G{:02}", satellite + 1)?;
            for ((channel, frequency), phase_centre) in channels.iter_mut().zip(FREQUENCIES).zip(PHASE_CENTRES) {
                let (range, ionosphere) = (common - phase_centre * sine, on_l1 * (FREQUENCIES[0] / frequency).powi(2));
                let fresh = error(&mut rng, MULTIPATH * (1.0 - MULTIPATH_MEMORY.powi(2)).sqrt());
                channel.multipath = MULTIPATH_MEMORY * channel.multipath + fresh;
                let code = range + ionosphere + error(&mut rng, CODE_NOISE) / sine.sqrt();
                let phase = range - ionosphere + (channel.multipath + error(&mut rng, PHASE_NOISE)) / sine;
                for value in [code, phase * frequency / LIGHT + channel.whole_cycles] {
                    push_fixed(&mut lines, value, 3, 14);
                    lines.extend_from_slice(b" 7");
                }
            }
            lines.push(b'\n');
            visible += 1;
        }
        let (hour, minute, second) = (second / 3600, second / 60 % 60, second % 60);
        writeln!(out, "> {year} {month:02} {date:02} {hour:02} {minute:02} {second:2}.0000000  0{visible:3}")?;
        out.append(&mut lines);
    }
    Ok(())
}

fn header(out: &mut Vec<u8>, id: &str, Ecef { x, y, z }: Ecef, antenna_height: f64, day: Day) -> io::Result<()> {
    let [year, month, date] = day.date();
    record(out, "     3.04           OBSERVATION DATA    G: GPS", "RINEX VERSION / TYPE")?;
    record(out, "undula simulate", "PGM / RUN BY / DATE")?;
    record(out, "Simulated observations: nothing here was measured", "COMMENT")?;
    record(out, id, "MARKER NAME")?;
    record(out, "", "OBSERVER / AGENCY")?;
    record(out, &format!("{:20}SIMULATED", ""), "REC # / TYPE / VERS")?;
    record(out, &format!("{:20}{ANTENNA}", ""), "ANT # / TYPE")?;
    record(out, &format!("{x:14.4}{y:14.4}{z:14.4}"), "APPROX POSITION XYZ")?;
    record(out, &format!("{antenna_height:14.4}{0:14.4}{0:14.4}", 0.0), "ANTENNA: DELTA H/E/N")?;
    record(out, "G    4 C1C L1C C2W L2W", "SYS / # / OBS TYPES")?;
    record(out, &format!("{:10.3}", INTERVAL as f64), "INTERVAL")?;
    record(out, &format!("{year:6}{month:6}{date:6}     0     0    0.0000000     GPS"), "TIME OF FIRST OBS")?;
    record(out, "", "END OF HEADER")
}
