//! Merging and splitting Xiph headers, against bytes laid out from the document.

mod support;

use nut::codec::xiph::{self, Codec, Convention, Form};
use nut::{Buf, ErrorKind, Heap, Stream, TimeBase};
use support::Dice;

/// Three headers whose one comment is `text`.
fn headers(codec: Codec, text: &[u8]) -> [Vec<u8>; 3] {
    let (types, rest, framing): (_, _, &[u8]) = match codec {
        Codec::Vorbis => ([1, 3, 5], 23, &[1]),
        _ => ([0x80, 0x81, 0x82], 35, &[]),
    };
    let len = (text.len() as u32).to_le_bytes();
    let comment = [b"\x02\0\0\0me\x01\0\0\0", &len[..], text, framing].concat();
    let bodies = [vec![7; rest], comment, b"codebooks".to_vec()];
    [0, 1, 2].map(|n| [&[types[n]], codec.long_name().as_bytes(), &bodies[n]].concat())
}

fn slices(headers: &[Vec<u8>; 3]) -> [&[u8]; 3] {
    headers.each_ref().map(Vec::as_slice)
}

/// The plain, the laced and the prefixed form.
fn forms(headers: &[Vec<u8>; 3]) -> [Vec<u8>; 3] {
    let lace = |len: usize| [vec![255; len / 255], vec![(len % 255) as u8]].concat();
    let laced = [vec![2], lace(headers[0].len()), lace(headers[1].len()), headers.concat()];
    let prefix = |header: &Vec<u8>| [&(header.len() as u16).to_be_bytes()[..], header].concat();
    [headers.concat(), laced.concat(), headers.iter().flat_map(prefix).collect()]
}

#[test]
fn every_form_splits_whatever_the_comment_holds() {
    let decoys = b"\x05vorbis\x82theora\x01vorbis\x80theora\x03vorbis\x81theora".to_vec();
    // Around 255 and 510 bytes the lacing gains a byte.
    let texts = (225..240).chain(480..495).map(|len| vec![b'x'; len]).chain([decoys, vec![]]);
    for text in texts {
        for codec in [Codec::Vorbis, Codec::Theora] {
            let headers = headers(codec, &text);
            let forms = forms(&headers);
            for global in &forms {
                assert_eq!(xiph::split(global).unwrap(), slices(&headers));
            }
            for (form, global) in [Form::Plain, Form::Laced].into_iter().zip(&forms) {
                assert_eq!(*xiph::merge(slices(&headers), form, Heap::GLOBAL).unwrap(), **global);
            }
        }
    }
}

#[test]
fn the_search_passes_over_bytes_between_the_headers() {
    let headers = headers(Codec::Vorbis, b"A=b");
    let global = [b"glbl", &headers[0][..], b"\0\0", &headers[1], b"pad", &headers[2]].concat();
    assert_eq!(xiph::split(&global).unwrap(), slices(&headers));
}

#[test]
fn every_length_is_checked() {
    let mut dice = Dice(1);
    for codec in [Codec::Vorbis, Codec::Theora] {
        let headers = headers(codec, b"TITLE=\x05vorbis\x82theora");
        for (form, global) in forms(&headers).into_iter().enumerate() {
            // Only the prefixed form knows the length of the setup header.
            let needed = global.len() - if form == 2 { 0 } else { b"codebooks".len() };
            for len in 0..needed {
                assert_eq!(xiph::split(&global[..len]).unwrap_err().kind(), ErrorKind::Malformed);
            }
            for _ in 0..2000 {
                let mut bent = global.clone();
                bent[dice.below(global.len())] = dice.pick(&[0, 1, 2, 30, 127, 128, 255]);
                if let Ok(found) = xiph::split(&bent) {
                    assert!(found.iter().all(|header| header[1..7] == headers[0][1..7]));
                }
            }
        }
        // The vendor's length, the count, the comment's length.
        for at in [7, 13, 17] {
            let mut huge = headers.clone();
            huge[1][at..at + 4].fill(255);
            assert!(xiph::split(&huge.concat()).is_err());
            assert!(xiph::merged_len(slices(&huge), Form::Plain).is_err());
        }
    }
}

#[test]
fn merging_refuses_what_would_not_split_or_fit() {
    let mut headers = headers(Codec::Vorbis, b"");
    let [first, second, third] = slices(&headers);
    assert!(xiph::merged_len([first, third, second], Form::Laced).is_err());
    let len = xiph::merged_len(slices(&headers), Form::Laced).unwrap();
    let mut to = vec![9; len - 1];
    let error = xiph::merge_into(slices(&headers), Form::Laced, &mut to).unwrap_err();
    assert_eq!((error.kind(), to), (ErrorKind::InvalidArgument, vec![9; len - 1]));
    headers[1].extend(b"\x05vorbis");
    assert!(xiph::merged_len(slices(&headers), Form::Plain).is_err());
    assert_eq!(xiph::merged_len(slices(&headers), Form::Laced), Ok(len + 7));
}

