//! Keeps the tables whose sizes an archive dictates within the memory limit.

use crate::error::{Error, Result, Status};
use crate::stream::Limits;

pub(super) struct Budget {
    left: u64,
    exceeded: bool,
}

impl Budget {
    /// Without a limit, half of the machine's memory is left for decoding.
    pub fn new(limits: &Limits) -> Self {
        let left = limits.memory.unwrap_or_else(|| limits.allow_memory(u64::MAX) / 2);
        Self { left, exceeded: false }
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    pub fn is_exceeded(&self) -> bool {
        self.exceeded
    }

    /// Makes room for `more` items. Nothing is ever given back, so tables should be reused.
    pub fn reserve<T>(&mut self, table: &mut Vec<T>, more: usize) -> Result<()> {
        let spare = table.capacity() - table.len();
        if more <= spare {
            return Ok(());
        }
        let affordable = usize::try_from(self.left).unwrap_or(usize::MAX) / size_of::<T>();
        if more - spare > affordable {
            self.exceeded = true;
            let why = "the archive's index needs more memory than the limit allows";
            return Err(Error::new(Status::Limit, why));
        }
        let growth = (more - spare).max(table.capacity().min(affordable) / 2);
        table.try_reserve_exact(spare + growth)?;
        self.left -= (growth * size_of::<T>()) as u64;
        Ok(())
    }

    pub fn push<T>(&mut self, table: &mut Vec<T>, item: T) -> Result<()> {
        self.reserve(table, 1)?;
        table.push(item);
        Ok(())
    }
}
