//! One table for each language. A word that the common tables have is not repeated.

use super::Word::*;
use super::{Solution, Table};

pub(super) const GERMAN: Table = Table {
    words: &[
        (&[Latitude], "br breitengrad breite_grad"),
        (&[Longitude], "langengrad laengengrad lange_grad laenge_grad"),
        (&[East], "rechts ostwert rw"),
        (&[North], "hoch nordwert hw"),
        (&[Height], "hohen hoehen kote"),
        (&[Ellipsoidal], "ellipsoidisch ellipsoidale hohe_u_ellipsoid"),
        (
            &[SeaLevel],
            "norm orthom orthometrisch gebrauchs meeres meer meeresspiegel normalnull normalhohennull nivellierte niv \
             nivellement amtliche physikalische hn76 snn lhn ln02 gha adria mum hohe_u hoehe_u u_nn u_nhn uber_geoid",
        ),
        (&[Undulation], "anomalie"),
        (&[Precision], "genauigkeit standardabweichung stdabw stabw abw mittlerer_fehler mittl_fehler kq"),
        (&[Quality], "qualitat qualitaet"),
        (&[Error], "fehler abweichung"),
        (&[Up], "vertikal vertikale"),
        (&[Horizontal], "lage horizontale"),
        (&[Local], "lokal lokale"),
        (&[Antenna], "antenne antennen stab"),
        (&[Ground], "boden gelande gelaende"),
        (&[Base], "basis referenz"),
        (&[Above], "uber ueber"),
        (
            &[Filler],
            "geogr geograph geografische geographische geod geodatische geodaetische nordliche ostliche nordl ostl dem \
             der koordinate dezimal",
        ),
    ],
    ids: "pktnr pktnummer punktname punktid punktbezeichnung punktkennzeichen pnr pkt pktname festpunkt nummer \
          bezeichnung",
    solution_columns: "losung loesung losungstyp loesungstyp losungsstatus loesungsstatus losungsart",
    solutions: &[
        (Solution::Negation, "kein keine nicht"),
        (Solution::Fixed, "fest fixiert"),
        (Solution::Code, "autonom navigiert"),
    ],
};

pub(super) const FRENCH: Table = Table {
    words: &[
        (&[East], "est"),
        (&[Reversed], "ouest sud"),
        (&[Height], "haut alti cote"),
        (&[Ellipsoidal], "ellipsoide ellipsoidale ellipsoidique he"),
        (&[SeaLevel], "ngf ign normale orthometrique nivelee nivele la_mer niveau_mer taw dng"),
        (&[Undulation], "ondulation geoide quasi"),
        (&[Precision], "ecart_type ecarttype emq incertitude"),
        (&[Quality], "qualite"),
        (&[Error], "erreur ecart"),
        (&[Up], "verticale altimetrique"),
        (&[Horizontal], "planimetrique plani"),
        (&[Frame], "rgf"),
        (&[Local], "locale ntf"),
        (&[Antenna], "canne"),
        (&[Ground], "sol terrain"),
        (&[Above], "dessus sur"),
        (&[Filler], "geo geog geographique geodesique coordonnee niveau de du la au l"),
    ],
    ids: "matricule nompoint nomdupoint numeropoint numerodupoint numerodepoint numpoint npoint ndupoint ndepoint \
          idpoint identifiant repere nom numero",
    solution_columns: "typedesolution typesolution etatdelasolution statutdelasolution",
    solutions: &[
        (Solution::Negation, "sans pas"),
        (Solution::Float, "flottant flottante"),
        (Solution::Fixed, "fixe fixee"),
        (Solution::Code, "autonome naturel"),
    ],
};

