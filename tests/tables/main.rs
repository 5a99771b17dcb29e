//! Lists as surveyors save them.

mod in_the_field;
mod limits;
mod published;
mod resaved;
