//! Generates `include/zpaq.h`, and fails if the committed one differs.
//!
//! It is a program of its own to keep cbindgen out of the unit tests, where the trait
//! implementations that come with it would upset type inference.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use zpaq as _;

unsafe extern "C" {
    safe fn zpaq_status_string(status: c_int) -> *const c_char;
    safe fn zpaq_version_number() -> u32;
}

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn meaning(status: c_int) -> &'static str {
    // SAFETY: it returns a static C string for any number.
    unsafe { CStr::from_ptr(zpaq_status_string(status)) }.to_str().unwrap()
}

fn macro_name(variant: &str) -> String {
    let mut name = String::from("ZPAQ_ERROR");
    for letter in variant.chars() {
        if letter.is_uppercase() {
            name.push('_');
        }
        name.push(letter.to_ascii_uppercase());
    }
    name
}

fn version_macros() -> String {
    let mut text = String::from(
        "\n/* The version of this header. The number is major * 1000000 + minor * 1000 + patch. */\n",
    );
    for (name, value) in [
        ("MAJOR", env!("CARGO_PKG_VERSION_MAJOR")),
        ("MINOR", env!("CARGO_PKG_VERSION_MINOR")),
        ("PATCH", env!("CARGO_PKG_VERSION_PATCH")),
        ("NUMBER", &zpaq_version_number().to_string()),
        ("STRING", concat!('"', env!("CARGO_PKG_VERSION"), '"')),
    ] {
        writeln!(text, "#define ZPAQ_VERSION_{name} {value}").unwrap();
    }
    text
}

/// One macro for each variant of `Status`, whose source is the only list of the numbers.
fn status_macros() -> String {
    let source = fs::read_to_string(project("src/error.rs")).unwrap();
    let (_, variants) = source.split_once("enum Status {\n").unwrap();
    let (variants, _) = variants.split_once("\n}").unwrap();
    let mut text =
        format!("\n/* Statuses. Their numbers never change. */\n#define {:28} 0", "ZPAQ_OK");
    for line in variants.lines().map(str::trim).filter(|line| !line.starts_with("//")) {
        let (variant, number) = line.trim_end_matches(',').split_once(" = ").unwrap();
        let words = meaning(number.parse().unwrap());
        assert_ne!(words, meaning(-1), "{variant} needs a meaning in src/ffi/status.rs");
        write!(text, "\n#define {:27} {number:>2} /* {words} */", macro_name(variant)).unwrap();
    }
    text
}

#[test]
fn header_is_current() {
    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(project("cbindgen.toml")).unwrap())
        .with_after_include(version_macros() + &status_macros())
        .with_src(project("src/ffi/mod.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    let path = project("include/zpaq.h");
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(
        fs::read(path).unwrap() == generated,
        "include/zpaq.h is stale. Run: UPDATE_HEADER=1 cargo test --test header"
    );
}
