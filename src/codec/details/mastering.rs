//! The display on which HDR video was mastered.

use std::fmt;

/// The colour volume of SMPTE ST 2086. A colour is its x and y in CIE 1931, in units of 1/50,000.
///
/// As text it has the form of x265's `master-display`:
///
/// ```
/// let text = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)";
/// let display = nut::MasteringDisplay::from_text(text).unwrap();
/// assert_eq!((display.red, display.min_luminance), ([34_000, 16_000], 50));
/// assert_eq!(display.to_string(), text);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct MasteringDisplay {
    /// The red primary.
    pub red: [u16; 2],
    /// The green primary.
    pub green: [u16; 2],
    /// The blue primary.
    pub blue: [u16; 2],
    /// The white point.
    pub white: [u16; 2],
    /// The highest luminance, in units of 1/10,000 cd/m².
    pub max_luminance: u32,
    /// The lowest luminance, in the same units.
    pub min_luminance: u32,
}

impl MasteringDisplay {
    /// The type of the binary info field. Its bytes are those of the MP4 box of this name, and of HEVC's SEI message.
    pub(super) const FIELD_TYPE: &[u8] = b"mdcv";

    /// The display that `text` describes in x265's form.
    pub fn from_text(text: &str) -> Option<Self> {
        fn pair<T: std::str::FromStr>(text: &mut &str, label: &str) -> Option<[T; 2]> {
            let (inside, rest) = text.strip_prefix(label)?.strip_prefix('(')?.split_once(')')?;
            let (first, second) = inside.split_once(',')?;
            *text = rest;
            Some([first.parse().ok()?, second.parse().ok()?])
        }
        let rest = &mut { text };
        let (green, blue, red) = (pair(rest, "G")?, pair(rest, "B")?, pair(rest, "R")?);
        let (white, [max_luminance, min_luminance]) = (pair(rest, "WP")?, pair(rest, "L")?);
        rest.is_empty().then_some(Self { red, green, blue, white, max_luminance, min_luminance })
    }

    pub(super) fn from_bytes(bytes: &[u8; 24]) -> Self {
        let short = |at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
        let [green, blue, red, white] = [0, 4, 8, 12].map(|at| [short(at), short(at + 2)]);
        let [max_luminance, min_luminance] =
            [16, 20].map(|at| u32::from(short(at)) << 16 | u32::from(short(at + 2)));
        Self { red, green, blue, white, max_luminance, min_luminance }
    }

    pub(super) fn to_bytes(self) -> [[u8; 4]; 6] {
        let [green, blue, red, white] = [self.green, self.blue, self.red, self.white]
            .map(|[x, y]| u32::from(x) << 16 | u32::from(y));
        [green, blue, red, white, self.max_luminance, self.min_luminance].map(u32::to_be_bytes)
    }
}

impl fmt::Display for MasteringDisplay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colours = [("G", self.green), ("B", self.blue), ("R", self.red), ("WP", self.white)];
        colours.iter().try_for_each(|(label, [x, y])| write!(f, "{label}({x},{y})"))?;
        write!(f, "L({},{})", self.max_luminance, self.min_luminance)
    }
}
