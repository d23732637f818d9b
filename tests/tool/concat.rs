//! `concat`, and what `info` and `check` say of FFmpeg's files.

use serde_json::json;

use crate::desk::Desk;
use crate::recording::{Recording, chapter, chapter_list, tags};
use crate::support::tools;

#[test]
fn ffmpeg_plays_the_inputs_one_after_the_other() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    for (name, tone) in [("a", 440), ("b", 880)] {
        let sources =
            format!("-f lavfi -i testsrc2=s=64x64:d=1.2 -f lavfi -i sine={tone}:r=48000:d=1.2");
        desk.ffmpeg(&format!("{sources} -c:v libx264 -c:a flac {name}.nut"));
    }
    desk.quiet("nuttool concat a.nut b.nut a.nut out.nut; nuttool check out.nut");
    for what in ["-an -fps_mode passthrough -f rawvideo", "-vn -f s16le"] {
        let [a, b, out] =
            ["a", "b", "out"].map(|name| desk.ffmpeg(&format!("-i {name}.nut {what} -")));
        assert!(out == [&a[..], &b, &a].concat(), "{what}");
    }
    let info = desk.info("out.nut");
    assert_eq!(
        [0, 1].map(|stream| info["streams"][stream]["duration"].clone()),
        [json!(3.6), json!(3.6)]
    );

    let joined = desk.json("cat a.nut b.nut a.nut | nuttool info --json -");
    assert_eq!((&joined["duration"], &joined["recordings"]), (&info["duration"], &json!(3)));

    desk.ffmpeg("-f lavfi -i testsrc2=s=64x48:d=1 -f lavfi -i sine=r=48000:d=1 -c:v libx264 -c:a flac c.nut");
    desk.fails(
        "nuttool concat a.nut c.nut new.nut",
        "c.nut: stream 0 is video, h264, 64x48, where",
    );
    assert_eq!(desk.run("nuttool concat a.nut c.nut -").out, "");
}

#[test]
fn chapters_follow_into_a_pipe_too() {
    let recording = |title| {
        Recording::new(2, 100)
            .with_eor(2)
            .with_info([tags(None, &[("Title", title)]), chapter(1, 0..2, title)])
    };
    let desk = Desk::with(&recording("A").bytes());
    desk.write("b.nut", &recording("B").bytes());
    desk.quiet("nuttool concat in.nut b.nut - | cat >out.nut; nuttool check out.nut");
    let info = desk.info("out.nut");
    assert_eq!(chapter_list(&info), ["1:0-2:A", "2:2-4:B"]);
    assert_eq!(info["tags"], json!({"Title": "A"}));
}

#[test]
fn check_tells_a_lax_file_from_a_broken_one() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg("-f lavfi -i sine=r=48000:d=1.1:samples_per_frame=48000 -c:a pcm_s16le lax.nut");
    assert_eq!(desk.info("lax.nut")["duration"], 1.1);
    desk.quiet("head -c 50000 lax.nut >cut.nut");
    for (name, words, is_intact) in
        [("lax", "; all frames are intact\n", true), ("cut", "; damaged in 1 place\n", false)]
    {
        let run = desk.run(&format!("nuttool check {name}.nut"));
        assert!(run.code == Some(1) && run.out.ends_with(words), "{}", run.out);
        let run = desk.run(&format!("nuttool check --json --damage-only {name}.nut"));
        let verdict: serde_json::Value = serde_json::from_str(&run.out).unwrap();
        assert_eq!((&verdict["valid"], &verdict["intact"]), (&json!(false), &json!(is_intact)));
        assert_eq!(run.code, Some(i32::from(!is_intact)));
    }
}
