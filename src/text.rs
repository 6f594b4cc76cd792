//! Text whose length comes from input, built without aborting when memory runs out.

use std::fmt::{self, Write};

use crate::error::{Error, Result};

/// Remembers a failure to grow, so that writers need not check each step.
#[derive(Default)]
pub(crate) struct Text {
    string: String,
    out_of_memory: bool,
}

impl Text {
    pub fn add(&mut self, text: impl fmt::Display) {
        self.out_of_memory |= write!(self, "{text}").is_err();
    }

    pub fn finish(self) -> Result<String> {
        if self.out_of_memory { Err(Error::out_of_memory()) } else { Ok(self.string) }
    }
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.out_of_memory = self.out_of_memory || self.string.try_reserve(text.len()).is_err();
        if self.out_of_memory {
            return Err(fmt::Error);
        }
        self.string.push_str(text);
        Ok(())
    }
}

/// `format!` that can fail.
pub(crate) fn try_format(arguments: fmt::Arguments) -> Result<String> {
    let mut text = Text::default();
    text.add(arguments);
    text.finish()
}
