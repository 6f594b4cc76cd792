//! Pages of machine code. They are writable, then executable, and never both.

use std::ptr;

pub(super) struct Executable {
    address: usize,
    length: usize,
}

impl Executable {
    /// Gives `None` if the system refuses.
    pub fn new(code: &[u8]) -> Option<Self> {
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
        // SAFETY: a new anonymous mapping touches no existing memory.
        let start = unsafe { libc::mmap(ptr::null_mut(), code.len(), access, kind, -1, 0) };
        if start == libc::MAP_FAILED {
            return None;
        }
        let pages = Self { address: start.expose_provenance(), length: code.len() };
        // SAFETY: the mapping is ours alone, and as long as the code.
        let protected = unsafe {
            ptr::copy_nonoverlapping(code.as_ptr(), start.cast(), code.len());
            libc::mprotect(start, code.len(), libc::PROT_READ | libc::PROT_EXEC)
        };
        (protected == 0).then_some(pages)
    }

    pub fn address(&self) -> usize {
        self.address
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: `new` made this mapping, and its code is not running.
        unsafe { libc::munmap(ptr::with_exposed_provenance_mut(self.address), self.length) };
    }
}
