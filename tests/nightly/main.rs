//! Unattended operation: the cache, publishing, history and limits.
