//! The run, for a person: one HTML file.
