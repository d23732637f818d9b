//! Lists the streams and frames of a file in any container: `cargo run --example read -- movie.nut`.

use nut::Demux;
use nut::remux::stream_title;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut reader = nut::open(std::env::args_os().nth(1).ok_or("usage: read FILE")?)?;
    for (number, stream) in reader.streams().iter().enumerate() {
        println!("stream {number}: {}", stream_title(stream));
    }
    while let Some(frame) = reader.next_frame()? {
        let seconds = reader.streams()[frame.stream].time_base.at(frame.pts).seconds();
        // The payload is lent until the next call. This is the place to decode it.
        let payload = reader.payload()?;
        println!("stream {} at {seconds:.3} s: {} bytes", frame.stream, payload.len());
    }
    Ok(())
}
