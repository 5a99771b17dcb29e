//! Lists as surveyors save them.
