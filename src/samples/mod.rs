//! Drawing worlds: exact samples, and estimates with their errors.
