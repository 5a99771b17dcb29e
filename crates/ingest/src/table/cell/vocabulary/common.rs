//! The words that lists have in every country.

use super::Word::*;
use super::{Solution, Table};

/// English, and the commonest words of other languages. Add to another table, since a word here can change how a list
/// is read that could be read without it.
pub(super) const BASIC: Table = Table {
    words: &[
        (&[Latitude], "lat latitude lati phi fi φ ϕ breite szelesseg latitud latitudine breddegrad"),
        (&[Longitude], "lon long lng longitude lam lambda λ lange laenge hosszusag longitud longitudine lengdegrad"),
        (&[East], "e east easting eastings rechtswert ost este"),
        (&[North], "n north northing northings hochwert nord norte"),
        (&[Reversed], "w west south"),
        (&[X], "x"),
        (&[Y], "y"),
        (&[Z], "z"),
        (&[Height], "h ht hgt height heights ele elev elevation alt altitude hohe hoehe magassag hoyde altura hauteur"),
        (
            &[Ellipsoidal],
            "ell elip ellip ellips ellipse ellipsoid ellipsoidal ellipsoidic eht hae ellipsoidische ellipszoidi \
             elipsoidal",
        ),
        (
            &[SeaLevel],
            "sea sealevel msl amsl asl masl orth ort orto ortho orthometric ortometric ortometrica orthometrische normal \
             levelled leveled levelling leveling lev rl reduced navd ngvd cgvd ahd nn nap odn dhhn nhn evrf baltic balti \
             eoma bpv oht tengerszint",
        ),
        (&[Undulation], "undulation undulacio und geoid geoidal quasigeoid separation sep anomaly zeta ζ"),
        (&[Sigma], "sigma sig σ sd std stdev stddev deviation rms uncertainty"),
        (&[Up], "u up v vert vertical"),
        (&[Frame], "gps gnss geodetic wgs grs etrs etrf euref itrf igs igb nad gda sirgas sweref"),
        (&[Local], "local"),
        (&[Above], "above over"),
        (
            &[Filler],
            "mean level of the in dec decimal coord coordinate grid utm ecef geocentric geographic standard dev feletti \
             us survey int intl international",
        ),
    ],
    ids: "id pointid ptid stationid markid point pointname pointno pointnumber pointnr station stationname pid pt ptno \
          pnt stn mark marker markname benchmark pontszam psz pont punkt punktnummer punktnr punto name site siteid \
          designation label number no nr num index fid objectid",
    solution_columns: "",
    solutions: &[],
};

/// As controllers, receivers and their office software write them.
pub(super) const FIELD_SOFTWARE: Table = Table {
    words: &[
        (&[Precision], "prec precision precisions acc accuracy cq sdv sdev stdv stdd stdevs rmse unc uncert sigmas"),
        (&[Precision, Up], "sdu su epv"),
        (&[Precision, Height], "sdh sh"),
        (&[Precision, Z], "sdz sz"),
        (
            &[Precision, Horizontal],
            "h_rms h_prec h_precision h_acc h_accuracy h_sdv sdn sde sdne sdeu sdun eph drms 2drms cep",
        ),
        (&[Quality], "quality qlty qual"),
        (&[Error], "error err"),
        (&[Up], "1d vt ver"),
        (&[Horizontal], "2d horizontal horiz horz hor hz lateral plan planar posn xy ne"),
        (&[Spatial], "3d"),
        (&[Frame], "global"),
        (
            &[Local],
            "bessel krassowsky krassovsky krasovsky hayford airy clarke everest grs67 osgb ed50 nad27 dhdn hd72",
        ),
        (&[Antenna], "antenna ant apc arp pole rod"),
        (&[Ground], "ground gnd final corrected"),
        (&[Base], "base ref reference"),
        (&[Filler], "estimated estimate esrignss"),
    ],
    ids: "",
    solution_columns: "solution solutionstatus solutiontype solutionquality solstatus soltype solstat fix fixstatus \
                       fixstate rtkstatus rtkfix rtkstate rtkmode gnssstatus gpsstatus gnsssolution gnsssolutiontype \
                       gpssolution carrsoln corrfix ambiguitystatus",
    solutions: &[
        (Solution::Negation, "no not non"),
        (Solution::Float, "float floating flt rtkfloat floatrtk frtk unfixed converging"),
        (Solution::Fixed, "fixed rtkfixed fixedrtk rtkfix int integer"),
        (
            Solution::Code,
            "autonomous auton standalone uncorrected navigated navigation nav dgps dgnss sbas waas egnos msas gagan code \
             psrdiff spp sps gpsfix gnssfix nofix nosolution invalid deadreckoning",
        ),
        (Solution::Phase, "rtk nrtk xrtk ppk ppp rtx vrs phase static"),
        (Solution::Single, "single auto differential 2d 3d"),
        (Solution::Fix, "fix"),
    ],
};
