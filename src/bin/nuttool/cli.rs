//! The command line. The comments here are the help text and the man page.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use encoding_rs::Encoding;
use nut::Timestamp;
use nut::formats::TextDecoder;
use nut::remux::{Pick, Selector, TagEdit};

use crate::time::parse_time;

/// The programs of the old libnut, which are links to this one.
pub const OLD_NAMES: [&str; 3] = ["nutmerge", "nutindex", "nutparse"];

pub const CONVENTIONS: &str = "\
A file named - is standard input or output. Input is recognised by its content: NUT, the NUT draft \
of 2004, Ogg, AVI or RealMedia. An output file is replaced only once it is complete, so IN may be OUT. \
When the input is a pipe, SIGINT, SIGTERM or SIGHUP finishes the output, and an older file is kept beside it.

The exit code is 0 for success, 1 if check finds the file invalid, and 2 for any failure.";

/// Inspect, validate, repair and convert NUT multimedia files
#[derive(Parser)]
#[command(name = "nuttool", version, propagate_version = true, max_term_width = 100)]
#[command(after_help = CONVENTIONS)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Show the streams, codecs, duration, bit rates, tags, chapters, overhead and index
    Info(ListArgs),
    /// List the frames, one to a row
    Frames(ListArgs),
    /// Show every packet and field of a NUT file, with offsets
    Dump(DumpArgs),
    /// Hold a NUT file against the specification
    Check(CheckArgs),
    /// Copy every recoverable frame to a valid, indexed file, and report what was lost
    Repair(RepairArgs),
    /// Remux, merge or cut files, without decoding them
    Convert(ConvertArgs),
    /// Put files with the same streams one after the other, without decoding them
    Concat(ConcatArgs),
    /// Write a NUT file with an index at the front as well as at the end
    Index(CopyArgs),
    /// Convert one file to NUT
    Nutmerge(NutmergeArgs),
    /// The same as nuttool index
    Nutindex(CopyArgs),
    /// The same as nuttool dump
    Nutparse(DumpArgs),
    /// Print the man page
    #[command(hide = true)]
    Man,
    /// Print a shell's completions
    #[command(hide = true)]
    Completions { shell: clap_complete::Shell },
}

/// Parses the arguments, or exits. Under an old name they are those of the subcommand of that name.
pub fn parse() -> Command {
    let mut words: Vec<OsString> = env::args_os().collect();
    let program = words.first().and_then(|path| Path::new(path).file_stem());
    let mut cli = Cli::command();
    if let Some(name) = OLD_NAMES.into_iter().find(|name| program == Some(name.as_ref())) {
        words[0] = name.into();
        cli = cli.multicall(true);
    }
    Cli::from_arg_matches(&cli.get_matches_from(words)).unwrap_or_else(|error| error.exit()).command
}

#[derive(Args, Clone, Copy)]
pub struct NutReading {
    /// Read NUT as the text of 2006-07-13 has it, with unsigned chapter numbers
    #[arg(long = "read-20060713", help_heading = "Reading")]
    pub unsigned_chapter_id: bool,
}

impl NutReading {
    pub fn options(self) -> nut::ReadOptions {
        let mut options = nut::ReadOptions::default();
        options.unsigned_chapter_id = self.unsigned_chapter_id;
        options
    }
}

#[derive(Args, Clone, Copy)]
pub struct Reading {
    #[command(flatten)]
    pub nut: NutReading,
    /// The encoding of AVI and RealMedia tags that are not UTF-8, such as shift_jis, gbk or koi8-r
    /// [default: windows-1252]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding, help_heading = "Reading")]
    pub encoding: Option<&'static Encoding>,
}

impl Reading {
    pub fn text_decoder(self) -> Option<TextDecoder> {
        let encoding = self.encoding?;
        // One small closure for each input.
        Some(Box::leak(Box::new(|raw: &[u8], to: &mut nut::Buf<u8>| {
            to.extend(encoding.decode_without_bom_handling(raw).0.as_bytes())
        })))
    }
}

fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("use a name that web browsers know, such as shift_jis, gbk, big5 or windows-1251")
}

#[derive(Args, Clone, Copy, Default)]
pub struct Writing {
    /// The dialect of NUT [default: v3, or v4 if an input is version 4]
    #[arg(long, help_heading = "Writing")]
    pub profile: Option<Profile>,
    /// Write NUT as the text of 2006-07-13 has it, with unsigned chapter numbers and by default
    /// the profile 2006
    #[arg(long = "write-20060713", help_heading = "Writing")]
    pub write_unsigned_chapter_id: bool,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
pub enum Profile {
    /// Version 3, as FFmpeg writes it
    V3,
    /// Version 3 without elision headers, for a reader of the 2006 text
    #[value(name = "2006")]
    Syntax2006,
    /// Version 2, which the old libnut opens
    V2,
    /// Version 4, which stores side data
    V4,
    /// Version 4 with one syncpoint and no index
    V4Pipe,
    /// Version 4 with broadcast timestamps
    V4Broadcast,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Default)]
