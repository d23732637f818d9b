//! Arbitrary options, streams and calls through the muxer's C interface. Most choices are likely ones, so that most
//! inputs get past init and write frames in order.
#![no_main]

use std::ffi::{c_char, c_int};
use std::ptr;

use arbitrary::{Result, Unstructured};
use libnut_fuzz::muxer::{Muxer, Options, Recording};
use libnut_fuzz::{Frame, heap};
use nut::capi::*;

/// The most bytes in the frames of one input: enough to pass what the muxer holds back to learn from.
const PAYLOAD: usize = 3 << 19;
/// How frames may start: with what the muxer can elide, and with what a reader could take for a startcode.
const PREFIXES: [&[u8]; 5] = [
    b"",
    b"\0\0\x01\xB6",
    b"\xFF\xFB\x90",
    b"NK\xE4\xAD\xEE\xCA\x45\x69",
    b"nut/multimedia container\0",
];

struct Choices<'a>(Unstructured<'a>);

impl<'a> Choices<'a> {
    /// True for one in `odds` inputs, and false once the input has run out.
    fn rarely(&mut self, odds: u8) -> Result<bool> {
        Ok(self.0.arbitrary::<u8>()? % odds == odds - 1)
    }

    /// One of the `likely` values, or rarely any.
    fn among<T: Copy + arbitrary::Arbitrary<'a>>(&mut self, likely: &[T]) -> Result<T> {
        match self.0.arbitrary::<u8>()? {
            250.. => self.0.arbitrary(),
            choice => Ok(likely[usize::from(choice) % likely.len()]),
        }
    }

    fn bytes(&mut self, most: usize) -> Result<(*mut u8, c_int)> {
        let len = self.0.int_in_range(0..=most)?.min(self.0.len());
        Ok((self.0.bytes(len)?.as_ptr().cast_mut(), len as c_int))
    }

    fn list<T>(&mut self, most: u8, mut one: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.0.int_in_range(0..=most)?).map(|_| one(self)).collect()
    }

    fn options(&mut self) -> Result<Options> {
        let profile = self.among(&[0, 1, 2, 3, 3])?;
        Ok(Options {
            profile,
            flags: self.among(if profile == 3 { &[0, 1, 2, 3, 4, 6, 8] } else { &[0, 0, 4, 8] })?,
            write_index: !self.rarely(4)?,
            realtime: self.rarely(4)?,
            max_distance: self.among(&[0, 32, 100, 1000, 4096, 65_536])?,
            longest_write: self.rarely(8)?.then_some(usize::from(self.0.arbitrary::<u8>()?) + 1),
            room: self.rarely(16)?.then_some(self.0.arbitrary::<u16>()?.into()),
            stream_details: ptr::null(),
        })
    }

    fn time_base(&mut self) -> Result<nut_timebase_tt> {
        let num = self.among(&[1, 1, 1, 2, 1001, c_int::MAX])?;
        let den = self.among(&[25, 1000, 44_100, 48_000, 30_000, 90_000, 1, c_int::MAX])?;
        Ok(nut_timebase_tt { num, den })
    }

    fn stream(&mut self) -> Result<nut_stream_header_tt> {
        let tags: [&[u8]; 7] = [b"mp4v", b"H264", b"mp3 ", b"U\0", b"vrbs", b"PSD\x10", b"UTF8"];
        let tag = *self.0.choose(&tags)?;
        let (fourcc, fourcc_len) = match self.rarely(32)? {
            true => self.bytes(5)?,
            false => (tag.as_ptr().cast_mut(), tag.len() as c_int),
        };
        let (codec_specific, codec_specific_len) = self.bytes(3)?;
        Ok(nut_stream_header_tt {
            r#type: self.among(&[0, 1, 2, 3])?,
            fourcc_len,
            fourcc,
            time_base: self.time_base()?,
            fixed_fps: self.rarely(4)?.into(),
            decode_delay: self.among(&[0, 0, 0, 1, 2, 16, 999])?,
            codec_specific_len,
            codec_specific,
            max_pts: 0,
            width: self.among(&[320])?,
            height: 240,
            sample_width: self.among(&[0, 1, 4])?,
            sample_height: 2,
            colorspace_type: self.among(&[0, 1, 18])?,
            samplerate_num: self.among(&[44_100, 48_000])?,
            samplerate_denom: self.among(&[1])?,
            channel_count: self.among(&[2])?,
        })
    }

    /// One of `likely` as a C array, or any bytes, which need not end with a NUL.
    fn name<const LEN: usize>(&mut self, likely: &[&str]) -> Result<[c_char; LEN]> {
        if self.rarely(8)? {
            return self.0.arbitrary();
        }
        let name = self.0.choose(likely)?.as_bytes();
        Ok(std::array::from_fn(|at| name.get(at).map_or(0, |&byte| byte as c_char)))
    }

    fn field(&mut self) -> Result<nut_info_field_tt> {
        let r#type = self.name(&["UTF-8", "v", "s", "r", "t", "PNG"])?;
        let (data, len) = self.bytes(20)?;
        let is_number = r#type[1] == 0 && b"vsrt".contains(&(r#type[0] as u8));
        Ok(nut_info_field_tt {
            r#type,
            name: self.name(&["Title", "X-Note", "SkipStart", "Cover"])?,
            val: if is_number { self.among(&[0, 1, -1, i64::MIN, i64::MAX])? } else { len.into() },
            den: self.among(&[1, 3, -1, 0, c_int::MIN])?,
            tb: self.time_base()?,
            data,
        })
    }

    /// A packet, and the fields that it points to.
    fn info(&mut self) -> Result<(nut_info_packet_tt, Vec<nut_info_field_tt>)> {
        let mut fields = self.list(3, Self::field)?;
        let packet = nut_info_packet_tt {
            count: fields.len() as c_int,
            stream_id_plus1: self.among(&[0, 1])?,
            chapter_id: self.among(&[0, 0, 1, 2, -1])?,
            chapter_tb: self.time_base()?,
            chapter_start: self.among(&[0, 1000])?,
            chapter_len: self.among(&[0, 1000])?,
            fields: fields.as_mut_ptr(),
        };
        Ok((packet, fields))
    }

    /// The library's own table, after a few arbitrary runs.
    fn table(&mut self, streams: &[nut_stream_header_tt]) -> Result<Vec<nut_frame_table_input_tt>> {
        let mut generated = [nut_frame_table_input_tt::default(); 256];
        // SAFETY: the streams end with a terminator, and there is room for 256 entries.
        unsafe { nut_framecode_generate(streams.as_ptr(), generated.as_mut_ptr()) };
        let mut table = self.list(6, |choices| {
            Ok(nut_frame_table_input_tt {
                flag: choices
                    .among(&[0, 1, 3, 8, 32, 33, 41, 56, 64, 120, 128, 1024, 4096, 8192])?,
                pts: choices.among(&[0, 1, -1, 1024])?,
                stream: choices.among(&[0, 1])?,
                mul: choices.among(&[1, 0, 2, 16])?,
                size: choices.among(&[0, 1, 100])?,
                count: choices.among(&[1, 2, 16])?,
            })
        })?;
        table.extend(generated);
        Ok(table)
    }

    /// A frame near `now`, a time in milliseconds that it moves on.
    fn frame(
        &mut self,
        streams: &[nut_stream_header_tt],
        now: &mut u64,
        room: usize,
    ) -> Result<Frame> {
        let stream = self.among(&[0, 1, 2, 3, 4])? % streams.len().max(1) as c_int;
        let header = streams.get(stream as usize).copied().unwrap_or_default();
        let nut_timebase_tt { num, den } = header.time_base;
        *now = now.wrapping_add(self.among(&[40, 40, 0, 0, 1, 24, 1000, 100_000])?);
        let ticks =
            (u128::from(*now) * den.max(0) as u128).div_ceil(1000 * num.max(1) as u128) as u64;
        let ahead = self.among(if header.decode_delay > 0 { &[0, 1, 3] } else { &[0] })?;
        let flags = self.among(&[1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 2, 3])?;
        let len = match self.0.arbitrary::<u8>()? {
            len if flags & 2 != 0 => usize::from(len / 255),
            len @ ..240 => len.into(),
            bits => usize::from(self.0.arbitrary::<u16>()?) << (bits % 16) >> 10,
        };
        let mut data = vec![*now as u8; len.min(room)];
        data.iter_mut().zip(*self.0.choose(&PREFIXES)?).for_each(|(to, &byte)| *to = byte);
        Ok(Frame { stream, pts: ticks.wrapping_add(ahead), flags, data })
    }

    fn calls(&mut self, muxer: &mut Muxer, streams: &[nut_stream_header_tt]) -> Result<()> {
        let (mut now, mut room) = (self.among(&[0])?, PAYLOAD);
        let reorders = self.0.arbitrary::<bool>()?;
        while !self.0.is_empty() {
            match self.0.arbitrary::<u8>()? {
                255 => muxer.flush(),
                252.. => {
                    let (packet, _fields) = self.info()?;
                    // SAFETY: the fields and their data outlive the call.
                    unsafe { muxer.write_info(&packet) };
                }
                call => {
                    let frame = self.frame(streams, &mut now, room)?;
                    room -= frame.data.len();
                    let fields = if call >= 240 { self.list(3, Self::field)? } else { Vec::new() };
                    let (side, meta) = fields.split_at(fields.len() / 2);
                    let lists = nut_side_data_tt {
                        side_count: side.len() as c_int,
                        side: side.as_ptr(),
                        meta_count: meta.len() as c_int,
                        meta: meta.as_ptr(),
                    };
                    let promise =
                        if call % 8 == 7 { frame.pts.wrapping_add(call.into()) } else { 0 };
                    let next_pts = (reorders != (call == 239)).then_some(promise as i64);
                    // SAFETY: the fields and their data outlive the call.
                    unsafe { muxer.write(frame, next_pts, &lists) };
                }
            }
        }
        Ok(())
    }

    fn record(&mut self, may_lack_memory: bool) -> Result<Option<Recording>> {
        let options = self.options()?;
        let mut streams = self.list(4, Self::stream)?;
        streams.push(self.stream()?);
        streams.push(nut_stream_header_tt { r#type: -1, ..Default::default() });
        let (mut info, _fields): (Vec<_>, Vec<_>) = self.list(2, Self::info)?.into_iter().unzip();
        info.push(nut_info_packet_tt { count: -1, ..Default::default() });
        let mut table = if self.rarely(4)? { Some(self.table(&streams)?) } else { None };
        let table = table.as_mut().map_or(ptr::null_mut(), Vec::as_mut_ptr);
        // SAFETY: each array ends with a terminator, and all that they point to outlives the call.
        let opened = unsafe { Muxer::new(options, table, streams.as_ptr(), info.as_ptr()) };
        let Ok(mut muxer) = opened else { return Ok(None) };
        // The calls end where the input does.
        _ = self.calls(&mut muxer, &streams[..streams.len() - 1]);
        let recording = muxer.finish();
        assert!(recording.is_some() || may_lack_memory || options.room.is_some(), "finish fails");
        Ok(recording)
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [fails, call, rest @ ..] = data else { return };
    let failing_call = (*fails >= 240).then_some(usize::from(*call));
    let record = || Choices(Unstructured::new(rest)).record(failing_call.is_some());
    if let Ok(Some(recording)) = heap::audit(data.len(), failing_call, record) {
        recording.verify();
    }
});
