//! Network adjustment against published results.
