//! Naming the files that people may take for ones that the tool reads.

/// [`container`] needs no more bytes than this.
pub const PROBE_LEN: usize = 400;

/// The name of the container that starts with `head`, among those that the library does not read.
pub fn container(head: &[u8]) -> Option<&'static str> {
    const MAGIC: [(usize, &[u8], &str); 14] = [
        (0, b"\x1A\x45\xDF\xA3", "Matroska or WebM"),
        (4, b"ftyp", "MP4 or QuickTime"),
        (4, b"moov", "MP4 or QuickTime"),
        (4, b"mdat", "MP4 or QuickTime"),
        (8, b"WAVE", "WAV"),
        (8, b"AIFF", "AIFF"),
        (0, b"FLV\x01", "FLV"),
        (0, b"fLaC", "native FLAC"),
        (0, b"ID3\x03", "MP3"),
        (0, b"ID3\x04", "MP3"),
        (0, b"\x30\x26\xB2\x75\x8E\x66", "ASF"),
        (0, b"\0\0\x01\xBA", "an MPEG program stream"),
        (0, b"\x06\x0E\x2B\x34\x02\x05", "MXF"),
        (0, b"YUV4MPEG2", "YUV4MPEG"),
    ];
    let has = |at: usize, magic: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let is_transport_stream = (0..3).all(|packet| has(188 * packet, b"G"));
    let known = MAGIC.iter().find(|(at, magic, _)| has(*at, magic)).map(|(.., name)| *name);
    known.or(is_transport_stream.then_some("an MPEG transport stream"))
}

/// Whether `extension` is that of a well-known container that the tool does not write.
pub fn is_media_extension(extension: &std::ffi::OsStr) -> bool {
    const KNOWN: &str = "3gp aac ac3 aif aiff asf avi flac flv m2ts m4a m4v mka mkv mov mp2 mp3 mp4 mpeg mpg mts \
        mxf ogm ra ts vob wav webm wma wmv wv y4m";
    KNOWN.split(' ').any(|known| extension.eq_ignore_ascii_case(known))
}
