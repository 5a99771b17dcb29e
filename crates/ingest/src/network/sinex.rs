//! SINEX: the estimated positions of stations, with their joint covariance and their velocities.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use undula_geodesy::network::{Cluster, Epoch, KnownStation, Timestamp};
use undula_geodesy::{Covariance, Ecef};

use super::{Format, NetworkFile, check_cluster_size, number, numbers};
use crate::{Error, Result, source};

const PARAMETERS: [&str; 6] = ["STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ"];

/// One solution of one point.
#[derive(Default)]
struct Site {
    line: u64,
    epoch: Option<Epoch>,
    /// The index, the value and the sigma of each of [`PARAMETERS`].
    parameters: [Option<(u32, f64, f64)>; 6],
}

#[derive(Default)]
struct Estimates<'a> {
    /// By site code, point code and solution number.
    sites: BTreeMap<(&'a str, &'a str, u32), Site>,
    /// By the higher index and the lower. Zeros are left out.
    matrix: HashMap<(u32, u32), f64>,
    /// Whether the matrix holds correlations, and sigmas on its diagonal.
    correlations: bool,
}

pub(super) fn parse(file: &Path, text: &str) -> Result<NetworkFile> {
    let (mut estimates, mut block, mut last) = (Estimates::default(), None, 1);
    for (number, line) in source::lines(text) {
        let fields: Vec<_> = line.split_whitespace().collect();
        let outcome = match (line.chars().next(), block) {
            (Some('+'), _) => {
                block = Some(&fields[0][1..]);
                estimates.begin(&fields)
            }
            (Some('-'), _) => {
                block = None;
                Ok(())
            }
            (Some(' '), Some("SOLUTION/ESTIMATE")) if !fields.is_empty() => estimates.add_estimate(number, &fields),
            (Some(' '), Some("SOLUTION/MATRIX_ESTIMATE")) if !fields.is_empty() => estimates.add_matrix_row(&fields),
            _ => Ok(()),
        };
        outcome.map_err(|cause| Error::new(file, cause).at_line(number))?;
        last = number;
    }
    if let Some(block) = block {
        return Err(Error::new(file, format!("it is cut short, inside {block}")).at_line(last));
    }
    let mut read = estimates.stations(file)?;
    if estimates.matrix.is_empty() {
        read.warn("it has no covariance matrix, so its coordinates are taken as uncorrelated");
    }
    Ok(read)
}

/// From `YY:DDD:SSSSS`. All zeros mean none.
fn epoch(text: &str) -> Option<Epoch> {
    let parts: Vec<u32> = text.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let [year, day @ 1..=366, second @ ..=86_400] = parts[..] else { return None };
    let year = i64::from(year)
        + if year <= 50 {
            2000
        } else if year < 100 {
            1900
        } else {
            0
        };
    Some(Timestamp(Timestamp::from_date(year, 1, 1)?.0 + i64::from((day - 1) * 86_400 + second)).into())
}

fn index(text: &str) -> Result<u32, String> {
    text.parse()
        .ok()
        .filter(|&index| index < u32::MAX / 2)
        .ok_or_else(|| format!("\"{text}\" is not a parameter's index"))
}

impl<'a> Estimates<'a> {
    fn begin(&mut self, title: &[&str]) -> Result<(), String> {
        match title {
            ["+SOLUTION/MATRIX_ESTIMATE", _, "COVA", ..] => Ok(()),
            ["+SOLUTION/MATRIX_ESTIMATE", _, "CORR", ..] => {
                self.correlations = true;
                Ok(())
            }
            ["+SOLUTION/MATRIX_ESTIMATE", ..] => Err("only matrices of type COVA and CORR are read".into()),
            _ => Ok(()),
        }
    }

