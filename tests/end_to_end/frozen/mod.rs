//! Files of each format version decode to the same values for ever.
