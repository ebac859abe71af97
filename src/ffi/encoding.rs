//! Telling the encoding of a source file from its bytes.

/// `plain` if Prolog needs no telling, else the encoding's name in Prolog. If the bytes do not
/// say, the first line that is in doubt.
pub fn detect(bytes: &[u8]) -> Result<&'static str, usize> {
    let marks: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];
    if marks.iter().any(|mark| bytes.starts_with(mark)) {
        return Ok("plain");
    }
    match bytes {
        [0, _, ..] => return Ok("utf16be"),
        [_, 0, ..] => return Ok("utf16le"),
        _ if bytes.is_ascii() => return Ok("plain"),
        _ => {}
    }
    let declares = |line: &[u8]| {
        line.trim_ascii_start()
            .strip_prefix(b":-")
            .is_some_and(|goal| goal.trim_ascii_start().starts_with(b"encoding("))
    };
    let lines = || bytes.split(|&byte| byte == b'\n');
    if lines().any(declares) {
        return Ok("plain");
    }
    lines().position(|line| str::from_utf8(line).is_err()).map_or(Ok("utf8"), |at| Err(at + 1))
}

/// Whether some line ends in a carriage return alone. The zeros of UTF-16 are passed over.
pub fn has_lone_returns(bytes: &[u8]) -> bool {
    let next = |rest: &[u8]| rest.iter().copied().find(|&byte| byte != 0);
    bytes.contains(&b'\r')
        && bytes.split(|&byte| byte == b'\r').skip(1).any(|rest| next(rest) != Some(b'\n'))
}
