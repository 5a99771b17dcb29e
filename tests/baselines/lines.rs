//! Solved lines, and the reference sets' expected ones.

use undula_geodesy::{Covariance, Ecef, Ellipsoid, Enu, LocalFrame};
use undula_test_support::{Finished, Scratch, Table, reference};

/// One row of `vectors.parquet`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) delta: Ecef,
    pub(crate) covariance: Covariance,
    pub(crate) fixed: bool,
}

pub(crate) fn lines(scratch: &Scratch) -> Vec<Line> {
    let table = scratch.table("out/vectors.parquet");
    let (deltas, terms) =
        (table.triples(["dx", "dy", "dz"]), ["cxx", "cxy", "cxz", "cyy", "cyz", "czz"].map(|name| table.numbers(name)));
    let line = |row: usize| Line {
        from: table.text("from")[row].clone(),
        to: table.text("to")[row].clone(),
        delta: deltas[row].into(),
        covariance: Covariance(terms.each_ref().map(|column| column[row])),
        fixed: table.text("solution")[row] == "fixed",
    };
    (0..table.rows()).map(line).collect()
}

pub(crate) fn frame_at(position: Ecef) -> LocalFrame {
    LocalFrame::at(Ellipsoid::GRS80.to_geodetic(position).place())
}

pub(crate) fn horizontal(error: Enu) -> f64 {
    error.east.hypot(error.north)
}

/// Whether an error is over both so many sigmas and so many metres on some local axis.
pub(crate) fn is_off(error: Ecef, covariance: Covariance, frame: &LocalFrame, sigmas: f64, metres: f64) -> bool {
    let is_off = |axis: Ecef| error.dot(axis).abs() > metres.max(sigmas * covariance.between(axis, axis).sqrt());
    [frame.east, frame.north, frame.up].into_iter().any(is_off)
}

/// A folder of the reference data.
#[derive(Clone, Copy)]
pub(crate) struct Set(pub(crate) &'static str);

impl Set {
    pub(crate) fn file(self, name: &str) -> String {
        reference(&format!("rinex/{}/{name}", self.0))
    }

    pub(crate) fn antex(self) -> String {
        let name = match self.0 {
            "wettzell-2m" => "igs20_wettzell_trim",
            "paris-net" => "paris-receivers",
            "netherlands-day" => "igs08_1719",
            _ => "igs05",
        };
        reference(&format!("rinex/antex/{name}.atx.gz"))
    }

    /// The fixed station's position.
    pub(crate) fn base(self) -> Ecef {
        Table::read(self.file("fixed.csv")).triples(["x", "y", "z"])[0].into()
    }

    pub(crate) fn frame(self) -> LocalFrame {
        frame_at(self.base())
    }

    /// Runs `undula baselines` with the set's antennas and fixed station.
    pub(crate) fn run(self, scratch: &Scratch, more: &[&str]) -> Finished {
        let (antex, fixed) = (self.antex(), self.file("fixed.csv"));
        scratch.undula(&[&["baselines", "--antex", &antex, "--fixed", &fixed, "--out", "out"], more].concat())
    }

    /// The lines of all its data, which must give exit code 0.
    pub(crate) fn solve(self, more: &[&str]) -> Vec<Line> {
        let scratch = Scratch::new();
        self.run(&scratch, &[&[self.file("data").as_str()], more].concat()).exits(0);
        lines(&scratch)
    }

    /// The true vector between two stations, in either direction.
    pub(crate) fn truth(self, from: &str, to: &str) -> Ecef {
        self.expected(["dx", "dy", "dz"], from, to)
    }

    pub(crate) fn rtklib(self, from: &str, to: &str) -> Ecef {
        self.expected(["rtklib_dx", "rtklib_dy", "rtklib_dz"], from, to)
    }

    /// Through the fixed station, where no row joins the two. A station's first four letters name it.
    fn expected(self, columns: [&str; 3], from: &str, to: &str) -> Ecef {
        let table = Table::read(self.file("expected.csv"));
        let mut offsets = vec![(table.text("from")[0].as_str(), Ecef::default())];
        let offset = |offsets: &[(&str, Ecef)], id: &str| offsets.iter().find(|known| known.0 == &id[..4]).unwrap().1;
        for (row, delta) in table.triples(columns).into_iter().enumerate() {
            offsets.push((&table.text("to")[row], offset(&offsets, &table.text("from")[row]) + delta.into()));
        }
        offset(&offsets, to) - offset(&offsets, from)
    }
}
