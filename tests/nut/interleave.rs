//! The interleaver.

use nut::*;
use proptest::prelude::*;

use crate::recording::*;
use crate::support::{Dice, Row};

fn by_stream(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_by_key(|row| row.stream);
    rows
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn streams_in_any_mutual_order_make_a_valid_file(seed: u64) {
        let (recording, mut dice) = (Recording::random(seed), Dice(seed));
        let options = random_options(&mut dice);
        let mut muxer = Muxer::new(vec![], &recording.streams, &[], &options).unwrap();
        let lane = |stream| recording.rows.iter().filter(move |row| row.stream == stream).peekable();
        let mut lanes: Vec<_> = (0..recording.streams.len()).map(lane).collect();
        while lanes.iter_mut().any(|lane| lane.peek().is_some()) {
            let lane = &mut lanes[dice.below(recording.streams.len())];
            for _ in 0..dice.pick(&[1, 1, 5, 200]) {
                let Some(row) = lane.next() else { break };
                let promise = lane.peek().map(|next| next.pts).filter(|_| dice.below(2) == 0);
                muxer.write_interleaved_until(&packet(row), promise).unwrap();
            }
        }
        muxer.finish().unwrap();
        prop_assert_eq!(muxer.late_frames(), 0);
        assert_valid(muxer.get_ref(), options.realtime);
        assert_same(&by_stream(read(muxer.get_ref())), &by_stream(recording.rows.clone()), "stream by stream");
    }
}

fn live_pair() -> Muxer<Vec<u8>> {
    let streams =
        [Class::Data, Class::Subtitle].map(|class| Stream::new(class, b"TEST", base(1, 1000)));
    Muxer::new(vec![], &streams, &[], &options(|options| options.realtime = true)).unwrap()
}

#[test]
fn a_promise_lets_the_other_streams_flow() {
    for (promise, written) in [(None, 2), (Some(55), 7)] {
        let mut muxer = live_pair();
        muxer.write_interleaved_until(&Packet::new(1, 0, b"line"), promise).unwrap();
        (0..10).for_each(|n| muxer.write_interleaved(&Packet::new(0, n * 10, b"frame")).unwrap());
        assert_eq!(read(muxer.get_ref()).len(), written);
    }
}

#[test]
fn a_silent_stream_is_waited_for_only_up_to_the_bound_and_loses_nothing() {
    let (mut muxer, data) = (live_pair(), vec![1; 1 << 20]);
    for pts in 1..=150 {
        muxer.write_interleaved(&Packet::new(0, pts, &data)).unwrap();
        let waiting = ((pts as usize) << 20).saturating_sub(muxer.get_ref().len());
        assert!(
            waiting <= 65 << 20 && (pts > 60 || muxer.get_ref().len() < 1000),
            "{waiting} bytes wait after {pts}"
        );
    }
    muxer.write_interleaved(&Packet::new(1, 0, b"at last")).unwrap();
    muxer.finish().unwrap();
    assert_eq!(muxer.late_frames(), 1);
    let mut demuxer = Demuxer::open(Memory(muxer.get_ref()), ReadOptions::default()).unwrap();
    assert_eq!(std::iter::from_fn(|| demuxer.next_frame().unwrap()).count(), 151);
}
