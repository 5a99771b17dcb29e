//! The columns that say how far a row can be trusted. They are read, and still pass through.

use super::Binder;
use crate::table::cell::doubts::{self, Codes, Notation};
use crate::table::cell::name::Name;
use crate::table::cell::quoted;
use crate::table::cell::vocabulary::{self, Solution};
use crate::table::rows::Source;
use crate::table::rows::field::Reading;

/// What the fields of a position's doubts are called.
pub(crate) const FLAGS: &str = "flags";
pub(crate) const SOLUTION: &str = "solution_status";

/// Names under which numbers follow NMEA 0183.
const NMEA: &str = "fixquality gpsquality gnssquality ggaquality gpsqual gpsqualityindicator qualityindicator \
    gpsfixquality nmeaquality fixid esrignssfixtype";
/// Names that often say no more than 2D or 3D, whatever the ambiguities are.
const COARSE: &str = "fixtype fixmode gpsfix navmode";
/// Names that a solution's status may have, and much else too.
const VAGUE: &str = "status stat state quality mode statut estado statusz";

impl Binder<'_> {
    /// Adds the doubts about a position: Undula's flags, and the status of its solution.
    pub(crate) fn doubts(&mut self) {
        self.flags(FLAGS);
        self.solution_status();
    }

    /// Adds every column of this name as flags.
    pub(crate) fn flags(&mut self, name: &str) {
        let is_own = matches!(&self.table.source, Source::Parquet(rows) if rows.is_own);
        let notation = if is_own { Notation::OwnFlags } else { Notation::Flags };
        for column in self.find(|own| own.is(name)) {
            self.consult(self.field(name, column, Reading::Doubts(notation)));
        }
    }

    /// Takes the columns that speak most plainly of the solution, and names one that cannot be understood.
    fn solution_status(&mut self) {
        let is_named = |name: &Name| vocabulary::names_a_solution(&name.key) || is_among(NMEA, name);
        let (named, coarse) = (self.find(is_named), self.find(|name| is_among(COARSE, name)));
        let (coded, worded) = (self.find(|_| true), self.find(|_| true));
        let readable = |column: &usize| self.codes(*column).is_some() || !self.holds_numbers(*column);
        let tiers: [Vec<usize>; 4] = [
            named.iter().copied().filter(readable).collect(),
            coded.into_iter().filter(|&column| self.codes(column).is_some()).collect(),
            worded.into_iter().filter(|column| !coarse.contains(column) && self.holds_solutions(*column)).collect(),
            coarse.iter().copied().filter(readable).collect(),
        ];
        let Some(columns) = tiers.into_iter().find(|tier| !tier.is_empty()) else {
            for column in named.into_iter().chain(coarse) {
                self.layout.warn(format!(
                    "{} is not used, since makers number their solutions differently; name it \"gga_quality\" if 4 is \
                     fixed and 5 float, or write fixed, float and single",
                    quoted(self.label(column))
                ));
            }
            return;
        };
        for column in columns {
            self.consult(self.field(SOLUTION, column, Reading::Doubts(Notation::Solution(self.codes(column)))));
        }
    }

    /// The standard of a column's numbers, by its name and the company it keeps.
    fn codes(&self, column: usize) -> Option<Codes> {
        let name = &self.slots[column].name;
        let beside = |names: &str| self.slots.iter().any(|slot| is_among(names, &slot.name));
        let digits = || self.table.sample.mostly(column, |cell| doubts::code(cell).is_some());
        match &*name.key {
            "carrsoln" => Some(Codes::Ublox),
            "q" if beside("ns sdu sdz ratio") && digits() => Some(Codes::Rtklib),
            "quality" if beside("hdop") && digits() => Some(Codes::Nmea),
            _ => is_among(NMEA, name).then_some(Codes::Nmea),
        }
    }

    /// Whether a column shows by its cells that it holds solutions. Under any name, `single` alone does not.
    fn holds_solutions(&self, column: usize) -> bool {
        let (slot, sample) = (&self.slots[column], &self.table.sample);
        let cells = || sample.filled(column).take(200).map(doubts::solution);
        let is_vague = is_among(VAGUE, &slot.name);
        if !is_vague && (slot.told || slot.name.is_known() || slot.name.is(FLAGS) || self.holds_numbers(column)) {
            return false;
        }
        let is_plain = |said| matches!(said, Some(Solution::Float | Solution::Fixed | Solution::Fix));
        let most = 2 * cells().flatten().count() > cells().count();
        if is_vague { most || cells().any(is_plain) } else { most && cells().any(is_plain) }
    }
}

fn is_among(names: &str, name: &Name) -> bool {
    vocabulary::is_among(names, &name.key)
}
