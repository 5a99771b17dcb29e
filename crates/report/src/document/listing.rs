//! A table for the report. The page holds its first rows as HTML, and all of them as data.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::budget::Payload;
use super::pack::{fixed_point, pack, pack_indices};
use super::text::{Escaped, grouped, put, shortened};

/// Rows that show at once.
const PAGE_ROWS: usize = 12;
/// A table of up to this many rows shows whole.
const WHOLE_ROWS: usize = 25;
/// Letters in a cell. A line that was set aside may have a million.
const CELL_LETTERS: usize = 300;

/// Rows of text and numbers. Put the rows that matter most first: a table that must be thinned loses its last ones.
#[derive(Clone, Debug)]
pub(crate) struct Listing {
    pub(super) title: String,
    columns: Vec<Column>,
    /// Rows that stand out, and their CSS class.
    marked: Vec<bool>,
    mark: &'static str,
    /// The file that has every row, and how many those are.
    source: Option<(String, usize)>,
    note: String,
}

#[derive(Clone, Debug)]
struct Column {
    name: String,
    cells: Cells,
}

#[derive(Clone, Debug)]
enum Cells {
    Text(Vec<String>),
    Number { unit: &'static str, decimals: u8, units: Vec<Option<i64>>, bars: bool },
}

impl Listing {
    /// A table with no columns yet. A map finds the table by this title.
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            columns: Vec::new(),
            marked: Vec::new(),
            mark: "",
            source: None,
            note: String::new(),
        }
    }

    /// Adds a column of text, unless all its cells are empty.
    #[must_use]
    pub(crate) fn text(mut self, name: &str, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let cells: Vec<String> = cells.into_iter().map(|cell| shortened(cell.as_ref(), CELL_LETTERS).into()).collect();
        if cells.iter().any(|cell| !cell.is_empty()) {
            self.columns.push(Column { name: name.into(), cells: Cells::Text(cells) });
        }
        self
    }

    /// Adds a column of numbers, in which NaN is an empty cell, unless all its cells are empty.
    #[must_use]
    pub(crate) fn number(
        self,
        name: &str,
        unit: &'static str,
        decimals: u8,
        cells: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.numbers(name, unit, decimals, cells, false)
    }

    /// As [`Self::number`], with a bar in each cell for comparing them.
    #[must_use]
    pub(crate) fn bars(
        self,
        name: &str,
        unit: &'static str,
        decimals: u8,
        cells: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.numbers(name, unit, decimals, cells, true)
    }

    fn numbers(
        mut self,
        name: &str,
        unit: &'static str,
        decimals: u8,
        cells: impl IntoIterator<Item = f64>,
        bars: bool,
    ) -> Self {
        let units: Vec<_> = cells.into_iter().map(|cell| fixed_point(cell, decimals)).collect();
        if units.iter().any(Option::is_some) {
            self.columns.push(Column { name: name.into(), cells: Cells::Number { unit, decimals, units, bars } });
        }
        self
    }

    /// Marks the rows that are in doubt.
    #[must_use]
    pub(crate) fn marking(self, rows: impl IntoIterator<Item = bool>) -> Self {
        Self { marked: rows.into_iter().collect(), mark: "marked", ..self }
    }

    /// Makes some rows stand out without calling them doubtful. It replaces [`Self::marking`].
    #[must_use]
    pub(crate) fn highlighting(self, rows: impl IntoIterator<Item = bool>) -> Self {
        Self { mark: "highlighted", ..self.marking(rows) }
    }

    /// Names the file that has the whole table, and how many rows it has there.
    #[must_use]
    pub(crate) fn out_of(self, file: impl Into<String>, rows: usize) -> Self {
        Self { source: Some((file.into(), rows)), ..self }
    }

    /// Adds a sentence under the title, such as how the rows are ordered.
    #[must_use]
    pub(crate) fn noting(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    fn rows(&self, share: f64) -> usize {
        let length = |column: &Column| match &column.cells {
            Cells::Text(cells) => cells.len(),
            Cells::Number { units, .. } => units.len(),
        };
        let rows = self.columns.iter().map(length).min().unwrap_or(0);
        ((rows as f64 * share) as usize).max(rows.min(WHOLE_ROWS))
    }

    /// The table as HTML. `data` numbers its payload, of which `share` was kept.
    pub(super) fn put(&self, html: &mut String, data: usize, share: f64) {
        let rows = self.rows(share);
        let shown = page_rows(rows);
        put!(html, "<div class=listing data-listing={data}><div class=caption><h3>{}</h3>", Escaped(&self.title));
        put!(html, "<p>{}", Escaped(&self.note));
        let (file, all) = self.source.as_ref().map_or(("", self.rows(1.0)), |(file, rows)| (file, *rows));
        if rows < all {
            let rest = if file.is_empty() { String::new() } else { format!("; {file} has them all") };
            put!(html, " This page holds {} of {} rows{}.", grouped(rows), grouped(all), Escaped(&rest));
        }
        html.push_str("</p></div><div class=scroll><table><thead><tr>");
        for Column { name, cells } in &self.columns {
            match cells {
                Cells::Text(_) => put!(html, "<th scope=col>{}</th>", Escaped(name)),
                Cells::Number { unit, .. } => {
                    put!(html, "<th scope=col class=n>{} <small>{unit}</small></th>", Escaped(name))
                }
            }
        }
        html.push_str("</tr></thead><tbody>");
        for row in 0..shown {
            match self.marked.get(row) {
                Some(true) => put!(html, "<tr class={}>", self.mark),
                _ => html.push_str("<tr>"),
            }
            for column in &self.columns {
                match &column.cells {
                    Cells::Text(cells) => put!(html, "<td>{}</td>", Escaped(&cells[row])),
                    Cells::Number { decimals, units, .. } => {
                        put!(html, "<td class=n>{}</td>", decimal(units[row], *decimals))
                    }
                }
            }
            html.push_str("</tr>");
        }
        html.push_str("</tbody></table></div><div class=pager>");
        if shown < rows {
            put!(html, "Rows 1 to {shown} of {}", grouped(rows));
        }
        html.push_str("</div></div>");
    }
}

