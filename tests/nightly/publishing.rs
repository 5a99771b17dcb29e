//! Whatever stops a run, the output folder holds one whole run and the user's own files.

use std::process::Stdio;
use std::time::Instant;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use undula_test_support::{Scratch, Table};

use crate::quick_campaign;

const USERS_FILES: [&str; 3] = ["out/notes.txt", "out/runs/mine/heights.parquet", "out/old.parquet"];

/// Two campaigns on one output folder, which differ in every output and in which outputs there are.
struct Nights {
    job: Scratch,
    /// Of each campaign: its heights, its residuals and its model.
    expected: [(Table, Table, String); 2],
}

impl Nights {
    fn new() -> Self {
        let job = quick_campaign("2000");
        let campaign = job.text("campaign.toml") + "keep = 2\n";
        job.write("0.toml", &campaign).write("1.toml", campaign.replace("plane", "cubic") + "pairs = 'pairs.csv'\n");
        job.write("pairs.csv", "from,to\nM01,M02\n");
        for name in USERS_FILES {
            job.write(name, name);
        }
        let expected = ["0.toml", "1.toml"].map(|campaign| {
            job.undula(&["run", campaign]).exits(0);
            Self::results(&job, "out")
        });
        Self { job, expected }
    }

    fn results(job: &Scratch, out: &str) -> (Table, Table, String) {
        let heights = job.table(&format!("{out}/heights.parquet")).without("run_id");
        (heights, job.table(&format!("{out}/residuals.parquet")), job.text(&format!("{out}/model.json")))
    }

    /// Returns the id of the run that `out` shows.
    fn assert_whole(&self, out: &str) -> String {
        let job = &self.job;
        let record = job.json(&format!("{out}/run.json"));
        let (id, which) = (record["run_id"].as_str().unwrap(), usize::from(record["settings"]["trend"] == "cubic"));
        assert!(Self::results(job, out) == self.expected[which]);
        assert_eq!(job.table(&format!("{out}/heights.parquet")).text("run_id")[0], id);
        assert_eq!(job.path(&format!("{out}/differences.parquet")).exists(), which == 1);
        assert!(job.text(&format!("{out}/report.html")).contains(id));
        for run in job.path(&format!("{out}/runs")).read_dir().unwrap().map(|run| run.unwrap().path()) {
            if !run.ends_with("mine") {
                let record = job.json(run.join("run.json").to_str().unwrap());
                assert!(
                    record["outputs"].as_array().unwrap().iter().all(|name| run.join(name.as_str().unwrap()).exists())
                );
            }
        }
        for name in USERS_FILES {
            assert_eq!(job.text(&name.replacen("out", out, 1)), name);
        }
        id.to_owned()
    }
}

#[test]
#[cfg_attr(not(unix), ignore = "needs symbolic links")]
fn killed_at_a_hundred_random_moments_the_folder_is_always_one_whole_run() {
    let nights = Nights::new();
    let job = &nights.job;
    let started = Instant::now();
    job.undula(&["run", "0.toml", "--no-cache"]).exits(0);
    let (mut span, mut rng) = (started.elapsed(), StdRng::seed_from_u64(7));
    let (mut killed, mut round) = (0, 0);
    while killed < 100 {
        round += 1;
        let arguments = ["run", ["0.toml", "1.toml"][round % 2], "--no-cache"];
        let mut command = job.command(&arguments[..if round % 3 == 0 { 3 } else { 2 }]);
        let mut run = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(span.mul_f64(rng.random()));
        run.kill().unwrap();
        // The span follows the machine's pace, so that the moments keep reaching the end of a run.
        match run.wait().unwrap().code() {
            None => (killed, span) = (killed + 1, span.mul_f64(1.03)),
            Some(0) => span = span.mul_f64(0.85),
            Some(code) => panic!("a run after a kill exited with {code}"),
        }
        nights.assert_whole("out");
    }
    let before = nights.assert_whole("out");
    job.undula(&["run", "1.toml"]).exits(0);
    assert!(nights.assert_whole("out") > before);
}

/// A small file system of the test's own, in a mount namespace, with less and less room left on it.
#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn a_full_disk_leaves_the_earlier_run_standing() {
    let nights = Nights::new();
    let script = r#"
        set -e
        mkdir disk && mount -t tmpfs -o size=16m none disk
        for free in 0 4 8 16 32 64 128 192 256 320 384 448 512 768 4096; do
            cp -a out disk/out
            head -c ${free}K /dev/zero > disk/room
            cat /dev/zero > disk/filler 2> /dev/null || rm disk/room
            code=0
            "$1" run 0.toml --out disk/out > /dev/null 2> said-$free || code=$?
            cp -a disk/out out-$free && rm -r disk/*
            echo $free $code
        done"#;
    let (job, binary) = (&nights.job, undula_test_support::binary());
    let arguments = ["--map-root-user", "--mount", "sh", "-c", script, "sh", binary.to_str().unwrap()];
    let (before, ends) = (nights.assert_whole("out"), job.program("unshare", &arguments, "").exits(0).stdout);
    for (free, code) in ends.lines().map(|line| line.split_once(' ').unwrap()) {
        let (after, said) = (nights.assert_whole(&format!("out-{free}")), job.text(&format!("said-{free}")));
        match code {
            "0" => assert!(after > before),
            "1" => assert!(after == before && said.contains("No space left"), "{free}: {said}"),
            _ => panic!("{free}: exit code {code}: {said}"),
        }
    }
    assert!(ends.starts_with("0 1\n") && ends.ends_with("4096 0\n"), "{ends}");
}

#[test]
fn a_second_run_on_one_folder_is_refused_while_the_first_lives() {
    let job = quick_campaign("10");
    job.undula(&["run", "campaign.toml"]).exits(0);
    let first = std::fs::File::open(job.path("out/.undula/lock")).unwrap();
    first.lock().unwrap();
    job.undula(&["run", "campaign.toml"]).exits(1).says(&["another run is writing"]);
    first.unlock().unwrap();
    job.undula(&["run", "campaign.toml"]).exits(0);
}

#[test]
fn as_many_earlier_runs_are_kept_as_the_campaign_says() {
    let nights = Nights::new();
    for _ in 0..3 {
        nights.job.undula(&["run", "0.toml"]).exits(0);
    }
    nights.assert_whole("out");
    let current_earlier_and_the_users = 1 + 2 + 1;
    assert_eq!(nights.job.path("out/runs").read_dir().unwrap().count(), current_earlier_and_the_users);
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn systemd_accepts_the_shipped_units() {
    let job = Scratch::new();
    for name in ["undula@.service", "undula@.timer"] {
        let unit =
            std::fs::read_to_string(undula_test_support::checkout().join("pipelines/systemd").join(name)).unwrap();
        job.write(name, unit.replace("/usr/local/bin/undula", undula_test_support::binary().to_str().unwrap()));
    }
    let said = job.program("systemd-analyze", &["verify", "./undula@.service", "./undula@.timer"], "").exits(0).stderr;
    assert!(!said.contains("undula@"), "{said}");
    assert!(job.text("undula@.service").contains("\nSuccessExitStatus=3\n"));
}

#[test]
fn no_other_command_writes_over_a_published_run() {
    let job = quick_campaign("10");
    job.undula(&["run", "campaign.toml"]).exits(0);
    for out in ["out/heights.parquet", "out/current/heights.parquet"] {
        job.undula(&["apply", "egm96", "points.csv", "--out", out]).exits(1).says(&["published run"]);
    }
    job.undula(&["apply", "egm96", "points.csv", "--out", "out/mine.parquet"]).exits(0);
}
