//! Files that FFmpeg and the old libnut wrote.

use nut::Memory;
use nut::check::{CheckOptions, Item};
use serde_json::json;

use crate::support::build::MAIN;
use crate::support::tools::{corpus, ffmpeg, ffprobe, have, scratch};
use crate::walk::each_item;
use crate::{error_rules, realtime, run, run_on};

#[test]
fn the_old_librarys_files_are_valid() {
    let Some(folder) = corpus("nut") else { return };
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|ending| ending == "nut")).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let bytes = std::fs::read(&path).unwrap();
        let options = if path.ends_with("libnut-realtime.nut") {
            realtime()
        } else {
            CheckOptions::default()
        };
        let (findings, summary) = run_on(Memory(&bytes), &options);
        assert!(summary.is_valid() && summary.frames > 0, "{path:?}: {findings:#?}");
        assert_eq!(findings[0].rule, "old-version");
    }
}

#[test]
fn ffmpegs_small_files_lack_only_their_spare_headers() {
    if !have("ffmpeg") || !have("ffprobe") {
        return;
    }
    let folder = scratch();
    let inputs = "-f lavfi -i testsrc=s=96x64:d=5 -f lavfi -i sine=d=5";
    ffmpeg(&folder, &format!("{inputs} -c:v mpeg4 -bf 2 -c:a mp2 plain.nut"));
    let one_set = ["header-copies", "index-position"];
    for (options, rules) in [
        ("", &one_set[..]),
        ("-write_index 0", &["header-at-end", "header-copies"]),
        ("-strict -2 -syncpoints timestamped", &one_set),
        ("-strict -2 -syncpoints none", &[]),
    ] {
        ffmpeg(&folder, &format!("-i plain.nut -c copy {options} copy.nut"));
        let bytes = std::fs::read(folder.join("copy.nut")).unwrap();
        assert_eq!(bytes.windows(8).filter(|code| **code == MAIN.to_be_bytes()).count(), 1);
        let (findings, _) = run(&bytes);
        assert_eq!(error_rules(&findings), rules, "{options}: {findings:#?}");
        assert!(run_on(Memory(&bytes), &realtime()).1.is_valid());

        let mut frames = vec![];
        each_item(&bytes, |item| {
            if let Item::Frame(frame) = item {
                frames.push(json!([frame.stream, frame.pts, frame.len.to_string()]));
            }
        });
        let probed = ffprobe(&folder, "-fflags +noparse+nofillin -show_packets copy.nut");
        let packets = probed["packets"].as_array().unwrap().iter();
        let packets: Vec<_> = packets
            .map(|packet| json!([packet["stream_index"], packet["pts"], packet["size"]]))
            .collect();
        assert!(frames.len() > 300);
        assert_eq!(frames, packets, "{options}");
    }
}
