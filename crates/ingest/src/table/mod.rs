//! Lists of points, marks and vectors, however they were saved.
