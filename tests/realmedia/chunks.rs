//! The container: orders of chunks, chains, versions, wrong counts and texts.

use nut::formats::realmedia::RealMediaReader;
use nut::{Buf, Class, Demux, ErrorKind, Event, Memory, ReadOptions, Value};

use crate::build::*;
use crate::support::{Host, rows};
use crate::{events, field, of_stream, open, read, read_seekable, text, to_nut};

#[test]
fn streams_and_frames_are_as_built() {
    let movie = Movie::new(10);
    assert_eq!(read(&movie.indexed_file()), movie.rows);
    let mut reader = open(Memory(movie.file()));
    let [video, audio] = reader.streams() else { panic!("two streams") };
    assert!(matches!(video.class, Class::Video(size) if (size.width, size.height) == (320, 240)));
    assert_eq!((&*video.tag, video.decode_delay), (&b"RV40"[..], 1));
    assert_eq!(*video.codec_data, be32(&[0x20, 0x4000_8000]));
    assert_eq!((&*audio.tag, &*audio.codec_data), (&b"atrc"[..], ATRAC.codec_data));
    assert_eq!(field(&reader, Some(0), "X-FrameRate"), Some(Value::Rational { num: 25, den: 1 }));
    assert_eq!(field(&reader, Some(1), "X-BlockSize"), Some(Value::Unsigned(16)));
    assert_eq!(field(&reader, Some(1), "X-Flavour"), Some(Value::Unsigned(3)));
    assert_eq!(reader.max_pts().unwrap().seconds(), 9.0);
    to_nut(&mut reader);
}

#[test]
fn chunks_come_in_any_order() {
    let movie = Movie::new(2);
    let decoy = chunk(b"XTRA", &[mdpr(9, "x/y", b"inside"), data(&[], 0, 0)].concat());
    let title = cont([b"Title", b"", b"", b""]);
    let parts = [prop(0, 0), Movie::declarations(), title, data(&movie.packets, 0, 0), decoy];
    for mut number in 0..720 {
        let mut left: Vec<_> = parts.iter().cloned().chain([movie.index(0)]).collect();
        let mut file = start();
        while !left.is_empty() {
            let at = number % left.len();
            number /= left.len();
            file.extend(left.remove(at));
        }
        let mut reader = open(Memory(&file));
        assert_eq!((reader.streams().len(), field(&reader, None, "Title")), (2, text("Title")));
        assert_eq!(rows(&mut reader), movie.rows);
        assert_eq!(reader.damage().regions(), 0);
    }
}

#[test]
fn a_pipe_gives_late_tags_and_refuses_late_streams() {
    let movie = Movie::new(1);
    let file = [movie.indexed_file(), cont([b"Late", b"", b"", b""])].concat();
    let mut reader = open(Host::pipe(&file).trickling(3));
    assert_eq!(events(&mut reader), [Event::Info]);
    assert_eq!(reader.latest_info().unwrap().fields.get("Title"), text("Late"));

    let file = [start(), data(&movie.packets, 0, 0), Movie::declarations()].concat();
    let error = RealMediaReader::new(Host::pipe(&file), ReadOptions::default()).read_headers();
    assert_eq!(error.unwrap_err().kind(), ErrorKind::NotSeekable);
}

#[test]
fn chained_data_may_split_frames_and_mix_versions() {
    let movie = Movie::new(4);
    for split in 0..20 {
        let (early, late) = movie.packets.split_at(split);
        let (headers, between) = (Movie::headers(), chunk(b"XTRA", b"between"));
        let next = headers.len() + data(early, 1, 0).len() + between.len();
        let file = [headers, data(early, 1, next), between, data(late, split % 2, 0)].concat();
        assert_eq!(read(&file), movie.rows);
    }
}

#[test]
fn a_chain_may_point_backwards() {
    let movie = Movie::new(4);
    let (early, late) = movie.packets.split_at(31);
    let (second, late) = (Movie::headers().len(), data(late, 0, 0));
    let prop = prop(0, second + late.len());
    let file = [start(), prop, Movie::declarations(), late, data(early, 0, second)].concat();
    assert_eq!(read_seekable(&file), movie.rows);
}

#[test]
fn wrong_sizes_counts_and_offsets_lose_nothing() {
    let movie = Movie::new(3);
    let (data, index) = (Movie::headers().len(), movie.file().len());
    // The fields of .RMF, PROP, the first MDPR, DATA and INDX.
    let sizes = [22, 72, data + 4, index + 4];
    for at in
        [14, 44, 56, 60, data + 10, data + 14, index + 10, index + 16].into_iter().chain(sizes)
    {
        let is_header_size = at == 22 || at == 72;
        let values: &[_] = if is_header_size { &[0, 10, 20, 130] } else { &[0, 18, 20, 777, !0] };
        for &value in values {
            let mut file = movie.indexed_file();
            file[at..at + 4].copy_from_slice(&be32(&[value]));
            assert_eq!(rows(&mut open(Memory(&file))), movie.rows, "{value} at {at}");
            assert_eq!(read(&file), movie.rows, "{value} at {at}");
        }
    }
}