    fn add_estimate(&mut self, line: u64, fields: &[&'a str]) -> Result<(), String> {
        let Some(axis) = PARAMETERS.iter().position(|name| Some(name) == fields.get(1)) else { return Ok(()) };
        let [at, _, code, point, solution, time, _, _, ref rest @ ..] = *fields else {
            return Err("the line is cut short".into());
        };
        let [value, sigma] = numbers(rest)?;
        let site = self.sites.entry((code, point, solution.parse().unwrap_or(0))).or_default();
        if site.parameters[axis].replace((index(at)?, value, sigma)).is_some() {
            return Err(format!("{} of {code} is given twice", PARAMETERS[axis]));
        }
        if axis == 0 {
            (site.line, site.epoch) = (line, epoch(time));
        }
        Ok(())
    }

    fn add_matrix_row(&mut self, fields: &[&str]) -> Result<(), String> {
        let [row, first, terms @ ..] = fields else { return Err("the line is cut short".into()) };
        let row = index(row)?;
        for (column, term) in (index(first)?..).zip(terms) {
            let term = number(term)?;
            if term != 0.0 {
                self.matrix.insert((row.max(column), row.min(column)), term);
            }
        }
        Ok(())
    }

    /// Between two parameters, each as its index and its sigma.
    fn covariance(&self, (a, sigma_a): (u32, f64), (b, sigma_b): (u32, f64)) -> f64 {
        let term = |a: u32, b: u32| self.matrix.get(&(a.max(b), a.min(b))).copied();
        match term(a, b) {
            None if a == b => sigma_a * sigma_b,
            None => 0.0,
            Some(covariance) if !self.correlations => covariance,
            Some(sigma) if a == b => sigma * sigma,
            Some(correlation) => correlation * term(a, a).unwrap_or(sigma_a) * term(b, b).unwrap_or(sigma_b),
        }
    }

    /// A point with several solutions has moved or changed its antenna. Its last is taken.
    fn stations(&self, file: &Path) -> Result<NetworkFile> {
        let mut read = NetworkFile::new(file, Format::Sinex);
        let latest: BTreeMap<_, _> = self.sites.iter().map(|(&(code, point, _), site)| ((code, point), site)).collect();
        if latest.len() < self.sites.len() {
            read.warn(format_args!(
                "earlier solutions of a station were left out: {}",
                self.sites.len() - latest.len()
            ));
        }
        let block =
            |a: &[(u32, f64); 3], b: &[(u32, f64); 3]| a.map(|row| b.map(|column| self.covariance(row, column)));
        let (mut stations, mut previous) = (Vec::new(), None);
        for ((code, point), site) in latest {
            let id = if previous.replace(code) == Some(code) { format!("{code}_{point}") } else { code.to_owned() };
            let triple = |first: usize| {
                Some([site.parameters[first]?, site.parameters[first + 1]?, site.parameters[first + 2]?])
            };
            let values = |triple: [(u32, f64, f64); 3]| Ecef::from(triple.map(|(_, value, _)| value));
            let Some(position) = triple(0) else {
                read.reject(site.line.max(1), id, "one of STAX, STAY and STAZ is missing".into());
                continue;
            };
            let parameters = position.map(|(index, _, sigma)| (index, sigma));
            let covariance = Covariance::from_matrix(block(&parameters, &parameters));
            let mut station = KnownStation::fixed(id, values(position));
            station.covariance = (covariance != Covariance::default()).then_some(covariance);
            (station.epoch, station.velocity, station.origin) =
                (site.epoch, triple(3).map(values), read.origin(site.line));
            stations.push((station, parameters));
        }
        if stations.is_empty() {
            return Err(Error::new(file, "its SOLUTION/ESTIMATE block holds no station's position"));
        }
        stations.sort_by_key(|(station, _)| station.origin.line);
        let owners: HashMap<_, _> =
            (0..).zip(&stations).flat_map(|(at, (_, own))| own.map(|(index, _)| (index, at))).collect();
        let correlated =
            self.matrix.keys().any(|(a, b)| owners.get(a).zip(owners.get(b)).is_some_and(|(a, b): (&u32, _)| a != b));
        let (stations, parameters): (Vec<_>, Vec<_>) = stations.into_iter().unzip();
        if correlated {
            check_cluster_size(stations.len()).map_err(|cause| Error::new(file, cause))?;
            read.observations.known.push_cluster(Cluster::new(stations, |i, j| block(&parameters[i], &parameters[j])));
        } else {
            read.observations.known = stations.into();
        }
        Ok(read)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solution(stations: usize, matrix: &str) -> String {
        let estimate = |at: usize| {
            format!(
                " {} {} S{:03} A 1 20:184:00000 m 2 {}.0D+06 .2E-02\n",
                at + 1,
                PARAMETERS[at % 3],
                at / 3,
                3 + at % 3
            )
        };
        let estimates: String = (0..3 * stations).map(estimate).collect();
        format!(
            "%=SNX 2.02\n+SOLUTION/ESTIMATE\n{estimates}-SOLUTION/ESTIMATE\n+SOLUTION/MATRIX_ESTIMATE {matrix}\n-SOLUTION/MATRIX_ESTIMATE\n%ENDSNX\n"
        )
    }

    #[test]
    fn lower_covariances_and_upper_correlations_give_one_cluster() {
        for matrix in ["L COVA\n 5 1 2e-6", "U CORR\n 1 4 0 0.5"] {
            let mut file = parse("a.snx".as_ref(), &solution(2, matrix)).unwrap();
            let group = file.observations.known.groups().next().unwrap();
            assert_eq!((group.members[1].position.z, group.members[1].epoch), (5e6, Some(Epoch(2020.5))));
            assert!((group.between(0, 1)[0][1] - 2e-6).abs() < 1e-18 && group.between(0, 1)[1][0] == 0.0);
            assert!(file.positions_to_vectors());
            let Covariance([xx, xy, ..]) = file.observations.vectors.items()[0].covariance;
            assert!((xx - 8e-6).abs() < 1e-18 && (xy + 2e-6).abs() < 1e-18);
        }
    }

    #[test]
    fn a_cut_file_an_information_matrix_and_too_large_a_cluster_are_refused() {
        let cut = solution(2, "L COVA").replace("-SOLUTION/MATRIX_ESTIMATE\n%ENDSNX\n", "");
        for (text, cause) in
            [(cut, "cut short"), (solution(2, "L INFO"), "COVA"), (solution(2_001, "L COVA\n 5 1 2e-6"), "limit")]
        {
            assert!(parse("a.snx".as_ref(), &text).unwrap_err().to_string().contains(cause));
        }
    }
}
