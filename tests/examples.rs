//! The Rust programs of `examples/`, judged by ffmpeg.

mod support;

use support::tools::{ffmpeg, have, run, scratch};

#[test]
fn what_one_example_writes_the_others_join_and_read() {
    if !have("ffmpeg") {
        return;
    }
    // Cargo builds the examples for `cargo test`, but not for `cargo test --test`.
    let mut build = std::process::Command::new(env!("CARGO"));
    let built =
        build.args(["build", "--locked", "--examples", "--message-format=json"]).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let messages: Vec<serde_json::Value> = serde_json::Deserializer::from_slice(&built.stdout)
        .into_iter()
        .map(Result::unwrap)
        .collect();
    let folder = scratch();
    let example = |name: &str, arguments| {
        let program = messages.iter().find(|message| message["target"]["name"] == name).unwrap();
        String::from_utf8(run(&folder, program["executable"].as_str().unwrap(), arguments).0)
            .unwrap()
    };
    example("write", "a.nut");
    assert_eq!(example("remux", "twice.nut a.nut a.nut"), "200 frames\n");
    let pictures: Vec<_> = (0..100).flat_map(|n| [5 * (n % 50); 64 * 48]).collect();
    assert!(ffmpeg(&folder, "-i twice.nut -an -f rawvideo -") == pictures);
    assert_eq!(ffmpeg(&folder, "-i twice.nut -vn -f s16le -").len(), 2 * 4 * 8000);
    let listing = example("read", "twice.nut");
    assert!(
        listing.lines().count() == 202 && listing.ends_with("stream 1 at 3.960 s: 640 bytes\n"),
        "{listing}"
    );
}
