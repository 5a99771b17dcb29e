//! Geoid models and datum fits against published and measured data.
