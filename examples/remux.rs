//! Joins files in any container into one NUT file, on a thread of its own:
//! `cargo run --example remux -- out.nut first.avi second.nut`.

use std::fs::File;

use nut::FileByPath;
use nut::remux::{Arrangement, Event, Input, Options, Task};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut paths = std::env::args_os().skip(1);
    let mut output = File::create_new(paths.next().ok_or("usage: remux OUT IN...")?)?;
    let mut task = Task::new(Options::default().with_arrangement(Arrangement::InSequence));
    for path in paths {
        let file = FileByPath::open(path)?;
        task = task.with_input(|| Input::file(file));
    }
    let tell = |event: Event<'_>| match event {
        Event::Loss(loss) => eprintln!("{loss}"),
        Event::Change(change) => eprintln!("{change}"),
        Event::Join(join) => eprintln!("input {}: {join}", join.input),
        Event::Notice(notice) => eprintln!("{}", notice.message),
        _ => {}
    };
    let worker = std::thread::spawn(move || task.run(&mut output, tell));
    let summary = worker.join().map_err(|_| "the remux has panicked")??;
    println!("{} frames", summary.frames);
    Ok(())
}
