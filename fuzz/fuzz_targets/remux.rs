//! A file in any container through the remux engine: copied or repaired, cut or joined, from a file and from a pipe.
#![no_main]

use std::hint::black_box;
use std::io::{Cursor, sink};

use libnut_fuzz::global_heap::{self, Budgeted};
use libnut_fuzz::{dump, script, seal};
use nut::codec::xiph::Convention;
use nut::formats::Format;
use nut::remux::{
    Arrangement, Container, Event, IndexPlace, Input, Options, Pick, Remux, Selector, Sequential,
    Summary, survey,
};
use nut::{Demux, Demuxer, Memory, Profile, ReadOptions, TimeBase};

#[global_allocator]
static ALLOCATOR: Budgeted = Budgeted;

/// What any input may cost, and what each of its bytes may add. Both cover two inputs and the output.
/// Each input may take 16 MiB for a frame that only claims to be so long.
const BASE: usize = 48 << 20;
const PER_BYTE: usize = 2048;

/// What the first bytes of the script choose. Zeros choose a repair to NUT.
struct Job {
    options: Options,
    /// How many bytes are missing at the end of a second input, which is otherwise the first again.
    second_input: Option<usize>,
    writes_to_pipe: bool,
}

fn pick<T: Copy>(choice: u8, among: &[T]) -> T {
    among[usize::from(choice) % among.len()]
}

impl Job {
    fn new(script: &[u8; script::LEN]) -> Self {
        let [bits, more_bits, start, end, shortening, container, profile, xiph, index, ..] =
            *script;
        let has = |bit: u8| u16::from_le_bytes([bits, more_bits]) >> bit & 1 == 1;
        let time = |value: u8| {
            TimeBase::MILLISECONDS.at((u64::from(value & 15) * 50) << (value >> 4).pow(2).min(54))
        };
        let containers =
            [Container::Nut, Container::Ogg, Container::Draft2004, Container::RealMedia];
        let version4 = |pipe| Some(Profile::Version4 { pipe, broadcast: !pipe });
        let profiles = [None, Some(Profile::Version2), version4(false), version4(true)];
        let one_stream = Selector { input: None, pick: Pick::Number(has(9).into()) };
        let options = Options::default()
            .with_salvage(!has(0))
            .with_arrangement(if has(2) {
                Arrangement::SideBySide
            } else {
                Arrangement::InSequence
            })
            .with_start(has(3).then(|| time(start)))
            .with_end(has(4).then(|| time(end)))
            .with_keep_timestamps(has(5))
            .with_realtime(has(6))
            .with_streams(Vec::from_iter(has(8).then_some(one_stream)))
            .with_container(pick(container, &containers))
            .with_profile(pick(profile, &profiles))
            .with_xiph(pick(xiph, &[None, Some(Convention::Ffmpeg), Some(Convention::Oggless)]))
            .with_index(pick(index, &[IndexPlace::End, IndexPlace::Nowhere, IndexPlace::BothEnds]))
            .with_check_playback(true);
        Self { options, second_input: has(1).then_some(shortening.into()), writes_to_pipe: has(7) }
    }

    /// The output and the summary, unless the remux fails.
    fn run(&self, file: &[u8], open: fn(Cursor<Vec<u8>>) -> Input) -> Option<(Vec<u8>, Summary)> {
        let lens = [Some(0), self.second_input].into_iter().flatten();
        let copy = |missing| Cursor::new(file[..file.len().saturating_sub(missing)].to_vec());
        let inputs: Vec<_> = lens.map(copy).map(open).collect();
        let mut output = Cursor::new(Vec::new());
        let outcome =
            Remux::new(&inputs, &self.options).and_then(|remux| match self.writes_to_pipe {
                // Ogg fills gaps, so that it may be far longer than its input.
                _ if self.options.container == Container::Ogg => {
                    remux.run(&mut Sequential(sink()), print)
                }
                true => remux.run(&mut Sequential(&mut output), print),
                false => remux.run(&mut output, print),
            });
        let summary = outcome.inspect_err(|error| _ = black_box(error.to_string())).ok()?;
        Some((output.into_inner(), summary))
    }
}

fn print(event: Event<'_>) {
    black_box(match event {
        Event::Loss(loss) => loss.to_string(),
        Event::Change(change) => change.to_string(),
        Event::Join(join) => join.to_string(),
        _ => return,
    });
}

fn read_back(output: &[u8], summary: Summary) {
    dump(output);
    let mut demuxer =
        Demuxer::open(Memory(output), ReadOptions::default()).expect("the output opens");
    let mut frames = 0;
    while let Some(frame) = demuxer.next_frame().expect("the output can be read") {
        demuxer.payload().expect("each frame is whole");
        frames += u64::from(!frame.eor);
    }
    assert_eq!(demuxer.damage().regions(), 0, "the output is damaged");
    assert_eq!(frames, summary.frames, "the output has other frames than were counted");
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((file, script)) = data.split_last_chunk() else { return };
    let (mut file, job) = (file.to_vec(), Job::new(script));
    match Format::probe(&file[..file.len().min(Format::PROBE_LEN)]) {
        Some(Format::Ogg) => seal::ogg(&mut file),
        Some(Format::Draft2004) => seal::draft2004(&mut file),
        Some(Format::Avi | Format::RealMedia) => {}
        _ => seal::nut(&mut file),
    }
    dump(&file);
    let budget = BASE + PER_BYTE * file.len();
    let output = global_heap::within(budget, || {
        job.run(&file, Input::pipe);
        _ = survey(&Input::file(Cursor::new(file.clone())), print);
        job.run(&file, Input::file)
    });
    if let Some((output, summary)) = output.filter(|_| job.options.container == Container::Nut) {
        read_back(&output, summary);
    }
});
