//! The three models that libzpaq's `startBlock` knows by number. Their bytes never change.

use crate::error::{Error, Result, Status};
use crate::format::BlockHeader;
use crate::zpaql::assemble;

pub(crate) fn classic_model(level: i32) -> Result<BlockHeader> {
    let config = match level {
        1 => include_str!("fast.zpaql"),
        2 => include_str!("mid.zpaql"),
        3 => include_str!("max.zpaql"),
        _ => {
            let message = format!("the compression level must be 1, 2 or 3, not {level}");
            return Err(Error::new(Status::InvalidArgument, message));
        }
    };
    Ok(assemble(config.as_bytes(), &[])?.header)
}
