//! Lays a report out as HTML.

use rayon::prelude::*;
use undula_export::words::count;

use super::budget::{self, Fitted, Payload};
use super::map::Drawing;
use super::text::{Escaped, put, shortened};
use super::{Block, Level, Remark, Report};

/// Bytes for the data of all tables and maps. What else the page holds is bounded, and far below the rest of 10 MB.
const DATA_BYTES: usize = 9_000_000;
/// Of one finding. There is at most one finding for each code.
const FINDING_LINES: usize = 11;
const LETTERS: usize = 1000;

const STYLE: &str = include_str!("style.css");
const SCRIPTS: [&str; 4] =
    [include_str!("listing.js"), include_str!("drawing.js"), include_str!("map.js"), include_str!("main.js")];

/// The browser itself refuses any request, whatever the page may hold.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

pub(super) fn render(report: &Report) -> String {
    let mut leaves = Vec::new();
    report.sections.iter().for_each(|section| collect_leaves(&section.blocks, &mut leaves));
    let drawings: Vec<Option<Drawing>> =
        leaves.par_iter().map(|block| if let Block::Map(map) = block { map.project() } else { None }).collect();
    let payloads: Vec<&dyn Payload> = (leaves.iter().zip(&drawings))
        .filter_map(|(block, drawing)| match block {
            Block::Listing(listing) => Some(listing as &dyn Payload),
            _ => drawing.as_ref().map(|drawing| drawing as &dyn Payload),
        })
        .collect();
    let fitted = budget::fit(&payloads, DATA_BYTES);

    let mut page = Page { html: String::new(), drawings: drawings.iter(), fitted: &fitted, next_data: 0 };
    page.put_head(report);
    page.put_verdict(report);
    page.put_sections(report);
    let mut html = page.html;
    for (number, Fitted { json, .. }) in fitted.iter().enumerate() {
        put!(&mut html, "<script type=application/json id=data-{number}>{json}</script>\n");
    }
    put!(&mut html, "<script>\n\"use strict\";\n{}</script>\n</body></html>\n", SCRIPTS.concat());
    html
}

/// The blocks that hold no others, in the page's order.
fn collect_leaves<'a>(blocks: &'a [Block], leaves: &mut Vec<&'a Block>) {
    for block in blocks {
        match block {
            Block::Beside(inner) | Block::Stack(inner) => collect_leaves(inner, leaves),
            leaf => leaves.push(leaf),
        }
    }
}

struct Page<'a> {
    html: String,
    /// One for each leaf that is still to come.
    drawings: std::slice::Iter<'a, Option<Drawing<'a>>>,
    fitted: &'a [Fitted],
    next_data: usize,
}

impl Page<'_> {
    fn put_head(&mut self, report: &Report) {
        let (html, title) = (&mut self.html, Escaped(&report.title));
        put!(html, "<!doctype html>\n<html lang=en><head><meta charset=utf-8>");
        put!(html, "<meta http-equiv=Content-Security-Policy content=\"{POLICY}\">");
        put!(
            html,
            "<meta name=viewport content=\"width=device-width,initial-scale=1\"><link rel=icon href=\"data:,\">"
        );
        put!(
            html,
            "<title>{title} · Undula</title>\n<style>\n{STYLE}</style></head>\n<body><header><h1>{title}</h1><p>"
        );
        report.byline.iter().for_each(|fact| put!(html, "<span>{}</span> ", Escaped(fact)));
        html.push_str("</p></header>\n");
    }

    fn put_verdict(&mut self, report: &Report) {
        let html = &mut self.html;
        let ((class, sign), verdict) = (style(report.level), Escaped(&report.verdict));
        put!(
            html,
            "<section id=verdict><div class=\"verdict {class}\"><span class=sign aria-hidden=true>{sign}</span>"
        );
        put!(
            html,
            "<div><h2>Verdict: {verdict}</h2><p>{}</p></div></div><dl class=figures>",
            Escaped(&report.headline)
        );
        for figure in &report.figures {
            let [label, value, note] = [&figure.label, &figure.value, &figure.note].map(|text| Escaped(text));
            put!(html, "<div><dt>{label}</dt><dd><b>{value}</b>{note}</dd></div>");
        }
        html.push_str("</dl>");
        // Only notes are folded away: a signer must see every doubt without a click, and on paper.
        let (open, notes) =
            report.findings.split_at(report.findings.partition_point(|remark| remark.level > Level::Good));
        put_findings(html, open);
        if !notes.is_empty() {
            put!(html, "<details><summary>{}</summary>", count(notes.len(), "note", "notes"));
            put_findings(html, notes);
            html.push_str("</details>");
        }
        html.push_str("</section>\n");
    }

    fn put_sections(&mut self, report: &Report) {
        let anchor = |title: &str| title.to_lowercase().replace(|letter: char| !letter.is_ascii_alphanumeric(), "-");
        self.html.push_str("<nav aria-label=Sections>");
        for section in &report.sections {
            put!(&mut self.html, "<a href=\"#{}\">{}</a>", anchor(&section.title), Escaped(&section.title));
        }
        self.html.push_str("</nav><main>\n");
        for section in &report.sections {
            put!(&mut self.html, "<section id=\"{}\"><h2>{}</h2>", anchor(&section.title), Escaped(&section.title));
            section.blocks.iter().for_each(|block| self.put_block(block));
            self.html.push_str("</section>\n");
        }
        self.html.push_str("</main>\n");
    }

    fn put_block(&mut self, block: &Block) {
        if let Block::Beside(inner) | Block::Stack(inner) = block {
            self.html.push_str(if matches!(block, Block::Beside(_)) { "<div class=beside>" } else { "<div>" });
            inner.iter().for_each(|block| self.put_block(block));
            return self.html.push_str("</div>");
        }
        let drawing = self.drawings.next().and_then(Option::as_ref);
        let mut data = || {
            self.next_data += 1;
            (self.next_data - 1, self.fitted[self.next_data - 1].share)
        };
        let html = &mut self.html;
        match (block, drawing) {
            (Block::Paragraph(text), _) => put!(html, "<p>{}</p>", Escaped(&shortened(text, LETTERS))),
            (Block::Code(text), _) => put!(html, "<pre>{}</pre>", Escaped(text)),
            (Block::Facts(facts), _) => {
                html.push_str("<dl class=facts>");
                for (name, value) in facts {
                    put!(html, "<dt>{}</dt><dd>{}</dd>", Escaped(name), Escaped(&shortened(value, LETTERS)));
                }
                html.push_str("</dl>");
            }
            (Block::Chart(chart), _) => chart.put(html),
            (Block::Listing(listing), _) => {
                let (number, share) = data();
                listing.put(html, number, share);
            }
            (_, Some(drawing)) => {
                let (number, share) = data();
                drawing.put(html, number, share);
            }
            (_, None) => {}
        }
    }
}

