//! What the page says without its scripts.

use undula_test_support::{Table, reference};

use super::*;

/// One section's HTML.
fn section<'a>(html: &'a str, id: &str) -> &'a str {
    let start = html.find(&format!("<section id=\"{id}\">")).unwrap_or_else(|| panic!("no section {id}"));
    html[start..].split("</section>").next().unwrap()
}

fn section_ids(html: &str) -> Vec<&str> {
    html.split("<section id=\"").skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
}

#[test]
fn the_two_norms_are_compared_whatever_model_is_chosen() {
    let job = undula_test_support::Scratch::new();
    job.undula(&["simulate", "--out", ".", "--marks", "40", "--points", "1"]).exits(0);
    job.undula(&["fit", "control.csv", "--correction", "collocation", "--out", "out"]).exits(0);
    assert!(job.text("out/report.html").contains("Least squares and Chebyshev"));
    let marks = job.table("out/residuals.parquet");
    let largest = |name| marks.numbers(name).into_iter().fold(0.0, |most, residual: f64| residual.abs().max(most));
    assert!(largest("chebyshev_residual") < largest("least_squares_residual"));
}

#[test]
fn the_verdict_comes_first_and_the_sections_tell_the_nights_story() {
    let scratch = two_nights();
    let html = scratch.text(REPORT);
    assert!(html.find("Verdict: needs attention").unwrap() < html.find("<section id=\"").unwrap());
    assert!(html.contains("Of 40 points, 39 are ok and 1 is not."));
    let expected = [
        "geoid-model",
        "mark-residuals",
        "least-squares-and-chebyshev",
        "heights",
        "set-aside",
        "changes",
        "inputs-and-settings",
    ];
    assert_eq!(section_ids(&html), expected);
    assert!(section(&html, "heights").contains("<tbody><tr class=marked><td>P39</td>"));
    assert!(section(&html, "set-aside").contains("&lt;u&gt;points.csv</td><td class=n>42</td>"));
    let changes = section(&html, "changes");
    assert!(changes.contains("<td>P7</td><td>moved</td>") && changes.contains("<td class=n>500.0</td>"), "{changes}");
    assert!(changes.contains("&lt;u&gt;points.csv</td><td>changed</td>"));
}

#[test]
fn a_fit_without_points_or_problems_has_only_its_own_sections() {
    let scratch = campaign();
    scratch.undula(&["fit", "marks.csv", "--out", "out"]).exits(0);
    let html = scratch.text(REPORT);
    let sections = section_ids(&html);
    assert!(sections.contains(&"candidate-models") && !sections.contains(&"heights") && !sections.contains(&"changes"));
    assert!(!html.contains("Verdict: needs attention"));
    let chosen = scratch.json("out/run.json")["geoid"]["model"].as_str().unwrap().to_owned();
    assert!(section(&html, "candidate-models").contains(&format!("<tr class=highlighted><td>{chosen}</td>")));
}

#[test]
fn three_marks_under_a_plane_are_reported_as_unchecked() {
    let scratch = Scratch::new();
    scratch.write("marks.csv", "id,latitude,longitude,undulation\nA,47,19,43.1\nB,47.1,19,43.2\nC,47,19.1,43.0\n");
    scratch.undula(&["fit", "marks.csv", "--trend", "plane", "--out", "out"]).exits(0);
    let html = scratch.text(REPORT);
    assert!(html.contains("Verdict: usable, with doubts") && html.contains("Nothing checks the geoid model"));
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn the_two_norms_stand_side_by_side_as_in_the_papers_table_1() {
    let scratch = Scratch::new();
    scratch.undula(&["fit", &reference("paper-table-1/control.csv"), "--trend", "cubic", "--out", "out"]).exits(0);
    let html = scratch.text(REPORT);
    let rows: Vec<Vec<&str>> = (section(&html, "least-squares-and-chebyshev").split("</tr>"))
        .map(|row| row.split("</td>").map(|cell| cell.rsplit('>').next().unwrap()).collect())
        .collect();
    let paper = Table::read(reference("paper-table-1/expected.csv"));
    for (index, id) in paper.text("id").iter().enumerate() {
        let row = rows.iter().find(|row| row[0] == id).unwrap();
        for (shown, name) in row[1..3].iter().zip(&paper.names()[1..]) {
            assert!((shown.parse::<f64>().unwrap() - paper.numbers(name)[index]).abs() < 0.0036, "{id}, {name}");
        }
    }
    assert_eq!(section(&html, "least-squares-and-chebyshev").matches("<tr class=highlighted>").count(), 11);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn a_datum_fit_shows_its_parameters() {
    let (scratch, lists) =
        (Scratch::new(), ["source", "target"].map(|list| reference(&format!("datum/sweden/{list}.csv"))));
    scratch.undula(&["datum", &lists[0], &lists[1], "--out", "out"]).exits(0);
    let html = scratch.text(REPORT);
    assert!(section(&html, "datum").contains("<td>tx</td><td class=n>-419.568") && html.contains("+proj=helmert"));
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn an_adjustment_shows_its_network_with_the_textbooks_figures() {
    let (scratch, files) =
        (Scratch::new(), ["vectors", "fixed"].map(|list| reference(&format!("network/ghilani/{list}.csv"))));
    scratch.undula(&["adjust", &files[0], "--fixed", &files[1], "--no-rejection", "--out", "out"]).exits(0);
    let html = scratch.text(REPORT);
    assert_eq!(section_ids(&html), ["network", "set-aside", "inputs-and-settings"]);
    for phrase in
        ["Fixed station (2)", "New station (4)", "Vector (13)", "freedom</dt><dd>27<", "factor</dt><dd>0.501<"]
    {
        assert!(section(&html, "network").contains(phrase), "no {phrase}");
    }
}
