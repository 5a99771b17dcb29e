//! Pairs of points, for height differences.

use super::columns::{BadRows, Column};
use crate::Result;
use crate::table::{Layout, Table};

pub(super) const ENDS: [Column; 2] = [
    Column::text("from").or(&[
        "from id",
        "from point",
        "from station",
        "start",
        "station 1",
        "point 1",
        "id 1",
        "base",
    ]),
    Column::text("to").or(&["to id", "to point", "to station", "end", "station 2", "point 2", "id 2", "rover"]),
];

/// A list of pairs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pairs {
    /// In the order of the file.
    pub pairs: Vec<Pair>,
    /// How the list was read.
    pub layout: Layout,
}

/// The ids of two points.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pair {
    /// The point whose height is subtracted.
    pub from: String,
    /// The other point.
    pub to: String,
    /// Where the pair stood.
    pub line: u64,
}

impl Table {
    /// Reads the list as pairs. The first bad row is an error.
    pub fn pairs(self) -> Result<Pairs> {
        let columns = self.columns(&ENDS, BadRows::Stop)?;
        let pair =
            |row| Pair { from: columns.text(0, row).into(), to: columns.text(1, row).into(), line: columns.line(row) };
        let pairs = (0..columns.len()).map(pair).collect();
        Ok(Pairs { pairs, layout: Layout { content: "pairs".into(), ..columns.layout } })
    }
}
