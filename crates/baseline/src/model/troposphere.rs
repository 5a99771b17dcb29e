//! The troposphere's delay without weather data: the mean atmosphere of RTCA DO-229 and Niell's (1996) mapping.

use std::f64::consts::TAU;

use undula_geodesy::Geodetic;
use undula_geodesy::gnss::GpsTime;

/// Values at latitudes 15, 30, 45, 60 and 75 degrees.
type ByLatitude = [f64; 5];

/// Pressure (hPa), temperature (K), vapour pressure (hPa), lapse rate (K/m) and the vapour's lapse rate.
const WEATHER_MEAN: [ByLatitude; 5] = [
    [1013.25, 1017.25, 1015.75, 1011.75, 1013.00],
    [299.65, 294.15, 283.15, 272.15, 263.65],
    [26.31, 21.79, 11.66, 6.78, 4.11],
    [6.30e-3, 6.05e-3, 5.58e-3, 5.39e-3, 4.53e-3],
    [2.77, 3.15, 2.57, 1.81, 1.55],
];
const WEATHER_SWING: [ByLatitude; 5] = [
    [0.0, -3.75, -2.25, -1.75, -0.50],
    [0.0, 7.0, 11.0, 15.0, 14.5],
    [0.0, 8.85, 7.24, 5.36, 3.39],
    [0.0, 0.25e-3, 0.32e-3, 0.81e-3, 0.62e-3],
    [0.0, 0.33, 0.46, 0.74, 0.30],
];
const DRY_MEAN: [ByLatitude; 3] = [
    [1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3],
    [2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3],
    [62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3],
];
const DRY_SWING: [ByLatitude; 3] = [
    [0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5],
    [0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5],
    [0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5],
];
const WET: [ByLatitude; 3] = [
    [5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4],
    [1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3],
    [4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2],
];
const PER_KILOMETRE: [f64; 3] = [2.53e-5, 5.49e-3, 1.14e-3];

/// The mean troposphere over one station on one day.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Troposphere {
    dry_zenith: f64,
    pub(crate) wet_zenith: f64,
    dry: [f64; 3],
    wet: [f64; 3],
    kilometres: f64,
}

impl Troposphere {
    pub(crate) fn at(position: Geodetic, time: GpsTime) -> Self {
        let place = (position.latitude.abs() / 15.0 - 1.0).clamp(0.0, 4.0);
        let row = (place as usize).min(3);
        let here = |values: &ByLatitude| values[row] + (values[row + 1] - values[row]) * (place - row as f64);
        let winter = (TAU * (time.days_since_j2000() - 27.0) / 365.25).cos() * 1f64.copysign(position.latitude);
        let [pressure, temperature, vapour, lapse, vapour_lapse] =
            std::array::from_fn(|i| here(&WEATHER_MEAN[i]) - winter * here(&WEATHER_SWING[i]));

        let height = position.height.0.clamp(-1000.0, 15_000.0);
        let (cooling, exponent) = (1.0 - lapse * height / temperature, 9.806_65 / (287.054 * lapse));
        let wet_at_sea = 0.382 * 287.054 / (9.784 * (vapour_lapse + 1.0) - lapse * 287.054) * vapour / temperature;
        Self {
            dry_zenith: 0.002_276_8 * pressure * cooling.powf(exponent),
            wet_zenith: wet_at_sea * cooling.powf((vapour_lapse + 1.0) * exponent - 1.0),
            dry: std::array::from_fn(|i| here(&DRY_MEAN[i]) - winter * here(&DRY_SWING[i])),
            wet: WET.each_ref().map(here),
            kilometres: height / 1000.0,
        }
    }

    /// The slant delay in metres, and the wet mapping function, for the sine of an elevation.
    pub(crate) fn slant(&self, sin: f64) -> (f64, f64) {
        let fraction = |[a, b, c]: [f64; 3]| {
            let continued = |s: f64| s + a * (s + c) / (s * (s + c) + b);
            continued(1.0) / continued(sin)
        };
        let dry = fraction(self.dry) + (1.0 / sin - fraction(PER_KILOMETRE)) * self.kilometres;
        let wet = fraction(self.wet);
        (self.dry_zenith * dry + self.wet_zenith * wet, wet)
    }
}

#[cfg(test)]
mod tests {
    use undula_geodesy::network::Timestamp;
    use undula_geodesy::{EllipsoidalHeight, LatLon};

    use super::*;

    #[test]
    fn the_delay_is_2_4_m_overhead_and_5_55_times_that_at_ten_degrees() {
        let spring = GpsTime::from_utc(Timestamp::from_date(2020, 4, 28).unwrap());
        let at = |height| Troposphere::at(LatLon::new(45.0, 0.0).at(EllipsoidalHeight(height)), spring);
        let (overhead, low) = (at(0.0).slant(1.0).0, at(0.0).slant(super::super::MASK).0);
        assert!((overhead - 2.44).abs() < 0.02 && (low / overhead - 5.555).abs() < 0.01, "{overhead} {low}");
        // The standard atmosphere has 898.7 hPa at 1,000 m.
        assert!((at(1000.0).dry_zenith / at(0.0).dry_zenith - 898.7 / 1013.25).abs() < 0.003);
    }
}
