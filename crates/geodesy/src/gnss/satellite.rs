//! Satellite systems, satellites and carrier frequencies.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::SPEED_OF_LIGHT;

/// A constellation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum System {
    /// The United States'.
    Gps,
    /// Europe's.
    Galileo,
    /// China's.
    BeiDou,
    /// Japan's.
    Qzss,
    /// Russia's.
    Glonass,
    /// India's.
    Navic,
    /// Geostationary augmentation satellites.
    Sbas,
}

impl System {
    /// Every system, in the order of their discriminants.
    pub const ALL: &[Self] =
        &[Self::Gps, Self::Galileo, Self::BeiDou, Self::Qzss, Self::Glonass, Self::Navic, Self::Sbas];

    /// The systems whose broadcast orbit is an [`Ephemeris`](super::Ephemeris), and whose satellites share frequencies.
    pub const MODELLED: &[Self] = &[Self::Gps, Self::Galileo, Self::BeiDou, Self::Qzss];

    /// The systems that baselines use: those, and GLONASS.
    pub const USED: &[Self] = &[Self::Gps, Self::Galileo, Self::BeiDou, Self::Qzss, Self::Glonass];

    /// The letter that RINEX, SP3 and ANTEX give it.
    pub const fn letter(self) -> u8 {
        b"GECJRIS"[self as usize]
    }

    /// From its letter. A blank is GPS, as in the older formats.
    pub fn from_letter(letter: u8) -> Option<Self> {
        let letter = if letter == b' ' { b'G' } else { letter };
        Self::ALL.iter().copied().find(|system| system.letter() == letter)
    }
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["GPS", "Galileo", "BeiDou", "QZSS", "GLONASS", "NavIC", "SBAS"][*self as usize])
    }
}

/// A satellite, as `G07` names one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Satellite {
    /// Its constellation.
    pub system: System,
    /// From 1 to 99.
    pub number: u8,
}

impl Satellite {
    /// From three characters: `G07`, `G 7` or `  7`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let &[letter, tens @ (b' ' | b'0'..=b'9'), units @ b'0'..=b'9'] = text else { return None };
        let number = (tens & 15) * 10 + (units & 15);
        System::from_letter(letter).filter(|_| number > 0).map(|system| Self { system, number })
    }

    /// Whether it is one of BeiDou's geostationary satellites, whose broadcast orbit has axes of its own.
    pub fn is_beidou_geostationary(self) -> bool {
        self.system == System::BeiDou && !(6..59).contains(&self.number)
    }
}

impl fmt::Display for Satellite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:02}", self.system.letter() as char, self.number)
    }
}

/// A carrier frequency. Systems that share a frequency share the band.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Band {
    /// 1575.42 MHz: L1, E1, B1C.
    L1,
    /// 1561.098 MHz: B1I.
    B1,
    /// 1227.6 MHz.
    L2,
    /// 1176.45 MHz: L5, E5a, B2a.
    L5,
    /// 1268.52 MHz.
    B3,
    /// 1207.14 MHz: E5b, B2I, B2b.
    E5b,
    /// 1191.795 MHz: E5a and E5b tracked as one.
    E5,
    /// 1278.75 MHz: E6, L6.
    E6,
    /// 1602 MHz: channel 0 of GLONASS's first band.
    G1,
    /// 1246 MHz: channel 0 of its second.
    G2,
}

impl Band {
    /// The band that RINEX 3.03 and ANTEX number so for one of [`System::USED`].
    pub fn from_number(system: System, number: u8) -> Option<Self> {
        use System::{BeiDou, Galileo, Glonass, Gps, Qzss};
        match (system, number) {
            (Gps | Galileo | BeiDou | Qzss, 1) => Some(Self::L1),
            (Gps | Qzss, 2) => Some(Self::L2),
            (BeiDou, 2) => Some(Self::B1),
            (Gps | Galileo | BeiDou | Qzss, 5) => Some(Self::L5),
            (Galileo | Qzss, 6) => Some(Self::E6),
            (BeiDou, 6) => Some(Self::B3),
            (Galileo | BeiDou, 7) => Some(Self::E5b),
            (Galileo | BeiDou, 8) => Some(Self::E5),
            (Glonass, 1) => Some(Self::G1),
            (Glonass, 2) => Some(Self::G2),
            _ => None,
        }
    }

    /// The frequency.
    pub const fn hertz(self) -> f64 {
        [1575.42e6, 1561.098e6, 1227.6e6, 1176.45e6, 1268.52e6, 1207.14e6, 1191.795e6, 1278.75e6, 1602e6, 1246e6]
            [self as usize]
    }

    /// In metres.
    pub const fn wavelength(self) -> f64 {
        SPEED_OF_LIGHT / self.hertz()
    }

    /// The ionosphere's delay on this band for each metre of it on L1.
    pub const fn ionosphere_factor(self) -> f64 {
        let ratio = Self::L1.hertz() / self.hertz();
        ratio * ratio
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_spellings_name_the_same_satellite() {
        for text in [b"G07", b"G 7", b"  7", b" 07"] {
            assert_eq!(Satellite::parse(text).unwrap().to_string(), "G07");
        }
        assert_eq!([b"G00", b"X07", b"G7 "].map(|text| Satellite::parse(text)), [None; 3]);
    }

    #[test]
    fn l1_and_l2_stand_as_77_to_60() {
        assert!((Band::L2.ionosphere_factor() - (77.0f64 / 60.0).powi(2)).abs() < 1e-14);
        assert!((Band::L1.wavelength() - 0.190_293_67).abs() < 1e-8);
    }
}
