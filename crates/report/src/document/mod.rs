//! A report as one file of HTML that needs no network, made from plain values.
//!
//! Text, tables, charts and legends are HTML, so they can be read without scripts. The script draws the maps, and
//! sorts and filters the tables. All text is escaped where it is written, and the script sets only text nodes.

mod budget;
mod chart;
mod listing;
mod map;
mod pack;
mod page;
mod scale;
mod text;

pub(crate) use chart::Chart;
pub(crate) use listing::Listing;
pub(crate) use map::{Band, Ground, Map, Stroke, Symbol};

/// A run, for a person.
#[derive(Clone, Debug)]
pub(crate) struct Report {
    /// What was run.
    pub(crate) title: String,
    /// Short facts that stand under the title, such as the run's id and time.
    pub(crate) byline: Vec<String>,
    /// The verdict, in a few words and as a colour.
    pub(crate) verdict: String,
    pub(crate) level: Level,
    /// The verdict's grounds, in a sentence or two.
    pub(crate) headline: String,
    /// The few numbers that a reader should see first.
    pub(crate) figures: Vec<Figure>,
    /// Problems and doubts, the gravest first.
    pub(crate) findings: Vec<Remark>,
    /// The evidence.
    pub(crate) sections: Vec<Section>,
}

impl Report {
    /// A verdict, with nothing under it yet.
    pub(crate) fn new(title: impl Into<String>, level: Level, verdict: &str, headline: impl Into<String>) -> Self {
        let (title, verdict, headline) = (title.into(), verdict.into(), headline.into());
        Self {
            title,
            byline: Vec::new(),
            verdict,
            level,
            headline,
            figures: Vec::new(),
            findings: Vec::new(),
            sections: Vec::new(),
        }
    }

    /// Writes the page. It stays under 10 MB: the largest tables and maps are thinned to fit, and say so.
    pub(crate) fn write(&self, mut out: impl std::io::Write) -> std::io::Result<()> {
        out.write_all(page::render(self).as_bytes())?;
        out.flush()
    }
}

/// How much attention something needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    /// None.
    Good,
    /// A person should look before the result is used.
    Doubt,
    /// Input was unusable, a limit was exceeded, or no height is ok.
    Problem,
}

/// One finding.
#[derive(Clone, Debug)]
pub(crate) struct Remark {
    level: Level,
    /// One word for its severity.
    label: &'static str,
    /// Each line is a sentence.
    pub(crate) text: String,
    /// Its code, and what else helps to look it up.
    pub(crate) tag: String,
}

impl Remark {
    pub(crate) fn new(level: Level, label: &'static str, text: impl Into<String>) -> Self {
        Self { level, label, text: text.into(), tag: String::new() }
    }
}

/// One headline number.
#[derive(Clone, Debug)]
pub(crate) struct Figure {
    /// What is counted or measured.
    pub(crate) label: String,
    /// With its unit.
    pub(crate) value: String,
    /// A few words of context.
    pub(crate) note: String,
}

impl Figure {
    /// From its three parts, in the order in which they are read.
    pub(crate) fn new(label: impl Into<String>, value: impl Into<String>, note: impl Into<String>) -> Self {
        Self { label: label.into(), value: value.into(), note: note.into() }
    }
}

/// One topic.
#[derive(Clone, Debug)]
pub(crate) struct Section {
    /// Its heading.
    pub(crate) title: String,
    /// Its content, from the top.
    pub(crate) blocks: Vec<Block>,
}

impl Section {
    /// From its heading and content.
    pub(crate) fn new(title: impl Into<String>, blocks: Vec<Block>) -> Self {
        Self { title: title.into(), blocks }
    }
}

/// A piece of a section.
#[derive(Clone, Debug)]
pub(crate) enum Block {
    /// Running text.
    Paragraph(String),
    /// Text to be copied exactly.
    Code(String),
    /// Names and their values.
    Facts(Vec<(String, String)>),
    /// A table that sorts and filters.
    Listing(Listing),
    /// A map that zooms.
    Map(Map),
    /// A histogram or a scatter plot.
    Chart(Chart),
    /// Blocks side by side, where the page is wide enough.
    Beside(Vec<Block>),
    /// Blocks one above the other, as one of those that stand side by side.
    Stack(Vec<Block>),
}
