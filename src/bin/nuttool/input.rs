//! The files that are read.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, bail};
use nut::formats::{Format, Reader};
use nut::{Demux, Error, ErrorKind, FileByPath, remux};

use crate::cli::Reading;
use crate::source::{InputSource, ReadSeek, Supply};
use crate::spool::Spool;
use crate::text::{file_name, format_names};
use crate::{console, foreign, pipe, signals};

const NOT_READ: &str = "it is not NUT, Ogg, AVI or RealMedia";

/// Opens `path` unless it is a regular file or cannot be opened. A program that writes to several FIFOs may open them
/// all before it writes to any, so all are opened before one is read.
pub fn open_fifo(path: &Path) -> Option<File> {
    let is_other = path != Path::new("-") && !std::fs::metadata(path).ok()?.is_file();
    is_other.then(|| File::open(path).ok())?.inspect(|fifo| _ = nut::enlarge_pipe(fifo, usize::MAX))
}

/// An open file or pipe.
pub struct InputFile {
    /// For messages.
    pub name: String,
    /// `None` once it is closed, which a regular file is at once.
    file: RefCell<Option<File>>,
    /// The path of a regular file.
    path: Option<PathBuf>,
    /// For a pipe: the copy of what it has given.
    spool: Rc<RefCell<Spool>>,
    /// The first bytes, which have been taken from `file`, after any that stand in front of them.
    head: Vec<u8>,
    /// How much of `head` is not the file's own.
    borrowed: usize,
    /// For a file that seeks: where `head` ends in it, and where it ends.
    span: Option<(u64, u64)>,
    /// The furthest position that has been read.
    reached: Rc<Cell<u64>>,
}

