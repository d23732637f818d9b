//! What follows the end of AVI or bare RealAudio is never dropped without a word.

use crate::desk::Desk;
use crate::support::{Dice, tools};

const PICTURES: &str = "-f lavfi -i testsrc=s=64x48:d=1";

/// A desk with `avi`, which has 25 pictures.
fn with_avi() -> Option<Desk> {
    let desk = tools::have("ffmpeg").then(Desk::new)?;
    desk.ffmpeg(&format!("{PICTURES} -c:v mpeg4 -f avi avi"));
    Some(desk)
}

/// Two frames of RealAudio 14.4, of a second each.
fn bare_realaudio() -> Vec<u8> {
    let fields = [20, 60_000, 2000].map(u32::to_be_bytes).concat();
    [b".ra\xFD\0\x03\0\x18\0\x01", &fields[..], b"\0\0\0\0\0\x04lpcJ", &Dice(1).bytes(2000)]
        .concat()
}

#[test]
fn another_container_after_avi_is_joined_or_named() {
    let Some(desk) = with_avi() else { return };
    desk.ffmpeg("-f lavfi -i sine=d=1 -c:a libvorbis -f ogg ogg");
    desk.ffmpeg(&format!("{PICTURES} -c:v rv10 -f rm rm"));
    desk.quiet("nuttool convert avi nut");
    for padding in [0, 333] {
        let first = [desk.read("avi"), vec![0; padding]].concat();
        desk.write("first", &first);
        let words = format!("starts at byte {};", first.len());
        for second in ["ogg", "rm"] {
            desk.ok(&format!("cat first {second} >all"));
            desk.fails("nuttool repair all all", &words);
            desk.fails("cat all | nuttool convert - - >/dev/null", &words);
            desk.fails("nuttool frames all", &words);
        }
        desk.ok("cat first nut | nuttool convert - - | cat >out.nut");
        assert_eq!(desk.valid_rows("out.nut").len(), 50);
    }
}

#[test]
fn stray_bytes_after_avi_are_told_and_padding_is_not() {
    let Some(desk) = with_avi() else { return };
    let (avi, wave) = (desk.read("avi"), desk.ffmpeg("-f lavfi -i sine=d=0.1 -f wav -"));
    for stray in [Dice(1).bytes(2000), wave] {
        desk.write("all", &[&avi[..], &stray].concat());
        for script in ["nuttool convert all - >out.nut", "cat all | nuttool convert - - >out.nut"] {
            desk.warns(script, &format!("are left out at byte {}", avi.len()));
            assert_eq!(desk.rows("out.nut").len(), 25);
        }
    }
    for padding in [vec![0; 70_000], vec![0xFF; 2000], Dice(1).bytes(128)] {
        desk.write("all", &[&avi[..], &padding].concat());
        desk.quiet("nuttool convert all out.nut");
    }
}

#[test]
fn a_second_avi_is_found_wherever_the_last_chunk_of_the_first_is_cut() {
    let Some(desk) = with_avi() else { return };
    let first = desk.ffmpeg("-i avi -c copy -f avi -");
    let second = desk.ffmpeg("-i avi -s 32x32 -c:v mpeg4 -f avi -");
    for missing in 11..=13 {
        let len = first.len() - missing;
        desk.write("all", &[&first[..len], &second].concat());
        desk.fails("nuttool repair all out.nut", &format!("other streams starts at byte {len};"));
    }
}

#[test]
fn what_follows_bare_realaudio_is_joined_or_told() {
    let (desk, bare) = (Desk::new(), bare_realaudio());
    let table = b"RaTC\0\0\0\x10.ra4\0\0\0\x08RaTC\0\0\0\0";
    for (trailer, words) in [(&table[..], "than a trailer has"), (b"", "is read as sound")] {
        let one = [&bare[..], trailer].concat();
        desk.write("one", &one);
        desk.ok("cat one one | nuttool convert - - | cat >piped.nut");
        desk.ok("cat one one | nuttool convert - out.nut");
        assert_eq!(["piped.nut", "out.nut"].map(|name| desk.rows(name).len()), [4, 4]);
        desk.fails("cat one one | nuttool frames -", &format!("starts at byte {};", one.len()));
        desk.write("all", &[one, Dice(2).bytes(3000)].concat());
        desk.warns("nuttool convert all out.nut", words);
    }
}

#[test]
fn realmedia_is_found_after_cut_bare_realaudio() {
    let Some(desk) = with_avi() else { return };
    let second = desk.ffmpeg("-i avi -c:v rv10 -f rm -");
    for len in [1100, 1532, 1900] {
        desk.write("all", &[&bare_realaudio()[..len], &second].concat());
        desk.fails("nuttool repair all out.nut", &format!("other streams starts at byte {len};"));
    }
}
