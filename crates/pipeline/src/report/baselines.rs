//! The quality of the baselines.

use undula_export::report::Section;

use super::Outputs;

pub(super) fn sections(_outputs: &Outputs) -> Vec<Section> {
    Vec::new()
}
