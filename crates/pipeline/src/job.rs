//! What every command is, and what it gives back.

use crate::console::{Console, printable};
use crate::error::Result;

/// A command with its arguments.
pub trait Job {
    /// Does the work. After an error, the earlier outputs stand untouched.
    fn execute(&self, console: Console) -> Result<Outcome>;
}

/// How a command that finished went.
#[derive(Clone, Debug)]
pub struct Outcome {
    summary: String,
    clean: bool,
}

impl Outcome {
    pub(crate) fn new(summary: &str, clean: bool) -> Self {
        Self { summary: printable(summary), clean }
    }

    /// The results, for a person.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// False if some input was unusable or a quality limit was exceeded: exit code 3.
    pub fn is_clean(&self) -> bool {
        self.clean
    }
}
