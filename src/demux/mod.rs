//! Reading NUT: headers, frames, recovery and seeking.

mod api;
mod damage;
mod target;

pub use api::{Demux, Event, ReadOptions};
pub use damage::{Damage, DamageLog};
pub use target::{Seek, Target};
