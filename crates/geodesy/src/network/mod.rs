//! Vectors, stations and the reference frames that they are stated in.
