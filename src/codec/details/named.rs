//! The details that have one of a few named values.

use std::fmt;

/// A value that an info field holds as a number, or as text by its name.
pub(super) trait Named: Copy + 'static {
    const ALL: &[(Self, u8, &str)];

    fn from_number(number: u64) -> Option<Self> {
        Self::ALL.iter().find(|row| u64::from(row.1) == number).map(|row| row.0)
    }

    fn from_text(text: &[u8]) -> Option<Self> {
        Self::ALL.iter().find(|row| row.2.as_bytes().eq_ignore_ascii_case(text)).map(|row| row.0)
    }
}

macro_rules! named {
    ($(#[$doc:meta])* $type:ident { $($(#[$about:meta])* $value:ident = $number:literal $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$about])* #[doc = concat!(" Its name is `", $name, "`.")] $value = $number,)*
        }

        impl Named for $type {
            const ALL: &[(Self, u8, &str)] = &[$((Self::$value, $number, $name)),*];
        }

        impl $type {
            /// Its name, which is also how it is displayed.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$value => $name,)*
                }
            }

            /// The value called `name`, in either case.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::from_text(name.as_bytes())
            }

            /// The value that has `number` in nut.h and in an info field.
            pub fn from_number(number: u64) -> Option<Self> {
                <Self as Named>::from_number(number)
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

named! {
    /// Where a chroma sample lies among the luma samples that share it. The numbers and names are FFmpeg's.
    ChromaLocation {
        /// As in MPEG-2 and H.264.
        Left = 1 "left",
        /// As in JPEG and MPEG-1.
        Center = 2 "center",
        /// As in Rec. 2020.
        TopLeft = 3 "topleft",
        /// Between the upper two.
        Top = 4 "top",
        /// On the lower left one.
        BottomLeft = 5 "bottomleft",
        /// Between the lower two.
        Bottom = 6 "bottom",
    }
}

named! {
    /// Whether pictures are interlaced, and which field is shown first.
    FieldOrder {
        /// Not interlaced.
        Progressive = 1 "progressive",
        /// The field with the top row comes first.
        TopFirst = 2 "tff",
        /// The other field comes first.
        BottomFirst = 3 "bff",
    }
}

named! {
    /// How the frames of H.264, HEVC or AAC are packed.
    Framing {
        /// H.264 or HEVC with a start code before each NAL unit.
        AnnexB = 1 "annexb",
        /// H.264 or HEVC with a length before each NAL unit, as in MP4.
        Lengths = 2 "lengths",
        /// AAC with an ADTS header before each frame.
        Adts = 3 "adts",
        /// AAC with nothing before a frame, as in MP4.
        Bare = 4 "bare",
    }
}
