//! What one stage knows reaches the heights that depend on it, and no others.

mod findings;
mod frames;
mod lines;
mod network;
mod references;
mod sound;

use undula_geodesy::{Ecef, Ellipsoid, EllipsoidalHeight, LatLon};
use undula_test_support::{Scratch, Table};

const NETWORK: &str = "vectors = 'vectors.csv'\ncontrol = 'control.csv'\npoints = 'points.csv'\ncrs = 'ETRF2000'\n";

/// A simulated network of 120 stations, of which every other is levelled, and 300 points surveyed apart from it.
struct Network {
    job: Scratch,
    truth: Table,
}

impl Network {
    fn new(seed: u32) -> Self {
        let (job, seed) = (Scratch::new(), seed.to_string());
        let sizes = ["--stations", "120", "--marks", "0", "--points", "300", "--extent", "60", "--seed", &seed];
        job.undula(&[&["simulate", "--out", "."], &sizes[..]].concat()).exits(0);
        let truth = job.table("truth.csv");
        let stations =
            truth.text("id").iter().zip(truth.text("sea_level_height")).filter(|(id, _)| id.starts_with('S'));
        let marks: String = stations.step_by(2).map(|(id, height)| format!("{id},{height},0.003\n")).collect();
        job.write("control.csv", format!("id,sea_level_height,sigma_sea_level\n{marks}"));
        let points = job.table("points.csv");
        let rows = points.text("id").iter().zip(points.triples(["latitude", "longitude", "ellipsoidal_height"]));
        let rows: String = rows.map(|(id, [a, b, c])| format!("{id},{a},{b},{c},0.012\n")).collect();
        job.write("points.csv", format!("id,latitude,longitude,ellipsoidal_height,sigma_ellipsoidal\n{rows}"));
        Self { job, truth }
    }

    /// `x,y,z` of a station, too high by so much.
    fn raised(&self, id: &str, metres: f64) -> String {
        let row = self.truth.row_of(id);
        let [latitude, longitude, height] = self.truth.triples(["latitude", "longitude", "ellipsoidal_height"])[row];
        let Ecef { x, y, z } =
            Ellipsoid::GRS80.to_ecef(LatLon::new(latitude, longitude).at(EllipsoidalHeight(height + metres)));
        format!("{x},{y},{z}")
    }

    /// Runs the campaign with `more` keys, and gives its heights.
    fn run(&self, more: &str) -> Table {
        self.job.write("campaign.toml", format!("{NETWORK}{more}")).undula(&["run", "campaign.toml"]).exits(0);
        self.job.table("out/heights.parquet")
    }

    /// The share of the heights that are `ok`, and yet over three sigmas from the truth.
    fn silently_wrong(&self, heights: &Table) -> f64 {
        let (found, sigmas) = (heights.numbers("sea_level_height"), heights.numbers("sigma"));
        let truth = self.truth.numbers("sea_level_height");
        let is_wrong =
            |row: usize| (found[row] - truth[self.truth.row_of(&heights.text("id")[row])]).abs() > 3.0 * sigmas[row];
        share(heights, |row| heights.text("status")[row] == "ok" && is_wrong(row))
    }
}

fn share(table: &Table, test: impl Fn(usize) -> bool) -> f64 {
    (0..table.rows()).filter(|&row| test(row)).count() as f64 / table.rows() as f64
}

/// A row's status and flags, as in `doubtful free_datum`.
fn verdict(table: &Table, id: &str) -> String {
    let row = table.row_of(id);
    format!("{} {}", table.text("status")[row], table.text("flags")[row]).trim().to_owned()
}

fn height(table: &Table, id: &str) -> f64 {
    table.numbers("sea_level_height")[table.row_of(id)]
}

/// The finding of the last run that has this code.
#[track_caller]
fn finding(job: &Scratch, code: &str) -> serde_json::Value {
    let findings = job.json("out/run.json")["findings"].take();
    let found = findings.as_array().unwrap().iter().find(|finding| finding["code"] == code);
    found.unwrap_or_else(|| panic!("no {code} among {findings:#}")).clone()
}
