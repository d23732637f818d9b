//! What becomes of the output file, and of the one that was there before.

use std::os::unix::fs::PermissionsExt;

use crate::desk::Desk;
use crate::recording::Recording;

#[test]
fn in_may_be_out() {
    let recording = Recording::new(4, 2000);
    let desk = Desk::with(&recording.bytes());
    for command in ["nuttool convert", "nuttool repair", "nuttool index", "nutmerge", "nutindex"] {
        desk.quiet(&format!("{command} in.nut ./in.nut"));
        assert_eq!(desk.valid_rows("in.nut"), recording.sorted(), "{command}");
    }
    assert_eq!(desk.files(), ["in.nut"]);
}

#[test]
fn a_failed_write_keeps_the_old_file() {
    let desk = Desk::with(&Recording::new(4, 2000).bytes());
    desk.write("out.nut", b"precious");
    desk.fails(
        "ulimit -f 20; nuttool convert in.nut out.nut",
        "out.nut: a write failed: File too large",
    );
    assert_eq!(desk.read("out.nut"), b"precious");
    desk.fails(
        "nuttool convert in.nut no/out.nut",
        "no/out.nut: No such file or directory (os error 2)\n",
    );
    desk.fails("nuttool convert in.nut bin", "cannot write bin");
    desk.fails("nuttool convert in.nut new/", "cannot write new/");
}

#[test]
fn links_and_permissions_are_kept() {
    let recording = Recording::new(1, 100);
    let desk = Desk::with(&recording.bytes());
    desk.quiet("mkdir d; echo >d/old; chmod 640 d/old; ln -s old d/link; ln -s d/new dangling");
    desk.quiet("umask 022; nuttool convert in.nut d/link; nuttool convert in.nut dangling");
    for (link, file, mode) in [("d/link", "d/old", 0o640), ("dangling", "d/new", 0o644)] {
        assert!(desk.folder.join(link).is_symlink());
        assert_eq!(desk.folder.join(file).metadata().unwrap().permissions().mode() & 0o777, mode);
        assert_eq!(desk.valid_rows(file), recording.sorted());
    }
}

#[test]
fn pipes_give_the_same_bytes_as_files() {
    let desk = Desk::with(&Recording::new(4, 2000).bytes());
    desk.quiet("mkfifo fifo");
    // A capture learns its frame codes from a shorter start than a copy does.
    desk.quiet("cat in.nut | nuttool convert - - >capture.nut");
    assert_eq!(desk.valid_rows("capture.nut"), desk.rows("in.nut"));
    for (command, source) in
        [("convert", "<in.nut"), ("index", "cat in.nut |"), ("repair", "cat in.nut |")]
    {
        desk.ok(&format!(
            "nuttool {command} in.nut file.nut
            {source} nuttool {command} - - | cmp - file.nut
            cat fifo >copy & nuttool {command} in.nut fifo; wait; test -p fifo; cmp copy file.nut"
        ));
    }
}

#[test]
fn odd_names_work_and_are_shown_safely() {
    let desk = Desk::with(&Recording::new(1, 100).bytes());
    let script = r#"name=$(printf -- '-a b\033\n%0240d.NUT' 7); nuttool convert -- in.nut "$name"; nuttool check -- "$name""#;
    assert!(desk.quiet(script).contains(r"-a b\x1b\n000"));
}
