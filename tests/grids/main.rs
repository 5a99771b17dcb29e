//! Geoid grids in and out, against PROJ and GDAL.
