//! GNSS time, signals, observations, orbits and antennas.
