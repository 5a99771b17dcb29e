//! Where each satellite is, from whichever orbits are at hand.

use std::collections::BTreeMap;

use super::consistency::{take_contradicted, take_disputed};
use super::precise::Window;
use super::{Ephemeris, GlonassEphemeris, GpsTime, OrbitSample, SPEED_OF_LIGHT, Satellite};
use crate::Ecef;

/// A satellite at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SatelliteState {
    /// On the earth-fixed axes of that instant.
    pub position: Ecef,
    /// In metres a second, on the same axes.
    pub velocity: Ecef,
    /// The clock's offset in metres, with the relativistic term.
    pub clock: f64,
    /// How wrong the position is likely to be, in metres.
    pub sigma: f64,
    /// Whether it comes from a precise orbit, and so is the centre of mass rather than the antenna.
    pub precise: bool,
}

/// Broadcast and precise orbits together. Either kind is enough; a precise one is used where it reaches.
#[derive(Clone, Debug, Default)]
pub struct Orbits {
    broadcast: BTreeMap<Satellite, Vec<Ephemeris>>,
    precise: BTreeMap<Satellite, Vec<OrbitSample>>,
    glonass: BTreeMap<Satellite, Vec<GlonassEphemeris>>,
    contradicted: Vec<(Satellite, GpsTime)>,
    disputed: Vec<Ephemeris>,
}

impl Orbits {
    /// How far from its reference time a broadcast orbit is used, in seconds. It is fitted to half of this.
    pub const BROADCAST_REACH: f64 = 4.0 * 3600.0;

    /// Gathers orbits from any number of files. A broadcast orbit that others contradict is left out. Of two
    /// others for the same instant, the first is kept.
    pub fn new(
        ephemerides: impl IntoIterator<Item = Ephemeris>,
        samples: impl IntoIterator<Item = OrbitSample>,
    ) -> Self {
        let mut orbits = Self::default();
        ephemerides.into_iter().for_each(|one| orbits.broadcast.entry(one.satellite).or_default().push(one));
        samples.into_iter().for_each(|one| orbits.precise.entry(one.satellite).or_default().push(one));
        for list in orbits.broadcast.values_mut() {
            list.sort_by_key(|one| one.orbit_time);
            orbits.contradicted.extend(take_contradicted(list).iter().map(|one| (one.satellite, one.orbit_time)));
            orbits.disputed.extend(take_disputed(list));
            list.dedup_by_key(|one| one.orbit_time);
        }
        for list in orbits.precise.values_mut() {
            list.sort_by_key(|one| one.time);
            list.dedup_by_key(|one| one.time);
        }
        orbits
    }

    /// Adds broadcast orbits of GLONASS.
    #[must_use]
    pub fn with_glonass(mut self, ephemerides: impl IntoIterator<Item = GlonassEphemeris>) -> Self {
        ephemerides.into_iter().for_each(|one| self.glonass.entry(one.satellite).or_default().push(one));
        self.glonass.values_mut().for_each(|list| list.sort_by_key(|one| one.time));
        self
    }

    /// The satellite and the reference time of each broadcast orbit that was left out.
    pub fn contradicted(&self) -> &[(Satellite, GpsTime)] {
        &self.contradicted
    }

    /// The broadcast orbits that disagree with a twin, where no neighbour decides. They are left out too.
    pub fn disputed(&self) -> &[Ephemeris] {
        &self.disputed
    }

    /// Adds broadcast orbits that measurements have borne out.
    #[must_use]
    pub fn with_proven(mut self, ephemerides: impl IntoIterator<Item = Ephemeris>) -> Self {
        for one in ephemerides {
            let list = self.broadcast.entry(one.satellite).or_default();
            list.insert(list.partition_point(|other| other.orbit_time < one.orbit_time), one);
        }
        self
    }

    /// None where no orbit and clock reach, or where there is only a broadcast orbit marked unhealthy.
    pub fn state(&self, satellite: Satellite, time: GpsTime) -> Option<SatelliteState> {
        let Some(mut state) = self.precise_state(satellite, time).or_else(|| self.broadcast_state(satellite, time))
        else {
            return self.glonass_state(satellite, time);
        };
        state.clock -= 2.0 * state.position.dot(state.velocity) / SPEED_OF_LIGHT;
        if satellite.is_beidou_geostationary() {
            // Its ground stations always see it from one side, which leaves its orbit poorly known.
            state.sigma += 3.0;
        }
        Some(state)
    }

    fn precise_state(&self, satellite: Satellite, time: GpsTime) -> Option<SatelliteState> {
        let window = Window::around(self.precise.get(&satellite)?, time)?;
        let clock = window.clock(time).or_else(|| Some(self.ephemeris(satellite, time)?.clock_offset(time)))?;
        let (position, velocity) = window.motion(time);
        let sigma = 0.05 + 2.0 * window.overhang.powi(2);
        Some(SatelliteState { position, velocity, clock: clock * SPEED_OF_LIGHT, sigma, precise: true })
    }

