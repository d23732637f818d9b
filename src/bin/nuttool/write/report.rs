//! Words the events of a remux.

use nut::remux::{Event, Notice, NoticeKind};

use crate::console::warn;
use crate::input::InputFile;
use crate::text::counted;

/// The most lines that are kept. It bounds the memory that a badly damaged file takes.
const MAX_LINES: usize = 4096;

/// The number of an input, and what happened to it.
pub type Line = (usize, String);

/// Notices are told at once. Losses and changes wait for the end, since another pass may find them again; only those
/// of a capture, which has one pass and may go on for days, do not.
pub struct EventLog<'a> {
    inputs: &'a [InputFile],
    is_capture: bool,
    lines: Vec<Line>,
    unlisted: u64,
    /// While a capture is to be made again from a copy of its input: the notices, which may not hold for that.
    pub deferred: Option<Vec<Notice>>,
}

impl<'a> EventLog<'a> {
    pub fn new(inputs: &'a [InputFile], is_capture: bool) -> Self {
        Self { inputs, is_capture, lines: Vec::new(), unlisted: 0, deferred: None }
    }

    pub fn take(&mut self, event: Event<'_>) {
        let (input, line) = match event {
            Event::NewPass => return *self = Self::new(self.inputs, self.is_capture),
            Event::Loss(mut loss) => {
                loss.damage.offset = self.inputs[loss.input].own_offset(loss.damage.offset);
                (loss.input, loss.to_string())
            }
            Event::Change(change) => (change.input, change.to_string()),
            Event::Join(join) if !join.starts_input || join.silence.is_some() => {
                (join.input, join.to_string())
            }
            Event::Notice(notice) => match &mut self.deferred {
                Some(deferred) if deferred.len() < MAX_LINES => return deferred.push(notice),
                _ => return self.tell(&notice),
            },
            _ => return,
        };
        if self.is_capture {
            warn(format_args!("{}: {line}", self.inputs[input].name));
        } else if self.lines.len() < MAX_LINES {
            self.lines.push((input, line));
        } else {
            self.unlisted += 1;
        }
    }

    fn tell(&self, notice: &Notice) {
        let name = notice.input.map(|input| format!("{}: ", self.inputs[input].name));
        let needs_version_4 = notice.kind == NoticeKind::SideDataNeedsVersion4;
        let advice = if needs_version_4 { "; --profile v4 keeps it" } else { "" };
        warn(format_args!("{}{}{advice}", name.unwrap_or_default(), notice.message));
    }

    /// The capture stays as it is.
    pub fn tell_deferred(&mut self) {
        self.deferred.take().iter().flatten().for_each(|notice| self.tell(notice));
    }

    pub fn into_lines(mut self) -> Vec<Line> {
        let rest = format!("{} not listed", counted(self.unlisted, "further line"));
        self.lines.extend((self.unlisted > 0).then_some((0, rest)));
        self.lines
    }
}
