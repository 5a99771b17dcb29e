//! Static GNSS carrier-phase baselines.
