//! From the bytes of a file to its text: unpacking, encodings and line endings.

use super::{Refusal, refuse};
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

const GZIP: &[u8] = b"\x1f\x8b";

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Refusal { line: 1, cause: error.to_string() }
    }
}

/// The bytes of a file, after gzip if it was packed.
pub fn unpacked(path: &Path) -> io::Result<Box<dyn BufRead + Send>> {
    let mut file = BufReader::with_capacity(1 << 16, std::fs::File::open(path)?);
    Ok(match file.fill_buf()?.starts_with(GZIP) {
        true => Box::new(BufReader::with_capacity(1 << 16, MultiGzDecoder::new(file))),
        false => Box::new(file),
    })
}

/// The encoding that the first bytes give away.
pub(super) fn marked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(start).map(|own| own.0).or(match start {
        [0, _, ..] => Some(UTF_16BE),
        [_, 0, ..] => Some(UTF_16LE),
        _ => None,
    })
}

/// The encoding of a table, and the first line that is not UTF-8 if it is taken for ISO Latin-1.
/// Bytes that Latin-1 would not use, or would not use in a row, are some other code page.
pub(super) fn sheet_encoding(path: &Path) -> Result<(&'static Encoding, Option<usize>), Refusal> {
    let mut bytes = unpacked(path)?;
    let start = bytes.fill_buf()?;
    if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xd0\xcf\x11\xe0") {
        return refuse(1, "this is a workbook or an archive. Save the sheet as CSV");
    }
    if let Some(encoding) = marked_encoding(start).filter(|own| *own != UTF_8) {
        return Ok((encoding, None));
    }
    let (mut line, mut number, mut doubt, mut is_western) = (Vec::new(), 0, None, true);
    while bytes.read_until(b'\n', &mut line)? > 0 {
        number += 1;
        if !line.is_ascii() {
            let is_unicode = str::from_utf8(&line).is_ok();
            doubt = doubt.or((!is_unicode).then_some(number));
            is_western &= line.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
                && !line.iter().any(|byte| (0x80..0xa0).contains(byte))
                && line.split(u8::is_ascii).all(|run| run.len() < 3);
        }
        line.clear();
    }
    match doubt {
        None => Ok((UTF_8, None)),
        Some(_) if is_western => Ok((WINDOWS_1252, doubt)),
        Some(line) => {
            refuse(line, "its encoding is not UTF-8 but some code page. Save it as CSV UTF-8")
        }
    }
}

/// A stream as UTF-8, with LF for CR LF and for CR.
pub(super) struct Decoded<R> {
    bytes: R,
    decoder: Decoder,
    text: Vec<u8>,
    taken: usize,
    follows_return: bool,
    has_ended: bool,
}

impl<R: BufRead> Decoded<R> {
    pub fn new(bytes: R, encoding: &'static Encoding) -> Self {
        let decoder = encoding.new_decoder();
        Decoded {
            bytes,
            decoder,
            text: Vec::new(),
            taken: 0,
            follows_return: false,
            has_ended: false,
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        let bytes = self.bytes.fill_buf()?;
        let bytes = &bytes[..bytes.len().min(1 << 16)];
        self.has_ended = bytes.is_empty();
        self.text.resize(3 * bytes.len() + 16, 0);
        let (_, read, written, _) =
            self.decoder.decode_to_utf8(bytes, &mut self.text, self.has_ended);
        self.bytes.consume(read);
        self.text.truncate(written);
        self.taken = 0;
        if self.follows_return || self.text.contains(&b'\r') {
            self.text.retain_mut(|byte| {
                let is_second =
                    std::mem::replace(&mut self.follows_return, *byte == b'\r') && *byte == b'\n';
                *byte = if *byte == b'\r' { b'\n' } else { *byte };
                !is_second
            });
        }
        Ok(())
    }
}

impl<R: BufRead> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.text.len() && !self.has_ended {
            self.refill()?;
        }
        let count = (&self.text[self.taken..]).read(buffer)?;
        self.taken += count;
        Ok(count)
    }
}
