//! Pipes that have to be waited for.

use std::io::{self, Cursor, Read};
use std::time::Duration;

use crate::harness::seeds;

/// A pipe that has nothing for a quarter of a second at each of some offsets.
pub struct Stalling {
    bytes: Cursor<Vec<u8>>,
    /// The last comes first.
    stalls: Vec<u64>,
}

impl Stalling {
    pub fn new(bytes: &[u8], offsets: impl IntoIterator<Item = usize>) -> Self {
        let mut stalls: Vec<_> = offsets.into_iter().map(|at| at as u64).collect();
        stalls.sort_by(|a, b| b.cmp(a));
        Self { bytes: Cursor::new(bytes.to_vec()), stalls }
    }
}

impl Read for Stalling {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        let position = self.bytes.position();
        if self.stalls.pop_if(|at| *at == position).is_some() {
            std::thread::sleep(Duration::from_millis(250));
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let room = self.stalls.last().map_or(u64::MAX, |at| at - position);
        (&mut self.bytes).take(room).read(to)
    }
}

/// Runs `case` for many seeds at once, since they spend their time waiting.
pub fn side_by_side(count: u64, case: impl Fn(u64) + Sync) {
    let case = &case;
    for batch in seeds(count).collect::<Vec<_>>().chunks(32) {
        std::thread::scope(|scope| {
            batch.iter().for_each(|&seed| _ = scope.spawn(move || case(seed)))
        });
    }
}
