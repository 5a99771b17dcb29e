//! Simulated RINEX files.