#[test]
fn surestream_chunks_are_read_side_by_side() {
    let movie = Movie::new(20);
    let file = movie.surestream();
    let all = read_seekable(&file);
    for stream in 0..3 {
        assert_eq!(of_stream(&all, stream), of_stream(&movie.rows, stream));
    }
    assert!(all.windows(2).all(|pair| pair[0].pts.abs_diff(pair[1].pts) < 3000));
    to_nut(&mut open(Memory(&file)));

    assert_eq!(rows(&mut open(Host::pipe(&file))), of_stream(&all, 0));
    let told = events(&mut open(Host::pipe(&file)));
    assert!(matches!(told[..], [Event::Notice(why)] if why.message().contains("SureStream")));
}

#[test]
fn rules_choose_among_the_descriptions_of_one_stream() {
    let sound = |rate| Sound { version: 4, interleaver: b"Int0", tag: b"what", rate, ..ATRAC };
    let parts = [8000, 16_000].map(|rate| sound(rate).header());
    let parts = parts.map(|part| [be32(&[part.len()]), part].concat()).concat();
    let description = [b"MLTI".to_vec(), be16(&[4, 0, 0, 1, 1, 2]), parts].concat();
    let mut file = simple(&description, &[b"a", b"b"].map(|body| Packet::new(0, 5, true, body)));
    let last_rule = file.len() - 3;
    file[last_rule] = 2;
    assert_eq!(read(&file), [row(0, 5, true, b"a"), row(1, 5, true, b"b")]);
}

#[test]
fn what_cannot_be_read_is_left_out_with_a_notice() {
    let mut movie = Movie::new(1);
    movie.packets.insert(3, Packet::new(8, 0, true, b"unknown interleaving"));
    movie.packets.insert(9, Packet::new(9, 0, true, b"undeclared"));
    let odd = mdpr(8, "audio/x-pn-realaudio", &Sound { interleaver: b"Int9", ..ATRAC }.header());
    let file = [Movie::headers(), odd, data(&movie.packets, 0, 0)].concat();
    assert_eq!(read(&file), movie.rows);
    let [Event::Notice(first), Event::Notice(second)] = events(&mut open(Memory(&file)))[..] else {
        panic!("two notices")
    };
    assert!(first.message().contains("interleaving") && second.message().contains("declared"));
}

#[test]
fn other_streams_pass_as_data() {
    let file = simple(b"setup", &[b"one", b"two"].map(|body| Packet::new(0, 40, false, body)));
    assert_eq!(read(&file), [row(0, 40, true, b"one"), row(0, 41, true, b"two")]);
    let mut reader = open(Memory(&file));
    assert_eq!(
        (reader.streams()[0].class, &*reader.streams()[0].codec_data),
        (Class::Data, &b"setup"[..])
    );
    assert_eq!(field(&reader, Some(0), "X-MimeType"), text("x/y"));
    to_nut(&mut reader);
}

#[test]
fn texts_become_utf8() {
    let texts = cont(["東京".as_bytes(), b"Ren\xE9e\0\0", b"\xA9 \x80\x81\x9F", b"\xCA\xEE\xF2"]);
    let property = |name: &[u8], kind, value: &[u8]| {
        [&be16(&[0, 0, 0]), &short_text(name), &be32(&[kind]), &be16(&[value.len()]), value]
            .concat()
    };
    let properties = [
        be16(&[0, 0, 0, 0, 0, 3]),
        property(b"Indexable", 0, &[0, 0, 0, 1]),
        property(b"Generated By", 2, b"Producer\0"),
        property(&[0xE9; 40], 2, b"long"),
    ];
    let about = mdpr(1, "logical-fileinfo", &properties.concat());
    let file = [Movie::headers(), texts, about, data(&[], 0, 0)].concat();
    let reader = open(Memory(&file));
    let long_name = format!("X-{}", "é".repeat(30));
    let expected = [
        ("Title", "東京"),
        ("Author", "Renée"),
        ("Copyright", "© €\u{81}Ÿ"),
        ("Description", "Êîò"),
        ("Encoder", "Producer"),
        (&long_name, "long"),
    ];
    expected.iter().for_each(|(name, value)| assert_eq!(field(&reader, None, name), text(value)));
    assert_eq!((reader.streams().len(), field(&reader, None, "X-Indexable")), (2, None));

    fn cyrillic(bytes: &[u8], to: &mut Buf<u8>) -> nut::Result<()> {
        let letter = |&byte: &u8| char::from_u32(0x350 + u32::from(byte)).unwrap();
        to.extend(bytes.iter().map(letter).collect::<String>().as_bytes())
    }
    let mut reader = RealMediaReader::new(Memory(&file), ReadOptions::default());
    reader.set_text_decoder(&cyrillic);
    reader.read_headers().unwrap();
    assert_eq!(field(&reader, None, "Description"), text("Кот"));
    assert_eq!(field(&reader, None, "Title"), text("東京"));
}

#[test]
fn a_search_for_the_next_chunk_goes_on_after_again() {
    let movie = Movie::new(2);
    let (first, second) = movie.packets.split_at(movie.packets.len() / 2);
    // Anywhere after its start, the letters would pass for an unknown chunk of a huge size.
    let junk = [&[0xFF; 12][..], &b"JUNK".repeat(200)].concat();
    let file = [Movie::headers(), data(first, 0, 0), junk, data(second, 0, 0)].concat();
    let steady = rows(&mut open(Host::pipe(&file)));
    assert_eq!(steady, movie.rows);
    for seed in 0..8 {
        assert_eq!(rows(&mut open(Host::pipe(&file).trickling(seed))), steady);
    }
}
