//! Geoid models and datum fits against published and measured data.

mod accuracy;
mod datum;
mod doubts;
mod imports;
mod paper;
mod sets;