/// A level's CSS class and its sign.
fn style(level: Level) -> (&'static str, &'static str) {
    match level {
        Level::Good => ("good", "✓"),
        Level::Doubt => ("doubt", "!"),
        Level::Problem => ("problem", "✕"),
    }
}

fn put_findings(html: &mut String, findings: &[Remark]) {
    html.push_str("<ul class=findings>");
    for Remark { level, label, text, tag } in findings {
        put!(html, "<li class={}><b>{label}</b> <span>", style(*level).0);
        put!(html, "<small>{}</small>", Escaped(tag));
        for line in text.lines().take(FINDING_LINES) {
            put!(html, "{}<br>", Escaped(&shortened(line, LETTERS)));
        }
        html.push_str("</span></li>");
    }
    html.push_str("</ul>");
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::document::{Chart, Figure, Ground, Listing, Map, Section, Stroke, Symbol};

    #[test]
    fn no_text_becomes_markup_wherever_it_stands() {
        let hostile = "</script><!--<img src=x onerror=alert(1)>\"'";
        let map = Map::new(hostile, Ground::Earth, [([19.0, 47.0], Symbol::Plain)], &[(Symbol::Plain, hostile)]);
        let map = map.coloured_by(hostile, [1.0]).with_lines([(Stroke::Plain, [0, 0])], &[(Stroke::Plain, hostile)]);
        let listing = Listing::new(hostile).text(hostile, [hostile]).number(hostile, "m", 1, [1.0]);
        let blocks = vec![
            Block::Paragraph(hostile.into()),
            Block::Code(hostile.into()),
            Block::Facts(vec![(hostile.into(), hostile.into())]),
            Block::Beside(vec![
                Block::Map(map.of_listing(hostile)),
                Block::Chart(Chart::histogram(hostile, hostile, hostile, [1.0])),
            ]),
            Block::Listing(listing.noting(hostile).out_of(hostile, 2)),
        ];
        let mut report = Report::new(hostile, Level::Problem, hostile, hostile);
        report.byline.push(hostile.into());
        report.figures.push(Figure::new(hostile, hostile, hostile));
        report.findings = vec![Remark { tag: hostile.into(), ..Remark::new(Level::Doubt, "Doubt", hostile) }; 20];
        report.sections.push(Section::new(hostile, blocks));
        let html = render(&report);
        assert!(!html.contains("<img") && !html.contains("<!--"));
        assert_eq!((html.matches("<script").count(), html.matches("</script").count()), (3, 3));
    }

    #[test]
    fn a_page_stays_under_ten_megabytes_and_says_what_it_left_out() {
        let scatter = |index: usize| (index.wrapping_mul(2_654_435_761) % 100_003) as f64;
        let stations = 400_000;
        let symbol = |index| if index == 77 { Symbol::Fault } else { Symbol::Plain };
        let points = (0..stations).map(|index| ([scatter(index), scatter(index * 7 + 1)], symbol(index)));
        let lines = (0..3 * stations).map(|line| (Stroke::Plain, [line / 3, scatter(line) as usize]));
        let map = Map::new("Network", Ground::Plane, points, &[(Symbol::Plain, "free"), (Symbol::Fault, "lost")]);
        let ids = (0..50_000).map(|row| format!("{row}{}", "<".repeat(60)));
        let blocks = vec![
            Block::Map(map.with_lines(lines, &[(Stroke::Plain, "vector")])),
            Block::Listing(Listing::new("Stations").text("Id", ids).out_of("stations.parquet", 50_000)),
            Block::Listing(Listing::new("Small").number("Height", "m", 3, (0..2000).map(scatter))),
        ];
        let mut report = Report::new("Large", Level::Doubt, "", "");
        report.findings = vec![Remark::new(Level::Doubt, "Doubt", "\"".repeat(5000)); 100];
        report.sections.push(Section::new("Network", blocks));
        let html = render(&report);
        assert!((5_000_000..10_000_000).contains(&html.len()), "{} bytes", html.len());
        assert!(html.contains("of 50,000 rows; stations.parquet has them all") && html.contains("draws only part"));
        assert!(html.contains("Rows 1 to 12 of 2,000"));
    }
}
