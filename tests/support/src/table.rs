//! Tables read back without any of Undula's own readers.

use std::fs::File;
use std::path::Path;

use arrow::array::Array;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

/// Named columns of text, in which a null is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    columns: Vec<(String, Vec<String>)>,
}

impl Table {
    /// Reads a Parquet file, or a comma-separated file with a header and no quotes.
    pub fn read(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let file = File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        if path.extension().is_some_and(|extension| extension == "parquet") {
            Self::from_parquet(file)
        } else {
            Self::from_csv(&std::io::read_to_string(file).unwrap())
        }
    }

    fn from_parquet(file: File) -> Self {
        let reader = ParquetRecordBatchReaderBuilder::try_new(file).unwrap();
        let mut columns: Vec<_> = reader.schema().fields().iter().map(|f| (f.name().clone(), Vec::new())).collect();
        for batch in reader.build().unwrap() {
            for ((_, cells), array) in columns.iter_mut().zip(batch.unwrap().columns()) {
                let formatter = ArrayFormatter::try_new(array, &FormatOptions::default()).unwrap();
                cells.extend((0..array.len()).map(|row| formatter.value(row).to_string()));
            }
        }
        Self { columns }
    }

    fn from_csv(text: &str) -> Self {
        let mut lines = text.lines().filter(|line| !line.starts_with('#'));
        let mut columns: Vec<_> = lines.next().unwrap().split(',').map(|name| (name.to_owned(), Vec::new())).collect();
        for line in lines {
            columns.iter_mut().zip(line.split(',')).for_each(|((_, cells), cell)| cells.push(cell.to_owned()));
        }
        Self { columns }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns[0].1.len()
    }

    /// The column names, in order.
    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// One column as text.
    #[track_caller]
    pub fn text(&self, name: &str) -> &[String] {
        match self.columns.iter().find(|(known, _)| known == name) {
            Some((_, cells)) => cells,
            None => panic!("no column {name} among {:?}", self.names()),
        }
    }

    /// One column as numbers, in which a null is NaN.
    #[track_caller]
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        self.text(name).iter().map(|cell| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() }).collect()
    }

    /// Three columns of numbers, row by row.
    #[track_caller]
    pub fn triples(&self, names: [&str; 3]) -> Vec<[f64; 3]> {
        let [a, b, c] = names.map(|name| self.numbers(name));
        (0..self.rows()).map(|row| [a[row], b[row], c[row]]).collect()
    }

    /// The row that has this `id`.
    #[track_caller]
    pub fn row_of(&self, id: &str) -> usize {
        self.text("id").iter().position(|known| known == id).unwrap_or_else(|| panic!("no row has the id {id}"))
    }

    /// The table without one column, such as `run_id`.
    #[must_use]
    pub fn without(mut self, name: &str) -> Self {
        self.columns.retain(|(known, _)| known != name);
        self
    }
}
