//! What the page does in a browser.

use serde_json::json;

use super::browser::Page;
use super::*;

const HEIGHTS: &str = "#heights .listing";

/// Counts the colours in each map's picture.
const COLOURS: &str = "[...document.querySelectorAll('canvas')].map(canvas => {
    const pixels = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
    return new Set(new Uint32Array(pixels.buffer)).size;
})";

fn column(page: &mut Page, listing: &str, column: usize) -> Vec<String> {
    page.texts(&format!("{listing} td:nth-child({column})"))
}

fn assert_maps_are_drawn(page: &mut Page, maps: usize) {
    let colours: Vec<usize> = serde_json::from_value(page.ask(COLOURS)).unwrap();
    assert!(colours.len() == maps && colours.iter().all(|&colours| colours > 20), "{colours:?}");
}

/// Moves the mouse onto the point of a row, on the map that a selector finds.
fn point_at(page: &mut Page, figure: &str, row: usize) {
    let place = page.ask(&format!(
        "{{ const map = maps.find(map => map.root.matches({})), point = map.pointOfRow[{row}];
            map.root.scrollIntoView();
            const box = map.frame.getBoundingClientRect(), view = map.view();
            [box.left + screenX(view, map.points.x[point]), box.top + screenY(view, map.points.y[point])] }}",
        json!(figure)
    ));
    page.call("Input.dispatchMouseEvent", json!({ "type": "mouseMoved", "x": place[0], "y": place[1] }));
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn the_page_is_quiet_and_hostile_ids_stay_text() {
    let scratch = two_nights();
    let mut page = Page::open(&scratch.path(REPORT));
    assert_maps_are_drawn(&mut page, 5);
    assert_eq!(column(&mut page, HEIGHTS, 1)[1..5], HOSTILE.map(|id| format!("{id}P")));
    assert_eq!(column(&mut page, "#set-aside", 4), ["<i>bad</i>,47.2,<b>19</b>,100"]);

    point_at(&mut page, "#heights .map", 1);
    assert_eq!(page.texts("#heights .tip dd")[0].trim(), format!("{}P", HOSTILE[0]));
    page.fill(&format!("{HEIGHTS} input"), HOSTILE[0]);
    assert_eq!(column(&mut page, HEIGHTS, 1), [format!("{}P", HOSTILE[0])]);
    assert_eq!(page.ask("document.querySelectorAll('img, u, td *, dd i, script:not([type])').length"), 1);
    page.assert_quiet();
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn tables_hold_the_runs_values_and_sort_filter_turn_and_print() {
    let scratch = two_nights();
    let mut page = Page::open(&scratch.path(REPORT));
    let mut heights = scratch.table("out/heights.parquet").numbers("sea_level_height");
    heights.sort_by(f64::total_cmp);
    let heights: Vec<String> = heights.iter().map(|height| format!("{height:.3}")).collect();

    let sea_level = format!("{HEIGHTS} th:nth-child(4) button");
    page.click(&sea_level);
    assert_eq!(column(&mut page, HEIGHTS, 4), heights[..12]);
    page.click(&format!("{HEIGHTS} .pager button:last-child"));
    assert_eq!(column(&mut page, HEIGHTS, 4), heights[12..24]);
    page.click(&sea_level);
    assert_eq!(column(&mut page, HEIGHTS, 4)[0], heights[39]);

    page.ask("dispatchEvent(new Event('beforeprint'))");
    assert_eq!(column(&mut page, HEIGHTS, 1).len(), 30);
    assert!(page.call("Page.printToPDF", json!({}))["data"].as_str().unwrap().starts_with("JVBER"), "no PDF");
    assert_eq!(column(&mut page, HEIGHTS, 1).len(), 12);

    page.fill(&format!("{HEIGHTS} input"), "EXTRAPOLATED");
    assert_eq!(column(&mut page, HEIGHTS, 1), ["P39"]);
    page.fill(&format!("{HEIGHTS} input"), "ellipsoidal > 136.5");
    assert_eq!(column(&mut page, HEIGHTS, 1), ["P39", "P38", "P37"]);
    page.assert_quiet();
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn a_map_is_true_to_its_scale_and_its_surface_to_the_model() {
    let scratch = two_nights();
    let mut page = Page::open(&scratch.path(REPORT));
    // The surface's first and last marks are 47 N 19 E and 47.6 N 19.6 E, which PROJ's `geod` puts 80.677 km apart.
    let km = page.ask("{ const { points: { x, y }, data } = maps[0]; Math.hypot(x[48] - x[0], y[48] - y[0]) * data.metresPerUnit / 1e3 }");
    assert!((km.as_f64().unwrap() / 80.677 - 1.0).abs() < 0.005, "{km}");

    page.click("#geoid-model .zoom button");
    point_at(&mut page, "#geoid-model .map", 24);
    let tip = page.texts("#geoid-model .tip dd");
    let shown: f64 = tip[0].trim_end_matches(" m").parse().unwrap();
    assert!((shown - (43.0 + 0.8 * 0.3 - 0.5 * 0.3)).abs() < 0.015, "{tip:?}");
    page.assert_quiet();
}
