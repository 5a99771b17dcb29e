//! One sheet of a workbook as tab-separated text, with a line for each row, so that it is read like any other list.

use std::fmt::{Display, Write};
use std::io::{self, Cursor, Read};
use std::path::Path;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};

use super::cell::name;
use super::cell::number::Evidence;
use super::layout::AS_TOLD;
use super::{DecimalMark, Layout, ReadOptions, guarded, sample};
use crate::source::limits;
use crate::{Error, Result};

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";
/// Stands for the decimal mark of numeric cells until that of the text cells is known.
const MARK: &str = "\u{1}";
/// Excel's own limit.
const ROWS: u32 = 1 << 20;

pub(super) fn starts(magic: &[u8]) -> bool {
    magic.starts_with(ZIP) || magic.starts_with(COMPOUND_FILE)
}

/// The sheet that was asked for, or else the first with a known header, or else the fullest.
/// `stored` is the size of the file, which may be packed further.
pub(super) fn sheet(
    file: &Path,
    bytes: &[u8],
    stored: u64,
    options: &ReadOptions,
    layout: &mut Layout,
) -> Result<String> {
    let allowance = limits::workbook_allowance(stored);
    if bytes.starts_with(ZIP) && unpacks_to_more(bytes, allowance) {
        return Err(limits::expands_too_much(file).with_help("save the sheet as CSV"));
    }
    guarded(file, "workbook", || {
        let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
            Error::new(file, "this is no workbook that can be opened")
                .with_help("save the sheet again without a password, or as CSV")
        })?;
        if let Some(told) = &options.sheet {
            let names = book.sheet_names();
            let Some(name) = names.iter().find(|name| name.trim().to_lowercase() == told.trim().to_lowercase()) else {
                let help = format!("its sheets are {}", names.join(", "));
                return Err(Error::new(file, format!("there is no sheet \"{told}\"")).with_help(help));
            };
            layout.choose("sheet", name, AS_TOLD);
            return to_text(file, &mut book, name, allowance, options.decimal);
        }
        let shown = book.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
        let names: Vec<_> =
            shown.filter(|sheet| sheet.typ == SheetType::WorkSheet).map(|sheet| sheet.name.clone()).collect();
        let (mut best, mut lists) = (None::<(&String, String)>, Vec::new());
        let mut left = allowance;
        for name in &names {
            let text = to_text(file, &mut book, name, left, options.decimal)?;
            left = left.saturating_sub(text.len() as u64);
            let is_list = has_header(&text);
            if lists.is_empty() && (is_list || best.as_ref().is_none_or(|(_, best)| text.len() > best.len())) {
                best = Some((name, text));
            }
            lists.extend(is_list.then_some(&**name));
        }
        let (name, text) = best.ok_or_else(|| Error::new(file, "the workbook shows no sheet"))?;
        layout.choose("sheet", name, if lists.is_empty() { "the fullest" } else { "the first with a known header" });
        if lists.len() > 1 {
            layout.warn(format!("only sheet \"{name}\" is read, not {}; --sheet names another", lists[1..].join(", ")));
        }
        Ok(text)
    })
}

/// Unpacks every member of a ZIP file without keeping it, since the sizes that it states may be false.
fn unpacks_to_more(zip: &[u8], mut allowance: u64) -> bool {
    for start in memchr::memmem::find_iter(zip, ZIP) {
        let field =
            |at: usize| zip.get(start + at..start + at + 2).map_or(0, |n| usize::from(n[0]) | usize::from(n[1]) << 8);
        let member = zip.get(start + 30 + field(26) + field(28)..).unwrap_or_default();
        let mut unpacked = flate2::bufread::DeflateDecoder::new(member).take(allowance);
        // A member that is stored, or damaged, is for the workbook's reader to judge.
        io::copy(&mut unpacked, &mut io::sink()).ok();
        // Each member costs something, so that a file of nothing but signatures ends too.
        allowance = unpacked.limit().saturating_sub(1024);
        if allowance == 0 {
            return true;
        }
    }
    false
}

