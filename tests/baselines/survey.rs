//! A small simulated session whose files a test can edit.

use std::collections::BTreeMap;

use undula_geodesy::{Ecef, Ellipsoid, EllipsoidalHeight, Enu, LatLon};
use undula_ingest::source;
use undula_test_support::{Finished, Scratch, Table};

use crate::lines::{Line, frame_at, lines};

/// Half an hour of `base.obs`, `rover.obs` and `other.obs` in the folder `data`, with orbits and antennas.
pub(crate) struct Survey {
    pub(crate) scratch: Scratch,
    /// The base's, the rover's and the other's.
    pub(crate) ids: [String; 3],
}

impl Survey {
    pub(crate) fn new() -> Self {
        let scratch = Scratch::new();
        scratch.undula(&["simulate", "--rinex", "3", "--hours", "0.5", "--points", "0", "--out", "made"]).exits(0);
        let base = scratch.table("made/fixed.csv").text("id")[0].clone();
        let mut files: Vec<_> =
            std::fs::read_dir(scratch.path("made/rinex")).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        let mut rovers = Vec::new();
        for file in files {
            let name = file.file_name().unwrap().to_str().unwrap();
            let plain = match &name[..4] {
                "BRDC" => "orbits.nav",
                _ if name.ends_with(".atx") => name,
                id if id == base => "base.obs",
                id => {
                    rovers.push(id.to_owned());
                    ["rover.obs", "other.obs"][rovers.len() - 1]
                }
            };
            scratch.write(&format!("data/{plain}"), source::read(&file).unwrap());
        }
        Self { scratch, ids: [base, rovers.remove(0), rovers.remove(0)] }
    }

    /// The same with the base and the rover alone.
    pub(crate) fn pair() -> Self {
        let survey = Self::new();
        survey.remove("other.obs");
        survey
    }

    pub(crate) fn remove(&self, file: &str) {
        std::fs::remove_file(self.scratch.path(&format!("data/{file}"))).unwrap();
    }

    pub(crate) fn edit(&self, file: &str, change: impl FnOnce(&str) -> String) {
        let file = format!("data/{file}");
        self.scratch.write(&file, change(&self.scratch.text(&file)));
    }

    /// Rewrites the first 60 columns of the header line with this label.
    pub(crate) fn set_header(&self, file: &str, label: &str, text: &str) {
        let line =
            |line: &str| if line.ends_with(label) { format!("{text:<60}{label}\n") } else { format!("{line}\n") };
        self.edit(file, |whole| whole.lines().map(line).collect());
    }

    /// Passes each satellite's C1, L1, C2 and L2 to `change`, with the epoch's number and the satellite's.
    pub(crate) fn edit_values(&self, file: &str, mut change: impl FnMut(usize, usize, &mut [f64; 4])) {
        let mut epochs = 0;
        let mut line = |line: &str| {
            epochs += usize::from(line.starts_with('>'));
            if epochs == 0 || line.starts_with('>') {
                return format!("{line}\n");
            }
            let mut values = [0, 1, 2, 3].map(|place| line[3 + 16 * place..][..14].trim().parse().unwrap());
            change(epochs - 1, line[1..3].parse().unwrap(), &mut values);
            format!("{}{}\n", &line[..3], values.map(|value| format!("{value:14.3}  ")).concat())
        };
        self.edit(file, |whole| whole.lines().map(&mut line).collect());
    }

    pub(crate) fn run(&self, more: &[&str]) -> Finished {
        self.scratch.undula(&[&["baselines", "data", "--fixed", "made/fixed.csv", "--out", "out"], more].concat())
    }

    /// The only line, from a run with exit code 0.
    pub(crate) fn line(&self, more: &[&str]) -> Line {
        self.run(more).exits(0);
        let [line] = &lines(&self.scratch)[..] else { panic!("there should be one line") };
        line.clone()
    }

    pub(crate) fn quality(&self) -> Table {
        self.scratch.table("out/baselines.parquet")
    }

    /// The satellites that the rover has at every epoch, the nearest first.
    pub(crate) fn lasting_satellites(&self) -> Vec<usize> {
        let mut ranges: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        self.edit_values("rover.obs", |_, satellite, values| ranges.entry(satellite).or_default().push(values[0]));
        let mut lasting: Vec<_> = ranges.into_iter().filter(|(_, ranges)| ranges.len() == 60).collect();
        lasting.sort_by(|a, b| a.1[0].total_cmp(&b.1[0]));
        lasting.into_iter().map(|(satellite, _)| satellite).collect()
    }

    fn marker(&self, id: &str) -> Ecef {
        let truth = self.scratch.table("made/truth.csv");
        let [latitude, longitude, height] =
            truth.triples(["latitude", "longitude", "ellipsoidal_height"])[truth.row_of(id)];
        Ellipsoid::GRS80.to_ecef(LatLon::new(latitude, longitude).at(EllipsoidalHeight(height)))
    }

    /// A difference of vectors on the rover's axes.
    pub(crate) fn local(&self, difference: Ecef) -> Enu {
        frame_at(self.marker(&self.ids[1])).to_enu(difference)
    }

    /// Asserts that a line is fixed and within 15 mm of the truth.
    #[track_caller]
    pub(crate) fn assert_right(&self, line: &Line) {
        let error = line.delta - (self.marker(&line.to) - self.marker(&line.from));
        assert!(line.fixed && error.norm() < 0.015, "{error:?} in {line:?}");
    }
}

/// The header and the epochs of a range.
pub(crate) fn epochs(text: &str, range: std::ops::Range<usize>) -> String {
    let parts: Vec<&str> = text.split("\n>").collect();
    [&parts[..1], &parts[1..][range]].concat().join("\n>").trim_end().to_owned() + "\n"
}