fn page_rows(rows: usize) -> usize {
    if rows <= WHOLE_ROWS { rows } else { PAGE_ROWS }
}

fn decimal(units: Option<i64>, decimals: u8) -> String {
    let text = |units| format!("{:.*}", usize::from(decimals), units as f64 / 10_f64.powi(decimals.into()));
    units.map(text).unwrap_or_default()
}

impl Payload for Listing {
    fn json(&self, share: f64) -> String {
        let rows = self.rows(share);
        let column = |Column { name, cells }: &Column| {
            let mut column = match cells {
                Cells::Text(cells) => text_column(&cells[..rows]),
                Cells::Number { unit, decimals, units, bars } => {
                    json!({ "unit": unit, "decimals": decimals, "bars": bars, "packed": pack(units[..rows].iter().copied()) })
                }
            };
            column["name"] = name.as_str().into();
            column
        };
        let marked = (0..rows).filter(|&row| self.marked.get(row) == Some(&true));
        let mut table =
            json!({ "title": self.title, "rows": rows, "page": page_rows(rows), "marked": pack_indices(marked) });
        table["mark"] = self.mark.into();
        table["columns"] = self.columns.iter().map(column).collect();
        table.to_string()
    }

    fn weight(&self) -> f64 {
        1.0
    }
}

/// A column with few different texts, such as a status, names each once.
fn text_column(cells: &[String]) -> Value {
    const MOST_LABELS: usize = 60;
    let (mut labels, mut codes) = (Vec::new(), HashMap::new());
    let coded = cells.iter().map(|cell| {
        let code = *codes.entry(cell).or_insert_with(|| {
            labels.push(cell);
            labels.len() - 1
        });
        (code < MOST_LABELS).then_some(code)
    });
    match coded.collect::<Option<Vec<usize>>>() {
        Some(codes) => json!({ "labels": labels, "packed": pack_indices(codes) }),
        None => json!({ "texts": cells }),
    }
}
