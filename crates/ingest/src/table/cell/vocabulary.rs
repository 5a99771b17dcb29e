//! The words of which headers are made, in lower case and without accents.

use std::collections::HashMap;
use std::sync::LazyLock;

/// What a word in a header says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Word {
    Latitude,
    Longitude,
    East,
    North,
    /// West or south: the column counts the other way.
    Reversed,
    X,
    Y,
    Z,
    Height,
    Ellipsoidal,
    SeaLevel,
    Undulation,
    Sigma,
    Up,
    /// The name of a GNSS frame, which makes a height ellipsoidal.
    Frame,
    Above,
    /// Says nothing that matters here.
    Filler,
}

const WORDS: [(Word, &str); 17] = [
    (Word::Latitude, "lat latitude lati phi fi φ ϕ breite szelesseg latitud latitudine breddegrad"),
    (Word::Longitude, "lon long lng longitude lam lambda λ lange laenge hosszusag longitud longitudine lengdegrad"),
    (Word::East, "e east easting eastings rechtswert ost este"),
    (Word::North, "n north northing northings hochwert nord norte"),
    (Word::Reversed, "w west south"),
    (Word::X, "x"),
    (Word::Y, "y"),
    (Word::Z, "z"),
    (Word::Height, "h ht hgt height heights ele elev elevation alt altitude hohe hoehe magassag hoyde altura hauteur"),
    (
        Word::Ellipsoidal,
        "ell elip ellip ellips ellipse ellipsoid ellipsoidal ellipsoidic eht hae ellipsoidische ellipszoidi elipsoidal",
    ),
    (
        Word::SeaLevel,
        "sea sealevel msl amsl asl masl orth ort orto ortho orthometric ortometric ortometrica orthometrische normal \
         levelled leveled levelling leveling lev rl reduced navd ngvd cgvd ahd nn nap odn dhhn nhn evrf baltic balti \
         eoma bpv oht tengerszint",
    ),
    (Word::Undulation, "undulation undulacio und geoid geoidal quasigeoid separation sep anomaly zeta ζ"),
    (Word::Sigma, "sigma sig σ sd std stdev stddev deviation rms uncertainty"),
    (Word::Up, "u up v vert vertical"),
    (Word::Frame, "gps gnss geodetic wgs grs etrs etrf euref itrf igs igb nad gda sirgas sweref"),
    (Word::Above, "above over"),
    (
        Word::Filler,
        "mean level of the in dec decimal coord coordinate local grid utm ecef geocentric geographic \
         standard dev feletti us survey int intl international",
    ),
];

/// Names of an id column, the likeliest first.
const IDS: &str = "id pointid ptid stationid markid point pointname pointno pointnumber pointnr station stationname \
    pid pt ptno pnt stn mark marker markname benchmark pontszam psz pont punkt punktnummer punktnr punto name site \
    siteid designation label number no nr num index fid objectid";

/// Names that mark a row as a header, though they are no part of a position.
const OTHERS: &str = "from to dx dy dz cxx cyy czz role file code description epoch";

/// What a word says of a GNSS solution, the weightiest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Solution {
    /// `no`, as in `no fix`.
    Negation,
    Float,
    Fixed,
    /// Autonomous, or from differences of the code.
    Code,
    /// From the carrier phase, with no word of the ambiguities.
    Phase,
    /// A code solution, unless another word says more: `single base RTK` is none.
    Single,
    /// Fixed, unless another word says more: `3D fix` is not.
    Fix,
}

const SOLUTIONS: [(Solution, &str); 7] = [
    (Solution::Negation, "no not non kein keine nicht sin sans pas brak nincs nem"),
    (Solution::Float, "float floating flt rtkfloat floatrtk frtk unfixed converging flottant flottante flotante"),
    (Solution::Fixed, "fixed rtkfixed fixedrtk rtkfix int integer fest fixiert fixe fixee fijo fija"),
    (
        Solution::Code,
        "autonomous auton standalone uncorrected navigated navigation nav dgps dgnss sbas waas egnos msas gagan code \
         psrdiff spp sps gpsfix gnssfix nofix invalid deadreckoning autonom autonome autonomo autonoma",
    ),
    (Solution::Phase, "rtk nrtk xrtk ppk ppp rtx vrs phase static"),
    (Solution::Single, "single auto differential 2d 3d"),
    (Solution::Fix, "fix"),
];

/// Names of a column that says how each position was solved.
const SOLUTION_COLUMNS: &str = "solution solutionstatus solutiontype solutionquality solstatus soltype solstat \
    fix fixstatus fixstate rtkstatus rtkfix rtkstate rtkmode gnssstatus gpsstatus gnsssolution gnsssolutiontype \
    gpssolution positionstatus carrsoln corrfix ambiguitystatus";

pub(crate) fn solution(word: &str) -> Option<Solution> {
    SOLUTIONS.iter().find(|(_, words)| words.split(' ').any(|known| known == word)).map(|&(solution, _)| solution)
}

pub(crate) fn names_a_solution(key: &str) -> bool {
    SOLUTION_COLUMNS.split(' ').any(|name| name == key)
}

/// How likely a column of this name is the id: 0 is the likeliest.
pub(super) fn id_rank(key: &str) -> Option<usize> {
    IDS.split(' ').position(|name| name == key)
}

pub(super) fn is_other_name(key: &str) -> bool {
    OTHERS.split(' ').any(|name| name == key)
}

/// The words that a token is made of, as `hell` is of `h` and `ell`. None if any part is unknown.
pub(super) fn words(token: &str) -> Option<Vec<Word>> {
    static MEANINGS: LazyLock<HashMap<&str, Word>> =
        LazyLock::new(|| WORDS.iter().flat_map(|&(word, all)| all.split(' ').map(move |text| (text, word))).collect());
    let find = |text: &str| MEANINGS.get(text).copied();
    if let Some(word) = find(token) {
        return Some(vec![word]);
    }
    // Frames and height systems carry a year.
    let stem = token.trim_end_matches(|c: char| c.is_ascii_digit());
    if let Some(word @ (Word::Frame | Word::SeaLevel)) = find(stem) {
        return Some(vec![word]);
    }
    if token.len() > 32 {
        return None;
    }
    // Field controllers write HRMS and VRMS for horizontal and vertical.
    match token.split_at_checked(1).filter(|(_, rest)| find(rest) == Some(Word::Sigma)) {
        Some(("h", _)) => return None,
        Some(("v", _)) => return Some(vec![Word::Up, Word::Sigma]),
        _ => {}
    }
    // Of single letters only `h` may be a part, or most short words would be made of known ones.
    let part = |text: &str| text.len() > 1 || text == "h";
    let (head, tail) = (1..token.len())
        .rev()
        .filter_map(|cut| token.split_at_checked(cut))
        .find(|&(head, tail)| part(head) && part(tail) && find(head).is_some())?;
    Some([vec![find(head)?], words(tail)?].concat())
}
