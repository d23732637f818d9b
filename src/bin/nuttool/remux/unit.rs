//! A frame on its way from a reader to a writer.

use nut::{Packet, SideData, TimeBase, Timestamp};

pub struct Unit {
    /// The number of its stream in the output.
    pub stream: usize,
    pub base: TimeBase,
    pub pts: u64,
    /// No later frame of the stream has a lower pts. The sieve sets it.
    pub dts: u64,
    pub key: bool,
    pub eor: bool,
    pub data: Vec<u8>,
    pub side_data: Option<Box<SideData>>,
}

impl Unit {
    pub fn time(&self) -> Timestamp {
        self.base.at(self.pts)
    }

    pub fn decode_time(&self) -> Timestamp {
        self.base.at(self.dts)
    }

    /// About how much memory it takes.
    pub fn weight(&self) -> usize {
        let fields =
            self.side_data.iter().flat_map(|lists| lists.side.iter().chain(lists.meta.iter()));
        let side_data = fields.map(|field| match field.value {
            nut::Value::Text(data) | nut::Value::Binary { data, .. } => {
                size_of_val(&field) + data.len()
            }
            _ => size_of_val(&field),
        });
        size_of::<Self>() + self.data.len() + side_data.sum::<usize>()
    }

    pub fn packet(&self) -> Packet<'_> {
        let mut packet = Packet::new(self.stream, self.pts, &self.data).with_key(self.key);
        (packet.eor, packet.side_data) = (self.eor, self.side_data.as_deref());
        packet
    }
}
