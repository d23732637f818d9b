//! The laws of cuts, joins and repairs, on generated recordings. Those that need a decoder are in `tests/tool`.

mod parting;
mod pipes;
mod seams;
mod takes;
