//! What a model is made of, as people name it.

use std::fmt;

use serde::Serialize;

use crate::names::named_values;

named_values! {
    /// The polynomial that is fitted to what the reference leaves.
    Trend, "trend" {
        /// No polynomial.
        None = "none",
        /// One offset.
        Constant = "constant",
        /// Soha (1992), eq. 4.
        Plane = "plane",
        /// The first six terms of eq. 5.
        Quadratic = "quadratic",
        /// Soha (1992), eq. 5.
        Cubic = "cubic",
    }
}

impl Trend {
    /// The number of its coefficients.
    pub const fn terms(self) -> usize {
        [0, 1, 3, 6, 10][self as usize]
    }
}

named_values! {
    /// What the trend makes smallest.
    #[derive(Default)]
    Norm, "norm" {
        /// The weighted sum of the squared residuals.
        #[default]
        LeastSquares = "least-squares",
        /// The largest residual.
        Chebyshev = "chebyshev",
    }
}

named_values! {
    /// What is fitted to what the reference and the trend leave.
    Correction, "correction" {
        /// Nothing.
        None = "none",
        /// What is left at the nearest mark: Soha (1992), eq. 3, with the difference taken as zero.
        Nearest = "nearest",
        /// One seven-parameter transformation.
        BursaWolf = "bursa-wolf",
        /// One seven-parameter transformation for each Delaunay triangle.
        Triangles = "triangles",
        /// Least-squares collocation.
        Collocation = "collocation",
    }
}

/// The layers of one model, as people name them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Layers {
    /// The name of the reference.
    pub reference: Option<String>,
    /// The second layer.
    pub trend: Trend,
    /// How the trend is fitted.
    pub norm: Norm,
    /// The size of the trend's regions.
    pub regions_km: Option<f64>,
    /// The third layer.
    pub correction: Correction,
    /// Whether the collocation has a term in height.
    pub height_term: bool,
}

/// As in `egm2008.gtx + plane + collocation with height`.
impl fmt::Display for Layers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<String> = self.reference.iter().cloned().collect();
        if self.trend != Trend::None {
            let norm = if self.norm == Norm::Chebyshev { "Chebyshev " } else { "" };
            let regions = self.regions_km.map_or(String::new(), |km| format!(" on {km} km regions"));
            parts.push(format!("{norm}{}{regions}", self.trend));
        }
        if self.correction != Correction::None {
            parts.push(format!("{}{}", self.correction, if self.height_term { " with height" } else { "" }));
        }
        f.pad(&if parts.is_empty() { "none".to_owned() } else { parts.join(" + ") })
    }
}
