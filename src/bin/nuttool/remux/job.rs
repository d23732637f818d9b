//! One conversion, from opening the inputs to putting the output in its place.
//!
//! Headers come first, yet some of what belongs in them shows only later: info in mid-stream, a `decode_delay`
//! that is too low, the length of the index. Most files have none of that and take one pass. For the others the
//! pass is repeated with what it has learnt, if the inputs can be read and the output written again.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use nut::codec::xiph::Convention;
use nut::formats::Reader;
use nut::{Demux, Heap, Info, Stream, WriteOptions};

use super::cut::{Cut, Range};
use super::feed::Feed;
use super::plan::Plan;
use super::sieve::Account;
use super::sink::{Ending, Sink};
use super::stats::Stats;
use super::tags::{Describer, Edits};
use crate::cli::{Container, Profile, Reading, Selector, Writing};
use crate::console::{self, warn};
use crate::events::InfoSet;
use crate::input::{Bytes, Input};
use crate::output::Output;
use crate::text::counted;

/// One to learn, one to measure the index with the right headers, and two to spare.
const MAX_PASSES: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Index {
    None,
    AtEnd,
    AtBothEnds,
}

pub struct Job<'a> {
    pub inputs: &'a [Input],
    pub output: &'a Path,
    pub reading: Reading,
    pub writing: Writing,
    pub container: Container,
    pub selectors: &'a [Selector],
    pub range: Range,
    pub tags: Edits<'a>,
    /// `None` leaves Xiph streams as they are.
    pub xiph: Option<Convention>,
    pub index: Index,
    pub realtime: bool,
    pub stats: Option<&'a Path>,
    pub is_repair: bool,
}

pub struct Outcome {
    pub frames: u64,
    /// For each input.
    pub accounts: Vec<Account>,
}

/// What is known of the headers before a pass.
struct Knowledge {
    plan: Plan,
    /// For each input.
    info: Vec<InfoSet>,
    options: WriteOptions<'static>,
}

struct Pass {
    outcome: Outcome,
    ending: Ending,
    /// What the pass found that its headers lack.
    news: Option<&'static str>,
}

impl<'a> Job<'a> {
    /// A plain copy to NUT.
    pub fn new(inputs: &'a [Input], output: &'a Path, reading: Reading, writing: Writing) -> Self {
        Self {
            inputs,
            output,
            reading,
            writing,
            container: Container::Nut,
            selectors: &[],
            range: Range::default(),
            tags: Edits::default(),
            xiph: None,
            index: Index::AtEnd,
            realtime: false,
            stats: None,
            is_repair: false,
        }
    }

    pub fn run(&self) -> Result<Outcome> {
        let mut readers = self.open_readers()?;
        let mut known = self.first_knowledge(&readers)?;
        let mut out = Output::create(self.output)?;
        ensure!(!out.is_terminal(), "{} is a terminal; name a file, or use a pipe", out.name);
        if self.is_repair
            || self.index == Index::AtBothEnds
            || self.container == Container::RealMedia
        {
            out.make_rewritable()?;
        }
        let mut stats = self.stats.map(Output::create).transpose()?;
        stats.as_mut().map_or(Ok(()), Output::make_rewritable)?;
        let can_repeat =
            out.is_rewritable() && self.inputs.iter().all(|input| input.size().is_some());

        for _ in 0..MAX_PASSES {
            let Pass { outcome, ending, news } =
                self.pass(readers, &mut known, &mut out, stats.as_mut())?;
            if let Some(len) = ending.missing_index_len {
                // The room moves the frames, which can lengthen the index a little.
                known.options.front_index_room = len + len / 64 + 16;
            } else if news.is_none() || !can_repeat {
                console::end_progress();
                self.judge(&outcome, &ending, news)?;
                stats.map_or(Ok(()), |stats| stats.commit(self.inputs))?;
                return out.commit(self.inputs).map(|()| outcome);
            }
            out.restart()?;
            readers = self.open_readers()?;
            let streams =
                |origin: &super::plan::Origin| readers[origin.input].streams().get(origin.stream);
            let bases = known
                .plan
                .origins
                .iter()
                .map(|origin| streams(origin).map(|stream| stream.time_base));
            if !bases.eq(known.plan.streams.iter().map(|stream| Some(stream.time_base))) {
                break;
            }
        }
        bail!("the input keeps changing while it is read")
    }

    fn open_readers(&self) -> Result<Vec<Reader<Bytes>>> {
        console::start_progress(self.inputs.iter().map(Input::size).sum());
        let open = if self.is_repair { Input::reader_despite_start } else { Input::reader };
        self.inputs.iter().map(|input| open(input, self.reading)).collect()
    }

