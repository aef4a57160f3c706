//! The first bytes of files that are no text.

/// Of gzip.
pub const GZIP: [u8; 2] = [0x1F, 0x8B];
/// Of a frame of zstd.
pub const ZSTD: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];
/// Of a ROS bag.
pub const MCAP: [u8; 8] = *b"\x89MCAP0\r\n";

/// Why a file that starts with these four bytes cannot be read as text. In a log, no regex would be found, and
/// that would pass for a run without a violation.
pub(super) fn obstacle(start: &[u8]) -> Option<String> {
    let packed = |tool: &str| format!("it is packed with {tool}; `{tool} -dc FILE | tessla-rs SPEC` unpacks it");
    Some(match start.first_chunk()? {
        &ZSTD => packed("zstd"),
        b"\xFD7zX" => packed("xz"),
        [b'B', b'Z', b'h', b'1'..=b'9'] => packed("bzip2"),
        [0x04, 0x22, 0x4D, 0x18] => packed("lz4"),
        b"PK\x03\x04" => "it is a ZIP archive or a workbook; unpack it, or save it as CSV".to_owned(),
        [0xD0, 0xCF, 0x11, 0xE0] => "it is a workbook or another Office file; save it as CSV".to_owned(),
        b"LPKS" => "it is a journal of systemd; `journalctl --file FILE` prints it".to_owned(),
        [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => "it is in UTF-32; convert it to UTF-8".to_owned(),
        four if MCAP.starts_with(four) => "it is a ROS bag and no text; `tessla-rs SPEC BAG` reads it, if SPEC has a \
                                           `@RosSubscription` and no format is given"
            .to_owned(),
        _ => return None,
    })
}
