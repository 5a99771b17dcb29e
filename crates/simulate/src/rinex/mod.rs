//! GPS sessions as RINEX 3 files.
//!
//! Nothing here is shared with the baseline estimator. The observations have a troposphere, an ionosphere,
//! clocks, an antenna, white noise and slow multipath. They have no tides and no cycle slips.

mod observations;
mod sky;

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use rayon::prelude::*;
use undula_geodesy::Ellipsoid;
use undula_geodesy::network::{Frame, FramePath};

use self::sky::Day;
use crate::country::Spot;
use crate::{Files, Plan, Stream};

/// The most in one session: a fixed station and its rovers. Each session has a day of its own.
pub(crate) const RECEIVERS: usize = 5;
const ANTENNA: &str = "SIMULATED       NONE";
/// The phase centres above the antenna's reference point on L1 and L2, in metres.
const PHASE_CENTRES: [f64; 2] = [0.066, 0.058];

/// A header line.
fn record(out: &mut dyn Write, content: &str, label: &str) -> io::Result<()> {
    writeln!(out, "{content:<60}{label}")
}

fn write_packed(files: &dyn Files, name: &str, text: &[u8]) -> io::Result<()> {
    files.write(&format!("rinex/{name}.rnx.gz"), &mut |out| {
        let mut packer = GzEncoder::new(out, Compression::new(2));
        packer.write_all(text)?;
        packer.try_finish()
    })
}

pub(crate) fn write(plan: &Plan, sessions: &[Vec<(String, Spot)>], files: &dyn Files) -> io::Result<()> {
    files.write("rinex/antennas.atx", &mut antex)?;
    // The stations stand still on the Eurasian plate, and the orbits are in the ITRF.
    let to_orbits = FramePath::find(&Frame::new("ETRF2000"), &Frame::itrf2020(), &[]).expect("both are built in");
    sessions.par_iter().enumerate().try_for_each(|(session, stations)| {
        let (day, minutes) = (Day::of_campaign(session), (plan.rinex_hours * 60.0).ceil() as usize);
        let mut text = Vec::new();
        sky::write_navigation(&mut text, day, minutes)?;
        write_packed(files, &format!("BRDC00SIM_R_{}0000_01D_GN", day.ordinal()), &text)?;
        let span = match minutes {
            1440 => "01D".to_owned(),
            ..60 => format!("{minutes:02}M"),
            _ => format!("{:02}H", minutes.div_ceil(60)),
        };
        for (index, (id, spot)) in stations.iter().enumerate() {
            text.clear();
            let rng = plan.rng(Stream::Observations, session * RECEIVERS + index);
            let marker = to_orbits.position(Ellipsoid::GRS80.to_ecef(spot.position), day.epoch());
            observations::write(&mut text, id, Ellipsoid::GRS80.to_geodetic(marker), day, minutes, rng)?;
            write_packed(files, &format!("{id}00SIM_R_{}0000_{span}_30S_GO", day.ordinal()), &text)?;
        }
        Ok(())
    })
}

fn antex(out: &mut dyn Write) -> io::Result<()> {
    record(out, "     1.4            G", "ANTEX VERSION / SYST")?;
    record(out, "A", "PCV TYPE / REFANT")?;
    record(out, "A simulated antenna", "COMMENT")?;
    record(out, "", "END OF HEADER")?;
    record(out, "", "START OF ANTENNA")?;
    record(out, ANTENNA, "TYPE / SERIAL NO")?;
    record(out, "     0.0", "DAZI")?;
    record(out, "     0.0  90.0  30.0", "ZEN1 / ZEN2 / DZEN")?;
    record(out, "     2", "# OF FREQUENCIES")?;
    for (signal, up) in ["   G01", "   G02"].into_iter().zip(PHASE_CENTRES) {
        record(out, signal, "START OF FREQUENCY")?;
        record(out, &format!("      0.00      0.00{:10.2}", up * 1e3), "NORTH / EAST / UP")?;
        writeln!(out, "   NOAZI{}", "    0.00".repeat(4))?;
        record(out, signal, "END OF FREQUENCY")?;
    }
    record(out, "", "END OF ANTENNA")
}
