//! The adjustment's paragraph of the summary, and its section of `run.json`.

use serde_json::json;
use undula_estimate::network::{Datum, Observation, Role, Variance};

use super::Adjusted;
use crate::run::Stage;
use crate::words::{count, grouped, metres, some_of};

fn describe(variance: Variance) -> String {
    let degrees = count(variance.degrees_of_freedom, "degree", "degrees");
    match variance.variance_factor {
        Some(factor) => format!("variance factor {factor:.3} on {degrees} of freedom"),
        None => "no degrees of freedom, so nothing is checked".to_owned(),
    }
}

/// The median and the largest.
fn spread(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let mut values: Vec<_> = values.collect();
    let (largest, middle) = (values.iter().copied().reduce(f64::max)?, values.len() / 2);
    Some([*values.select_nth_unstable_by(middle, f64::total_cmp).1, largest])
}

impl Adjusted<'_> {
    pub(super) fn summarise(&self, stage: &mut Stage) {
        let (adjustment, alignment) = (self.adjustment, self.alignment);
        let (stations, statistics) = (&adjustment.stations, &adjustment.statistics);
        let [fixed, weighted] =
            [Role::Fixed, Role::Weighted].map(|role| stations.iter().filter(|s| s.role == role).count());
        let rejected = adjustment.vectors.iter().filter(|vector| vector.rejected);
        let rejected: Vec<_> = rejected.map(|vector| self.name(Observation::Vector(vector.vector)).0).collect();
        let test = statistics.constrained.variance_factor.zip(statistics.variance_factor_bounds);
        let passed = test.map(|(factor, [low, high])| (low..=high).contains(&factor));
        let sigmas = if statistics.a_posteriori { "a posteriori" } else { "a priori" };
        let sigma_up = spread(stations.iter().filter(|s| s.role != Role::Fixed).map(|station| station.sigmas().up));
        let misclosures = |repeats: bool| {
            let loops = adjustment.loops.iter().filter(move |found| (found.vectors.len() == 2) == repeats);
            let sizes =
                loops.map(|found| found.misclosure).map(|m| (m.east * m.east + m.north * m.north + m.up * m.up).sqrt());
            (sizes.clone().count(), spread(sizes))
        };
        let (loops, repeats) = (misclosures(false), misclosures(true));

        let (all_stations, all_vectors) = (count(stations.len(), "station", "stations"), adjustment.vectors.len());
        let mut text = format!("Network: {all_stations}, {}", count(all_vectors, "vector", "vectors"));
        let mut line = |label: &str, value: String| text.push_str(&format!("\n  {label:<22} {value}"));
        let is_free = adjustment.datum != Datum::Known;
        line(
            "Datum",
            if is_free { "free".into() } else { format!("{} fixed, {} weighted", grouped(fixed), grouped(weighted)) },
        );
        let frame = alignment.frame.as_ref().map_or("unknown".to_owned(), ToString::to_string);
        line("Frame", alignment.epoch.map_or(frame.clone(), |epoch| format!("{frame} at {epoch}")));
        if let Some(to) = alignment.working_frame.as_ref().filter(|_| !alignment.transformed.is_empty()) {
            let counts: Vec<_> =
                alignment.transformed.iter().map(|(from, n)| format!("{} from {from}", grouped(*n))).collect();
            line("Transformed", format!("{} to {to}", counts.join(", ")));
        }
        let pieces: usize = self.joined.iter().map(|joined| joined.pieces).sum();
        if pieces > 0 {
            let wholes = count(self.joined.len(), "vector", "vectors");
            line("Joined", format!("{} pieces of unbroken occupations, into {wholes}", grouped(pieces)));
        }
        line(if is_free { "Free" } else { "Constrained" }, describe(statistics.constrained));
        if !is_free {
            line("Minimally constrained", describe(statistics.minimal));
        }
        if let Some((_, [low, high])) = test {
            let verdict = if passed == Some(true) { "passed" } else { "failed" };
            line("Test at 95 %", format!("{verdict}: the factor should be {low:.3} to {high:.3}"));
        }
        if let Some((horizontal, vertical)) =
            statistics.horizontal_variance_factor.zip(statistics.vertical_variance_factor)
        {
            line("Variance components", format!("horizontal {horizontal:.3}, vertical {vertical:.3}"));
        }
        match rejected.len() {
            _ if self.settings.no_rejection => line("Rejected", "none, as told".into()),
            0 => line("Rejected", "none".into()),
            n => {
                line("Rejected", format!("{}: {}", count(n, "vector", "vectors"), some_of(&rejected)));
                line("Before rejection", describe(statistics.initial));
            }
        }
        for (label, (found, sizes)) in [("Loop misclosures", loops), ("Repeated vectors", repeats)] {
            if let Some([median, largest]) = sizes {
                line(label, format!("{}, median {}, largest {}", grouped(found), metres(median), metres(largest)));
            }
        }
        if let Some([median, largest]) = sigma_up {
            line("Height sigmas", format!("{sigmas}, median {}, largest {}", metres(median), metres(largest)));
        }
        stage.say(text);

        let sizes = |(count, sizes): (usize, Option<[f64; 2]>)| json!({ "count": count, "median": sizes.map(|s| s[0]), "largest": sizes.map(|s| s[1]) });
        let suspects: Vec<_> = self.suspects().map(|known| &stations[known.station].id).collect();
        let record = json!({
            "stations": stations.len(),
            "vectors": all_vectors,
            "joined_pieces": pieces,
            "fixed_stations": fixed,
            "weighted_stations": weighted,
            "datum": if is_free { "free" } else if fixed > 0 { "fixed" } else { "weighted" },
            "frame": alignment.frame,
            "epoch": alignment.epoch,
            "transformed": alignment.transformed,
            "moved_to_epoch": alignment.propagated,
            "degrees_of_freedom": statistics.constrained.degrees_of_freedom,
            "variance_factor": statistics.constrained.variance_factor,
            "chi_square": statistics.constrained.chi_square,
            "variance_factor_bounds": statistics.variance_factor_bounds,
            "variance_test_passed": passed,
            "horizontal_variance_factor": statistics.horizontal_variance_factor,
            "vertical_variance_factor": statistics.vertical_variance_factor,
            "sigmas": sigmas,
            "minimally_constrained": statistics.minimal,
            "before_rejection": statistics.initial,
            "significance": statistics.significance,
            "critical_value": statistics.critical_value,
            "rejected_vectors": rejected.len(),
            "duplicate_vectors": adjustment.vectors.iter().filter(|vector| vector.duplicate_of.is_some()).count(),
            "unchecked_stations": self.flagged(|flags| flags.unchecked_station).len(),
            "suspect_stations": suspects,
            "cut_off_stations": adjustment.cut_off,
            "loops": sizes(loops),
            "repeats": sizes(repeats),
        });
        stage.record("network", &record);
    }
}
