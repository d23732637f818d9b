//! The info fields in which the reader records what NUT has no place for, so that the writer can restore it.

use super::mapping::MAX_POSITION;
use crate::{Fields, Value};

/// The position at which the output of a logical stream's first packet starts.
pub const START: &str = "X-OggStart";
/// The position at which its sound ends, which may be within its last packets.
pub const END: &str = "X-OggEnd";
/// Its identification header, where that differs from the one in its stream's global header.
pub const HEADER: &str = "X-OggHeader";

/// The position or count of samples called `name`. NUT codes a signed value that is not negative either way.
pub fn number(fields: &Fields, name: &str) -> Option<i64> {
    let mut numbers = fields.iter().filter(|field| field.name == name.as_bytes());
    let number = numbers.find_map(|field| match field.value {
        Value::Signed(number) => Some(number),
        Value::Unsigned(number) => number.try_into().ok(),
        _ => None,
    });
    number.filter(|number| (-MAX_POSITION..MAX_POSITION).contains(number))
}
