//! Lists as surveyors save them.

mod published;
mod refusals;
mod resaved;
