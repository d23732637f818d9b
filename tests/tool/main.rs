//! `nuttool`, run as a user runs it.
#![cfg(all(feature = "tool", unix))]

#[path = "../support/mod.rs"]
mod support;

mod appended;
mod concat;
mod containers;
mod convert;
mod desk;
mod files;
mod inspect;
mod laws;
mod manual;
mod recording;
mod repair;
mod signals;
mod tagging;
