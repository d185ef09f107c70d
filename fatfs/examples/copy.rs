//! Makes a floppy that holds standard input as INPUT.DAT, and writes its image to standard output:
//! `cargo run -p dosplus-fatfs --example copy < FILE > IMAGE`.

use std::error::Error;
use std::io::{self, Write};

use dosplus_fatfs::{Attributes, FileSystem, Format, Name, Timestamp};

fn main() -> Result<(), Box<dyn Error>> {
    let now = Timestamp::default();
    let mut disk = FileSystem::create(Vec::new(), Format::Pc1440)?;

    let file = disk.create_file(&Name::path("input.dat")?, Attributes::empty(), now)?;
    let mut stream = disk.stream(file);
    let count = io::copy(&mut io::stdin(), &mut stream)?;
    stream.close()?;

    let note = format!("INPUT.DAT has {count} bytes\r\n");
    disk.write_file(&Name::path("readme.txt")?, note.as_bytes(), now)?;
    Ok(io::stdout().write_all(&disk.into_inner()?)?)
}
