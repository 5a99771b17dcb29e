//! What makes a Parquet file GeoParquet 1.1: a column of well-known binary, and the `geo` key.

use arrow::array::{BinaryArray, BinaryBuilder};
use serde_json::{Value, json};
use undula_geodesy::{Crs, LatLon, wrap_longitude};

pub(crate) const COLUMN: &str = "geometry";
pub(crate) const KEY: &str = "geo";

/// Little-endian, then geometry type 1, a point.
const POINT_HEADER: [u8; 5] = [1, 1, 0, 0, 0];
const POINT_BYTES: usize = POINT_HEADER.len() + 16;

/// In GeoParquet x is the longitude, whatever axis order the CRS declares.
pub(crate) fn points(places: impl Iterator<Item = LatLon>) -> BinaryArray {
    let rows = places.size_hint().0;
    let mut builder = BinaryBuilder::with_capacity(rows, rows * POINT_BYTES);
    for place in places {
        if place.latitude.is_nan() || place.longitude.is_nan() {
            builder.append_null();
            continue;
        }
        let mut point = [0; POINT_BYTES];
        point[..5].copy_from_slice(&POINT_HEADER);
        point[5..13].copy_from_slice(&wrap_longitude(place.longitude).to_le_bytes());
        point[13..].copy_from_slice(&place.latitude.to_le_bytes());
        builder.append_value(point);
    }
    builder.finish()
}

/// A null `crs` means unknown. Leaving the key out would claim WGS 84.
pub(crate) fn metadata(crs: Option<&Crs>, epoch: Option<f64>) -> String {
    let mut column = json!({ "encoding": "WKB", "geometry_types": ["Point"], "crs": crs.map(projjson) });
    if let Some(epoch) = epoch {
        column["epoch"] = epoch.into();
    }
    json!({ "version": "1.1.0", "primary_column": COLUMN, "columns": { COLUMN: column } }).to_string()
}

/// The geographic 2D CRS under `crs`.
fn projjson(crs: &Crs) -> Value {
    let base = crs.base();
    let (a, inverse_flattening) = (crs.ellipsoid().semi_major_axis(), crs.ellipsoid().inverse_flattening());
    let ellipsoid = if inverse_flattening.is_finite() {
        json!({ "name": "unknown", "semi_major_axis": a, "inverse_flattening": inverse_flattening })
    } else {
        json!({ "name": "unknown", "radius": a })
    };
    let mut geographic = json!({
        "type": "GeographicCRS",
        "name": base.map_or("unknown", |base| &base.name),
        "datum": {
            "type": "GeodeticReferenceFrame",
            "name": base.map_or("unknown", |base| &base.datum),
            "ellipsoid": ellipsoid,
        },
        "coordinate_system": {
            "subtype": "ellipsoidal",
            "axis": [
                { "name": "Geodetic latitude", "abbreviation": "Lat", "direction": "north", "unit": "degree" },
                { "name": "Geodetic longitude", "abbreviation": "Lon", "direction": "east", "unit": "degree" },
            ],
        },
    });
    if let Some(code) = base.and_then(|base| base.epsg) {
        geographic["id"] = json!({ "authority": "EPSG", "code": code });
    }
    geographic
}
