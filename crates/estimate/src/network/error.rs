//! What is wrong with an observation, or with a whole network.

use undula_geodesy::network::Origin;

/// Why an observation cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Defect {
    /// Its ends have one id.
    #[error("the vector leads from a station to itself")]
    ToItself,
    /// A component is missing or absurd.
    #[error("the vector is not a finite length that fits on the Earth")]
    ImpossibleLength,
    /// A position is missing or absurd.
    #[error("the position is not within 100 km of the Earth's surface")]
    OffTheEarth,
    /// Its own covariance is impossible.
    #[error("the covariance is not positive definite")]
    NotPositiveDefinite,
    /// The joint covariance of its cluster is impossible.
    #[error("the covariance of its cluster is not positive definite")]
    ClusterNotPositiveDefinite,
    /// Nothing fixes its position.
    #[error("this part of the network reaches none of the known stations")]
    CutOff,
    /// A free network has one datum only.
    #[error("this part is not joined to the largest part of the free network")]
    Apart,
}

/// Why a network cannot be adjusted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// There is nothing to adjust.
    #[error("no usable vector was given{}", .first.as_ref().map(|first| format!(": {first}")).unwrap_or_default())]
    NoVectors {
        /// What is wrong with the first, if there was one.
        first: Option<String>,
    },
    /// Known stations were given, and the vectors touch none.
    #[error(
        "no vector touches a known station: the vectors name {observed}, and the known stations are {known}\n\
         help: ids must match exactly, in letter case and leading zeros too"
    )]
    NoKnownStation {
        /// Some ids of the vectors.
        observed: String,
        /// Some ids of the known stations.
        known: String,
    },
    /// The vectors touch known stations, and none of those can be used.
    #[error("no known station can be used; {origin}: {defect}")]
    UnusableKnownStations {
        /// Where the first was read.
        origin: Origin,
        /// What is wrong with it.
        defect: Defect,
    },
    /// One id is fixed twice.
    #[error("station {id} is fixed at two places {distance:.3} m apart ({origins})\nhelp: remove or rename one")]
    FixedTwice {
        /// The id.
        id: String,
        /// In metres.
        distance: f64,
        /// Where the two were read.
        origins: String,
    },
    /// The normal equations lost all their digits.
    #[error(
        "the weights at station {0} differ too much to be solved\n\
         help: look for a covariance near zero or an enormous one among its vectors; the unit is square metres"
    )]
    IllConditioned(String),
}
