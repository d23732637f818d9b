//! The cutting and timing of audio.

use nut::{Demux, Memory, Value};

use crate::riff::*;
use crate::{Reading, open};

fn constant_mp3(stated_rate: u32) -> Vec<u8> {
    [strh(b"auds", 1, 4000, 0, 1), wave(0x55, stated_rate, 1, &[0; 12])].concat()
}

fn read(stream: Vec<u8>, chunks: impl IntoIterator<Item = Vec<u8>>) -> Reading {
    Reading::of(&file(&[stream], &pieces(b"00wb", chunks)))
}

#[test]
fn mp3_is_cut_into_frames_wherever_the_chunks_end() {
    let frames: Vec<_> = (0..12).map(mp3).collect();
    for len in [1, 5, 95, 96, 97, 500, 2000] {
        let all = read(constant_mp3(48_000), frames.concat().chunks(len).map(Vec::from));
        assert_eq!((all.data(0), all.notices.len()), (frames.clone(), 0), "chunks of {len}");
        assert_eq!(all.key_pts(0), (0..12).map(|at| at * 1152).collect::<Vec<_>>());
    }
}

#[test]
fn ac3_is_cut_into_frames() {
    let frames =
        [1, 2, 3].map(|filler| [&[0x0B, 0x77, 0, 0, 0, 0x40][..], &[filler; 122]].concat());
    let stream = [strh(b"auds", 1, 4000, 0, 1), wave(0x2000, 48_000, 1, &[])].concat();
    let all = read(stream, frames.concat().chunks(100).map(Vec::from));
    assert_eq!((all.data(0), all.pts(0)), (frames.to_vec(), vec![0, 1536, 3072]));
}

#[test]
fn padding_delays_constant_rate_audio_and_a_false_header_in_it_is_no_frame() {
    let padding = [&mp3(0)[..50], &[0; 350]].concat();
    let all = read(constant_mp3(48_000), [padding, mp3(1), mp3(2)]);
    assert_eq!((all.data(0), all.pts(0)), (vec![mp3(1), mp3(2)], vec![4800, 5952]));
    assert_eq!(all.notices.len(), 1);
}

#[test]
fn the_frames_correct_the_sample_rate() {
    let file = file(&[constant_mp3(44_100)], &pieces(b"00wb", [mp3(0), mp3(1)]));
    assert_eq!(open(Memory(&file)).streams()[0].time_base.den(), 48_000);
    assert_eq!(Reading::of(&file).pts(0), [0, 1152]);
}

#[test]
fn empty_chunks_take_time_only_without_a_block_size() {
    let ticks = |start, align, pattern: &str| {
        let stream =
            [strh(b"auds", 1152, 48_000, start, 0), wave(0x55, 48_000, align, &[])].concat();
        let chunks = pattern.bytes().map(|count| mp3(0).repeat(usize::from(count - b'0')));
        read(stream, chunks).pts(0).iter().map(|pts| pts / 1152).collect::<Vec<_>>()
    };
    assert_eq!(ticks(0, 0, "0011002"), [2, 3, 6, 7]);
    assert_eq!(ticks(5, 1152, "0011002"), [5, 6, 7, 8]);
}

#[test]
fn a_chunk_of_several_blocks_takes_a_tick_for_each() {
    let stream = [strh(b"auds", 505, 8000, 0, 0), wave(0x11, 8000, 512, &[])].concat();
    assert_eq!(read(stream, [1024, 100, 600, 512].map(|len| vec![1; len])).pts(0), [0, 2, 3, 4]);
}

#[test]
fn what_a_decoder_needs_is_in_the_info() {
    // WMA as `WAVEFORMATEXTENSIBLE`: valid bits, the channel mask, and a GUID that starts with the WAVE number.
    let extension = [&[16, 0][..], &words(&[0x30, 0x161, 0, 0, 0])].concat();
    let mut format = wave(0xFFFE, 8000, 300, &extension);
    format[16..20].copy_from_slice(&words(&[1000]));
    let file = file(&[[strh(b"auds", 3, 10, 0, 0), format].concat()], &[]);
    let reader = open(Memory(&file));
    let fields = ["X-ChannelMask", "X-BlockSize", "X-BitsPerSample", "X-BitRate"];
    assert_eq!(
        fields.map(|name| reader.info()[0].fields.get(name)),
        [0x30, 300, 16, 8000].map(|value| Some(Value::Unsigned(value)))
    );
}

#[test]
fn free_format_mp3_keeps_its_chunks() {
    let frame = [&[0xFF, 0xFB, 0x04, 0][..], &[1; 77]].concat();
    let stream = [strh(b"auds", 1152, 48_000, 0, 0), wave(0x55, 48_000, 1152, &[])].concat();
    let all = read(stream, vec![frame.clone(); 2]);
    assert_eq!((all.data(0), all.pts(0)), (vec![frame; 2], vec![0, 1152]));
}

#[test]
fn pcm_frames_hold_whole_samples_and_are_bounded() {
    let all = read(pcm(), [vec![1; 6], vec![2; 10], vec![3; 100_000]]);
    assert_eq!(all.pts(0), [0, 1, 4, 8196, 16_388, 24_580]);
    assert_eq!(all.data(0)[1], [1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2]);
    assert_eq!(all.data(0).concat().len(), 100_016);
}

#[test]
fn blocks_of_other_codecs_are_frames() {
    let stream = [strh(b"auds", 505, 8000, 0, 512), wave(0x11, 8000, 512, &[])].concat();
    let all = read(stream, [vec![1; 1024], vec![2; 512]]);
    assert_eq!((all.pts(0), all.column(0, |row| row.data.len())), (vec![0, 1, 2], vec![512; 3]));
}
