//! The one reference of a run: its frame, epoch and height system.

use undula_geodesy::network::{Epoch, Frame, FrameLink};
use undula_geodesy::reference::{Reference, Transfer};
use undula_ingest::table::Layout;

/// What a run's positions and heights are referred to.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct RunReference {
    pub(crate) reference: Reference,
    /// Whether the user named the frame. If not, it is an assumption for every input that states none.
    is_named: bool,
    /// The user's own transformations.
    pub(crate) links: Vec<FrameLink>,
}

impl RunReference {
    /// What the user `named`, and for the rest what the first of the inputs states.
    pub(crate) fn resolve<'a>(
        named: Reference,
        links: &[FrameLink],
        inputs: impl IntoIterator<Item = &'a Reference>,
    ) -> Self {
        let is_named = named.frame().is_some();
        Self { reference: inputs.into_iter().fold(named, Reference::or), is_named, links: links.to_vec() }
    }

    /// The way to `target` for the positions of an input, which are in the run's reference unless it `states` another.
    pub(crate) fn transfer(&self, states: &Reference, target: &Reference) -> Transfer {
        let transfer = Transfer::between(&states.clone().or(&self.reference), target, &self.links);
        if self.is_named || states.frame().is_some() { transfer } else { transfer.assumed() }
    }
}

/// What a list says of itself, as Undula's own Parquet does.
pub(crate) fn stated_by(layout: &Layout) -> Reference {
    let height_system = layout.height_system.as_ref().and_then(|name| name.parse().ok());
    Reference { height_system, ..Reference::in_frame(layout.frame.as_deref().map(Frame::new), layout.epoch.map(Epoch)) }
}
