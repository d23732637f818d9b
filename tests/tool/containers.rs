//! Ogg, AVI, RealMedia and the 2004 draft, through the tool and against FFmpeg.

use std::path::PathBuf;

use nut::{Demux, TimeBase};

use crate::desk::Desk;
use crate::recording::{Recording, tags};
use crate::support::{Row, tools};

const PICTURES: &str = "-f lavfi -i testsrc2=s=64x48:d=3";
const SOUND: &str = "-f lavfi -i sine=d=3:r=48000";

fn corpus_files(name: &str) -> Vec<PathBuf> {
    let folder = tools::corpus(name).filter(|_| tools::have("ffmpeg"));
    let entries = folder.into_iter().flat_map(|folder| folder.read_dir().unwrap());
    entries.map(|entry| entry.unwrap().path()).collect()
}

fn payloads(desk: &Desk, name: &str) -> Vec<(usize, Vec<u8>)> {
    desk.rows(name).into_iter().map(|row| (row.stream, row.data)).collect()
}

fn pictures(desk: &Desk, input: &str) -> Vec<(String, String)> {
    desk.hashes(&format!("{input} -map 0:v:0 -fps_mode passthrough"))
}

fn samples(desk: &Desk, name: &str) -> Vec<u8> {
    desk.ffmpeg(&format!("-i {name} -vn -f s16le -"))
}

#[test]
fn avi_decodes_alike_after_nutmerge() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    for codecs in ["-c:v mpeg4 -bf 2 -c:a libmp3lame", "-c:v mjpeg -c:a pcm_s16le"] {
        desk.ffmpeg(&format!("{PICTURES} {SOUND} {codecs} in.avi"));
        desk.quiet("nutmerge in.avi out.nut; nuttool check out.nut");
        assert_eq!(pictures(&desk, "-i out.nut"), pictures(&desk, "-i in.avi"), "{codecs}");
        assert!(samples(&desk, "out.nut") == samples(&desk, "in.avi"), "{codecs}");
    }
}

#[test]
fn every_command_that_applies_reads_every_container() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg(&format!("{PICTURES} -g 25 -c:v mpeg4 -f avi avi"));
    desk.ffmpeg(&format!("{PICTURES} -g 25 -c:v libtheora -f ogg ogg"));
    desk.ffmpeg(&format!("{PICTURES} -g 25 -c:v rv10 -f rm rm"));
    desk.quiet("nuttool convert --format nut-2004 avi nut-2004");
    for name in ["avi", "ogg", "rm", "nut-2004"] {
        assert_eq!(desk.info(name)["format"], name);
        assert_eq!(
            desk.json(&format!("cat {name} | nuttool frames --json -")).as_array().unwrap().len(),
            75
        );
        for command in ["convert", "repair", "index", "nutmerge"] {
            let said = desk.ok(&format!("nuttool {command} {name} out.nut")).err;
            let is_told = name == "rm" && !["repair", "index"].contains(&command);
            assert_eq!(said.matches("FFmpeg").count(), usize::from(is_told), "{said}");
            assert_eq!(said.lines().count(), usize::from(is_told), "{said}");
            assert_eq!(desk.valid_rows("out.nut"), desk.rows(name), "{command} {name}");
        }
        desk.ok(&format!("nuttool convert --start 1.5 {name} out.nut"));
        assert_eq!(payloads(&desk, "out.nut"), payloads(&desk, name)[25..], "{name}");
        desk.fails(&format!("nuttool dump {name}"), "`nuttool convert` makes NUT of it");
        assert_eq!(desk.run(&format!("nuttool check {name}")).code, Some(1));
    }
}

#[test]
fn xiph_streams_convert_between_both_forms_and_back_to_ogg() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg(&format!("{PICTURES} {SOUND} -c:v libtheora -c:a libvorbis in.ogv"));
    desk.ok("nuttool convert --xiph oggless in.ogv oggless.nut");
    desk.quiet("nuttool convert oggless.nut ffmpeg.nut; nuttool convert oggless.nut back.ogv");
    let streams = &desk.info("oggless.nut")["streams"];
    assert_eq!([&streams[0]["tag"], &streams[1]["tag"]], ["ther", "vrbs"]);
    assert_eq!(desk.valid_rows("oggless.nut"), desk.valid_rows("ffmpeg.nut"));
    assert_eq!(pictures(&desk, "-i ffmpeg.nut"), pictures(&desk, "-i in.ogv"));
    assert!(samples(&desk, "ffmpeg.nut").starts_with(&samples(&desk, "in.ogv")));
    assert!(samples(&desk, "back.ogv") == samples(&desk, "in.ogv"));

    desk.quiet("nuttool convert --start 1.5 --end 2.5 ffmpeg.nut part.ogv");
    let seconds = desk.info("part.ogv")["duration"].as_f64().unwrap();
    assert!((1.0..1.6).contains(&seconds), "{seconds}");
}

