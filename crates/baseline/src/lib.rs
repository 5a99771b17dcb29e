//! Static GNSS carrier-phase baselines.
//!
//! [`code_position`] places each occupation to a few metres, [`plan`] picks an independent set of short lines,
//! [`solve`] turns one line into a vector, and [`carry`] refers the vectors to good positions.
//!
//! ```
//! use undula_baseline::{Visit, plan};
//! use undula_geodesy::Ecef;
//! use undula_geodesy::gnss::{GpsTime, Span};
//! use undula_geodesy::network::Timestamp;
//!
//! let start = GpsTime::from_utc(Timestamp(1_700_000_000));
//! let span = Span { start, end: start + 3600.0 };
//! let visit = |station, y| Visit { station, span, observed: 3600.0, position: Ecef::new(6_378_137.0, y, 0.0) };
//! let lines = plan(&[visit("A", 0.0), visit("C", 9000.0), visit("B", 4000.0)], &Default::default());
//! assert_eq!(lines, [(0, 2), (1, 2)]);
//! ```

mod ambiguity;
mod carry;
mod code;
mod dense;
mod error;
mod estimate;
mod fit;
mod line;
mod model;
mod movement;
mod numeric;
#[doc(hidden)]
pub mod occupation;
mod plan;
mod priors;
mod reduce;
mod site;
mod solution;

pub use carry::{Carried, Link, Misplaced, Referred, carry};
pub use code::code_position;
pub use error::Error;
pub use line::{solve, solve_with};
pub use model::loading_at;
pub use plan::{Visit, cut, plan, sessions};
pub use priors::{PhaseOffset, Priors};
pub use site::{Calibration, CodePosition, Site, Sky};
pub use solution::{Baseline, Doubt, Movement, Quality};
