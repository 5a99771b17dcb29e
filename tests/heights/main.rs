//! From lists to sea-level heights, through the command line.
