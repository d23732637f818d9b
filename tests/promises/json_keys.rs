//! Every key in the JSON of `nuttool` 1.0.0 and 1.1.0 is still there, with the same type.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::support::build::*;
use crate::support::tools::scratch;

/// Version 4 with video, sound, a chapter, tags of every type and side data. It lacks the spare headers.
fn sample() -> Vec<u8> {
    let main = Main { version: 4, flags: Some(0), ..Main::new(2) };
    let grey = StreamHeader { fourcc: b"Y800".into(), ..StreamHeader::video(0) };
    let mut file = File::new(main, vec![grey, StreamHeader::audio(1)]);
    let fields = vec![
        text_field(b"X-text", b"text"),
        binary_field(b"X-binary", b"PNG", b"\x89PNG"),
        unsigned_field(b"X-unsigned", 7),
        [vb(b"X-signed"), s(-3), s(-7)].concat(),
        [vb(b"X-time"), s(-4), v(1500)].concat(),
        [vb(b"X-rational"), s(-4 - 3), s(2)].concat(),
        text_field(b"X-repeated", b"one"),
        text_field(b"X-repeated", b"two"),
    ];
    file.info.push(Info { fields, ..Info::default() });
    file.info.push(Info { stream_id_plus1: 1, ..Info::chapter(1, 0, 80) });
    file.headers().sync(0, 0);
    let lists = field_list(&[unsigned_field(b"X-side", 1)]).repeat(2);
    for pts in [0, 40, 80] {
        file.frame(Frame::key(0, pts, &[&lists[..], &[0; 256]].concat()).with(SIDE_DATA));
        file.frame(Frame::key(1, pts, &[0; 640]));
    }
    file.bytes
}

/// Each of `keys` is a type, the JSON pointer to an object, and the object's keys that have this type.
fn expect_keys(command: &str, keys: &[(&str, &str, &str)]) {
    let file = scratch().join("in.nut");
    fs::write(&file, sample()).unwrap();
    let done = Command::new(env!("CARGO_BIN_EXE_nuttool"))
        .args([command, "--json"])
        .arg(file)
        .output()
        .unwrap();
    let json: Value = serde_json::from_slice(&done.stdout).unwrap();
    for &(wanted, object, names) in keys {
        for pointer in names.split_whitespace().map(|name| format!("{object}/{name}")) {
            let found = match json.pointer(&pointer) {
                None => "missing",
                Some(Value::Null) => "null",
                Some(Value::Bool(_)) => "bool",
                Some(Value::Number(_)) => "number",
                Some(Value::String(_)) => "string",
                Some(Value::Array(_)) => "array",
                Some(Value::Object(_)) => "object",
            };
            assert_eq!(found, wanted, "{pointer} in {json:#}");
        }
    }
}

#[test]
fn info() {
    let numbers =
        "id decode_delay global_header_size frames keyframes bytes start duration bit_rate";
    let keys = [
        ("string", "", "format"),
        ("number", "", "version size start duration bit_rate"),
        ("bool", "", "index"),
        ("number", "/overhead", "bytes percent"),
        ("number", "/damage", "regions bytes"),
        ("string", "/tags", "X-text X-binary/type X-repeated/1"),
        (
            "number",
            "/tags",
            "X-unsigned X-signed X-binary/size X-time/seconds X-rational/num X-rational/den",
        ),
        ("string", "/streams/0", "type codec tag time_base pixel_aspect pixel_format"),
        ("number", "/streams/0", numbers),
        ("number", "/streams/0", "width height colorspace frame_rate"),
        ("string", "/streams/1", "type codec tag time_base"),
        ("number", "/streams/1", numbers),
        ("number", "/streams/1", "sample_rate channels"),
        ("object", "/streams", "0/tags 1/tags"),
        ("number", "/chapters/0", "id stream start end"),
        ("object", "/chapters/0", "tags"),
    ];
    expect_keys("info", &keys);
}

#[test]
fn frames() {
    let keys = [
        ("number", "/0", "stream pts dts time size offset side_data/X-side metadata/X-side"),
        ("bool", "/0", "key eor after_loss"),
    ];
    expect_keys("frames", &keys);
}

#[test]
fn check() {
    let keys = [
        ("bool", "", "valid index"),
        (
            "number",
            "",
            "errors unreported_errors warnings version streams frames syncpoints bytes skipped_bytes",
        ),
        ("string", "/findings/0", "severity rule message"),
        ("number", "/findings/0", "offset"),
    ];
    expect_keys("check", &keys);
}

#[test]
fn what_1_1_0_added() {
    expect_keys("check", &[("bool", "", "intact"), ("number", "", "damage")]);
    let unknown = "bit_rate color_matrix full_range palette_colors language title disposition";
    let keys = [
        ("number", "", "recordings"),
        ("string", "/streams", "0/details/pixel_format 1/details/sample_format"),
        ("number", "/streams/1/details", "block_size bits_per_sample bit_rate"),
        ("null", "/streams/1/details", "pixel_format frame_rate channel_mask"),
        ("null", "/streams/0/details", unknown),
    ];
    expect_keys("info", &keys);
}
