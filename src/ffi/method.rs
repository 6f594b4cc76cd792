//! What a method string stands for.

use std::ffi::{c_char, c_int};

use super::callbacks::{Output, zpaq_writer};
use super::guard::guard;
use super::pointer::{give, non_null, string};
use super::status::zpaq_status;
use crate::error::Result;
use crate::method::Method;
use crate::stream::Sink;

/// How many numbers `zpaq_method_config` gives.
pub const ZPAQ_METHOD_ARGS: usize = 9;

/// Safety: a non-null `method` is a C string.
pub(super) unsafe fn parse_method(method: *const c_char) -> Result<Method> {
    non_null(method, "method")?;
    // SAFETY: this function's contract.
    Method::parse(unsafe { string(method) })
}

/// Writes the ZPAQL source of `method` to `config`, and the `ZPAQ_METHOD_ARGS` numbers of its `x`
/// command to `args`. A level is taken as for a full block of data that has no period.
///
/// `ZPAQ_ERROR_BAD_METHOD`: the message says which part is wrong.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_method_config(
    method: *const c_char,
    config: *const zpaq_writer,
    args: *mut c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let plan = parse_method(method)?.general_plan()?;
        give::<[c_int; ZPAQ_METHOD_ARGS]>(args.cast(), plan.args.map(|number| number as c_int));
        Output::new(config)?.write(plan.config()?.as_bytes())
    })
}