pub(super) const SPANISH: Table = Table {
    words: &[
        (&[Reversed], "oeste latitud_sur"),
        (&[Height], "altitud cota elevacion"),
        (&[Ellipsoidal], "elips elipsoide elipsoidica"),
        (&[SeaLevel], "ortom ortometrico nivelada msnm snm snmm nmm nmma del_mar rednap sobre_el_geoide"),
        (&[Undulation], "ondulacion ondul"),
        (&[Precision], "desviacion desv exactitud incertidumbre emc"),
        (&[Quality], "calidad"),
        (&[Up], "altimetrica"),
        (&[Horizontal], "planimetrica"),
        (&[Frame], "regcan posgar"),
        (&[Antenna], "antena jalon baston"),
        (&[Ground], "suelo terreno"),
        (&[Above], "sobre"),
        (&[Filler], "geodesica geografica coordenada nivel medio del el tipica estandar"),
    ],
    ids: "idpunto nombrepunto nombredelpunto nombredepunto numeropunto numerodepunto npunto ndepunto pto vertice \
          estacion identificador nombre",
    solution_columns: "solucion tipodesolucion tiposolucion estadodelasolucion estadodesolucion",
    solutions: &[
        (Solution::Negation, "sin"),
        (Solution::Float, "flotante"),
        (Solution::Fixed, "fijo fija"),
        (Solution::Code, "autonomo autonoma codigo"),
    ],
};

pub(super) const POLISH: Table = Table {
    words: &[
        (&[Latitude], "szerokosc szer"),
        (&[Longitude], "dlugosc dlug dl"),
        (&[East], "wschod wschodnia"),
        (&[North], "polnoc polnocna"),
        (&[Height], "wysokosc wysokosci wys rzedna"),
        (&[Ellipsoidal], "h_el wys_el wysokosc_el elipsoidalna elipsoidalnej elipsoida"),
        (&[SeaLevel], "normalna normalnej ortometryczna niwelacyjna npm morza kron kronsztad kronsztadt nh nad_geoida"),
        (&[Undulation], "undulacja odstep geoidy quasigeoidy anomalia"),
        (&[Precision], "dokladnosc precyzja odchylenie odch blad_sredni"),
        (&[Precision, Height], "mh"),
        (&[Quality], "jakosc"),
        (&[Error], "blad"),
        (&[Up], "pionowa pionowy"),
        (&[Horizontal], "pozioma poziomy polozenia"),
        (&[Frame], "geodezyjna"),
        (&[Local], "lokalna"),
        (&[Antenna], "anteny tyczki"),
        (&[Ground], "terenu"),
        (&[Base], "bazy"),
        (&[Filler], "geograficzna wspolrzedna poziomem standardowe pl"),
    ],
    ids: "nrpunktu numerpunktu nrpkt nazwapunktu idpunktu reper numer nazwa",
    solution_columns: "rozwiazanie typrozwiazania statusrozwiazania rodzajrozwiazania",
    solutions: &[
        (Solution::Negation, "brak"),
        (Solution::Float, "plywajace"),
        (Solution::Code, "autonomiczne autonomiczny kodowe"),
    ],
};

pub(super) const HUNGARIAN: Table = Table {
    words: &[
        (&[Latitude], "szel"),
        (&[Longitude], "hossz"),
        (&[East], "kelet keleti"),
        (&[North], "eszak eszaki"),
        (&[Height], "mag magassagi magassaga"),
        (&[Ellipsoidal], "ellipszoid ellipsz ellipszoidos"),
        (&[SeaLevel], "tszf tsz tenger mbf bf szintezett ortometrikus geoid_feletti"),
        (&[Precision], "kozephiba szoras pontossag megbizhatosag"),
        (&[Quality], "minoseg"),
        (&[Error], "hiba"),
        (&[Up], "fuggoleges"),
        (&[Horizontal], "vizszintes"),
        (&[Local], "helyi"),
        (&[Ground], "terep"),
        (&[Base], "bazis"),
        (&[Filler], "foldrajzi foldr koordinata felett fel"),
    ],
    ids: "pontnev pontneve pontszama pontazonosito pontsz azonosito nev szam sorszam",
    solution_columns: "megoldas megoldastipusa megoldastipus",
    solutions: &[(Solution::Negation, "nincs nem"), (Solution::Float, "lebego"), (Solution::Fixed, "rogzitett")],
};
