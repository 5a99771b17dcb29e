//! `report.html`: what it says, and how it behaves in a browser.

#[cfg(unix)]
mod browser;
mod content;
#[cfg(unix)]
mod in_chromium;

use undula_test_support::Scratch;

const REPORT: &str = "out/report.html";

/// Ids that would run, load or hide something if they were taken for markup. No field needs quoting in CSV.
const HOSTILE: [&str; 4] =
    ["<img src=x onerror=alert(1)>", "</script><script>alert(2)</script>", "<!--<script>", "&lt;b&gt; ${alert`3`} ő"];

/// A made-up geoid near EGM96's 43 m, with ripples of 2 cm that no polynomial follows.
fn undulation(latitude: f64, longitude: f64) -> f64 {
    43.0 + 0.8 * (latitude - 47.0) - 0.5 * (longitude - 19.0) + 0.02 * (97.0 * latitude + 131.0 * longitude).sin()
}

/// A campaign of 49 marks and 40 points. The first ids are hostile, point P39 lies beyond the marks, and the last line of
/// the points is unusable.
fn campaign() -> Scratch {
    let id = |prefix: &str, index: usize| {
        HOSTILE.get(index).map_or(format!("{prefix}{index}"), |id| format!("{id}{prefix}"))
    };
    let mut control = String::from("id,latitude,longitude,ellipsoidal_height,sea_level_height\n");
    for index in 0..49 {
        let (latitude, longitude) = (47.0 + 0.1 * (index / 7) as f64, 19.0 + 0.1 * (index % 7) as f64);
        control +=
            &format!("{},{latitude},{longitude},200,{:.4}\n", id("M", index), 200.0 - undulation(latitude, longitude));
    }
    let mut points = String::from("id,latitude,longitude,ellipsoidal_height\n");
    for index in 0..40 {
        let latitude = if index == 39 { 47.9 } else { 47.05 + 0.01 * index as f64 };
        points += &format!("{},{latitude},{},{}\n", id("P", index), 19.05 + 0.1 * (index % 5) as f64, 100 + index);
    }
    points += "<i>bad</i>,47.2,<b>19</b>,100\n";
    let settings = "control = \"marks.csv\"\npoints = \"<u>points.csv\"\ntrend = \"plane\"\n";
    let scratch = Scratch::new();
    scratch.write("marks.csv", control).write("<u>points.csv", points).write("campaign.toml", settings);
    scratch
}

/// The campaign on its second night, when point P7 has risen by half a metre.
fn two_nights() -> Scratch {
    let scratch = campaign();
    scratch.undula(&["run", "campaign.toml"]).exits(3);
    scratch.write("<u>points.csv", scratch.text("<u>points.csv").replace(",107\n", ",107.5\n"));
    scratch.undula(&["run", "campaign.toml"]).exits(3);
    scratch
}
