//! BLQ files of ocean loading, as Onsala's service writes them: a name and six rows for each site.

use undula_geodesy::LatLon;
use undula_geodesy::gnss::OceanLoading;

use super::Content;
use super::faults::{Fault, Faults};
use super::fields::{Line, is_blank, number, text};
use crate::source::byte_lines;

/// No wave moves the crust further, in metres. More is millimetres, or a row of phases.
const LARGEST: f64 = 0.2;

fn numbers(line: &[u8]) -> Option<Vec<f64>> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).map(number).collect()
}

fn row(line: &[u8]) -> Option<[f64; 11]> {
    numbers(line)?.try_into().ok()
}

fn are_amplitudes(row: &[f64; 11]) -> bool {
    row.iter().all(|amplitude| (0.0..LARGEST).contains(amplitude))
}

fn is_comment(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b"$$")
}

/// Whether a file opens with comments on ocean loading, or with a name and a row of amplitudes.
pub(super) fn is_blq(head: &[u8]) -> bool {
    let (comments, rest): (Vec<&[u8]>, Vec<&[u8]>) =
        byte_lines(head).map(|line| line.1).filter(|line| !is_blank(line)).partition(|line| is_comment(line));
    comments.iter().any(|line| text(line).to_lowercase().contains("ocean loading"))
        || matches!(rest[..], [name, first, ..] if name.trim_ascii().len() <= 24 && row(first).as_ref().is_some_and(are_amplitudes))
}

/// A site that is being read.
struct Block<'a> {
    name: Line<'a>,
    place: Option<LatLon>,
    rows: Vec<[f64; 11]>,
    damage: Option<Line<'a>>,
}

pub(super) fn read(bytes: &[u8], faults: &mut Faults) -> (String, Content) {
    let mut blocks: Vec<Block> = Vec::new();
    for line in byte_lines(bytes).filter(|line| !is_blank(line.1)) {
        // A name may be a number, but it is short.
        let is_name = !is_comment(line.1) && line.1.iter().filter(|&&byte| byte == b'.').count() < 2;
        match blocks.last_mut().filter(|_| !is_name) {
            None if is_name => blocks.push(Block { name: line, place: None, rows: Vec::new(), damage: None }),
            None => {}
            Some(block) if is_comment(line.1) => {
                block.place = block.place.or(place(line.1).filter(|_| block.rows.is_empty()))
            }
            Some(block) => match row(line.1).filter(|row| block.rows.len() >= 3 || are_amplitudes(row)) {
                Some(row) => block.rows.push(row),
                None => block.damage = block.damage.or(Some(line)),
            },
        }
    }
    let mut sites = Vec::new();
    for Block { name, place, rows, damage } in blocks {
        match (damage, rows.try_into()) {
            (None, Ok(rows)) => sites.push(OceanLoading::new(text(name.1), place, rows)),
            (None, Err(_)) => faults.add(Fault::new(name, "this site does not have six rows, and is left out")),
            (Some(line), _) => faults
                .add(Fault::new(line, "this is not eleven amplitudes in metres or phases, so its site is left out")),
        }
    }
    (String::new(), Content::OceanLoading(sites))
}

/// From a comment that ends `lon/lat: 0.7505 41.8816`, with or without a height.
fn place(comment: &[u8]) -> Option<LatLon> {
    const LABEL: &[u8] = b"lon/lat:";
    match numbers(&comment[memchr::memmem::find(comment, LABEL)? + LABEL.len()..])?[..] {
        [longitude, latitude, ..] if latitude.abs() <= 90.0 && longitude.abs() <= 360.0 => {
            Some(LatLon::new(latitude, (longitude + 180.0).rem_euclid(360.0) - 180.0))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::super::parse;
    use super::*;

    fn site(name: &str) -> String {
        let rows = [" .00352", " .00144", " .00086", "  -64.7", "   85.5", "  109.5"]
            .map(|one| format!(" {}\n", one.repeat(11)));
        format!("  {name}\n$$ {name},   RADI TANG lon/lat:  351.5000   43.2500    0.00\n{}", rows.concat())
    }

    fn sites(text: &str) -> (Vec<OceanLoading>, Vec<Option<u64>>) {
        let file = parse("blq".as_ref(), text.as_bytes()).unwrap();
        let Content::OceanLoading(sites) = file.content else { panic!() };
        (sites, file.rejected.iter().map(|rejected| rejected.line).collect())
    }

    #[test]
    fn a_site_has_its_name_its_place_and_its_rows() {
        let [one] = &sites(&site("0759")).0[..] else { panic!() };
        assert_eq!((one.site.as_str(), one.place), ("0759", Some(LatLon::new(43.25, -8.5))));
        assert_eq!((one.rows[0][0], one.rows[5][10]), (0.00352, 109.5));
    }

    #[test]
    fn a_site_in_millimetres_or_cut_short_costs_only_itself() {
        let text = [site("A"), site("B").replace(".00144", "1.4400"), site("C"), site("D")[..217].to_owned()].concat();
        let (found, faults) = sites(&text);
        assert_eq!(found.iter().map(|one| &one.site).collect::<Vec<_>>(), ["A", "C"]);
        assert_eq!((faults.len(), faults[0]), (2, Some(12)));
    }
}
