//! The solved lines as vectors, as a table of their quality, and in words.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use undula_baseline::{Doubt, Link, Quality, carry};
use undula_export::finding::{Code, Finding};
use undula_export::network::vectors_table;
use undula_export::record;
use undula_export::tables::{BASELINES, Baselines, Declared, Values, Vectors};
use undula_geodesy::doubt::Flag;
use undula_geodesy::gnss::System;
use undula_geodesy::network::{Epoch, KnownStation, Observations, Origin, Setups, Solution, Vector};
use undula_geodesy::{Ecef, Ellipsoid, Enu, LocalFrame};

use super::Solved;
use super::frames::Frames;
use super::setups::{Observed, after_noise};
use super::solver::Calibrated;
use super::sweep::{Harvest, Line};
use crate::error::Result;
use crate::run::Stage;
use crate::settings::file_name;
use undula_export::words::{count, grouped, some_of};

/// Lines that the summary lists one by one.
const LISTED: usize = 12;

/// A line as it is published.
struct Row<'a> {
    line: &'a Line,
    vector: Vector,
    sigmas: Enu,
    /// In the vector's order.
    files: [&'a str; 2],
}

/// Refers the lines to the known stations, writes them, and says what there is to say.
pub(super) fn publish(
    stage: &mut Stage,
    harvest: &Harvest,
    known: &[KnownStation],
    frames: &Frames,
    antex: Option<&Path>,
) -> Result<(Solved, record::Baselines)> {
    let links = harvest.lines.iter().map(|Line { stations: [from, to], baseline, .. }| Link { from, to, baseline });
    let epoch = harvest.lines.iter().map(|line| line.session).max().map_or(Epoch(2000.0), |last| last.to_utc().into());
    let places: BTreeMap<&str, Ecef> = known.iter().map(|one| (&*one.id, frames.among_orbits(one, epoch))).collect();
    let carried = carry(&links.collect::<Vec<_>>(), &places);
    for misplaced in &carried.misplaced {
        let origin = known.iter().find(|one| *one.id == *misplaced.station).map(|one| one.origin.clone());
        let message = format!(
            "the known position of {} is {:.0} m from where its receiver was, so its lines start from the receiver's \
             own position; check its coordinates and its id",
            misplaced.station, misplaced.metres
        );
        stage.report(
            Finding::new(Flag::SuspectControl, message).at(&origin.unwrap_or_default()).about([&misplaced.station]),
        );
    }
    if !known.is_empty() && !harvest.lines.is_empty() && !places.keys().any(|id| carried.positions.contains_key(*id)) {
        let observed: Vec<&String> = carried.positions.keys().collect();
        stage.report(Finding::new(
            Code::NoKnownStation,
            format!("no known station is among those observed ({}); a field log can give them ids", some_of(&observed)),
        ));
    }

    if let Some(frame) =
        frames.unrelated().filter(|_| harvest.lines.iter().any(|line| line.baseline.delta.norm() > 30e3))
    {
        let name = frame.name();
        stage.report(Finding::new(
            Code::UnrelatedVectors,
            format!("the vectors are in the ITRF, whose relation to {name} is unknown; that can turn them by 0.3 ppm"),
        ));
    }

    let (mut rows, vector_frame) = (Vec::new(), frames.of_vectors());
    let moved = after_noise(&harvest.lines.iter().map(observed).collect::<Vec<_>>());
    for ((line, referred), moved) in harvest.lines.iter().zip(&carried.vectors).zip(moved) {
        let ends = if referred.reversed { [1, 0] } else { [0, 1] };
        let ([from, to], files) =
            (ends.map(|end| line.stations[end].as_str()), ends.map(|end| line.files[end].as_str()));
        let mut vector = Vector::new(from, to, referred.delta, referred.covariance);
        (vector.session, vector.frame) = (Some(line.session.to_string().into()), vector_frame.clone());
        (vector.start, vector.end) = (Some(line.baseline.span.start.to_utc()), Some(line.baseline.span.end.to_utc()));
        (vector.solution, vector.origin) = (line.baseline.solution, Origin { file: files[1].into(), line: None });
        vector.flags = line.baseline.doubts.iter().map(|doubt| doubt.flag()).collect();
        vector.end_flags = ends.map(|end| line.end_flags[end] | moved[end]);
        let mut setups = [0, 1].map(|end| format!("{} since {}", line.stations[end], line.set_up[end]));
        setups.sort();
        vector.setups = Some(Setups { name: setups.join(", "), covariance: line.baseline.setup_covariance }.into());
        let frame = LocalFrame::at(Ellipsoid::GRS80.to_geodetic(carried.positions[to]).place());
        rows.push(Row { line, sigmas: vector.covariance.local_sigmas(&frame), vector, files });
    }
    rows.sort_by_cached_key(|row| (row.line.session, row.vector.from.clone(), row.vector.to.clone(), row.vector.start));

    let mut observations = Observations::default();
    rows.iter().for_each(|row| observations.vectors.push(row.vector.clone()));
    observations
        .approximate
        .extend(carried.positions.iter().map(|(id, &place)| KnownStation::fixed(id.as_str(), place)));
    stage.write(Vectors::FILE, |sink| vectors_table(&observations).write_parquet(sink))?;
    stage.write_table(&quality_table(&rows))?;
    warn_of_doubts(stage, &rows);
    warn_of_antennas(stage, harvest, antex);
    let record = summarise(stage, harvest, &rows, carried.positions.len());
    let receivers = if carried.misplaced.is_empty() { BTreeMap::new() } else { carried.positions };
    Ok((Solved { observations, receivers }, record))
}

