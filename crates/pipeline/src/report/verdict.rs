//! The top of the report: whether the run can be trusted, and the few numbers that say why.

use serde_json::Value;
use undula_export::report::{Figure, Level, Report};

use super::wording::{counted, items, length, plain, tally};
use crate::words::{count, grouped};

/// The report without its sections.
pub(super) fn report(record: &Value) -> Report {
    let problems: Vec<&str> = items(&record["problems"]).filter_map(Value::as_str).collect();
    let doubts = items(&record["warnings"]).filter_map(Value::as_str).filter(|warning| !problems.contains(warning));
    let findings = problems.iter().map(|text| (Level::Problem, *text)).chain(doubts.map(|text| (Level::Doubt, text)));
    let findings: Vec<_> = findings.map(|(level, text)| (level, text.to_owned())).collect();
    let level = findings.iter().map(|(level, _)| *level).max().unwrap_or(Level::Good);

    let sentences = [heights_sentence, model_sentence, network_sentence, baselines_sentence, datum_sentence];
    let mut headline: Vec<String> = sentences.iter().filter_map(|sentence| sentence(record)).take(2).collect();
    if !problems.is_empty() {
        let problems = count(problems.len(), "problem", "problems");
        headline.insert(0, format!("The run was published with {problems} (exit code 3)."));
    }
    let mut report = Report::new(title(record), level, headline.join(" "));
    report.findings = findings;
    report.byline = [
        plain(&record["run_id"]).map(|id| format!("Run {id}")),
        plain(&record["started"]).map(|time| time.replace('T', " ").replace('Z', " UTC")),
        plain(&record["undula_version"]).map(|version| format!("Undula {version}")),
    ]
    .into_iter()
    .flatten()
    .collect();
    let figures = [heights, sigmas, model, network, baselines, datum, moved, set_aside];
    report.figures = figures.iter().filter_map(|figure| figure(record)).collect();
    report
}

fn title(record: &Value) -> &'static str {
    match record["command"].as_str() {
        Some("fit") => "Geoid fit",
        Some("adjust") => "Network adjustment",
        Some("baselines") => "Baseline processing",
        Some("datum") => "Datum transformation",
        _ => "Campaign report",
    }
}

/// The points that are `ok`, and all of them, if there are any.
fn ok_points(record: &Value) -> Option<(usize, usize)> {
    Some((tally(&record["heights"]["status"]["ok"]), tally(&record["heights"]["points"]))).filter(|(_, all)| *all > 0)
}

fn heights_sentence(record: &Value) -> Option<String> {
    let (ok, all) = ok_points(record)?;
    let points = count(all, "point", "points");
    Some(match all - ok {
        0 => format!("Every height is ok ({points})."),
        1 if all == 1 => "The one point is not ok: see its flags.".to_owned(),
        others => format!("Of {points}, {} ok and {} not.", count(ok, "is", "are"), count(others, "is", "are")),
    })
}

fn model_sentence(record: &Value) -> Option<String> {
    let geoid = record.get("geoid")?;
    Some(match length(&geoid["cv_rms"]) {
        Some(rms) => format!("The geoid model predicts marks that it has not seen to {rms} RMS."),
        None if tally(&geoid["marks"]) == 0 => "No mark of this run checks the geoid model.".to_owned(),
        None => "Nothing checks the geoid model: it needs every one of its marks.".to_owned(),
    })
}

fn network_sentence(record: &Value) -> Option<String> {
    let network = record.get("network")?;
    let stations = count(tally(&network["stations"]), "station was", "stations were");
    let vectors = count(tally(&network["vectors"]), "vector", "vectors");
    Some(match tally(&network["rejected_vectors"]) {
        0 => format!("{stations} adjusted from {vectors}."),
        rejected => format!("{stations} adjusted from {vectors}, with {} rejected.", grouped(rejected)),
    })
}

fn baselines_sentence(record: &Value) -> Option<String> {
    Some(format!("The ambiguities are fixed on {} of the lines.", fixed_share(record)?))
}

