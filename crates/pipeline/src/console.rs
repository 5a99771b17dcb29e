//! Standard error: warnings, errors and progress, as text or as JSON lines.

use std::io::{IsTerminal, Write};

use chrono::{SecondsFormat, Utc};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};
use undula_export::finding::{Group, Severity};

/// How messages are written to standard error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Console {
    /// For a person, with progress bars on a terminal
    #[default]
    Text,
    /// One JSON object a line, for a log collector
    Json,
    /// Nothing; warnings still go to run.json
    #[value(skip)]
    Silent,
}

impl Console {
    /// Reports the failure of a command.
    pub fn error(self, error: &dyn std::error::Error) {
        self.message("error", &error.to_string());
    }

    pub(crate) fn warn(self, text: &str) {
        self.message("warning", text);
    }

    /// A run's findings, in their order. A log collector gets each whole.
    pub(crate) fn findings(self, findings: &[Group]) {
        for group in findings {
            match self {
                Self::Json => log("warning", json!(group), Value::Null),
                _ => {
                    let level = if group.severity == Severity::Note { "note" } else { "warning" };
                    group.whole.message.lines().for_each(|line| self.message(level, line));
                }
            }
        }
    }

    /// Something that only a log collector wants to hear of, such as the end of a stage.
    pub(crate) fn event(self, name: &str, fields: Value) {
        if self == Self::Json {
            log("info", json!({ "event": name }), fields);
        }
    }

    /// A bar with the time left, which is hidden unless a person is watching, and clears itself.
    pub(crate) fn bar(self, label: &'static str, total: u64) -> ProgressBar {
        if self != Self::Text || !std::io::stderr().is_terminal() {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{msg:<12} {wide_bar} {percent:>3} %  {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        ProgressBar::new(total).with_style(style).with_message(label).with_finish(ProgressFinish::AndClear)
    }

    fn message(self, level: &str, text: &str) {
        match self {
            Self::Text => print_line(&format!("{level}: {}", printable(text))),
            Self::Json => log(level, json!({ "message": text }), Value::Null),
            Self::Silent => {}
        }
    }
}

/// Users' text may hold escape sequences, which a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

fn log(level: &str, first: Value, more: Value) {
    let mut line = json!({ "time": Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true), "level": level });
    for (key, value) in [&first, &more].into_iter().filter_map(Value::as_object).flatten() {
        line[key] = value.clone();
    }
    print_line(&line.to_string());
}

fn print_line(line: &str) {
    // A closed or full log is no reason to lose the night's work.
    let _ = writeln!(std::io::stderr().lock(), "{line}");
}
