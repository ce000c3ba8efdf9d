//! The viewer and the three.js adapter, in Chromium.
