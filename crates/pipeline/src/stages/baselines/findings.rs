//! What there is to say of the solved lines and of the equipment at their ends.

use std::collections::{BTreeMap, BTreeSet};

use undula_baseline::Doubt;
use undula_baseline::occupation::Receivers;
use undula_export::finding::{Code, Finding};
use undula_export::words::{count, some_of};
use undula_geodesy::doubt::Flag;

use super::antennas::Calibrated;
use super::solved::Line;
use super::table::Row;

/// Loading differs by under a millimetre between the ends of a line shorter than this, in metres.
const SAME_LOADING: f64 = 10_000.0;

pub(super) fn of_doubts(rows: &[Row]) -> Vec<Finding> {
    let mut doubted: BTreeMap<Doubt, Vec<&Row>> = BTreeMap::new();
    for row in rows {
        row.line.doubts().into_iter().for_each(|doubt| doubted.entry(doubt).or_default().push(row));
    }
    let finding = |(doubt, rows): (Doubt, Vec<&Row>)| {
        let name = |row: &&Row| {
            let when = match row.line.baseline.movement.filter(|_| doubt == Doubt::Moved) {
                Some(moved) => {
                    let time =
                        moved.time.map_or("in a steady drift".to_owned(), |time| format!("near {}", time.floor(60)));
                    format!("by {:.0} mm {time}", 1000.0 * moved.shift.norm())
                }
                None => format!("at {}", row.line.session),
            };
            format!("{} to {} {when}", row.vector.from, row.vector.to)
        };
        let lines: Vec<_> = rows.iter().map(name).collect();
        let message = format!("{doubt} ({}: {})", count(lines.len(), "line", "lines"), some_of(&lines));
        let ends = rows.iter().flat_map(|row| [&row.vector.from, &row.vector.to]);
        Finding::new(doubt.flag(), message).at(&rows[0].vector.origin).about(ends)
    };
    doubted.into_iter().map(finding).collect()
}

fn ends(lines: &[Line]) -> impl Iterator<Item = (&Line, usize)> {
    lines.iter().flat_map(|line| [(line, 0), (line, 1)])
}

fn listed(ids: &BTreeSet<&str>) -> String {
    some_of(&ids.iter().collect::<Vec<_>>())
}

/// `antex` are the names of the files of calibrations.
pub(super) fn of_equipment(lines: &[Line], antex: &[String], receivers: &Receivers, has_blq: bool) -> Vec<Finding> {
    let mut findings = of_antennas(lines, antex);
    let with_offsets = |(line, end): &(&Line, usize)| {
        let names = line.receivers();
        !line.baseline.offsets.is_empty() && receivers.is_to_blame(names[*end], names[1 - end])
    };
    let stations: BTreeSet<_> = ends(lines).filter(with_offsets).map(|(line, end)| line.station(end)).collect();
    if !stations.is_empty() {
        let mended = count(lines.iter().filter(|line| !line.baseline.offsets.is_empty()).count(), "line", "lines");
        let message = format!(
            "some satellites' phase at {} is off by a half or a quarter of a cycle, which was mended on {mended}",
            listed(&stations)
        );
        findings.push(Finding::new(Code::PhaseOffsets, message).about(stations));
    }
    let lacks_loading =
        |(line, _): &(&Line, usize)| has_blq && !line.has_loading && line.baseline.delta.norm() > SAME_LOADING;
    let stations: BTreeSet<_> = ends(lines).filter(lacks_loading).map(|(line, end)| line.station(end)).collect();
    if !stations.is_empty() {
        let message =
            format!("lines at {} have no ocean loading, since the BLQ files lack one of their ends", listed(&stations));
        findings.push(Finding::new(Code::NoLoading, message).about(stations));
    }
    findings
}

fn of_antennas(lines: &[Line], antex: &[String]) -> Vec<Finding> {
    let mut doubtful: BTreeMap<_, BTreeSet<&str>> = BTreeMap::new();
    for (line, end) in
        ends(lines).filter(|(line, end)| matches!(line.antennas[*end], Calibrated::WithoutRadome(_) | Calibrated::No))
    {
        doubtful.entry((line.antennas[end], &line.ends[end].equipment.antenna)).or_default().insert(line.station(end));
    }
    if antex.is_empty() && !doubtful.is_empty() {
        let message = "all antennas are unknown, so the heights have larger sigmas; give calibrations with --antex";
        return vec![Finding::new(Flag::UnknownAntenna, message)];
    }
    let mut findings = Vec::new();
    for ((calibrated, antenna), ids) in doubtful {
        let (stations, unknown) = (listed(&ids), Code::from(Flag::UnknownAntenna));
        let (code, trouble) = match calibrated {
            Calibrated::WithoutRadome(file) => (
                Code::UncalibratedRadome,
                format!("{} has the antenna {antenna} at {stations} only without its radome", antex[file]),
            ),
            _ if antenna.is_blank() => (unknown, format!("the antenna at {stations} is unknown: no type is stated")),
            _ => (unknown, format!("the antenna {antenna} at {stations} is unknown to {}", some_of(antex))),
        };
        let message = format!("{trouble}, so the heights have larger sigmas; a field log can name the type");
        findings.push(Finding::new(code, message).about(ids));
    }
    findings
}