    fn broadcast_state(&self, satellite: Satellite, time: GpsTime) -> Option<SatelliteState> {
        const STEP: f64 = 1e-3;
        let ephemeris = self.ephemeris(satellite, time)?;
        let position = ephemeris.position(time);
        let hours_past_fit = ((time - ephemeris.orbit_time).abs() / 3600.0 - 2.0).max(0.0);
        // Broadcast orbits were good to about 4 m in 1995, and have been to 1 m since 2010.
        let usual = (3.0 - time.days_since_j2000() / 1826.0).clamp(1.0, 4.0);
        Some(SatelliteState {
            position,
            velocity: (ephemeris.position(time + STEP) - position) * (1.0 / STEP),
            clock: ephemeris.clock_offset(time) * SPEED_OF_LIGHT,
            sigma: usual + 15.0 * hours_past_fit.powi(2),
            precise: false,
        })
    }

    /// Its broadcast clock has the relativistic term in it.
    fn glonass_state(&self, satellite: Satellite, time: GpsTime) -> Option<SatelliteState> {
        // Until 20 September 2007 its frame was turned against the ITRF by some tens of metres at the orbit.
        const REALIGNED: f64 = 2819.0;
        let list = self.glonass.get(&satellite)?;
        let age = |one: &GlonassEphemeris| (time - one.time).abs();
        let near = &list[list.partition_point(|one| one.time < time).saturating_sub(1)..];
        let orbit = near
            .iter()
            .take(2)
            .min_by(|a, b| age(a).total_cmp(&age(b)))
            .filter(|one| age(one) <= GlonassEphemeris::REACH)?;
        let (position, velocity) = orbit.motion(time);
        let clock = (orbit.clock[0] + orbit.clock[1] * (time - orbit.time)) * SPEED_OF_LIGHT;
        let usual = if time.days_since_j2000() < REALIGNED { 30.0 } else { 2.5 };
        let sigma = usual * (2.0 * age(orbit) / GlonassEphemeris::REACH).max(1.0).powi(2);
        Some(SatelliteState { position, velocity, clock, sigma, precise: false })
    }

    fn ephemeris(&self, satellite: Satellite, time: GpsTime) -> Option<&Ephemeris> {
        let list = self.broadcast.get(&satellite)?;
        let next = list.partition_point(|one| one.orbit_time < time);
        let age = |one: &Ephemeris| (time - one.orbit_time).abs();
        let nearest = list[next.saturating_sub(1)..].iter().take(2).min_by(|a, b| age(a).total_cmp(&age(b)))?;
        (nearest.healthy && age(nearest) <= Self::BROADCAST_REACH).then_some(nearest)
    }
}

#[cfg(test)]
mod tests {
    use super::super::broadcast::tests::ellipse;
    use super::*;

    fn tabulated(steps: impl Iterator<Item = i32>) -> Orbits {
        let orbit = ellipse();
        let times = steps.map(|step| orbit.orbit_time + 900.0 * f64::from(step));
        let sample =
            |time| OrbitSample { satellite: orbit.satellite, time, position: orbit.position(time), clock: Some(1e-4) };
        Orbits::new([], times.map(sample))
    }

    #[test]
    fn a_table_of_an_orbit_gives_that_orbit_back_between_its_samples() {
        let (orbit, table) = (ellipse(), tabulated(-20..20));
        let time = orbit.orbit_time + 1234.5;
        let found = table.state(orbit.satellite, time).unwrap();
        let expected = Orbits::new([orbit.clone()], []).state(orbit.satellite, time).unwrap();
        assert!((found.position - expected.position).norm() < 0.01);
        assert!((found.velocity - expected.velocity).norm() < 0.01);
        assert!((found.clock - expected.clock).abs() < 0.01);
    }

    #[test]
    fn a_table_reaches_one_step_into_a_gap_and_no_further() {
        let (orbit, table) = (ellipse(), tabulated((-20..=0).chain(30..50)));
        let time = orbit.orbit_time + 870.0;
        let state = table.state(orbit.satellite, time).unwrap();
        assert!((state.position - orbit.position(time)).norm() < 3.0 * state.sigma);
        assert_eq!(table.state(orbit.satellite, time + 300.0), None);
    }

    #[test]
    fn stale_and_unhealthy_broadcast_orbits_are_not_used() {
        let orbit = ellipse();
        let (satellite, time) = (orbit.satellite, orbit.orbit_time);
        assert_eq!(Orbits::new([orbit.clone()], []).state(satellite, time + 86_400.0), None);
        assert_eq!(Orbits::new([Ephemeris { healthy: false, ..orbit }], []).state(satellite, time), None);
    }
}