fn observed(line: &Line) -> Observed<'_> {
    Observed {
        setups: [0, 1].map(|end| (line.stations[end].as_str(), line.set_up[end])),
        span: line.baseline.span,
        is_noisy: line.baseline.doubts.iter().any(|doubt| doubt.flag() == Flag::NoisyBaseline),
    }
}

fn systems(systems: impl IntoIterator<Item = System>) -> Vec<String> {
    systems.into_iter().map(|system| system.to_string()).collect()
}

fn quality_table(rows: &[Row]) -> Values<Baselines> {
    let vectors = || rows.iter().map(|row| &row.vector);
    let quality = || rows.iter().map(|row| &row.line.baseline.quality);
    let counts = |count: fn(&Quality) -> usize| quality().map(move |quality| count(quality) as i64);
    let doubts = |row: &Row| row.line.baseline.doubts.iter().map(Doubt::to_string).collect::<Vec<_>>().join("; ");
    Values::default()
        .text(BASELINES.from, vectors().map(|vector| &vector.from))
        .text(BASELINES.to, vectors().map(|vector| &vector.to))
        .optional_text(BASELINES.session, vectors().map(|vector| vector.session.as_ref()))
        .time(BASELINES.start, vectors().map(|vector| vector.start.map(|time| 1000 * time.0)))
        .number(BASELINES.duration, rows.iter().map(|row| row.line.baseline.span.seconds()))
        .number(BASELINES.length, vectors().map(|vector| vector.delta.norm()))
        .text(BASELINES.solution, vectors().map(|vector| vector.solution.as_str()))
        .number(BASELINES.sigma_east, rows.iter().map(|row| row.sigmas.east))
        .number(BASELINES.sigma_north, rows.iter().map(|row| row.sigmas.north))
        .number(BASELINES.sigma_up, rows.iter().map(|row| row.sigmas.up))
        .integer(BASELINES.epochs, counts(|quality| quality.epochs))
        .integer(BASELINES.satellites, counts(|quality| quality.satellites))
        .text(BASELINES.systems, quality().map(|quality| systems(quality.systems.iter().copied()).join(",")))
        .integer(BASELINES.frequencies, counts(|quality| quality.bands))
        .text(BASELINES.orbits, quality().map(|quality| if quality.precise_orbits { "precise" } else { "broadcast" }))
        .integer(BASELINES.slips, counts(|quality| quality.slips))
        .integer(BASELINES.ambiguities, counts(|quality| quality.ambiguities))
        .integer(BASELINES.fixed_ambiguities, counts(|quality| quality.fixed_ambiguities))
        .number(BASELINES.phase_rms, quality().map(|quality| quality.phase_rms))
        .number(BASELINES.noise_ratio, quality().map(|quality| quality.noise_ratio))
        .number(BASELINES.outlier_share, quality().map(|quality| quality.outlier_share))
        .text(BASELINES.doubts, rows.iter().map(doubts))
        .text(BASELINES.from_file, rows.iter().map(|row| file_name(Path::new(row.files[0]))))
        .text(BASELINES.to_file, rows.iter().map(|row| file_name(Path::new(row.files[1]))))
        .classes(BASELINES.flags, vectors().map(|vector| vector.flags | vector.end_flags[0] | vector.end_flags[1]))
}

