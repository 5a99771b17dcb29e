//! Geoid models fitted to levelled marks: trends, corrections, validation and model choice.