fn has_header(text: &str) -> bool {
    let known = |line: &str| name::count_known(&line.split('\t').collect::<Vec<_>>());
    text.lines().filter(|line| !line.is_empty()).take(30).any(|line| known(line) >= 2)
}

type Book<'a> = Sheets<Cursor<&'a [u8]>>;

fn to_text(file: &Path, book: &mut Book, name: &str, allowance: u64, told: Option<DecimalMark>) -> Result<String> {
    let damaged = |fault: &dyn Display| Error::new(file, format!("sheet \"{name}\" cannot be read ({fault})"));
    let mut sheet = SheetText { file, allowance, text: String::new(), at: (0, 0), evidence: Evidence::default() };
    // Cell by cell where the format allows: a range would be allocated for the whole rectangle.
    macro_rules! stream {
        ($book:expr) => {{
            let mut cells = $book.worksheet_cells_reader(name).map_err(|fault| damaged(&fault))?;
            while let Some(cell) = cells.next_cell().map_err(|fault| damaged(&fault))? {
                sheet.push(cell.get_position(), &cell.get_value().clone().into())?;
            }
        }};
    }
    match book {
        Sheets::Xlsx(book) => stream!(book),
        Sheets::Xlsb(book) => stream!(book),
        _ => {
            let range = book.worksheet_range(name).map_err(|fault| damaged(&fault))?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                sheet.push((top + row as u32, left + column as u32), value)?;
            }
        }
    }
    let mark = if told.or(sheet.evidence.mark()) == Some(DecimalMark::Comma) { "," } else { "." };
    Ok(sheet.text.replace(MARK, mark))
}

struct SheetText<'a> {
    file: &'a Path,
    allowance: u64,
    text: String,
    /// The row and the column at the end of `text`.
    at: (u32, u32),
    evidence: Evidence,
}

impl SheetText<'_> {
    fn push(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        if *value == Data::Empty {
            return Ok(());
        }
        let line = u64::from(row) + 1;
        if column as usize >= limits::COLUMNS {
            return Err(sample::too_many_columns(self.file, column as usize + 1).at_line(line));
        }
        if row >= ROWS || ((row, column) <= self.at && !self.text.is_empty()) {
            return Err(Error::new(self.file, "the workbook is damaged: a cell is out of place").at_line(line));
        }
        if self.text.len() as u64 > self.allowance {
            return Err(limits::expands_too_much(self.file).with_help("save the sheet as CSV"));
        }
        let tabs = if row == self.at.0 { column - self.at.1 } else { column };
        self.text.extend(std::iter::repeat_n('\n', (row - self.at.0) as usize));
        self.text.extend(std::iter::repeat_n('\t', tabs as usize));
        self.at = (row, column);
        let written = match value {
            Data::Float(number) => self.text.write_str(&number.to_string().replace('.', MARK)),
            Data::String(text) => {
                self.evidence.add(text.trim());
                let text = text.replace(char::is_control, " ");
                if text.contains('"') {
                    write!(self.text, "\"{}\"", text.replace('"', "\"\""))
                } else {
                    self.text.write_str(&text)
                }
            }
            // Spreadsheets have no angles, so surveyors keep degrees, minutes and seconds as hours.
            Data::DateTime(time) if time.is_duration() => {
                let micro = (time.as_f64().abs() * 86_400e6).round() as u64;
                let sign = if time.as_f64() < 0.0 { "-" } else { "" };
                let seconds = (micro % 60_000_000) as f64 / 1e6;
                write!(self.text, "{sign}{}:{:02}:{seconds:09.6}", micro / 3_600_000_000, micro / 60_000_000 % 60)
            }
            Data::DateTime(time) => {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                let (date, clock) =
                    (format!("{year:04}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
                match time.as_f64() {
                    ..1.0 => self.text.write_str(&clock),
                    days if days.fract() == 0.0 => self.text.write_str(&date),
                    _ => write!(self.text, "{date} {clock}"),
                }
            }
            other => self.text.write_str(&other.to_string().replace(char::is_control, " ")),
        };
        written.map_err(|fault| Error::new(self.file, fault))
    }
}
