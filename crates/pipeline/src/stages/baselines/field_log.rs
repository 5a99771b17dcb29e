//! The field log: what the surveyor wrote down, which overrides what the files' headers say.

use std::path::{Path, PathBuf};

use undula_baseline::occupation::{Equipment, TALLEST};
use undula_export::finding::{Code, Finding};
use undula_geodesy::gnss::{AntennaType, GpsTime, Span, slant_to_vertical};
use undula_geodesy::network::Timestamp;
use undula_geodesy::station_id::canonical;
use undula_ingest::table::{BadRows, Column, Columns, Layout};

use super::input_file::{stem, without_compression};
use crate::error::{Error, Result};
use crate::settings::Reading;
use undula_export::words::some_of;

const COLUMNS: [Column; 11] = [
    Column::text("file").or(&["file name", "rinex", "rinex file", "observation file"]).optional(),
    Column::text("marker").or(&["marker name"]).optional(),
    Column::text("start").or(&["start time", "time"]).optional(),
    Column::text("id").or(&["station", "station id", "point", "point id", "site", "name"]).optional(),
    Column::text("antenna").or(&["antenna type", "antenna model", "ant type"]).optional(),
    Column::length("antenna_height")
        .or(&["ant height", "vertical height", "arp height", "instrument height", "height", "hi"])
        .optional(),
    Column::length("slant_height").or(&["slant", "slope height"]).optional(),
    Column::text("height_type").or(&["height kind", "height method", "measurement", "method"]).optional(),
    Column::length("antenna_radius").or(&["radius"]).optional(),
    Column::length("antenna_diameter").or(&["diameter"]).optional(),
    Column::length("rim_offset").or(&["antenna offset", "vertical offset", "arp offset", "offset"]).optional(),
];

/// How far from an occupation a logged time may lie, in seconds. Logs are kept to the minute, by a wristwatch.
const TIME_SLACK: f64 = 120.0;

/// A file's name with up to so many wrong letters may still be meant.
const SLIPS_OF_THE_PEN: usize = 2;

/// One row.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    line: u64,
    /// In lower case, with forward slashes.
    file: Option<String>,
    marker: Option<String>,
    time: Option<GpsTime>,
    pub(super) id: Option<String>,
    pub(super) antenna: Option<AntennaType>,
    /// From the marker straight up to the antenna's reference point.
    pub(super) height: Option<f64>,
}

#[derive(Debug, Default)]
pub(super) struct FieldLog {
    path: PathBuf,
    entries: Vec<Entry>,
    used: Vec<bool>,
}

impl FieldLog {
    pub(super) fn read(path: &Path, reading: &Reading) -> Result<(Self, Layout)> {
        let mut columns = reading.open(path, None)?.columns(&COLUMNS, BadRows::Stop)?;
        let unused: Vec<_> = columns.layout.columns.iter().filter(|column| column.read_as.is_none()).collect();
        let has_heights = ["antenna_height", "slant_height"].iter().any(|name| columns.numbers(name).is_some());
        let is_length = |text: &str| {
            text.contains(['.', ',']) && text.replace(',', ".").parse().is_ok_and(|value: f64| value.abs() < TALLEST)
        };
        if let Some(column) = unused.iter().find(|column| !has_heights && is_length(&column.example)) {
            let error = undula_ingest::Error::new(path, "this column is unknown, and could hold antenna heights");
            let help = "name it antenna_height or slant_height, or remove it";
            return Err(error.in_column(&column.name).with_help(help).into());
        }
        if !unused.is_empty() {
            let names = some_of(&unused.iter().map(|column| &column.name).collect::<Vec<_>>());
            columns.layout.warnings.push(format!("{}: these columns are not used: {names}", path.display()));
        }
        let entries = (0..columns.len()).map(|row| entry(&columns, row)).collect::<Result<Vec<_>>>()?;
        Ok((Self { path: path.to_owned(), used: vec![false; entries.len()], entries }, columns.layout))
    }

    pub(super) fn ids(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.entries.iter().filter_map(|entry| entry.id.as_deref())
    }

    /// The row that says most about which occupation it means. `id` is the station's, were there no log.
    ///
    /// `spans` are the occupation's, and that of the whole which gaps have cut it from.
    pub(super) fn find(&mut self, path: &Path, marker: &str, spans: [Span; 2], id: &str) -> Result<Option<&Entry>> {
        let whole = format!("/{}", path.to_string_lossy().to_lowercase().replace('\\', "/"));
        let (whole, stem) = (without_compression(&whole), stem(path).to_lowercase());
        let (marker, id) = (canonical(marker), canonical(id));
        let closeness = |entry: &Entry| {
            let by_id = entry.id.as_ref().filter(|_| entry.file.is_none() && entry.marker.is_none());
            let tests = [
                (4, entry.time.map(|time| spans[1].widened(TIME_SLACK).contains(time))),
                (
                    2,
                    entry
                        .file
                        .as_ref()
                        .map(|file| *file == stem || whole.strip_suffix(file).is_some_and(|rest| rest.ends_with('/'))),
                ),
                (1, entry.marker.as_ref().map(|own| *own == marker)),
                (0, by_id.map(|own| canonical(own) == id)),
            ];
            tests
                .into_iter()
                .try_fold(0, |sum, (worth, test)| test.map_or(Some(sum), |holds| holds.then_some(sum + worth)))
        };
        // Of two logged times, one within the occupation is its own, and of those the one nearer its start.
        let lag = |entry: &Entry| {
            entry.time.map(|time| (!spans[0].widened(TIME_SLACK).contains(time), (time - spans[0].start).abs() as i64))
        };
        let rank = |(row, entry)| Some(((-closeness(entry)?, lag(entry)), row));
        let mut found: Vec<_> = self.entries.iter().enumerate().filter_map(rank).collect();
        found.sort_unstable();
        match found[..] {
            [] => Ok(None),
            [(best, first), (next, second), ..] if best == next => {
                let cause = format!("this row and line {} both describe {}", self.entries[first].line, path.display());
                let error = undula_ingest::Error::new(&self.path, cause).at_line(self.entries[second].line);
                Err(error.with_help("remove one, or tell them apart by a file, marker or start column").into())
            }
            [(_, row), ..] => {
                self.used[row] = true;
                Ok(Some(&self.entries[row]))
            }
        }
    }