#[test]
fn the_ogg_corpus_goes_to_nut_and_back() {
    let desk = Desk::new();
    for path in corpus_files("ogg") {
        desk.write("in.ogg", &std::fs::read(&path).unwrap());
        desk.ok("nutmerge in.ogg out.nut; nuttool check out.nut; nuttool convert out.nut back.ogg");
        assert!(payloads(&desk, "back.ogg") == payloads(&desk, "in.ogg"), "{path:?}");
        if tools::have("ogginfo") {
            desk.ok("ogginfo back.ogg");
        }
        if desk.info("out.nut")["streams"][0]["type"] == "video" {
            assert_eq!(pictures(&desk, "-i out.nut"), pictures(&desk, "-i in.ogg"), "{path:?}");
        }
    }
}

#[test]
fn the_realmedia_corpus_keeps_its_frames_and_pictures() {
    let desk = Desk::new();
    for path in corpus_files("rm") {
        desk.write("in.rm", &std::fs::read(&path).unwrap());
        desk.ok("nuttool convert in.rm out.nut");
        assert!(desk.valid_rows("out.nut") == desk.rows("in.rm"), "{path:?}");
        let info = desk.info("out.nut");
        let mut streams = info["streams"].as_array().unwrap().iter();
        if let Some(video) =
            streams.find(|stream| stream["type"] == "video" && stream["frames"] != 0)
        {
            let decoder = video["codec"].as_str().unwrap();
            let decoded = pictures(&desk, &format!("-c:v {decoder} -i out.nut"));
            assert_eq!(decoded, pictures(&desk, "-i in.rm"), "{path:?}");
        }
    }
}

#[test]
fn realmedia_comes_back_from_nut_with_its_tags() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg(&format!(
        "{PICTURES} {SOUND} -g 25 -c:v rv10 -c:a ac3 -metadata title=TITLE. in.rm"
    ));
    let mut bytes = desk.read("in.rm");
    let title = bytes.windows(6).position(|window| window == b"TITLE.").unwrap();
    bytes[title..][..6].copy_from_slice(b"\xcf\xf0\xe8\xe2\xe5\xf2");
    desk.write("in.rm", &bytes);
    assert_eq!(desk.info("in.rm")["tags"]["Title"], "Ïðèâåò");

    desk.warns(
        "nuttool convert --encoding cp1251 in.rm out.nut; nuttool check out.nut",
        "-c:v rv10",
    );
    desk.quiet("nuttool convert out.nut back.rm; nuttool convert -f rm out.nut - | cmp - back.rm");
    assert_eq!(desk.info("back.rm")["tags"]["Title"], "Привет");
    let source = pictures(&desk, "-i in.rm");
    assert_eq!(pictures(&desk, "-i back.rm"), source);
    assert!(samples(&desk, "back.rm") == samples(&desk, "in.rm"));
    assert_eq!(pictures(&desk, "-noaccurate_seek -ss 2.5 -i back.rm"), source[50..]);
}

#[test]
fn the_2004_draft_gives_back_frames_and_tags() {
    let recording = Recording::new(4, 900).with_info([tags(None, &[("Title", "Draft")])]);
    let desk = Desk::with(&recording.bytes());
    desk.quiet("nuttool convert --format nut-2004 in.nut old.nut; nuttool convert old.nut new.nut");
    assert_eq!(desk.info("old.nut")["format"], "nut-2004");
    assert_eq!(desk.valid_rows("new.nut"), recording.sorted());
    assert_eq!(desk.info("new.nut")["tags"]["Title"], "Draft");
}

/// Makes `one` of 3 s in each container whose files the tool joins, and runs `test` with the container's name.
fn with_joinable_files(test: impl Fn(&Desk, &str)) {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg(&format!("{PICTURES} -g 25 -c:v rv10 -f rm rm"));
    desk.ffmpeg(&format!("{PICTURES} {SOUND} -ar 8000 -g 25 -c:v mpeg4 -c:a pcm_u8 -f avi avi"));
    desk.quiet("nuttool convert --format nut-2004 avi draft");
    for name in ["rm", "avi", "draft"] {
        desk.write("one", &desk.read(name));
        test(&desk, name);
    }
}

/// The frames of `one`, and then the same again each 3 s.
fn repeated(desk: &Desk, times: u64) -> Vec<Row> {
    let reader = nut::open(desk.folder.join("one")).unwrap();
    let ticks =
        |row: &Row| TimeBase::SECONDS.at(3).floor_in(reader.streams()[row.stream].time_base);
    let later = |turn| {
        desk.rows("one")
            .into_iter()
            .map(move |row| Row { pts: row.pts + turn * ticks(&row), ..row })
    };
    let mut rows: Vec<_> = (0..times).flat_map(later).collect();
    rows.sort_by_key(|row| row.stream);
    rows
}

