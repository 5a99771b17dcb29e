//! Lists of vectors, known stations and velocities.

mod stations;
mod vectors;

use std::collections::HashMap;
use std::path::Path;

use undula_geodesy::network::{Epoch, Frame};

pub use self::stations::{read_known_stations, read_velocities};
pub use self::vectors::read_vectors;
use super::{Format, NetworkFile};
use crate::Result;
use crate::table::{Column, Columns, Texts, is_no_value};

const COVARIANCE_NAMES: [&str; 6] = ["cxx", "cxy", "cxz", "cyy", "cyz", "czz"];
const COVARIANCE: [Column; 6] = [
    Column::area("cxx").or(&["qxx", "cov xx", "var x", "sigma xx", "sxx"]),
    Column::area("cxy").or(&["cyx", "qxy", "cov xy", "sigma xy", "sxy"]),
    Column::area("cxz").or(&["czx", "qxz", "cov xz", "sigma xz", "sxz"]),
    Column::area("cyy").or(&["qyy", "cov yy", "var y", "sigma yy", "syy"]),
    Column::area("cyz").or(&["czy", "qyz", "cov yz", "sigma yz", "syz"]),
    Column::area("czz").or(&["qzz", "cov zz", "var z", "sigma zz", "szz"]),
];
const SIGMA_NAMES: [&str; 3] = ["sigma_x", "sigma_y", "sigma_z"];
const SIGMAS: [Column; 3] = [
    Column::length("sigma_x").or(&["sx", "sdx", "sigma dx", "std x"]),
    Column::length("sigma_y").or(&["sy", "sdy", "sigma dy", "std y"]),
    Column::length("sigma_z").or(&["sz", "sdz", "sigma dz", "std z"]),
];
const FRAME: Column = Column::text("frame").or(&["reference frame", "ref frame"]).optional();
const EPOCH: Column = Column::text("epoch").or(&["reference epoch", "ref epoch"]).optional();

fn list_file(file: &Path, columns: &Columns) -> NetworkFile {
    let mut read = NetworkFile::new(file, Format::List);
    read.rejected.clone_from(&columns.rejected);
    read.warnings.clone_from(&columns.layout.warnings);
    read.layout = Some(columns.layout.clone());
    read
}

/// Several columns of numbers that belong together.
struct Numbers<'a, const N: usize>([Option<&'a [f64]>; N]);

impl<'a, const N: usize> Numbers<'a, N> {
    fn of(columns: &'a Columns, names: [&str; N]) -> Self {
        Self(names.map(|name| columns.numbers(name)))
    }

    /// None if all are empty. One that is empty among others is NaN.
    fn get(&self, row: usize) -> Option<[f64; N]> {
        let values = self.0.map(|column| column.map_or(f64::NAN, |column| column[row]));
        values.iter().any(|value| !value.is_nan()).then_some(values)
    }
}

/// A column of text that may be absent.
struct Words<'a> {
    columns: &'a Columns,
    name: &'static str,
    texts: Option<&'a Texts>,
}

impl<'a> Words<'a> {
    fn of(columns: &'a Columns, name: &'static str) -> Self {
        Self { columns, name, texts: columns.texts(name) }
    }

    fn get(&self, row: usize) -> Option<&'a str> {
        self.texts.map(|texts| texts.get(row)).filter(|text| !text.is_empty())
    }

    fn parse<T: std::str::FromStr<Err: std::fmt::Display>>(&self, row: usize) -> Result<Option<T>> {
        self.get(row)
            .filter(|cell| !is_no_value(cell))
            .map(str::parse)
            .transpose()
            .map_err(|cause| self.columns.error(row, self.name, cause))
    }
}

/// The frame and the epoch of each row.
struct Frames<'a> {
    frames: Words<'a>,
    epochs: Words<'a>,
    known: HashMap<&'a str, Frame>,
}

impl<'a> Frames<'a> {
    fn of(columns: &'a Columns) -> Self {
        Self { frames: Words::of(columns, "frame"), epochs: Words::of(columns, "epoch"), known: HashMap::new() }
    }

    fn get(&mut self, row: usize) -> Result<(Option<Frame>, Option<Epoch>)> {
        let frame = self
            .frames
            .get(row)
            .filter(|name| !is_no_value(name))
            .map(|name| self.known.entry(name).or_insert_with(|| Frame::new(name)).clone());
        Ok((frame, self.epochs.parse(row)?))
    }
}
