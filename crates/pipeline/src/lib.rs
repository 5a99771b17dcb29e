//! The campaign file, the stages, the cache and publishing.
