//! From RINEX to vectors, against independent truth.
