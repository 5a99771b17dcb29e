//! Numbers at fixed places in a binary header, and the rows that follow it.

use std::path::Path;

use undula_geodesy::GridGeometry;

use super::content::count_nodes;
use crate::{Error, Result};

/// The order of a number's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Big,
    Little,
}

impl Order {
    pub(super) const BOTH: [Self; 2] = [Self::Big, Self::Little];

    /// Turns bytes in this order into big-endian ones, or back.
    #[inline]
    pub(super) fn big<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self == Self::Little {
            bytes.reverse();
        }
        bytes
    }
}

/// A header in one byte order. Each number is `None` where the file ends before it.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) order: Order,
}

impl<'a> Fields<'a> {
    /// The header in either byte order.
    pub(super) fn both(bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        Order::BOTH.into_iter().map(move |order| Self { bytes, order })
    }

    fn take<const N: usize>(self, at: usize) -> Option<[u8; N]> {
        Some(self.order.big(*self.bytes.get(at..)?.first_chunk()?))
    }

    pub(super) fn i16(self, at: usize) -> Option<i16> {
        self.take(at).map(i16::from_be_bytes)
    }

    pub(super) fn i32(self, at: usize) -> Option<i32> {
        self.take(at).map(i32::from_be_bytes)
    }

    pub(super) fn f64(self, at: usize) -> Option<f64> {
        self.take(at).map(f64::from_be_bytes)
    }

    /// The 40 bytes that GTX and NGS files share: south, west, the two steps, rows and columns.
    ///
    /// These formats have no signature, so only numbers that could describe a grid on the earth count as one.
    pub(super) fn corner_and_steps(self, at: usize) -> Option<GridGeometry> {
        let count = |offset| usize::try_from(self.i32(at + offset)?).ok().filter(|&count| count > 0);
        let step = |offset| self.f64(at + offset).filter(|step| (1e-7..=180.0).contains(step));
        Some(GridGeometry {
            south: self.f64(at).filter(|south| south.abs() <= 100.0)?,
            west: self.f64(at + 8).filter(|west| west.abs() <= 400.0)?,
            latitude_step: step(16)?,
            longitude_step: step(24)?,
            rows: count(32)?,
            columns: count(36)?,
        })
    }
}

/// Where the rows lie in a file.
#[derive(Clone, Copy, Default)]
pub(super) struct Layout {
    /// Bytes before the first row.
    pub(super) header: usize,
    /// Bytes before and after the values of each row.
    pub(super) before_row: usize,
    pub(super) after_row: usize,
}

impl Layout {
    /// Rows with nothing between them.
    pub(super) fn after(header: usize) -> Self {
        Self { header, ..Self::default() }
    }

    /// The length of a file of this shape with `size` bytes to a node.
    pub(super) fn file_bytes(self, geometry: &GridGeometry, size: usize) -> u128 {
        let row = (self.before_row + self.after_row) as u128 + geometry.columns as u128 * size as u128;
        self.header as u128 + geometry.rows as u128 * row
    }

    /// Every node in the file's order. The file's length must agree with its header before anything is allocated.
    pub(super) fn read<const N: usize>(
        self,
        file: &Path,
        Fields { bytes, order }: Fields,
        geometry: &GridGeometry,
        from_big_endian: impl Fn([u8; N]) -> f32,
    ) -> Result<Vec<f32>> {
        let nodes = count_nodes(file, geometry)?;
        let (expected, found) = (self.file_bytes(geometry, N), bytes.len() as u128);
        let row_bytes = self.before_row + geometry.columns * N + self.after_row;
        // Less than a row too much is padding. More means that the header does not describe the nodes.
        if found < expected || found >= expected + row_bytes as u128 {
            let GridGeometry { rows, columns, .. } = geometry;
            let cause = format!("{rows} rows of {columns} nodes take {expected} bytes, but the file has {found}");
            let fault = if found < expected { "was cut short" } else { "or its header is damaged" };
            return Err(Error::new(file, cause).with_help(format!("the file {fault}: fetch it again")));
        }
        let mut values = Vec::with_capacity(nodes);
        for row in bytes[self.header..].chunks_exact(row_bytes) {
            let row = row[self.before_row..row_bytes - self.after_row].as_chunks().0;
            values.extend(row.iter().map(|&node| from_big_endian(order.big(node))));
        }
        Ok(values)
    }
}

/// For a header that was recognised and then does not hold.
pub(super) fn damaged_header(file: &Path) -> Error {
    Error::new(file, "its header is damaged or cut short").with_help("fetch the file again")
}
