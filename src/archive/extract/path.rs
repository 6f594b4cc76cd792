//! From the name of an entry to a path that stays inside the target folder.

/// Replaces `path` with the name less its root and its "." and ".." parts. A drive such as "C:"
/// becomes the folder "C". A folder's path ends in a slash, unless it is empty.
pub(super) fn clean_path(name: &[u8], path: &mut Vec<u8>) {
    path.clear();
    for (index, part) in name.split(|&byte| byte == b'/').enumerate() {
        match part {
            b"" | b"." | b".." => continue,
            [drive, b':'] if index == 0 && drive.is_ascii_alphabetic() && name.len() > 2 => {
                path.push(*drive);
            }
            _ => path.extend_from_slice(part),
        }
        path.push(b'/');
    }
    if !name.ends_with(b"/") {
        path.pop();
    }
}

/// Splits a clean path into its folder, with the closing slash, and its last part.
pub(super) fn split_last(path: &[u8]) -> (&[u8], &[u8]) {
    let path = path.strip_suffix(b"/").unwrap_or(path);
    path.split_at(memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1))
}