#[test]
fn files_in_a_row_follow_on() {
    with_joinable_files(|desk, name| {
        let report = desk.quiet("cat one one one >all; nuttool repair all out.nut");
        assert_eq!(report.matches("the timestamps restart").count(), 2, "{name}: {report}");
        assert!(report.contains("no damage found"), "{name}: {report}");
        let expected = repeated(desk, 3);
        assert!(desk.valid_rows("out.nut") == expected, "{name}");
        desk.ok("cat all | nuttool convert - - | cat >out.nut");
        assert!(desk.valid_rows("out.nut") == expected, "{name} through pipes");

        desk.ok("nuttool convert --keep-timestamps --start 4.5 --streams 0 all out.nut");
        assert!(desk.valid_rows("out.nut") == expected[100..225], "{name} from 4 s");
    });
}

#[test]
fn a_file_follows_one_that_is_cut_or_padded() {
    with_joinable_files(|desk, name| {
        let (one, whole) = (desk.read("one"), payloads(desk, "one"));
        let padded = [&one[..], &[0; 333]].concat();
        for first in
            [&one[..one.len() / 2], &one[..one.len() * 3 / 4], &one[..one.len() - 21], &padded]
        {
            desk.write("first", first);
            desk.ok("cat first one >all; nuttool repair all out.nut; nuttool check out.nut");
            desk.ok("nuttool repair first first.nut");
            let mut expected = [payloads(desk, "first.nut"), whole.clone()].concat();
            expected.sort_by_key(|(stream, _)| *stream);
            assert!(payloads(desk, "out.nut") == expected, "{name} of {} bytes", first.len());
            let times = |rows: &[Row]| Vec::from_iter(rows.iter().map(|row| row.pts - rows[0].pts));
            let [mut out, own] = ["out.nut", "one"].map(|name| desk.rows(name));
            out.retain(|row| row.stream == 0);
            assert_eq!(times(&out[out.len() - 75..]), times(&own[..75]), "{name}");
        }
    });
}

#[test]
fn a_second_file_that_cannot_follow_is_named() {
    with_joinable_files(|desk, name| {
        let (len, other) = (desk.read("one").len(), if name == "rm" { "avi" } else { "rm" });
        desk.ok(&format!(
            "cat one {other} >all; head -c 30 one | cat one - >stub; cat one one >two"
        ));
        let words = format!("a second file with other streams starts at byte {len};");
        desk.fails("nuttool repair all new.nut", &words);
        let run = desk.ok("nuttool repair stub out.nut");
        let words = if name == "rm" { "a second file is read" } else { " lost in 1 place" };
        assert!((run.out + &run.err).contains(words), "{name}");
        assert!(desk.valid_rows("out.nut") == desk.rows("one"), "{name}");
        if name == "avi" {
            desk.fails("nuttool frames two", &format!("a second file starts at byte {len};"));
        } else {
            let mut twice = [desk.rows("one"), desk.rows("one")].concat();
            twice.sort_by_key(|row| row.stream);
            assert!(desk.rows("two") == twice, "a plain read of {name} keeps the times of both");
        }
    });
}

#[test]
fn a_file_inside_a_frame_is_no_second_file() {
    with_joinable_files(|desk, name| {
        // Written to a pipe, AVI states no length, so all of it is searched.
        let (outer, inner) =
            (desk.ffmpeg(&format!("{PICTURES} -c:v mjpeg -f avi -")), desk.read("one"));
        let chunk = [&b"00dc"[..], &(inner.len() as u32).to_le_bytes(), &inner].concat();
        let movie = outer.windows(8).position(|bytes| bytes == b"movi00dc").unwrap() + 4;
        desk.write("outer", &[&outer[..], &chunk, &outer[movie..]].concat());
        desk.warns("nuttool convert outer out.nut", &format!("start at byte {}", outer.len() + 8));
        let frames = payloads(desk, "out.nut");
        assert!(frames.len() == 151 && frames[75].1 == inner, "{name}");
    });
}

#[test]
fn an_extension_that_names_another_codec_is_told() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg(&format!("{SOUND} -c:a libvorbis vorbis.ogg"));
    desk.ffmpeg(&format!("{SOUND} -c:a libopus opus.ogg"));
    desk.warns("nuttool convert vorbis.ogg x.opus", "holds vorbis, where its extension says opus");
    desk.warns("nuttool repair opus.ogg x.SPX", "holds opus, where its extension says speex");
    desk.quiet("nuttool convert opus.ogg x.opus; nuttool convert vorbis.ogg x.oga");
}

#[test]
fn damage_among_the_b_frames_of_avi_is_said_to_put_pts_in_doubt() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    for b_frames in [0, 2] {
        desk.ffmpeg(&format!("{PICTURES} -c:v mpeg4 -bf {b_frames} in.avi"));
        let mut bytes = desk.read("in.avi");
        let middle = bytes.len() / 2;
        bytes[middle..][..3000].fill(0);
        desk.write("in.avi", &bytes);
        let said = desk.ok("nuttool repair in.avi out.nut").err;
        assert_eq!(said.contains("next to damage may have wrong ones"), b_frames > 0, "{said}");
    }
}
