//! The bytes and the text of a file: decompression, encodings and limits.
