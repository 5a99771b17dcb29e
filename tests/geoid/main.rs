//! Geoid models and datum fits against published and measured data.

mod accuracy;
mod datum;
mod paper;
mod sets;
