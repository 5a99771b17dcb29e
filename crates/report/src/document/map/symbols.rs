//! How points and lines look. The colours are Okabe and Ito's, and no meaning rests on colour alone.

use serde_json::{Value, json};

use crate::document::text::{Escaped, grouped, put};

/// A kind of point. Later kinds are drawn over earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Symbol {
    /// A small dark dot, for context.
    Speck,
    /// A blue dot, for what is as it should be.
    Plain,
    /// A green square, for what is different but sound.
    Other,
    /// A black triangle, for what is held fixed.
    Control,
    /// An orange diamond, for what is in doubt.
    Doubt,
    /// A purple triangle on its tip, for another doubt.
    SecondDoubt,
    /// A red cross, for what is wrong or missing.
    Fault,
}

impl Symbol {
    pub(in crate::document) fn colour(self) -> &'static str {
        match self {
            Self::Speck => "#000000a0",
            Self::Control => "#1a1a1a",
            Self::Plain => "#0072b2",
            Self::Other => "#009e73",
            Self::Doubt => "#e69f00",
            Self::SecondDoubt => "#cc79a7",
            Self::Fault => "#d55e00",
        }
    }

    /// The corners, with y downwards, for a radius of one. A dot has none.
    fn corners(self) -> &'static [[f64; 2]] {
        match self {
            Self::Speck | Self::Plain => &[],
            Self::Other => &[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
            Self::Control => &[[0.0, -1.5], [1.3, 0.9], [-1.3, 0.9]],
            Self::Doubt => &[[0.0, -1.35], [1.35, 0.0], [0.0, 1.35], [-1.35, 0.0]],
            Self::SecondDoubt => &[[0.0, 1.5], [1.3, -0.9], [-1.3, -0.9]],
            Self::Fault => &[
                [0.0, -0.6],
                [0.9, -1.5],
                [1.5, -0.9],
                [0.6, 0.0],
                [1.5, 0.9],
                [0.9, 1.5],
                [0.0, 0.6],
                [-0.9, 1.5],
                [-1.5, 0.9],
                [-0.6, 0.0],
                [-1.5, -0.9],
                [-0.9, -1.5],
            ],
        }
    }

    /// An SVG path round it.
    pub(in crate::document) fn outline(self, x: f64, y: f64, radius: f64) -> String {
        if self.corners().is_empty() {
            let radius = if self == Self::Speck { radius / 2.0 } else { radius };
            let half_turn = |across: f64| format!("a{radius} {radius} 0 0 0 {across} 0");
            return format!("M{:.1} {y}{}{}", x - radius, half_turn(2.0 * radius), half_turn(-2.0 * radius));
        }
        let corners =
            self.corners().iter().map(|[right, down]| format!("{:.1} {:.1}", x + right * radius, y + down * radius));
        format!("M{}z", corners.collect::<Vec<_>>().join(" "))
    }

    /// Its entry in a legend. It is hollow where values give the colours.
    pub(in crate::document) fn put_key(self, html: &mut String, name: &str, count: usize, coloured: bool) {
        let paint =
            if coloured { format!("fill=\"{}\"", self.colour()) } else { "fill=\"#fff\" stroke=\"#333\"".into() };
        put_key(html, &format!("<path d=\"{}\" {paint}/>", self.outline(11.0, 8.0, 4.5)), name, count);
    }

    pub(super) fn style(self) -> Value {
        json!({ "colour": self.colour(), "corners": self.corners(), "speck": self == Self::Speck })
    }
}

/// A kind of line. Later kinds are drawn over earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stroke {
    /// Thin and grey.
    Plain,
    /// Orange and dashed.
    Doubt,
    /// Red and thick.
    Fault,
}

impl Stroke {
    /// Its colour, its width, and the length of a dash and of a gap.
    fn pen(self) -> (&'static str, f64, [f64; 2]) {
        match self {
            Self::Plain => ("#8fa0ad", 1.0, [1.0, 0.0]),
            Self::Doubt => ("#e69f00", 1.6, [5.0, 3.0]),
            Self::Fault => ("#d55e00", 2.2, [1.0, 0.0]),
        }
    }

    pub(super) fn put_key(self, html: &mut String, name: &str, count: usize) {
        let (colour, width, [dash, gap]) = self.pen();
        let line = format!(
            "<path d=\"M0 8h22\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-dasharray=\"{dash} {gap}\"/>"
        );
        put_key(html, &line, name, count);
    }

    pub(super) fn style(self) -> Value {
        let (colour, width, dashes) = self.pen();
        json!({ "colour": colour, "width": width, "dashes": if dashes[1] > 0.0 { &dashes[..] } else { &[] } })
    }
}

fn put_key(html: &mut String, drawing: &str, name: &str, count: usize) {
    put!(
        html,
        "<span class=key><svg viewBox=\"0 0 22 16\">{drawing}</svg>{} ({})</span>",
        Escaped(name),
        grouped(count)
    );
}