fn datum_sentence(record: &Value) -> Option<String> {
    let (datum, points) = (record.get("datum")?, &record["datum"]["points"]);
    let [east, north, up] = ["rms_east", "rms_north", "rms_up"].map(|key| length(&datum[key]));
    Some(format!(
        "Seven parameters fit {} points to {} east, {} north and {} up, RMS.",
        counted(points)?,
        east?,
        north?,
        up?
    ))
}

/// Rounded down, so that 100 % means every line.
fn fixed_share(record: &Value) -> Option<String> {
    record["baselines"]["fixed_share"].as_f64().map(|share| format!("{} %", (share * 100.0 + 1e-9).floor()))
}

fn heights(record: &Value) -> Option<Figure> {
    let (ok, all) = ok_points(record)?;
    Some(Figure::new("Heights ok", grouped(ok), format!("of {}", count(all, "point", "points"))))
}

fn sigmas(record: &Value) -> Option<Figure> {
    let (least, most) = (length(&record["heights"]["sigma_min"])?, length(&record["heights"]["sigma_max"])?);
    Some(Figure::new("Largest sigma", most, format!("the least is {least}")))
}

fn model(record: &Value) -> Option<Figure> {
    let geoid = &record["geoid"];
    let marks = format!("{} of {} marks used", counted(&geoid["marks_used"])?, counted(&geoid["marks"])?);
    Some(Figure::new("Cross-validated RMS", length(&geoid["cv_rms"]).unwrap_or("unchecked".into()), marks))
}

fn network(record: &Value) -> Option<Figure> {
    let network = record.get("network")?;
    let factor = network["variance_factor"].as_f64().map_or("unchecked".into(), |factor| format!("{factor:.2}"));
    Some(Figure::new("Variance factor", factor, count(tally(&network["stations"]), "station", "stations")))
}

fn baselines(record: &Value) -> Option<Figure> {
    let lines = count(tally(&record["baselines"]["lines"]) + tally(&record["baselines"]["set_aside"]), "line", "lines");
    Some(Figure::new("Lines fixed", fixed_share(record)?, format!("of {lines}")))
}

fn datum(record: &Value) -> Option<Figure> {
    let datum = record.get("datum").filter(|datum| datum["sigma0_unit"] == "m" && record.get("geoid").is_none())?;
    Some(Figure::new(
        "Sigma of unit weight",
        length(&datum["sigma0"])?,
        format!("{} points", counted(&datum["points"])?),
    ))
}

fn moved(record: &Value) -> Option<Figure> {
    let changes = record.get("changes").filter(|changes| !changes["compared"].is_null())?;
    let others = format!("{} added, {} gone", counted(&changes["added"])?, counted(&changes["gone"])?);
    Some(Figure::new("Moved since last run", counted(&changes["moved"])?, others))
}

fn set_aside(record: &Value) -> Option<Figure> {
    Some(Figure::new("Unusable input", counted(&record["rejected"])?, "rows or files"))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_gravest_finding_sets_the_verdict_and_is_listed_once() {
        assert_eq!(report(&json!({})).level, Level::Good);
        assert_eq!(report(&json!({ "warnings": ["a"] })).level, Level::Doubt);
        let report = report(&json!({ "warnings": ["a", "b"], "problems": ["b"] }));
        assert_eq!(report.level, Level::Problem);
        assert_eq!(report.findings, [(Level::Problem, "b".into()), (Level::Doubt, "a".into())]);
    }

    #[test]
    fn a_model_without_redundancy_is_called_unchecked_and_not_exact() {
        let report = report(&json!({ "geoid": { "marks": 3, "marks_used": 3, "rms": null, "cv_rms": null } }));
        assert!(report.headline.starts_with("Nothing checks"));
        assert_eq!(report.figures[0].value, "unchecked");
    }

    #[test]
    fn one_float_line_in_a_thousand_is_not_all_fixed() {
        assert_eq!(fixed_share(&json!({ "baselines": { "fixed_share": 0.999 } })).unwrap(), "99 %");
    }
}
