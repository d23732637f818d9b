//! A remux that can be handed to another thread.

use super::{Error, Event, Input, Options, Output, Remux, Summary};

/// A remux that owns its options and is [`Send`]. An [`Input`] may hold any reader and so cannot change threads; each
/// is made on the thread that runs the task.
///
/// ```no_run
/// use nut::remux::{Input, Options, Task};
///
/// let (movie, mut output) = (std::fs::File::open("movie.avi")?, std::fs::File::create("movie.nut")?);
/// let task = Task::new(Options::default()).with_input(|| Input::file(movie));
/// let worker = std::thread::spawn(move || task.run(&mut output, |_| {}));
/// println!("{} frames", worker.join().unwrap()?.frames);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Task {
    options: Options,
    inputs: Vec<Box<dyn FnOnce() -> Input + Send>>,
}

impl Task {
    /// A task with no input yet.
    pub fn new(options: Options) -> Self {
        Self { options, inputs: Vec::new() }
    }

    /// This task with one more input, which `make` gives.
    #[must_use]
    pub fn with_input(mut self, make: impl FnOnce() -> Input + Send + 'static) -> Self {
        self.inputs.push(Box::new(make));
        self
    }

    /// Does what [`Remux::new`] and [`Remux::run`] do.
    pub fn run(
        self,
        output: &mut dyn Output,
        on_event: impl FnMut(Event<'_>),
    ) -> Result<Summary, Error> {
        let inputs: Vec<_> = self.inputs.into_iter().map(|make| make()).collect();
        Remux::new(&inputs, &self.options)?.run(output, on_event)
    }
}
