//! From lists to sea-level heights, through the command line.

mod bad_input;
mod campaign;
mod datum;
mod demo;
mod measured;
mod outputs;
mod pitfalls;

use undula_test_support::Scratch;

/// A GTX grid with nodes at 47 and 48 N, 19 and 20 E, the south row first.
fn one_cell_grid(nodes: [f32; 4]) -> Vec<u8> {
    let header = [47.0_f64, 19.0, 1.0, 1.0].map(f64::to_be_bytes).concat();
    [header, [2_i32, 2].map(i32::to_be_bytes).concat(), nodes.map(f32::to_be_bytes).concat()].concat()
}

/// A folder with `g.gtx`, and with `marks.csv`: five marks on the plane 43 + (lat - 47) - 2 (lon - 19).
fn job() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("g.gtx", one_cell_grid([40.0, 42.0, 44.0, 46.0]));
    scratch.write(
        "marks.csv",
        "id,latitude,longitude,ellipsoidal_height,sea_level_height\n\
         A,47.0,19.0,143.0,100\nB,47.2,19.0,153.2,110\nC,47.2,19.3,162.6,120\nD,47.0,19.3,172.4,130\n\
         E,47.1,19.1,182.9,140\n",
    );
    scratch
}

fn points(rows: &str) -> String {
    format!("id,latitude,longitude,ellipsoidal_height\n{rows}\n")
}