fn warn_of_doubts(stage: &mut Stage, rows: &[Row]) {
    let mut doubted: BTreeMap<Doubt, Vec<&Row>> = BTreeMap::new();
    for row in rows {
        row.line.baseline.doubts.iter().for_each(|&doubt| doubted.entry(doubt).or_default().push(row));
    }
    for (doubt, rows) in doubted {
        let name = |row: &&Row| format!("{} to {} at {}", row.vector.from, row.vector.to, row.line.session);
        let lines: Vec<_> = rows.iter().map(name).collect();
        let message = format!("{doubt} ({}: {})", count(lines.len(), "line", "lines"), some_of(&lines));
        let ends = rows.iter().flat_map(|row| [&row.vector.from, &row.vector.to]);
        stage.report(Finding::new(doubt.flag(), message).at(&rows[0].vector.origin).about(ends));
    }
}

fn warn_of_antennas(stage: &mut Stage, harvest: &Harvest, antex: Option<&Path>) {
    let Some(antex) = antex.map(file_name) else {
        let message = "all antennas are unknown, so the heights have larger sigmas; give calibrations with --antex";
        return stage.report_all(harvest.lines.first().map(|_| Finding::new(Flag::UnknownAntenna, message)));
    };
    for ((calibrated, antenna), ids) in &harvest.doubtful_antennas {
        let stations = some_of(&ids.iter().collect::<Vec<_>>());
        let (code, trouble) = match calibrated {
            Calibrated::WithoutRadome => (
                Code::UncalibratedRadome,
                format!("{antex} has the antenna {antenna} at {stations} only without its radome"),
            ),
            _ if antenna.is_blank() => {
                (Flag::UnknownAntenna.into(), format!("the antenna at {stations} is unknown: no type is stated"))
            }
            _ => (Flag::UnknownAntenna.into(), format!("the antenna {antenna} at {stations} is unknown to {antex}")),
        };
        let message = format!("{trouble}, so the heights have larger sigmas; a field log can name the type");
        stage.report(Finding::new(code, message).about(ids));
    }
}

fn summarise(stage: &mut Stage, harvest: &Harvest, rows: &[Row], stations: usize) -> record::Baselines {
    let fixed = rows.iter().filter(|row| row.vector.solution == Solution::Fixed).count();
    let sessions = rows.iter().map(|row| row.line.session).collect::<BTreeSet<_>>().len();
    let used =
        systems(rows.iter().flat_map(|row| row.line.baseline.quality.systems.iter().copied()).collect::<BTreeSet<_>>());
    let notes = harvest.has_glonass.then_some("GLONASS was observed, and is not used");
    let record = record::Baselines {
        stations,
        sessions,
        lines: rows.len(),
        fixed,
        float: rows.len() - fixed,
        set_aside: harvest.failed,
        fixed_share: fixed as f64 / (rows.len() + harvest.failed).max(1) as f64,
        lines_solved: harvest.solved,
        lines_cached: harvest.cached,
        systems: used,
        notes: notes.into_iter().map(str::to_owned).collect(),
    };

    let mut text = format!(
        "Baselines: {} between {} in {}\n  {} fixed, {} float, {} set aside",
        count(record.lines, "vector", "vectors"),
        count(stations, "station", "stations"),
        count(sessions, "session", "sessions"),
        grouped(fixed),
        grouped(record.float),
        grouped(record.set_aside),
    );
    for Row { line, vector, sigmas, .. } in rows.iter().filter(|_| rows.len() <= LISTED) {
        let [east, north, up] = [sigmas.east, sigmas.north, sigmas.up].map(|sigma| 1000.0 * sigma);
        text += &format!(
            "\n  {} to {}: {:.4} m in {:.0} min, {}, sigmas {east:.1} east, {north:.1} north, {up:.1} mm up",
            vector.from,
            vector.to,
            vector.delta.norm(),
            line.baseline.span.seconds() / 60.0,
            vector.solution.as_str(),
        );
    }
    stage.say(record.notes.iter().fold(text, |text, note| format!("{text}\n  {note}")));
    record
}
