//! `--tag` and `--no-tags` on what FFmpeg wrote, as FFmpeg then reads it.

use crate::desk::Desk;
use crate::support::tools;

/// The tags that ffmpeg reports, in lower case.
fn seen(desk: &Desk, name: &str) -> String {
    desk.ok(&format!("ffmpeg -hide_banner -i {name} -f null - 2>&1")).out.to_lowercase()
}

#[test]
fn an_edit_reaches_a_tag_under_any_of_its_names() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg(
        "-f lavfi -i sine=d=0.2 -c:a mp2 -metadata artist=Old -metadata:s:0 language=ger in.nut",
    );
    desk.quiet("nuttool convert -t Author=New -t 0:Language=fra in.nut out.nut");
    let text = seen(&desk, "out.nut");
    assert!(
        text.contains("(fra)")
            && text.contains(": new")
            && !text.contains("(ger)")
            && !text.contains(": old"),
        "{text}"
    );
    desk.quiet("nuttool convert -t artist= -t 0:X-Language= in.nut out.nut");
    let text = seen(&desk, "out.nut");
    assert!(!text.contains("(ger)") && !text.contains(": old"), "{text}");
}

#[test]
fn comments_leave_the_global_header_too() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg("-f lavfi -i sine=d=0.2 -c:a libvorbis -metadata title=Secret in.ogg");
    // The encoder names itself in a comment of the global header.
    desk.ffmpeg("-f lavfi -i sine=d=0.2 -c:a libvorbis theirs.nut");
    desk.quiet("cat in.ogg in.ogg >chain.ogg");
    let has = |name: &str, text: &str| {
        desk.read(name).windows(text.len()).any(|bytes| bytes == text.as_bytes())
    };
    for (input, text) in [("in.ogg", "Secret"), ("chain.ogg", "Secret"), ("theirs.nut", "Lavc")] {
        assert!(has(input, text));
        for output in ["out.nut", "out.ogg"] {
            desk.ok(&format!("nuttool convert --no-tags {input} {output}"));
            assert!(!has(output, text), "{input} {output}");
        }
    }
    desk.ok("nuttool convert --tag Title=Open in.ogg out.ogg");
    assert!(!has("out.ogg", "Secret") && seen(&desk, "out.ogg").contains(": open"));
}

#[test]
fn what_a_decoder_needs_is_no_tag() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg("-f lavfi -i sine=d=0.2 -c:a wmav2 -metadata title=Gone in.avi");
    desk.warns("nuttool convert --no-tags in.avi out.nut", "nutplay");
    let [source, copy] = ["in.avi", "out.nut"].map(|name| desk.info(name));
    assert!(source["streams"][0]["details"]["block_size"].is_u64());
    assert_eq!(copy["streams"][0]["details"], source["streams"][0]["details"]);
    assert_eq!(copy["tags"], serde_json::json!({}));
}
