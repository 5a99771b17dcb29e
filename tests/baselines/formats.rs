//! Files as agencies and receivers wrote them.

use std::path::Path;

use undula_geodesy::gnss::{Kind, Orbits, Recording, Satellite, System};
use undula_ingest::gnss::{self, Content};
use undula_ingest::source;
use undula_test_support::{Scratch, reference};

const CORRUPT: &str = "hubu00DEU_R_20230931500_01H_30S_MO.crx";

fn content(name: &str) -> Content {
    gnss::read(Path::new(&reference(&format!("rinex/{name}")))).unwrap().content
}

fn recording(name: &str) -> Recording {
    let Content::Observations(recording) = content(&format!("formats/{name}")) else { panic!("{name}") };
    recording
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn every_sound_file_is_inspected_with_no_damage() {
    let (scratch, mut count) = (Scratch::new(), 0);
    for entry in std::fs::read_dir(reference("rinex/formats")).unwrap() {
        let path = entry.unwrap().path();
        if gnss::sniff(&source::head(&path, 256).unwrap()).is_none() || path.ends_with(CORRUPT) {
            continue;
        }
        let printed = scratch.undula(&["inspect", path.to_str().unwrap(), "--json"]).exits(0).stdout;
        let summary: serde_json::Value = serde_json::from_str(&printed).unwrap();
        assert!(summary["format"].is_string() && summary["epochs"].as_u64() > Some(0), "{}", path.display());
        count += 1;
    }
    assert_eq!(count, 34);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn hatanaka_twins_give_equal_values() {
    for (plain, compact) in [
        ("AJAC3550.21O", "AJAC3550.21D"),
        ("ACOR00ESP_R_20213550000_01D_30S_MO.rnx", "ACOR00ESP_R_20213550000_01D_30S_MO.crx"),
        ("aopr0010.17o", "aopr0010.17d"),
        ("KOSG0010.95O", "KOSG0010.95D"),
    ] {
        assert!(!recording(plain).tracks.is_empty() && recording(plain) == recording(compact), "{compact}");
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn the_corrupt_file_is_reported_at_its_line_and_keeps_its_sound_epochs() {
    let printed = Scratch::new().undula(&["inspect", &reference(&format!("rinex/formats/{CORRUPT}"))]).exits(3).stdout;
    assert!(printed.contains("line 1263"), "{printed}");
    assert_eq!(recording(CORRUPT).times.len(), 25);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn the_specifications_example_has_six_epochs_between_its_events() {
    let example = recording("mixed211.05o");
    let setups: Vec<_> = example.occupations.iter().map(|one| (one.epochs.clone(), one.moving)).collect();
    assert_eq!(setups, [(0..2, false), (2..3, true), (3..6, false)]);
    let track = example.track(Satellite::parse(b"G12").unwrap()).unwrap();
    let phase =
        track.columns.iter().find(|column| (column.observable.kind, column.observable.band) == (Kind::Phase, 1));
    assert_eq!(phase.unwrap().values[..2], [0.3, -53_875.632]);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn broadcast_orbits_of_all_four_systems_agree_with_precise_ones() {
    let Content::Navigation { ephemerides, .. } = content("wettzell-2m/data/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")
    else {
        panic!()
    };
    let Content::PreciseOrbits { samples, .. } = content("formats/Sta21114.sp3.gz") else { panic!() };
    let broadcast = Orbits::new(ephemerides, []);
    for (&system, geostationary) in
        System::MODELLED.iter().map(|system| (system, false)).chain([(&System::BeiDou, true)])
    {
        let own = samples
            .iter()
            .filter(|one| (one.satellite.system, one.satellite.is_beidou_geostationary()) == (system, geostationary));
        let mut apart: Vec<f64> = own
            .filter_map(|one| Some((broadcast.state(one.satellite, one.time)?.position - one.position).norm()))
            .collect();
        apart.sort_by(f64::total_cmp);
        // The two refer to points up to 3 m apart, and a geostationary orbit is known to some tens of metres.
        assert!(
            apart[apart.len() / 2] < if geostationary { 30.0 } else { 6.0 },
            "{system}: {}",
            apart[apart.len() / 2]
        );
    }
}
