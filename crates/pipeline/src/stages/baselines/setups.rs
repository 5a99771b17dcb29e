//! The lines that share a set-up with a noisy one.
//!
//! A line is noisy if an antenna moves during it. The lines that follow from that set-up are then quiet, and wrong by
//! the whole move, so they are doubted at that end.

use std::collections::BTreeMap;

use undula_geodesy::doubt::{Flag, Flags};
use undula_geodesy::gnss::{GpsTime, Span};

/// Seconds. A set-up that lasts longer than a day after the noise is a permanent one, which nobody touches.
const REACH: f64 = 86_400.0;
/// A quiet line clears a set-up if it spans this share of the noisy one.
const COVER: f64 = 0.9;

/// What matters here of one line.
pub(super) struct Observed<'a> {
    /// The station at each end, and when its antenna was set up.
    pub(super) setups: [(&'a str, GpsTime); 2],
    pub(super) span: Span,
    pub(super) is_noisy: bool,
}

impl Observed<'_> {
    fn is_piece_of(&self, other: &Self) -> bool {
        self.setups.iter().all(|setup| other.setups.contains(setup))
    }
}

/// The doubts at both ends of each line.
pub(super) fn after_noise(lines: &[Observed]) -> Vec<[Flags; 2]> {
    let mut at_setup = BTreeMap::<_, Vec<(usize, usize)>>::new();
    for (index, line) in lines.iter().enumerate() {
        (0..2).for_each(|end| at_setup.entry(line.setups[end]).or_default().push((index, end)));
    }
    let mut flags = vec![[Flags::NONE; 2]; lines.len()];
    for noisy in lines.iter().filter(|line| line.is_noisy) {
        for sharing in noisy.setups.map(|setup| &at_setup[&setup]) {
            let quiet = || sharing.iter().map(|&(index, _)| &lines[index]).filter(|line| !line.is_noisy);
            let covers = |line: &Observed| {
                line.span.overlap(noisy.span).is_some_and(|both| both.seconds() >= COVER * noisy.span.seconds())
            };
            // Pieces of one vector are compared when they are joined, so one from before would show a move.
            let would_show = |line: &Observed| line.is_piece_of(noisy) && line.span.start < noisy.span.start;
            let goes_on = quiet().any(|line| line.is_piece_of(noisy) && line.span.start > noisy.span.start);
            if quiet().any(|line| covers(line) || (goes_on && would_show(line))) {
                continue;
            }
            for &(index, end) in sharing {
                let line = &lines[index];
                let follows = line.span.end > noisy.span.start && line.span.start - noisy.span.end < REACH;
                flags[index][end] |= Flag::NoisyBaseline.when(follows && !line.is_noisy);
            }
        }
    }
    flags
}

#[cfg(test)]
mod tests {
    use undula_geodesy::network::Timestamp;

    use super::*;

    /// Lines such as `AB`, each an hour long from its given hour. Every station is set up once. The answer has, for
    /// each line, the ends that are doubted.
    fn doubted(lines: &[(&'static str, f64, bool)]) -> Vec<String> {
        let midnight = GpsTime::from_utc(Timestamp(1_700_000_000));
        let observed = |&(ends, hour, is_noisy): &(&'static str, f64, bool)| Observed {
            setups: [(&ends[..1], midnight), (&ends[1..], midnight)],
            span: Span { start: midnight + hour * 3600.0, end: midnight + (hour * 3600.0 + 3570.0) },
            is_noisy,
        };
        let flags = after_noise(&lines.iter().map(observed).collect::<Vec<_>>());
        let ends = |(line, flags): (&(&str, f64, bool), [Flags; 2])| {
            line.0.chars().zip(flags).filter(|(_, flags)| !flags.is_empty()).map(|(id, _)| id).collect()
        };
        lines.iter().zip(flags).map(ends).collect()
    }

    #[test]
    fn later_lines_from_the_set_up_of_a_noisy_line_are_doubted_and_earlier_ones_are_not() {
        let lines = [("AB", 0.0, false), ("AC", 1.0, true), ("DA", 2.0, false), ("AE", 30.0, false)];
        assert_eq!(doubted(&lines), ["", "", "A", ""]);
    }

    #[test]
    fn a_quiet_line_at_the_same_time_clears_its_set_up() {
        let lines = [("AB", 1.0, false), ("AC", 1.0, true), ("AD", 2.0, false), ("CD", 2.0, false)];
        assert_eq!(doubted(&lines), ["", "", "", "C"]);
    }

    #[test]
    fn pieces_from_before_and_after_the_noise_check_each_other() {
        assert_eq!(doubted(&[("AB", 0.0, false), ("AB", 1.0, true), ("AB", 2.0, false)]), ["", "", ""]);
        assert_eq!(doubted(&[("AB", 1.0, true), ("AB", 2.0, false)]), ["", "AB"]);
    }
}
