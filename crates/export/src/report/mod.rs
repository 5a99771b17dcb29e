//! `report.html`: one file that needs no network, made from plain values.
//!
//! Text, tables, charts and legends are HTML, so they can be read without scripts. The script draws the maps, and
//! sorts and filters the tables. All text is escaped where it is written, and the script sets only text nodes.
//!
//! ```
//! use undula_export::report::{Block, Level, Listing, Report, Section};
//!
//! let marks = Listing::new("Marks").text("Id", ["<B17>"]).number("Residual", "mm", 1, [-4.2]);
//! let mut report = Report::new("Spring campaign", Level::Good, "One mark was checked.");
//! report.sections.push(Section::new("Marks", vec![Block::Listing(marks)]));
//! let mut html = Vec::new();
//! report.write(&mut html)?;
//! assert!(String::from_utf8_lossy(&html).contains("&lt;B17&gt;"));
//! # Ok::<(), std::io::Error>(())
//! ```

mod budget;
mod chart;
mod listing;
mod map;
mod pack;
mod page;
mod scale;
mod text;

pub use chart::Chart;
pub use listing::Listing;
pub use map::{Band, Ground, Map, Stroke, Symbol};

/// A run, for a person.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// What was run.
    pub title: String,
    /// Short facts that stand under the title, such as the run's id and time.
    pub byline: Vec<String>,
    /// The verdict.
    pub level: Level,
    /// The verdict's grounds, in a sentence or two.
    pub headline: String,
    /// The few numbers that a reader should see first.
    pub figures: Vec<Figure>,
    /// Problems and doubts, the gravest first.
    pub findings: Vec<(Level, String)>,
    /// The evidence.
    pub sections: Vec<Section>,
}

impl Report {
    /// A verdict, with nothing under it yet.
    pub fn new(title: impl Into<String>, level: Level, headline: impl Into<String>) -> Self {
        let (title, headline) = (title.into(), headline.into());
        Self {
            title,
            byline: Vec::new(),
            level,
            headline,
            figures: Vec::new(),
            findings: Vec::new(),
            sections: Vec::new(),
        }
    }

    /// Writes the page. It stays under 10 MB: the largest tables and maps are thinned to fit, and say so.
    pub fn write(&self, mut out: impl std::io::Write) -> std::io::Result<()> {
        out.write_all(page::render(self).as_bytes())?;
        out.flush()
    }
}

/// How much attention something needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// None.
    Good,
    /// A person should look before the result is used.
    Doubt,
    /// Input was unusable, or a limit was passed.
    Problem,
}

/// One headline number.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figure {
    /// What is counted or measured.
    pub label: String,
    /// With its unit.
    pub value: String,
    /// A few words of context.
    pub note: String,
}

impl Figure {
    /// From its three parts, in the order in which they are read.
    pub fn new(label: impl Into<String>, value: impl Into<String>, note: impl Into<String>) -> Self {
        Self { label: label.into(), value: value.into(), note: note.into() }
    }
}

/// One topic.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section {
    /// Its heading.
    pub title: String,
    /// Its content, from the top.
    pub blocks: Vec<Block>,
}

impl Section {
    /// From its heading and content.
    pub fn new(title: impl Into<String>, blocks: Vec<Block>) -> Self {
        Self { title: title.into(), blocks }
    }
}

/// A piece of a section.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Block {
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
