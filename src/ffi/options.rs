//! The options handle and its setters.

use std::ffi::{c_char, c_int};

use super::assembler::config_and_args;
use super::guard::guard;
use super::method::parse_method;
use super::pointer::{create, destroy, non_null, string, try_copy};
use super::status::zpaq_status;
use crate::error::Result;
use crate::method::{Method, classic_model};
use crate::stream::{ModelChoice, Options};
use crate::zpaql::assemble;

/// Settings for compressing and decompressing; NULL stands for the defaults. Calls copy what they
/// need, so options can be changed or freed afterwards, and shared by threads that only use them.
/// A setter that fails changes nothing.
pub struct zpaq_options(Options);

/// A copy, so that no callback can change or free the options under a running call.
///
/// Safety: `options` is null or a live handle.
pub(super) unsafe fn snapshot(options: *const zpaq_options) -> Result<Options> {
    // SAFETY: this function's contract.
    let Some(zpaq_options(options)) = (unsafe { options.as_ref() }) else {
        return Ok(Options::default());
    };
    let model = match &options.model {
        ModelChoice::Method(method) => ModelChoice::Method(method.clone()),
        ModelChoice::Level(level) => ModelChoice::Level(*level),
        ModelChoice::Config { text, args } => {
            ModelChoice::Config { text: try_copy(text)?, args: *args }
        }
    };
    let filename = try_copy(&options.filename)?;
    let comment = options.comment.as_deref().map(try_copy).transpose()?;
    Ok(Options { model, filename, comment, progress: options.progress.clone(), ..*options })
}

/// The frame of a setter. Safety: `options` is null or a live handle that no other thread uses.
pub(super) unsafe fn set<T>(
    options: *mut zpaq_options,
    field: impl FnOnce(&mut Options) -> &mut T,
    value: impl FnOnce() -> Result<T>,
) -> zpaq_status {
    guard(|| {
        // SAFETY: this function's contract.
        let zpaq_options(options) = unsafe { non_null(options, "options")?.as_mut() };
        *field(options) = value()?;
        Ok(())
    })
}

/// Makes options with the default settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_new(options: *mut *mut zpaq_options) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { create(options, || Ok(zpaq_options(Options::default()))) }
}

/// Frees options. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_free(options: *mut zpaq_options) {
    // SAFETY: the header's rules.
    unsafe { destroy(options) }
}

/// Compresses by a method string: "0" (stores) to "5" (smallest), or one of the longer forms in
/// docs/methods.md. The default is "1". Replaces the level or the config.
///
/// `ZPAQ_ERROR_BAD_METHOD`: the message says which part is wrong.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_method(
    options: *mut zpaq_options,
    method: *const c_char,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        set(options, |options| &mut options.model, || parse_method(method).map(ModelChoice::Method))
    }
}

/// Compresses with a named model: "fast", "mid" or "max" for any data, "lzp" for speed, "bwt" for
/// text, "exe" for x86 code, "bmp" for BMP, PPM and PGM images, "jpeg", or "auto" to pick by
/// content. Data that does not suit the model is still compressed exactly; see docs/models.md.
/// It works in blocks, as a method does, and replaces the method, the level or the config.
///
/// `ZPAQ_ERROR_INVALID_ARGUMENT`: there is no such model. The message lists the names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_model(
    options: *mut zpaq_options,
    name: *const c_char,
) -> zpaq_status {
    let model = || {
        non_null(name, "name")?;
        // SAFETY: the header's rules.
        Method::named(unsafe { string(name) }).map(ModelChoice::Method)
    };
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.model, model) }
}

/// Compresses with a classic model: 1 (fast), 2 or 3 (small). Replaces the method or the config.
///
/// `ZPAQ_ERROR_INVALID_ARGUMENT`: there is no such level.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_level(
    options: *mut zpaq_options,
    level: c_int,
) -> zpaq_status {
    let model = || classic_model(level).map(|_| ModelChoice::Level(level));
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.model, model) }
}

/// Compresses with a ZPAQL config, taken as by `zpaq_assemble`. Replaces the method or the level.
/// No preprocessor is run, so compressing fails if the config has a PCOMP that changes the data.
///
/// `ZPAQ_ERROR_BAD_CONFIG`: the config does not assemble.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_config(
    options: *mut zpaq_options,
    config: *const c_char,
    config_size: usize,
    args: *const c_int,
    arg_count: usize,
) -> zpaq_status {
    let model = || {
        // SAFETY: the header's rules.
        let (text, args) = unsafe { config_and_args(config, config_size, args, arg_count) }?;
        assemble(text, &args)?;
        Ok(ModelChoice::Config { text: try_copy(text)?, args })
    };
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.model, model) }
}

/// Sets the filename that compressing stores. NULL is the same as "", the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_filename(
    options: *mut zpaq_options,
    filename: *const c_char,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.filename, || try_copy(string(filename))) }
}

/// Sets the comment that compressing stores, or none if NULL, the default. A method puts the size
/// of the block and a space before it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_comment(
    options: *mut zpaq_options,
    comment: *const c_char,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        let copy = || (!comment.is_null()).then(|| try_copy(string(comment))).transpose();
        set(options, |options| &mut options.comment, copy)
    }
}

/// Sets whether compressing stores a SHA-1 checksum. By default it does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_checksum(
    options: *mut zpaq_options,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.checksum, || Ok(enabled != 0)) }
}

/// Sets whether decompressing verifies the stored checksums. By default it does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_verify(
    options: *mut zpaq_options,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.verify_checksums, || Ok(enabled != 0)) }
}

/// Sets whether decompressing refuses other bytes after a block, and input that holds no block. By
/// default it does. Otherwise it skips them as libzpaq does, and with them any block whose start is
/// damaged. A `zpaq_decompresser` always skips.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_strict(
    options: *mut zpaq_options,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.strict, || Ok(enabled != 0)) }
}
