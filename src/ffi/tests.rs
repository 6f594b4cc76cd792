//! What C programs cannot show; `c-tests/` has the rest.

use std::collections::BTreeSet;
use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, ptr};

use super::guard::guard;
use super::handle::call;
use super::incremental::{zpaq_stream_free, zpaq_stream_new_decompress};
use super::status::{OK, zpaq_last_error, zpaq_status};
use crate::error::{Error, Status};

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn last_error() -> String {
    // SAFETY: it is always a C string.
    unsafe { CStr::from_ptr(zpaq_last_error()) }.to_str().unwrap().to_owned()
}

/// The `zpaq_` names in C source that an opening parenthesis follows.
fn functions_named_in(source: &str) -> BTreeSet<&str> {
    let is_separator = |c: char| !c.is_ascii_alphanumeric() && c != '_';
    let words = source.split_inclusive(is_separator).filter_map(|word| word.strip_suffix('('));
    words.filter(|word| word.starts_with("zpaq_")).collect()
}

fn c_sources_in(folder: &str) -> String {
    let paths = fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let sources = paths.filter(|path| path.extension().is_some_and(|extension| extension == "c"));
    sources.map(|path| fs::read_to_string(path).unwrap()).collect()
}

#[test]
fn c_tests_call_every_function() {
    let header = fs::read_to_string(project("include/zpaq.h")).unwrap();
    let tests = c_sources_in("c-tests");
    let (declared, called) = (functions_named_in(&header), functions_named_in(&tests));
    assert!(declared.contains("zpaq_compress"));
    assert_eq!(declared.difference(&called).collect::<Vec<_>>(), [&""; 0]);
}

/// `c-tests/c_examples.c` runs the examples.
#[test]
fn the_manual_quotes_real_examples() {
    let manual = fs::read_to_string(project("docs/c-api.md")).unwrap();
    let examples = c_sources_in("examples");
    assert!(manual.contains("```c\n"));
    for block in manual.split("```c\n").skip(1) {
        let (code, _) = block.split_once("```").unwrap();
        assert!(examples.contains(code), "not in examples/:\n{code}");
    }
}

#[test]
fn a_long_message_is_cut_between_characters() {
    guard(|| Err(Error::corrupt(format!("a\0{}", "é".repeat(1000)))));
    assert_eq!(last_error(), format!("a?{}", "é".repeat(254)));
}

#[test]
fn a_panic_fails_the_handle() {
    let internal = Status::Internal as zpaq_status;
    let mut stream = ptr::null_mut();
    // SAFETY: the handle is live until it is freed.
    unsafe {
        assert_eq!(zpaq_stream_new_decompress(ptr::null(), &mut stream), OK);
        assert_eq!(call(stream, |_| panic!("a planted bug")), internal);
        assert_eq!(last_error(), "internal error: a planted bug");
        assert_eq!(call(stream, |_| Ok(())), internal);
        zpaq_stream_free(stream);
    }
}

#[test]
fn a_panic_prints_nothing() {
    let child = Command::new(env::current_exe().unwrap())
        .args(["--exact", "ffi::tests::a_panic_fails_the_handle", "--nocapture"])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&child.stdout).contains("1 passed"));
    assert_eq!(String::from_utf8_lossy(&child.stderr), "");
}
