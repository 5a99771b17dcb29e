//! From RINEX to vectors, against independent truth.

mod campaign;
mod damage;
mod formats;
mod lines;
mod pieces;
mod sessions;
mod stations;
mod survey;
mod truth;