pub enum Container {
    /// NUT (.nut)
    #[default]
    Nut,
    /// The NUT draft of 2004
    #[value(name = "nut-2004")]
    Nut2004,
    /// Ogg (.ogg, .oga, .ogv, .ogx, .opus, .spx)
    Ogg,
    /// RealMedia (.rm, .rmvb, .rv)
    #[value(name = "rm", alias = "realmedia")]
    RealMedia,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
pub enum Xiph {
    /// The tags and headers that FFmpeg plays
    Ffmpeg,
    /// Those of the draft on Xiph codecs outside Ogg: vrbs, ther, and concatenated headers
    Oggless,
}

#[derive(Args)]
pub struct ListArgs {
    /// The file to read
    pub file: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct DumpArgs {
    /// The NUT file to read
    pub file: PathBuf,
    #[command(flatten)]
    pub reading: NutReading,
}

#[derive(Args)]
pub struct CheckArgs {
    /// The NUT file to check
    pub file: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// The file is a real-time stream, which needs no copies of its headers
    #[arg(long)]
    pub realtime: bool,
    /// Report every error, not only the first 20 of each rule
    #[arg(long)]
    pub all: bool,
    /// Exit with 1 only if frames are damaged or missing, not for a broken rule that costs none
    #[arg(long)]
    pub damage_only: bool,
    #[command(flatten)]
    pub reading: NutReading,
}

#[derive(Args)]
pub struct CopyArgs {
    /// The file to read
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The NUT file to write
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
}

#[derive(Args)]
pub struct RepairArgs {
    /// If no copy of the headers survives, use those of FILE, which has the same streams and frame
    /// codes
    #[arg(long, value_name = "FILE")]
    pub headers_from: Option<PathBuf>,
    #[command(flatten)]
    pub copy: CopyArgs,
}

#[derive(Args)]
pub struct NutmergeArgs {
    /// Write each frame's stream, length, pts step and flags to STATSFILE
    #[arg(short = 'v', value_name = "STATSFILE")]
    pub stats: Option<PathBuf>,
    #[command(flatten)]
    pub copy: CopyArgs,
}

// The files are one list, since clap cannot tell IN from OUT if an option stands between them.
#[derive(Args)]
#[command(override_usage = "nuttool convert [OPTIONS] <IN>... <OUT>")]
pub struct ConvertArgs {
    /// The files IN to read, whose streams are put side by side, and last the file OUT to write
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// The container to write [default: by the extension of OUT, or nut if it has none]
    #[arg(short, long)]
    pub format: Option<Container>,
    /// The streams to keep, in this order. Each is a number, video, audio, subtitle or data, and
    /// may follow the number of an input: 0:video,1:2
    #[arg(short, long, value_name = "LIST", value_delimiter = ',', value_parser = parse_selector)]
    pub streams: Vec<StreamItem>,
    /// Start at the last keyframe at or before TIME, which is seconds or [HH:]MM:SS[.fraction]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub start: Option<Timestamp>,
    /// Stop at TIME of the input
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub end: Option<Timestamp>,
    /// Keep the input's timestamps after --start, rather than count from zero
    #[arg(long, requires = "start")]
    pub keep_timestamps: bool,
    /// Set a tag of the file, or of stream N of the output. An empty VALUE removes it
    #[arg(short, long = "tag", value_name = "[N:]NAME=VALUE", value_parser = parse_tag)]
    pub tags: Vec<TagEdit>,
    /// Leave out the tags of the inputs and their streams
    #[arg(long)]
    pub no_tags: bool,
    /// Leave out the chapters
    #[arg(long)]
    pub no_chapters: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
    /// How Vorbis, Theora, FLAC and Speex are stored in NUT
    #[arg(long, value_name = "FORM", default_value = "ffmpeg", help_heading = "Writing")]
    pub xiph: Xiph,
    /// Write NUT without an index
    #[arg(long, help_heading = "Writing")]
    pub no_index: bool,
    /// Write a live NUT stream: each frame as it comes, with no index and no copies of the headers
    #[arg(long, help_heading = "Writing")]
    pub realtime: bool,
}

#[derive(Args)]
#[command(override_usage = "nuttool concat [OPTIONS] <IN>... <OUT>")]
pub struct ConcatArgs {
    /// The files IN to read, in the order in which they are to play, and last the file OUT to write
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// The container to write [default: by the extension of OUT, or nut if it has none]
    #[arg(short, long)]
    pub format: Option<Container>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
}

/// One item of `--streams`.
#[derive(Clone)]
pub struct StreamItem {
    pub selector: Selector,
    /// As the user wrote it.
    pub text: String,
}

fn parse_selector(text: &str) -> Result<StreamItem, &'static str> {
    let (input, item) = match text.split_once(':') {
        Some((input, item)) => {
            (Some(input.trim().parse().map_err(|_| "an input is a number, from 0")?), item.trim())
        }
        None => (None, text.trim()),
    };
    let mut classes = ["video", "audio", "subtitle", "data"].into_iter();
    let class = classes.find(|class| class.eq_ignore_ascii_case(item)).map(Pick::Class);
    let pick = class.or(item.parse().ok().map(Pick::Number));
    let pick = pick.ok_or("a stream is a number, video, audio, subtitle or data")?;
    Ok(StreamItem { selector: Selector { input, pick }, text: text.to_owned() })
}

fn parse_tag(text: &str) -> Result<TagEdit, &'static str> {
    let (key, value) = text.split_once('=').ok_or("write NAME=VALUE, such as Title=Holiday")?;
    let of_stream = key.split_once(':').and_then(|(n, name)| Some((Some(n.parse().ok()?), name)));
    let (stream, name) = of_stream.unwrap_or((None, key));
    if !(1..64).contains(&name.len()) {
        return Err("a name has from 1 to 63 bytes");
    }
    Ok(TagEdit { stream, name: name.to_owned(), value: value.to_owned() })
}
