//! What a cell says against its row: the kind of GNSS solution, or flags as Undula writes them.

use undula_geodesy::doubt::{Flag, Flags};

use super::is_missing;
use super::tokens::plain_words;
use super::vocabulary::{self, Solution};

/// How a column states its doubts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// Names of flags, in a file that Undula wrote.
    OwnFlags,
    /// Names of flags among whatever else a user keeps there.
    Flags,
    /// Words for the solution, or numbers of a known standard.
    Solution(Option<Codes>),
}

/// A standard that numbers the kinds of solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codes {
    /// The quality indicator of NMEA 0183's GGA sentence.
    Nmea,
    /// `Q` in RTKLIB and Emlid Studio.
    Rtklib,
    /// `carrSoln` in u-blox's NAV-PVT message.
    Ublox,
}

impl Notation {
    /// The doubts in a cell, and whether all of it was understood.
    pub(crate) fn read(self, cell: &str) -> (Flags, bool) {
        let Self::Solution(codes) = self else { return self.flags(cell) };
        let solution = match (codes, code(cell)) {
            (Some(codes), Some(code)) => codes.solution(code),
            (Some(Codes::Ublox), None) if cell.eq_ignore_ascii_case("none") => Some(Solution::Code),
            _ => solution(cell),
        };
        let flags = match solution {
            Some(Solution::Float) => Flag::FloatSolution.into(),
            Some(Solution::Code | Solution::Single | Solution::Negation) => Flag::CodeSolution.into(),
            Some(Solution::Fixed | Solution::Phase | Solution::Fix) | None => Flags::NONE,
        };
        (flags, solution.is_some() || is_missing(cell))
    }

    fn flags(self, cell: &str) -> (Flags, bool) {
        let names = cell.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|name| !name.is_empty());
        let named = names.map(|name| name.to_ascii_lowercase().parse::<Flags>());
        let (flags, strange) = named.fold((Flags::NONE, false), |(flags, strange), named| match named {
            Ok(flag) => (flags | flag, strange),
            Err(_) => (flags, true),
        });
        if self == Self::OwnFlags {
            return (flags, !strange);
        }
        // This is the one name that others use too.
        let flags = flags - Flag::NoData;
        (flags, !strange || flags.is_empty())
    }
}

impl Codes {
    fn solution(self, code: u8) -> Option<Solution> {
        match (self, code) {
            (Self::Nmea, 4) | (Self::Rtklib, 1) | (Self::Ublox, 2) => Some(Solution::Fixed),
            (Self::Nmea, 5) | (Self::Rtklib, 2) | (Self::Ublox, 1) => Some(Solution::Float),
            (Self::Nmea, 0..=3 | 6 | 8 | 9) | (Self::Rtklib, 0 | 3..=5 | 7) | (Self::Ublox, 0) => Some(Solution::Code),
            (Self::Rtklib, 6) => Some(Solution::Phase),
            _ => None,
        }
    }
}

/// A number of one digit, also as a spreadsheet saves it.
pub(crate) fn code(cell: &str) -> Option<u8> {
    match cell.as_bytes() {
        [digit @ b'0'..=b'9'] | [digit @ b'0'..=b'9', b'.' | b',', b'0'] => Some(digit - b'0'),
        _ => None,
    }
}

/// The kind of solution that some words name. Of several words the weightiest decides, as in `3D/DGNSS/FIXED`.
pub(crate) fn solution(cell: &str) -> Option<Solution> {
    let words = plain_words(cell);
    let mut said: Vec<_> = words.iter().filter_map(|word| vocabulary::solution(word)).collect();
    said.extend(vocabulary::solution(&words.concat()));
    said.sort_unstable();
    match said[..] {
        [Solution::Negation, Solution::Fixed, ..] => Some(Solution::Float),
        [Solution::Negation] => None,
        _ => said.first().copied(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_all(flags: impl Into<Flags> + Copy, cells: &str) {
        for cell in cells.split('|') {
            assert_eq!(Notation::Solution(None).read(cell), (flags.into(), true), "{cell}");
        }
    }

    #[test]
    fn each_makers_words_for_a_solution_are_known() {
        assert_all(
            Flags::NONE,
            "FIX|Fixed|RTK Fixed|RTKFIX|NetworkRTK|Fixed,Phase Diff|GNSS Phase measured RTK|3D/DGNSS/FIXED|NARROW_INT|\
             Single base RTK|Static|PPP|RTX|Fest|Fixe|Fija||n/a",
        );
        assert_all(
            Flag::FloatSolution,
            "FLOAT|RTK float|Float,Phase Diff|L1_FLOAT|FloatRTK|not fixed|Flottant|Flotante",
        );
        assert_all(
            Flag::CodeSolution,
            "SINGLE|Autonomous|Standalone|Stand-alone|DGPS|DGPS fix|RTK DGNSS|SBAS|WAAS|Code Diff|Navigated|3D fix|\
             GPS fix|No fix|PSRDIFF|Autonom|Autónoma",
        );
    }

    #[test]
    fn undulas_own_statuses_are_no_solutions() {
        for status in ["ok", "doubtful", "extrapolated", "no_model"] {
            assert_eq!(solution(status), None, "{status}");
        }
    }
}
