//! Which of many streams has the lowest key, kept up to date in logarithmic time.

use crate::{Buf, Heap, Result};

/// A knock-out tournament among the streams. Of two with equal keys, the lower number wins.
pub struct Turns<K> {
    /// The second half has each stream's key and number. Node `n` before it has the winner of `2n` and `2n + 1`.
    nodes: Buf<(K, usize)>,
}

impl<K: Copy + Ord> Turns<K> {
    /// Among `count` streams, which all have `key`.
    pub fn new(heap: Heap, count: usize, key: K) -> Result<Self> {
        let mut turns = Self { nodes: Buf::filled(heap, 2 * count, (key, 0))? };
        turns.set_all(|_| key);
        Ok(turns)
    }

    /// The lowest key and its stream.
    #[inline]
    pub fn first(&self) -> Option<(K, usize)> {
        self.nodes.get(1).copied()
    }

    #[inline]
    pub fn set(&mut self, stream: usize, key: K) {
        let mut node = self.nodes.len() / 2 + stream;
        self.nodes[node].0 = key;
        while node > 1 {
            node /= 2;
            self.play(node);
        }
    }

    pub fn set_all(&mut self, key_of: impl Fn(usize) -> K) {
        let count = self.nodes.len() / 2;
        (0..count).for_each(|stream| self.nodes[count + stream] = (key_of(stream), stream));
        (1..count).rev().for_each(|node| self.play(node));
    }

    #[inline]
    fn play(&mut self, node: usize) {
        self.nodes[node] = self.nodes[2 * node].min(self.nodes[2 * node + 1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_is_the_lowest_key_of_the_lowest_stream() {
        for count in 1..12 {
            let (mut turns, mut keys) =
                (Turns::new(Heap::GLOBAL, count, 9).unwrap(), vec![9; count]);
            for step in 0..200 {
                let (stream, key) = (step * step / 3 % count, step * 7 % 11);
                turns.set(stream, key);
                keys[stream] = key;
                assert_eq!(turns.first(), keys.iter().copied().zip(0..).min());
            }
        }
    }
}