#[test]
fn codecs_are_known_by_every_name() {
    let names: [(Codec, &[&[u8]]); 6] = [
        (Codec::Vorbis, &[b"vrbs", b"oV\0\0", b"vorbis", b"oV", b"VRBS"]),
        (Codec::Theora, &[b"ther", b"theo", b"theora", b"THEO"]),
        (Codec::Tarkin, &[b"trkn", b"trkn", b"tarkin"]),
        (Codec::Flac, &[b"flac", b"\xAC\xF1\0\0", b"fLaC", b"\xAC\xF1"]),
        (Codec::Speex, &[b"spex", b"\x09\xA1\0\0", b"speex"]),
        (Codec::Opus, &[b"Opus", b"Opus", b"opus"]),
    ];
    for (codec, tags) in names {
        assert_eq!([codec.tag(Convention::Oggless), codec.tag(Convention::Ffmpeg)], tags[..2]);
        assert!(tags.iter().all(|tag| Codec::from_tag(tag) == Some(codec)), "{codec:?}");
    }
    // WAVE numbers have no case.
    for tag in [b"Ov\0\0".as_slice(), b"H264", b"", b"vorb"] {
        assert_eq!(Codec::from_tag(tag), None);
    }
}

fn stream(tag: &[u8], global: &[u8]) -> Stream {
    let mut stream = Stream::audio(tag, TimeBase::SECONDS, 8000, 1);
    stream.codec_data = Buf::copy_of(Heap::GLOBAL, global).unwrap();
    stream
}

fn converted(tag: &[u8], global: &[u8], convention: Convention) -> Stream {
    let mut stream = stream(tag, global);
    xiph::convert(&mut stream, convention).unwrap();
    stream
}

#[test]
fn streams_convert_from_any_tag_and_form() {
    let forms = forms(&headers(Codec::Vorbis, b"A=b"));
    for tag in [b"vrbs".as_slice(), b"oV\0\0", b"vorbis"] {
        for global in &forms {
            assert_eq!(converted(tag, global, Convention::Oggless), stream(b"vrbs", &forms[0]));
            assert_eq!(converted(tag, global, Convention::Ffmpeg), stream(b"oV\0\0", &forms[1]));
        }
    }
    let flac = converted(b"flac", b"\x7fFLAC\x01\0\0\x01fLaC...", Convention::Ffmpeg);
    assert_eq!(flac, stream(b"\xAC\xF1\0\0", b"fLaC..."));
    assert_eq!(converted(b"H264", &forms[1], Convention::Oggless), stream(b"H264", &forms[1]));

    let mut broken = stream(b"vrbs", b"nothing");
    assert!(xiph::convert(&mut broken, Convention::Ffmpeg).is_err());
    assert_eq!(broken, stream(b"vrbs", b"nothing"));
}

/// The fields and the global header that are left when the comments are taken out of `global`.
fn without_comments(tag: &[u8], global: &[u8]) -> (Vec<String>, Vec<u8>) {
    let mut stream = Stream::audio(tag, TimeBase::SECONDS, 8000, 1);
    stream.codec_data = Buf::copy_of(Heap::GLOBAL, global).unwrap();
    let fields = xiph::take_comments(&mut stream).unwrap();
    let line = |field: nut::Field<'_>| match field.value {
        nut::Value::Text(text) | nut::Value::Binary { kind: text, .. } => {
            String::from_utf8([field.name, b"=", text].concat()).unwrap()
        }
        other => panic!("{other:?}"),
    };
    (fields.iter().map(line).collect(), stream.codec_data.to_vec())
}

#[test]
fn comments_are_taken_out_of_every_form_of_global_header() {
    for (codec, framing) in [(Codec::Vorbis, &[1][..]), (Codec::Theora, &[])] {
        let full = headers(codec, b"artist=Ann");
        let mut bare = full.clone();
        bare[1] = [&full[1][..7], &[0; 8], framing].concat();
        for (global, form) in forms(&full).iter().zip([0, 1, 1]) {
            let (fields, rest) = without_comments(codec.tag(Convention::Oggless), global);
            assert_eq!(fields, ["X-Vendor=me", "Author=Ann"]);
            assert_eq!(rest, forms(&bare)[form]);
        }
    }
    let list = &[b"\0\0\0\0\x01\0\0\0\x09\x04\0\0COVERART=iVBORw", &[b'A'; 1018][..]].concat()[..];
    let flac = [b"fLaC\0\0\0\x22", &[7; 34][..], b"\x84\0\x04\x15", list].concat();
    let cases: [(&[u8], _, &[u8]); 3] = [
        (b"flac", flac, &[7; 34]),
        (b"spex", [&[7; 80], list].concat(), &[7; 80]),
        (b"Opus", [b"OpusHead.OpusTags", list].concat(), b"OpusHead."),
    ];
    for (tag, global, bare) in cases {
        assert_eq!(without_comments(tag, &global), (vec!["Cover=PNG".into()], bare.to_vec()));
        assert_eq!(without_comments(tag, bare), (vec![], bare.to_vec()));
    }
    assert_eq!(without_comments(b"H264", list), (vec![], list.to_vec()));
}
