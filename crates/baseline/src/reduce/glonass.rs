//! Each GLONASS satellite's own frequency.
//!
//! RINEX 2 observations and SP3 orbits do not state it, so it is taken from the measurements: the code and the phase
//! follow the same range, and their changes stand as the wavelength does.

use std::ops::Range;

use undula_geodesy::gnss::{Band, Column, Kind, System, Track};

use crate::numeric::median;

/// From one channel to the next, over the band's frequency: 562.5 kHz in 1602 MHz, and the same on the second band.
const SPACING: f64 = 0.5625 / 1602.0;

/// The channels that have been in use.
const CHANNELS: Range<f64> = -7.0..25.0;

/// A change of range over this many metres tells the channel, which makes 3.5 m of it, from the code's noise.
const TELLING: f64 = 10_000.0;

/// How many such changes are asked.
const VOTES: usize = 15;

/// The satellite's wavelengths over those of channel 0. None unless most changes agree on one channel.
pub(super) fn wavelength_factor(track: &Track, rows: Range<usize>) -> Option<f64> {
    let first = |kind| track.columns.iter().find(|column: &&Column| column.observable.kind == kind);
    let (code, phase) = (first(Kind::Code)?, first(Kind::Phase)?);
    let wavelength = Band::from_number(System::Glonass, phase.observable.band)?.wavelength();
    let pairs = rows.map(|row| (code.values[row], phase.values[row] * wavelength));
    let (mut last, mut votes) = (None, Vec::new());
    for (range, carrier) in pairs.filter(|(range, carrier)| (range + carrier).is_finite()) {
        let (last_range, last_carrier) = *last.get_or_insert((range, carrier));
        if (range - last_range).abs() > TELLING {
            votes.push(((carrier - last_carrier) / (range - last_range) - 1.0) / SPACING);
            last = Some((range, carrier));
        }
        if votes.len() == VOTES {
            break;
        }
    }
    let channel = median(&mut votes).map(f64::round).filter(|channel| CHANNELS.contains(channel))?;
    let agreeing = votes.iter().filter(|vote| (*vote - channel).abs() < 0.5).count();
    (agreeing >= 2 && 2 * agreeing > votes.len()).then(|| 1.0 / (1.0 + channel * SPACING))
}

#[cfg(test)]
mod tests {
    use undula_geodesy::gnss::{Observable, SPEED_OF_LIGHT, Satellite};

    use super::*;

    #[test]
    fn every_channel_is_found_through_noisy_code_and_a_slip() {
        for channel in -7..=6 {
            let wavelength = SPEED_OF_LIGHT / (1602e6 + 562_500.0 * f64::from(channel));
            let column = |kind, value: &dyn Fn(f64, f64) -> f64| Column {
                observable: Observable { kind, band: 1, mode: b'C' },
                values: (0..20).map(f64::from).map(|epoch| value(epoch, 2e7 + 7000.0 * epoch)).collect(),
                flags: vec![0; 20],
            };
            let columns = vec![
                column(Kind::Code, &|epoch, range| range + (7.0 * epoch).sin()),
                column(Kind::Phase, &|epoch, range| range / wavelength + if epoch > 8.0 { 5000.0 } else { 0.0 }),
            ];
            let track = Track { satellite: Satellite::parse(b"R01").unwrap(), epochs: (0..20).collect(), columns };
            assert!((wavelength_factor(&track, 0..20).unwrap() * Band::G1.wavelength() - wavelength).abs() < 1e-12);
        }
    }
}
