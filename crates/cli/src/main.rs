//! From GNSS campaigns to heights above sea level, each with a sigma and a status.
fn main() {}
