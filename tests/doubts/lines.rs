//! Doubts about a baseline, on their way to its stations' heights.

use undula_ingest::source;
use undula_test_support::{Scratch, Table, reference};

use crate::{finding, verdict};

/// Three simulated stations, each observed once.
fn observed() -> Scratch {
    let job = Scratch::new();
    job.undula(&["simulate", "--out", ".", "--rinex", "3", "--hours", "0.5", "--points", "0", "--marks", "0"]).exits(0);
    job.write("campaign.toml", "rinex = 'rinex'\nfixed = 'fixed.csv'");
    job
}

#[test]
fn an_uncalibrated_antenna_flags_its_station_alone_also_when_the_vectors_are_read_back() {
    let job = observed();
    let files = job.path("rinex").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let file = files.into_iter().find(|path| path.to_str().unwrap().contains("R002")).unwrap();
    let text = String::from_utf8(source::read(&file).unwrap()).unwrap();
    let renamed = |line: &str| match line.ends_with("ANT # / TYPE") {
        true => format!("{:20}{:40}ANT # / TYPE\n", "1", "HOMEMADE        NONE"),
        false => format!("{line}\n"),
    };
    std::fs::write(file, text.lines().map(renamed).collect::<String>()).unwrap();
    job.undula(&["run", "campaign.toml"]).exits(0);
    job.undula(&["adjust", "out/vectors.parquet", "--fixed", "fixed.csv", "--out", "again"]).exits(0);
    for table in [job.table("out/heights.parquet"), job.table("again/stations.parquet")] {
        let flagged =
            table.text("id").iter().zip(table.text("flags")).filter(|(_, flags)| flags.contains("unknown_antenna"));
        assert_eq!(flagged.map(|(id, _)| id).collect::<Vec<_>>(), ["R002"]);
    }
    assert_eq!(finding(&job, "unknown_antenna")["heights"], 1);
}

#[test]
fn a_doubted_vector_flags_its_station_until_a_sound_one_confirms_it() {
    let job = Scratch::new();
    job.write("fixed.csv", "id,x,y,z\nA,4080000,1410000,4680000\n");
    job.write("campaign.toml", "vectors = 'vectors.csv'\nfixed = 'fixed.csv'");
    for (second, expected) in [("weak_baseline", "doubtful noisy_baseline,weak_baseline"), ("", "ok")] {
        let vector = |dx, flags| format!("A,B,{dx},0,0,2.5e-5,0,0,2.5e-5,0,2.5e-5,{flags}\n");
        let rows = vector(100.0, "noisy_baseline") + &vector(100.004, second);
        job.write("vectors.csv", format!("from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz,flags\n{rows}"));
        job.undula(&["run", "campaign.toml"]).exits(0);
        assert_eq!(verdict(&job.table("out/heights.parquet"), "B"), expected);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn on_the_paris_network_every_ok_station_meets_its_published_height_and_the_unknown_antenna_is_flagged() {
    let (job, paris) = (Scratch::new(), reference("rinex/paris-net"));
    let antex = reference("rinex/antex/paris-receivers.atx.gz");
    job.write(
        "campaign.toml",
        format!("rinex = ['{paris}/data', '{paris}/days']\nfixed = '{paris}/fixed.csv'\nantex = '{antex}'"),
    );
    job.undula(&["run", "campaign.toml"]).exits(0);
    job.undula(&["apply", "egm96", &format!("{paris}/stations.csv"), "--out", "published.csv"]).exits(0);
    let [heights, stations, published] =
        ["out/heights.parquet", "out/stations.parquet", "published.csv"].map(|name| job.table(name));
    assert_eq!(verdict(&heights, "SBGS"), "doubtful unknown_antenna");
    assert_eq!(verdict(&heights, "PANA"), "ok");
    let up = |table: &Table, id: &str| table.numbers("ellipsoidal_height")[table.row_of(id)];
    for id in heights.text("id").iter().filter(|id| verdict(&heights, id) == "ok") {
        // The published heights are good to 6 mm, and the fixed station's is 9 mm off.
        let sigma = stations.numbers("sigma_up")[stations.row_of(id)].hypot(0.006).hypot(0.009);
        assert!((up(&heights, id) - up(&published, id)).abs() < 3.0 * sigma, "{id}");
    }
}
