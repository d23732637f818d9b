//! Reads and writes the NUT draft of 2004-10-05, which has today's startcodes and another syntax.

mod frames;
mod header_search;
mod headers;
mod info;
mod info_scope;
mod packet;
mod reader;
mod scanner;
mod writer;

pub use reader::DraftReader;
pub use writer::{DraftWriter, can_store};

use crate::syntax::packet::{MAIN, MAX_UNCHECKED, PacketHeader};
use crate::syntax::{Cursor, FILE_ID, Fault};

/// Whether `first_bytes` start a file of the draft. 64 are enough.
///
/// Its main header starts with `branch`, 0 or 1, where today's has a version of 2 or more.
pub(crate) fn probe(first_bytes: &[u8]) -> bool {
    let Some(packet) = first_bytes.strip_prefix(FILE_ID) else { return false };
    let mut cursor = Cursor::new(packet);
    let mut has_branch = || -> Result<bool, Fault> {
        let is_main = cursor.u("startcode", 8)? == MAIN;
        cursor.bounded_v("forward_ptr")?;
        Ok(is_main && cursor.v("branch")? <= headers::BRANCH)
    };
    // In today's NUT a long main header has its header checksum where `branch` would be, and that may start with 0 or
    // 1.
    let today = PacketHeader::parse(&mut Cursor::new(packet));
    has_branch() == Ok(true) && !today.is_ok_and(|header| header.forward_ptr > MAX_UNCHECKED)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Buf;

    #[test]
    fn the_probe_refuses_todays_versions() {
        for version in 2..=4 {
            // The lengths give header checksums that start with every byte.
            for len in (4000..6000).chain([9]) {
                let mut file = Buf::copy_of(Default::default(), FILE_ID).unwrap();
                crate::syntax::packet::write(&mut file, MAIN, &vec![version; len]).unwrap();
                assert!(!probe(&file), "version {version}, {len} bytes");
            }
        }
        for len in [9, 5000] {
            let mut file = Buf::copy_of(Default::default(), FILE_ID).unwrap();
            packet::write(&mut file, MAIN, &[&[1, 2][..], &vec![0; len]].concat()).unwrap();
            assert!(probe(&file[..40]) && !probe(&file[1..]) && !probe(&file[..33]));
        }
    }
}
