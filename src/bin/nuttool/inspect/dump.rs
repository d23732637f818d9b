//! `nuttool dump`.

use std::io::{self, Write};

use anyhow::{Result, bail};
use nut::check::{Coded, CodedField, Item, UnitKind, walk};

use crate::cli::DumpArgs;
use crate::input::InputFile;
use crate::text::{Escaped, counted};

/// Binary values are shown up to this many bytes.
const SHOWN_BYTES: usize = 32;

pub fn run(args: &DumpArgs) -> Result<()> {
    let input = InputFile::open(&args.file)?;
    if let Some(reason) = input.why_not_nut() {
        bail!("{}: {reason}", input.name);
    }
    let mut is_nut = false;
    super::to_stdout(|out| {
        walk(input.source()?, &args.reading.options(), |item| {
            is_nut |= matches!(item, Item::Unit(unit) if unit.kind != UnitKind::Unknown);
            anyhow::Ok(print(out, item)?)
        })
    })?;
    if !is_nut {
        bail!("{}: it is not NUT: it has none of NUT's packets", input.name);
    }
    Ok(())
}

fn print(out: &mut dyn Write, item: Item<'_>) -> io::Result<()> {
    match item {
        Item::Unit(unit) => {
            writeln!(
                out,
                "{:>10}  {}, {}",
                unit.offset,
                unit.kind.name(),
                counted(unit.len, "byte")
            )
        }
        Item::Field(field) => print_field(out, field),
        Item::Frame(frame) => {
            write!(out, "{:10}    = stream {}, pts {}, ", "", frame.stream, frame.pts)?;
            if let Some(dts) = frame.dts {
                write!(out, "dts {dts}, ")?;
            }
            let flag = if frame.eor {
                ", eor"
            } else if frame.key {
                ", key"
            } else {
                ""
            };
            writeln!(out, "size {}{flag}", frame.len)
        }
        Item::Unreadable(cause) => writeln!(out, "{:10}    unreadable: {cause}", ""),
        Item::Skipped { offset, len, cause } => {
            writeln!(out, "{offset:>10}  skipped, {}: {}", counted(len, "byte"), cause.message())
        }
        _ => Ok(()),
    }
}

fn print_field(out: &mut dyn Write, field: CodedField<'_>) -> io::Result<()> {
    write!(out, "{:>10}    {}: ", field.offset, field.name)?;
    match field.value {
        Coded::Unsigned(value) => writeln!(out, "{value}"),
        Coded::Signed(value) => writeln!(out, "{value}"),
        Coded::Fixed(value) if field.name == "index_ptr" => writeln!(out, "{value}"),
        Coded::Fixed(value) => writeln!(out, "0x{value:0digits$x}", digits = 2 * field.raw.len()),
        Coded::Time(time) => {
            writeln!(out, "{} x {} s ({:.6})", time.ticks, time.base, time.seconds())
        }
        Coded::Bytes(bytes) if is_text(field.name, bytes) => {
            writeln!(out, "\"{}\"", Escaped(bytes))
        }
        Coded::Bytes(bytes) => print_bytes(out, bytes),
        _ => print_bytes(out, field.raw),
    }
}

fn print_bytes(out: &mut dyn Write, bytes: &[u8]) -> io::Result<()> {
    write!(out, "{}:", counted(bytes.len() as u64, "byte"))?;
    bytes.iter().take(SHOWN_BYTES).try_for_each(|byte| write!(out, " {byte:02x}"))?;
    writeln!(out, "{}", if bytes.len() > SHOWN_BYTES { " ..." } else { "" })
}

fn is_text(name: &str, bytes: &[u8]) -> bool {
    matches!(name, "file_id_string" | "fourcc")
        || !bytes.contains(&0) && str::from_utf8(bytes).is_ok()
}
