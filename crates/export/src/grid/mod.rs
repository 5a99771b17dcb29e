//! A geoid model as a grid that other software opens.
