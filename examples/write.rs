//! Writes two seconds of grey pictures and a tone: `cargo run --example write -- out.nut`.

use std::f32::consts::TAU;
use std::fs::File;

use nut::{Muxer, Packet, Stream, TimeBase, WriteOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = File::create(std::env::args_os().nth(1).ok_or("usage: write FILE")?)?;
    let per_second = |ticks| TimeBase::new(1, ticks).ok_or("not a time base");
    let streams = [
        Stream::video(b"Y800", per_second(25)?, 64, 48),
        Stream::audio(b"PSD\x10", per_second(8000)?, 8000, 1),
    ];
    let mut muxer = Muxer::new(file, &streams, &[], &WriteOptions::default())?;
    for picture in 0..50 {
        muxer.write_interleaved(
            &Packet::new(0, picture, &[5 * picture as u8; 64 * 48]).with_key(true),
        )?;

        // 320 samples last as long as a picture.
        let first = 320 * picture;
        let sample = |n: u64| (8000.0 * (TAU * 440.0 * n as f32 / 8000.0).sin()) as i16;
        let sound: Vec<u8> = (first..first + 320).flat_map(|n| sample(n).to_le_bytes()).collect();
        muxer.write_interleaved(&Packet::new(1, first, &sound).with_key(true))?;
    }
    Ok(muxer.finish()?)
}
