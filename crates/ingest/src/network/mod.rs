//! Vectors and stations.
