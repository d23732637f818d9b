//! `nut::remux`: no good frame is lost.

#[path = "../support/mod.rs"]
mod support;

mod capture;
mod copying;
mod damage;
mod harness;
mod hostile;
mod joining;
mod laws;
mod mix;
mod waiting;
