//! From the bytes of a file to its text: unpacking, encodings and line endings.

use super::{Refusal, refuse};
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

const MAX_BYTES: u64 = 256 << 20;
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

/// The text of a file, and the first line that is not UTF-8 if it had to be taken for ISO Latin-1.
pub fn whole_text(path: &Path) -> Result<(String, Option<usize>), Refusal> {
    let mut bytes = Vec::new();
    unpacked(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return refuse(1, "it is too large: a file may have 256 MiB when unpacked");
    }
    let (encoding, doubt) = match (marked_encoding(&bytes), str::from_utf8(&bytes)) {
        (Some(encoding), _) => (encoding, None),
        (None, Ok(_)) => {
            (declared_encoding(&bytes).filter(|_| !bytes.is_ascii()).unwrap_or(UTF_8), None)
        }
        (None, Err(error)) => match declared_encoding(&bytes).filter(|own| *own != UTF_8) {
            Some(encoding) => (encoding, None),
            None => (
                WINDOWS_1252,
                Some(bytes[..error.valid_up_to()].split(|&own| own == b'\n').count()),
            ),
        },
    };
    let mut text = String::with_capacity(bytes.len());
    Decoded::new(&bytes[..], encoding).read_to_string(&mut text)?;
    Ok((text, doubt))
}

/// The encoding that an XML declaration names.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let label =
        str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).map(Encoding::output_encoding)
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

/// A stream as UTF-8, with LF for CR LF and for CR, and at the end.
pub(super) struct Decoded<R> {
    bytes: R,
    decoder: Decoder,
    text: Vec<u8>,
    taken: usize,
    follows_return: bool,
    has_ended: bool,
    is_inside_line: bool,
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
            is_inside_line: false,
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
        self.is_inside_line = self.text.last().map_or(self.is_inside_line, |&last| last != b'\n');
        self.text.extend((self.has_ended && self.is_inside_line).then_some(b'\n'));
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