    fn first_knowledge(&self, readers: &[Reader<Bytes>]) -> Result<Knowledge> {
        let offered: Vec<_> = readers.iter().map(Reader::streams).collect();
        let plan = Plan::new(self.inputs, &offered, self.selectors, self.container, self.xiph)?;
        self.tags.validate(&plan)?;
        let info =
            readers.iter().map(|reader| InfoSet::of(reader.info())).collect::<Result<_>>()?;

        let is_version_4 = |reader: &_| matches!(reader, Reader::Nut(nut) if nut.version() == 4);
        let is_broadcast = |reader: &_| matches!(reader, Reader::Nut(nut) if nut.is_broadcast());
        let version_4 = |pipe, broadcast| nut::Profile::Version4 { pipe, broadcast };
        let mut options = WriteOptions::default();
        options.profile = match self.writing.profile {
            None if self.writing.write_unsigned_chapter_id => nut::Profile::Syntax2006,
            None if readers.iter().any(is_version_4) => {
                version_4(false, readers.iter().any(is_broadcast))
            }
            None | Some(Profile::V3) => nut::Profile::Version3,
            Some(Profile::Syntax2006) => nut::Profile::Syntax2006,
            Some(Profile::V2) => nut::Profile::Version2,
            Some(Profile::V4) => version_4(false, false),
            Some(Profile::V4Pipe) => version_4(true, false),
            Some(Profile::V4Broadcast) => version_4(false, true),
        };
        options.unsigned_chapter_id = self.writing.write_unsigned_chapter_id;
        options.realtime = self.realtime;
        options.write_index = self.index != Index::None;
        // The first pass finds that this is too little, and how much is enough.
        options.front_index_room = usize::from(self.index == Index::AtBothEnds);
        Ok(Knowledge { plan, info, options })
    }

    fn pass(
        &self,
        readers: Vec<Reader<Bytes>>,
        known: &mut Knowledge,
        out: &mut Output,
        stats: Option<&mut Output>,
    ) -> Result<Pass> {
        let Knowledge { plan, info: sets, options } = known;
        let feeds = self.inputs.iter().zip(readers).enumerate();
        let feeds = feeds
            .map(|(number, (input, reader))| Feed::new(input, reader, number, plan, self.realtime));
        let mut feeds = feeds.collect::<Result<Vec<_>>>()?;
        let mut cut = Cut::new(self.range, &plan.streams, &mut feeds)?;
        let describer = Describer {
            edits: self.tags,
            plan,
            window: cut.window,
            is_unsigned: options.unsigned_chapter_id,
        };
        let describe = |feeds: &[Feed<'_>]| {
            describer.describe(&feeds.iter().map(|feed| &feed.info).collect::<Vec<_>>())
        };
        let mut info = describer.describe(&sets.iter().collect::<Vec<_>>())?;

        let name = out.name.clone();
        let mut sink = Sink::new(out, self.container, &plan.streams, &info, options)
            .with_context(|| name.clone())?;
        let mut stats = stats.map(|out| Stats::new(out, plan.streams.len())).transpose()?;
        let (mut frames, mut side_data_warning) = (0, self.side_data_warning(options));
        while let Some(unit) = cut.next(&mut feeds)? {
            if self.realtime && feeds.iter_mut().any(|feed| std::mem::take(&mut feed.has_new_info))
            {
                let sent = std::mem::replace(&mut info, describe(&feeds)?);
                let mut news = info.iter().filter(|packet| !sent.contains(packet));
                news.try_for_each(|packet: &Info| sink.write_info(packet))
                    .with_context(|| name.clone())?;
            }
            side_data_warning.take_if(|_| unit.side_data.is_some()).into_iter().for_each(warn);
            stats.as_mut().map_or(Ok(()), |stats| stats.add(&unit))?;
            frames += u64::from(!unit.eor);
            sink.write(unit).with_context(|| name.clone())?;
        }
        let ending = sink.finish().context(name)?;

        let has_new_info = !self.realtime && describe(&feeds)? != info;
        let news = match (correct_streams(plan, &feeds)?, has_new_info) {
            (true, _) => {
                Some("a stream's frames disprove its decode_delay or its fixed frame rate")
            }
            (_, true) => Some("tags or chapters came in mid-stream"),
            _ => None,
        };
        let accounts;
        (*sets, accounts) = feeds.into_iter().map(|feed| (feed.info, feed.sieve.account)).unzip();
        Ok(Pass { outcome: Outcome { frames, accounts }, ending, news })
    }

    /// What to say if a frame has side data. Ogg has its own way to store the trimming that it holds.
    fn side_data_warning(&self, options: &WriteOptions<'_>) -> Option<&'static str> {
        match (self.container, options.profile) {
            (Container::Ogg, _) | (Container::Nut, nut::Profile::Version4 { .. }) => None,
            (Container::Nut, _) => Some(
                "the side data of frames, such as samples to trim, is dropped; --profile v4 keeps it",
            ),
            _ => Some("the side data of frames is dropped: the container has no place for it"),
        }
    }

    /// Tells what is wrong with the output, and refuses one that would only replace a file with nothing.
    fn judge(&self, outcome: &Outcome, ending: &Ending, news: Option<&str>) -> Result<()> {
        let is_damaged = outcome.accounts.iter().any(|account| account.lost_bytes > 0);
        ensure!(outcome.frames > 0 || !is_damaged, "no frame could be recovered");
        if let Some(news) = news {
            warn(format_args!("{news}; the headers lack that, since a pipe allows no second pass"));
        }
        if ending.late_frames > 0 {
            warn(format_args!(
                "{} came too late to be interleaved: the output plays, but is not valid",
                counted(ending.late_frames, "frame")
            ));
        }
        Ok(())
    }
}

/// Corrects the streams' headers by their frames, and tells whether any changed.
fn correct_streams(plan: &mut Plan, feeds: &[Feed<'_>]) -> Result<bool> {
    let mut has_changed = false;
    for (number, (stream, origin)) in plan.streams.iter_mut().zip(&plan.origins).enumerate() {
        let claimed: Stream = stream.copy_to(Heap::GLOBAL)?;
        feeds[origin.input].sieve.correct(number, stream);
        has_changed |= *stream != claimed;
    }
    Ok(has_changed)
}
