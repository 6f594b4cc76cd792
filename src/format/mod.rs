//! Block and segment framing (specification section 2).

mod header;

pub(crate) use header::{BlockHeader, Component, MachineSize};
