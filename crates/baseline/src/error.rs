//! Why a line or an occupation has no solution.

use serde::{Deserialize, Serialize};

/// Why there is no solution.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No satellite that was observed has an orbit.
    #[error("no orbits cover its satellites at that time; add the day's navigation or SP3 file")]
    NoOrbits,
    /// The pseudoranges give no position.
    #[error("too little data: a position needs codes from four or more GPS, Galileo, BeiDou or QZSS satellites")]
    TooFewCodes,
    /// The pseudoranges contradict each other.
    #[error("its codes fit no one place on the Earth; check that the antenna stood still and that the dates are right")]
    InconsistentCodes,
    /// The two receivers never measured at the same instant.
    #[error("no overlap: the two receivers have no epochs in common")]
    NoCommonEpochs,
    /// There is too little unbroken phase.
    #[error("too little data: a line needs unbroken phase from four or more common satellites")]
    TooLittlePhase,
    /// The vector would be no better than one from codes.
    #[error("too little data: the vector is uncertain by {sigma:.2} m; observe for longer")]
    TooUncertain {
        /// In three dimensions, in metres.
        sigma: f64,
    },
}