impl InputFile {
    /// Opens `path`, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_and(path, None, |_| Ok(()))
    }

    /// The same for a command that writes. If the input is a pipe, a signal ends it rather than the program.
    /// `opened` is the file, if it is [open already](open_fifo).
    pub fn open_to_copy(path: &Path, opened: Option<File>) -> Result<Self> {
        Self::open_and(path, opened, |input| {
            input.span.map_or_else(signals::expect_capture, |_| Ok(()))
        })
    }

    fn open_and(
        path: &Path,
        opened: Option<File>,
        then: impl FnOnce(&Self) -> io::Result<()>,
    ) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".to_owned() } else { file_name(path) };
        let failure = format!("cannot read {name}");
        let open = || {
            let file = if is_stdin {
                console::duplicate(io::stdin())
            } else {
                opened.map_or_else(|| File::open(path), Ok)
            }?;
            let is_regular = !is_stdin && file.metadata()?.is_file();
            let mut input = Self::new(name, file)?;
            if is_regular && input.span.is_some() {
                (input.file, input.path) = (None.into(), Some(path.to_owned()));
            }
            then(&input).map(|()| input)
        };
        open().context(failure)
    }

    fn new(name: String, mut file: File) -> io::Result<Self> {
        nut::enlarge_pipe(&file, usize::MAX);
        let (mut head, mut len) = (vec![0; foreign::PROBE_LEN], 0);
        while len < Format::PROBE_LEN {
            match pipe::Patient(pipe::Live(&file)).read(&mut head[len..])? {
                0 => break,
                count => len += count,
            }
        }
        head.truncate(len);
        let span = file.stream_position().and_then(|here| Ok((here, file.seek(SeekFrom::End(0))?)));
        // A device such as /dev/zero seeks without moving.
        let span = span.ok().filter(|&(here, end)| here >= len as u64 && end >= here);
        let (file, (path, spool, reached)) = (Some(file).into(), Default::default());
        Ok(Self { name, file, path, spool, head, borrowed: 0, span, reached })
    }

    /// Holds a copy of what is read of a pipe, until it is [spooled](Self::spool_in) or [not](Self::drop_spool).
    pub fn expect_spool(&self) {
        if self.span.is_none() {
            self.spool.replace(Spool::Undecided(self.head.clone()));
        }
    }

    /// Has a pipe copied to a file in `folder`.
    pub fn spool_in(&self, folder: &Path) -> io::Result<()> {
        if self.span.is_some() { Ok(()) } else { self.spool.borrow_mut().start_in(folder) }
    }

    pub fn drop_spool(&self) {
        self.spool.take();
    }

    /// Keeps a pipe's copy, and tells its name.
    pub fn keep_spool(&self) {
        self.spool.borrow_mut().keep(&self.name);
    }

    /// Whether it is a file, or a pipe with a copy of all that it has given.
    pub fn can_be_read_again(&self) -> bool {
        self.span.is_some() || self.spool.borrow().file().is_some()
    }

    /// Has a pipe's copy take its place.
    pub fn read_spool(&mut self) -> io::Result<()> {
        if let Some(copy) = self.spool.borrow().file() {
            self.span = Some((self.head.len() as u64, copy.metadata()?.len()));
            self.file.replace(Some(copy.try_clone()?));
        }
        Ok(())
    }

    /// The same input in a form that can be read more than once: a pipe is copied to a file in `folder`.
    pub fn rereadable(mut self, folder: &Path) -> Result<Self> {
        let is_pipe = self.span.is_none();
        let copy = || -> io::Result<_> {
            self.expect_spool();
            self.spool_in(folder)?;
            let (pipe, mut block) = (self.handle()?, vec![0; 128 << 10]);
            while let count @ 1.. = pipe::Patient(pipe::Live(&pipe)).read(&mut block)? {
                self.spool.borrow_mut().push(&block[..count])?;
            }
            self.read_spool()
        };
        if let Some(Err(error)) = is_pipe.then(copy) {
            self.keep_spool();
            return Err(error).context(format!("cannot copy {} to a temporary file", self.name));
        }
        Ok(self)
    }

    /// Has `bytes` read before the file's own.
    pub fn put_in_front(&mut self, bytes: &[u8]) {
        self.head.splice(..0, bytes.iter().copied());
        self.borrowed += bytes.len();
    }

    /// The offset in the file of what a reader reports at `position`.
    pub fn own_offset(&self, position: u64) -> u64 {
        position.saturating_sub(self.borrowed as u64)
    }

    /// The length, unless it is a pipe.
    pub fn size(&self) -> Option<u64> {
        self.span.map(|(start, end)| self.head.len() as u64 + (end - start))
    }

    /// The length, once it has been read to its end.
    pub fn size_read(&self) -> u64 {
        self.size().unwrap_or(self.reached.get())
    }

    pub fn metadata(&self) -> io::Result<std::fs::Metadata> {
        self.path.as_ref().map_or_else(|| self.handle()?.metadata(), std::fs::metadata)
    }

    /// Another handle of the file.
    fn handle(&self) -> io::Result<File> {
        self.file.borrow().as_ref().ok_or_else(|| io::Error::other("it is closed"))?.try_clone()
    }

    /// Closes the file, which its sources keep open until they are dropped too.
    pub fn close(&self) {
        self.file.take();
    }

    /// The bytes from the start. Only the latest source of an input may be used, and a pipe has only one.
    pub fn source(&self) -> Result<InputSource> {
        let open = || -> io::Result<_> {
            let Some((start, _)) = self.span else {
                return Ok(Supply::Pipe(self.handle()?, self.spool.clone()));
            };
            let mut file: Box<dyn ReadSeek> = match &self.path {
                Some(path) => Box::new(FileByPath::open(path)?),
                None => Box::new(self.handle()?),
            };
            file.seek(SeekFrom::Start(start)).map(|_| Supply::File(file, start))
        };
        let supply = open().with_context(|| self.name.clone())?;
        Ok(InputSource::new(self.head.clone(), supply, self.reached.clone()))
    }

    /// Why the first bytes rule this input out, if they do.
    pub fn why_unreadable(&self) -> Option<String> {
        if self.head.is_empty() {
            return Some("it is empty".to_owned());
        }
        let name =
            foreign::container(&self.head).filter(|_| Format::probe(&self.head).is_none())?;
        Some(format!(
            "it is {name}, which nuttool does not read; `ffmpeg -i IN -c copy OUT.nut` converts it"
        ))
    }

    /// Why this input is not for a command that reads only NUT, if the first bytes tell.
    pub fn why_not_nut(&self) -> Option<String> {
        let other = Format::probe(&self.head).filter(|&format| format != Format::Nut);
        let advice = "not NUT of version 2 to 4; `nuttool convert` makes NUT of it";
        other
            .map(|format| format!("it is {}, {advice}", format_names(format).1))
            .or(self.why_unreadable())
    }

    pub fn refuse_unreadable(&self) -> Result<()> {
        self.why_unreadable().map_or(Ok(()), |reason| bail!("{}: {reason}", self.name))
    }

    /// A reader that has read the headers.
    pub fn reader(&self, reading: Reading) -> Result<Reader<InputSource>> {
        self.refuse_unreadable()?;
        self.reader_despite_start(reading)
    }

    /// The same, for a file whose first bytes may have been overwritten by those of another.
    pub fn reader_despite_start(&self, reading: Reading) -> Result<Reader<InputSource>> {
        let mut reader = Reader::new(self.source()?, self.options(reading));
        let opened = reader.recognise().and_then(|_| {
            reading.text_decoder().into_iter().for_each(|decoder| reader.set_text_decoder(decoder));
            reader.read_headers()
        });
        opened
            .map(|()| reader)
            .map_err(|cause| self.explain(remux::Error::Open { input: 0, cause }))
    }

    /// The input as the remux engine takes it.
    pub fn for_remux(&self, reading: Reading) -> Result<remux::Input> {
        let bytes = self.source()?;
        let input =
            if self.span.is_some() { remux::Input::file(bytes) } else { remux::Input::pipe(bytes) };
        Ok(reading
            .text_decoder()
            .into_iter()
            .fold(input.with_options(self.options(reading)), remux::Input::with_text_decoder))
    }

    fn options(&self, reading: Reading) -> nut::ReadOptions {
        reading.nut.options().with_cache_syncpoints(false).with_read_index(self.borrowed == 0)
    }

    /// Words an `error` of this input, with what the user can do about it.
    pub fn explain(&self, error: remux::Error) -> anyhow::Error {
        let explained = match error {
            remux::Error::Open { cause, .. } => self.explain_headers(cause),
            remux::Error::StreamsChanged { offset, .. } => {
                let at = self.own_offset(offset);
                anyhow!(
                    "a second file with other streams starts at byte {at}; \
                     `head -c {at}` and `tail -c +{}` part the two",
                    at + 1
                )
            }
            remux::Error::Unfit { .. } => {
                anyhow!("{error}. `nuttool convert --streams` can leave it out")
            }
            _ => anyhow!("{error}"),
        };
        explained.context(self.name.clone())
    }

    fn explain_headers(&self, error: Error) -> anyhow::Error {
        let advice = "`nuttool repair --headers-from FILE` takes them from a file like it";
        match (self.why_unreadable(), Format::probe(&self.head), error.kind()) {
            (_, _, ErrorKind::Io | ErrorKind::OutOfMemory) => error.into(),
            (Some(reason), ..) => anyhow!(reason),
            (_, None, _) => anyhow!("{NOT_READ}, or it is NUT that has lost its headers; {advice}"),
            (_, _, ErrorKind::Eof) => anyhow!("it ends within its headers"),
            (_, Some(Format::Nut), kind) if kind != ErrorKind::BadVersion => {
                anyhow!("no copy of its headers is usable ({error}); {advice}")
            }
            _ => error.into(),
        }
    }
}
