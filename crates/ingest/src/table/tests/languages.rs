//! Headers in other languages.

use encoding_rs::{UTF_8, WINDOWS_1250, WINDOWS_1252};

use super::*;

const WESTERN: &str = "\
    Punktnummer;Breite;Länge;Ellipsoidische Höhe;Normalhöhe
    Pkt-Nr.;Geogr. Breite;Geogr. Länge;ell. Höhe;Höhe NHN
    Punktname;Breitengrad;Längengrad;Höhe über Ellipsoid;Höhe ü. NN
    PNr;Geographische Breite;Geographische Länge;Ellipsoidhöhe [m];Gebrauchshöhe [m]
    Festpunkt;Br.;Länge;h ellips.;Höhe ü. M.
    Matricule;Latitude;Longitude;Hauteur ellipsoïdale;Altitude
    Nom;Latitude;Longitude;Hauteur;Altitude NGF-IGN69
    N° du point;Lat. RGF93;Long. RGF93;Hauteur sur l'ellipsoïde;Altitude normale
    Repère;Latitude (degrés);Longitude (degrés);Haut. ellips.;Altitude au-dessus du niveau de la mer
    Punto;Latitud;Longitud;Altura elipsoidal;Altura ortométrica
    Nombre;Latitud;Longitud;Altitud elipsoidal;Cota
    Vértice;Latitud geodésica;Longitud geodésica;Alt. elip.;Altitud (m s.n.m.)
    Estación;Lat.;Long.;Altura sobre el elipsoide;Altura sobre el nivel del mar";

const CENTRAL: &str = "\
    Pontszám;Szélesség;Hosszúság;Ellipszoidi magasság;Balti magasság
    Pont;Földrajzi szélesség;Földrajzi hosszúság;Ellipszoid feletti magasság;Tengerszint feletti magasság
    Pont neve;Földr. szél.;Földr. hossz.;Ell. mag.;Tszf. mag.
    Nr punktu;Szerokość;Długość;Wysokość elipsoidalna;Wysokość normalna
    Numer;B;L;h elips.;H norm.
    Nazwa;Szer. geogr.;Dł. geogr.;Wys. elips.;Wysokość n.p.m.
    Nr pkt;Szerokość geodezyjna;Długość geodezyjna;Wysokość geodezyjna;H PL-KRON86-NH";

#[test]
fn ordinary_headers_of_five_languages_are_read_in_their_code_pages() {
    for (headers, page) in [(WESTERN, WINDOWS_1252), (CENTRAL, WINDOWS_1250), (WESTERN, UTF_8), (CENTRAL, UTF_8)] {
        for header in headers.lines().map(str::trim) {
            let saved = format!("{header}\nA;47,5;19,05;158,2;114,5\n");
            let read = control(page.encode(&saved).0, "").unwrap_or_else(|fault| panic!("{header}: {fault}"));
            let uses: Vec<_> =
                read.layout.columns.iter().map(|column| column.read_as.as_deref().unwrap_or("")).collect();
            assert_eq!(uses, ["id", "latitude", "longitude", "ellipsoidal_height", "sea_level_height"], "{header}");
            assert_eq!(read.layout.warnings, [""; 0], "{header}");
        }
    }
}

#[test]
fn a_further_language_does_not_change_a_list_that_can_be_read_without_it() {
    let read = points("Lfd,Nom,lat,lon,h_ell,Długość\n1,Gate,47.5,19.05,158.2,12.5\n", "");
    assert_eq!((read.ids, read.extra_names), (vec!["1".into()], vec!["Nom".into(), "Długość".into()]));
}

#[test]
fn a_header_that_is_not_understood_is_said_to_be_so() {
    let saved = |heights| format!("Piste;Leveys;Pituus;{heights}\nA;60,1;24,9;30,5;12,5\n");
    for heights in ["Korkeus;Vaaitus", "h;H", "h_ell;H_msl"] {
        assert_refused(control(saved(heights), ""), &["header was not understood", "Leveys"]);
    }
    assert_says(control(saved("Korkeus;MSL"), "").unwrap().unread_position.unwrap(), &["header was not understood"]);
    assert_eq!(control("id,sea_level_height,year\nA,114.5,1994\n", "").unwrap().unread_position, None);
}