    /// Whether a row that matches nothing may be meant for an occupation, and would change its antenna or height.
    ///
    /// It may if it has the occupation's id, or nearly its file's name, and gives what no other row gave.
    pub(super) fn has_stray_row_for(&self, path: &Path, station: &str, equipment: &Equipment) -> bool {
        let mut strays = self.entries.iter().zip(&self.used).filter_map(|(entry, used)| (!used).then_some(entry));
        strays.any(|entry| {
            let other_height =
                entry.height.is_some_and(|up| !equipment.is_height_logged && up != equipment.eccentricity.up);
            let other_type =
                entry.antenna.as_ref().is_some_and(|one| !equipment.is_type_logged && *one != equipment.antenna);
            let has_id = [&entry.id, &entry.marker].into_iter().flatten().any(|id| canonical(id) == canonical(station));
            let is_near = |file: &String| {
                strsim::damerau_levenshtein(&stem(Path::new(file)), &stem(path).to_lowercase()) <= SLIPS_OF_THE_PEN
            };
            (other_height || other_type) && (has_id || entry.file.as_ref().is_some_and(is_near))
        })
    }

    /// A finding for each row that described no occupation.
    pub(super) fn unused(&self) -> impl Iterator<Item = Finding> {
        let unused = self.entries.iter().zip(&self.used).filter(|(_, used)| !**used);
        unused.map(|(entry, _)| {
            let message = format!("{}, line {}: this row matches no occupation", self.path.display(), entry.line);
            Finding::new(Code::OccupationDoubt, message).in_file(self.path.display()).at_line(entry.line)
        })
    }
}

fn entry(columns: &Columns, row: usize) -> Result<Entry> {
    let text = |name| columns.texts(name).map(|texts| texts.get(row)).filter(|text| !text.is_empty());
    let time = text("start").map(|text| text.parse::<Timestamp>().map_err(|cause| columns.error(row, "start", cause)));
    let entry = Entry {
        line: columns.line(row),
        file: text("file")
            .map(|file| without_compression(file).trim_start_matches("./").to_lowercase().replace('\\', "/")),
        marker: text("marker").map(canonical),
        time: time.transpose()?.map(GpsTime::from_utc),
        id: text("id").map(str::to_owned),
        antenna: text("antenna").map(AntennaType::new),
        height: height(columns, row, text("height_type"))?,
    };
    if entry.file.is_none() && entry.marker.is_none() && entry.id.is_none() {
        let error = columns.error(row, "file", "this row does not say which occupation it describes");
        return Err(error.with_help("give it a file, a marker or an id").into());
    }
    Ok(entry)
}

fn height(columns: &Columns, row: usize, kind: Option<&str>) -> Result<Option<f64>> {
    let number = |name| columns.numbers(name).map(|numbers| numbers[row]).filter(|number| !number.is_nan());
    let refuse = |name, cause: &str, help: &str| Error::from(columns.error(row, name, cause).with_help(help));
    let said_slant = match kind.map(str::to_lowercase).as_deref() {
        None | Some("vertical" | "arp" | "true" | "v") => false,
        Some("slant" | "slope" | "s") => true,
        Some(_) => return Err(refuse("height_type", "this kind of height is unknown", "write vertical or slant")),
    };
    let radius = number("antenna_radius").or(number("antenna_diameter").map(|diameter| diameter / 2.0));
    let (name, height) = match (number("antenna_height"), number("slant_height")) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => {
            return Err(refuse("slant_height", "the row has two heights", "keep the one that was taped"));
        }
        (Some(vertical), None) if !said_slant => ("antenna_height", vertical),
        (Some(slant), None) | (None, Some(slant)) => {
            let help =
                "give antenna_radius or antenna_diameter, and rim_offset: how far the reference point is below the rim";
            let vertical =
                radius.zip(number("rim_offset")).and_then(|(radius, offset)| slant_to_vertical(slant, radius, offset));
            (
                "slant_height",
                vertical.ok_or_else(|| refuse("slant_height", "this slant height cannot be reduced", help))?,
            )
        }
    };
    if height.abs() > TALLEST {
        let help = "give metres from the marker, or name the unit in the header";
        return Err(refuse(name, &format!("{height} m is no antenna's height"), help));
    }
    Ok(Some(height))
}
