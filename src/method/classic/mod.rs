//! The three models that libzpaq's `startBlock` knows by number. Their bytes never change.

use crate::error::{Error, Result, Status};
use crate::format::BlockHeader;
use crate::zpaql::assemble;

pub(crate) fn classic_model(level: i32) -> Result<BlockHeader> {
    Ok(assemble(classic_config(level)?.as_bytes(), &[])?.header)
}

pub(super) fn classic_config(level: i32) -> Result<&'static str> {
    Ok(match level {
        1 => include_str!("fast.zpaql"),
        2 => include_str!("mid.zpaql"),
        3 => include_str!("max.zpaql"),
        _ => {
            let message = format!("the compression level must be 1, 2 or 3, not {level}");
            return Err(Error::new(Status::InvalidArgument, message));
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::oracle::{Model, Oracle};

    #[test]
    fn the_levels_are_the_same_bytes_as_in_libzpaq() {
        for level in 1..=3 {
            let theirs = Oracle::Jit.assemble(Model::Level(level)).unwrap();
            assert_eq!(classic_model(level).unwrap().bytes(), theirs.header, "level {level}");
        }
    }

    #[test]
    fn other_levels_are_refused() {
        for level in [i32::MIN, -1, 0, 4] {
            assert_eq!(classic_model(level).unwrap_err().status, Status::InvalidArgument);
        }
    }
}
