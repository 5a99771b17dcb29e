//! The reader as a whole, on lists written out here.

mod containers;
mod doubts;
mod languages;
mod lines;
mod names;
mod properties;
mod rivals;
mod rows;

use std::path::Path;

use arrow::array::{Array, AsArray};
use clap::Parser;

use super::*;
use crate::Rejected;

/// Options from flags, as a user would give them. `|` separates them where a value holds a blank.
fn options(flags: &str) -> ReadOptions {
    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        options: ReadOptions,
    }
    let flags = flags.split(if flags.contains('|') { '|' } else { ' ' }).filter(|flag| !flag.is_empty());
    Flags::parse_from(std::iter::once("undula").chain(flags)).options
}

fn table(saved: impl AsRef<[u8]>, flags: &str) -> Result<Table> {
    Table::from_bytes(Path::new("lists/list.csv"), saved.as_ref(), &options(flags))
}

/// Everything that streaming a list gives.
#[derive(Debug, Default, PartialEq)]
struct Points {
    ids: Vec<String>,
    lines: Vec<u64>,
    coordinates: Vec<[f64; 3]>,
    sigmas: Vec<Option<f64>>,
    flags: Vec<String>,
    extra_names: Vec<String>,
    extra: Vec<Vec<String>>,
    rejected: Vec<Rejected>,
    layout: Layout,
}

fn stream(table: Table) -> Result<Points> {
    let (mut chunks, parser) = table.points()?;
    let mut all = Points::default();
    while let Some(chunk) = chunks.next_chunk()? {
        let batch = parser.parse(chunk)?;
        for row in 0..batch.ids.len() {
            all.ids.push(batch.ids.value(row).into());
            all.lines.push(batch.origin.line(row));
            all.coordinates.push(batch.coordinates.each_ref().map(|axis| axis[row]));
            all.sigmas.push(batch.sigma_ellipsoidal.as_ref().map(|sigmas| sigmas[row]).filter(|sigma| !sigma.is_nan()));
            let texts = batch.extra.iter().filter_map(|column| column.as_string_opt::<i32>());
            all.extra.push(texts.map(|column| column.value(row).into()).collect());
        }
        all.flags.extend(batch.flags.iter().map(ToString::to_string));
        all.rejected.extend(batch.rejected);
    }
    let extra_names = parser.extra_fields().iter().map(|field| field.name().clone()).collect();
    Ok(Points { layout: chunks.layout(), extra_names, ..all })
}

#[track_caller]
fn points(saved: impl AsRef<[u8]>, flags: &str) -> Points {
    table(saved, flags).and_then(stream).unwrap_or_else(|fault| panic!("{fault}"))
}

fn control(saved: impl AsRef<[u8]>, flags: &str) -> Result<Control> {
    table(saved, flags)?.control()
}

#[track_caller]
fn assert_says(said: impl ToString, phrases: &[&str]) {
    let said = said.to_string();
    phrases.iter().for_each(|phrase| assert!(said.contains(phrase), "\"{phrase}\" is not in: {said}"));
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, phrases: &[&str]) {
    assert_says(outcome.err().expect("it was read"), phrases);
}

#[track_caller]
fn assert_close(actual: [f64; 3], expected: [f64; 3]) {
    assert!(actual.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{actual:?} is not {expected:?}");
}

/// How many lines the reader accounts for, a header of one line included.
fn accounted(read: &Points) -> usize {
    1 + read.ids.len()
        + read.rejected.len()
        + read.layout.choice("other-lines").map_or(0, |count| count.parse().unwrap())
}
