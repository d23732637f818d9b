//! Raw pictures: planes with strides, and sizes that do not fit.

use nut::*;

use crate::recording::*;
use crate::support::Dice;
use crate::vectored::Descriptor;

fn i420(width: u32, height: u32) -> Stream {
    Stream::video(b"I420", base(1, 2), width, height)
}

/// The planes of a packed I420 `picture`, each row followed by `padding` bytes, and their strides.
fn spread(
    picture: &[u8],
    width: usize,
    height: usize,
    padding: usize,
    flipped: bool,
) -> Vec<(Vec<u8>, isize)> {
    let (luma, chroma) = picture.split_at(width * height);
    let (blue, red) = chroma.split_at(chroma.len() / 2);
    let plane = |(bytes, row_len): (&[u8], usize)| {
        let mut rows: Vec<_> = bytes.chunks(row_len).collect();
        if flipped {
            rows.reverse();
        }
        let stride = (row_len + padding) as isize;
        (rows.join(&vec![0xEE; padding][..]), if flipped { -stride } else { stride })
    };
    [(luma, width), (blue, width.div_ceil(2)), (red, width.div_ceil(2))].map(plane).into()
}

fn borrowed(planes: &[(Vec<u8>, isize)]) -> Vec<StridedPlane<'_>> {
    planes.iter().map(|(data, stride)| StridedPlane { data, stride: *stride }).collect()
}

#[test]
fn planes_give_the_file_that_packed_pictures_give() {
    let mut dice = Dice(1);
    for _ in 0..60 {
        let (width, height) =
            dice.pick(&[(1usize, 1usize), (5, 3), (33, 20), (301, 141), (2100, 18)]);
        let len = width * height + 2 * width.div_ceil(2) * height.div_ceil(2);
        // The pictures start alike, so that small ones get an elision header.
        let mut picture = || [&[7; 8][..len.min(8)], &dice.bytes(len.saturating_sub(8))].concat();
        let rows = (0..12).map(|pts| row(0, pts, true, picture())).collect();
        let recording = Recording { streams: vec![i420(width as u32, height as u32)], rows };
        let options = random_options(&mut dice).with_vectored(dice.below(2) == 0);
        let mut muxer = Muxer::new(vec![], &recording.streams, &[], &options).unwrap();
        for row in &recording.rows {
            let planes =
                spread(&row.data, width, height, dice.pick(&[0, 1, 64]), dice.below(3) == 0);
            let packet = Packet::new(0, row.pts, &[]).with_key(true);
            match dice.below(4) {
                0 => muxer.write_planes_interleaved(&packet, &borrowed(&planes), None).unwrap(),
                _ => muxer.write_planes(&packet, &borrowed(&planes)).unwrap(),
            }
        }
        muxer.finish().unwrap();
        assert_eq!(muxer.take_notice(), None);
        assert!(muxer.into_inner() == recording.write(&options), "{width}x{height}, {options:?}");
    }
}

#[test]
fn in_real_time_planes_take_one_call_and_a_vectored_sink_gets_them_uncopied() {
    let planes = spread(&Dice(1).bytes(640 * 360 * 3 / 2), 640, 360, 0, false);
    for vectored in [false, true] {
        let options = WriteOptions::default().with_realtime(true).with_vectored(vectored);
        let mut muxer =
            Muxer::new(Descriptor::default(), &[i420(640, 360)], &[], &options).unwrap();
        muxer.write_planes(&Packet::new(0, 0, &[]), &borrowed(&planes)).unwrap();
        let [_headers, frame] = &muxer.get_ref().calls[..] else { panic!("not two calls") };
        let uncopied = planes.iter().filter(|_| vectored).map(|(data, _)| data.as_ptr_range());
        assert_eq!(frame[1..], uncopied.collect::<Vec<_>>());
    }
}

#[test]
fn planes_that_do_not_hold_the_picture_are_refused() {
    let streams = [i420(4, 4), Stream::video(b"H264", base(1, 2), 4, 4)];
    let plane = |len, stride| StridedPlane { data: &[0; 16][..len], stride };
    let (luma, chroma) = (plane(16, 4), plane(4, 2));
    for realtime in [false, true] {
        let options = WriteOptions::default().with_realtime(realtime);
        let mut muxer = Muxer::new(vec![], &streams, &[], &options).unwrap();
        for (stream, planes) in [
            (0, &[luma, chroma][..]),
            (0, &[plane(15, 4), chroma, chroma]),
            (0, &[plane(16, 3), chroma, chroma]),
            (0, &[luma, chroma, plane(4, isize::MIN)]),
            (1, &[luma, chroma, chroma]),
            (2, &[luma, chroma, chroma]),
        ] {
            let refusal = muxer.write_planes(&Packet::new(stream, 0, &[]), planes).unwrap_err();
            assert_eq!(refusal.kind(), ErrorKind::InvalidArgument);
        }
        muxer.write_planes(&Packet::new(0, 0, &[]), &[luma, chroma, chroma]).unwrap();
        muxer.finish().unwrap();
        assert_eq!(read(muxer.get_ref()), [row(0, 0, false, vec![0; 24])]);
    }
}

#[test]
fn a_picture_of_the_wrong_size_is_kept_and_noticed_once_a_stream() {
    let mut muxer =
        Muxer::new(vec![], &[i420(4, 4), i420(2, 2)], &[], &Default::default()).unwrap();
    let frames = [(0, 24), (0, 0), (1, 24), (1, 7), (0, 23), (0, 25)];
    let noticed = frames.map(|(stream, len)| {
        muxer.write(&Packet::new(stream, 0, &vec![0; len])).unwrap();
        muxer.take_notice().and_then(|_| muxer.notice_stream())
    });
    assert_eq!(noticed, [None, None, Some(1), None, Some(0), None]);
    muxer.finish().unwrap();
    assert_eq!(read(muxer.get_ref()).len(), frames.len());
}
