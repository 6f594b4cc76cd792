//! What the machine can give this process: memory, address space, cores and processor time.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// A process that has come this far has about this much already.
const ALWAYS_AVAILABLE: u64 = 4 << 20;

/// The machine's memory and swap, or its cgroup's limit if that is lower. The system is asked
/// again only if the last answer was below `wanted`, so small jobs read no files.
pub(crate) fn memory(wanted: u64) -> u64 {
    // Asking takes longer than a small job does.
    if wanted <= ALWAYS_AVAILABLE {
        return ALWAYS_AVAILABLE;
    }
    // No lock, which a fork could leave held.
    static KNOWN: AtomicU64 = AtomicU64::new(0);
    if KNOWN.load(Relaxed) < wanted.max(1) {
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let group_limit = cgroup_memory(&groups, Path::new("/sys/fs/cgroup"));
        KNOWN.store(system::memory().min(group_limit), Relaxed);
    }
    KNOWN.load(Relaxed)
}

/// The lowest limit from the process's cgroups up to the root, which in a container is its own.
fn cgroup_memory(groups: &str, root: &Path) -> u64 {
    let hierarchies = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let group = Path::new(group.trim_start_matches('/'));
        if controllers.is_empty() {
            return Some((root.to_owned(), group, "memory.max"));
        }
        let is_memory = controllers.split(',').any(|name| name == "memory");
        is_memory.then(|| (root.join(controllers), group, "memory.limit_in_bytes"))
    });
    let files = hierarchies.flat_map(|(mount, group, file)| {
        group.ancestors().map(move |group| mount.join(group).join(file))
    });
    let limits = files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok());
    limits.min().unwrap_or(u64::MAX)
}

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    static KNOWN: AtomicUsize = AtomicUsize::new(0);
    if KNOWN.load(Relaxed) == 0 {
        KNOWN.store(std::thread::available_parallelism().map_or(1, usize::from), Relaxed);
    }
    KNOWN.load(Relaxed)
}

pub(crate) use system::{address_space, thread_time};

#[cfg(target_os = "linux")]
mod system {
    use rustix::process::{Resource, getrlimit};
    use rustix::time::{ClockId, clock_gettime};

    use super::Duration;

    #[allow(clippy::useless_conversion, reason = "the fields have 32 bits on some machines")]
    pub fn memory() -> u64 {
        let info = rustix::system::sysinfo();
        let units = u64::from(info.totalram).saturating_add(info.totalswap.into());
        units.saturating_mul(info.mem_unit.into())
    }

    pub fn address_space() -> u64 {
        getrlimit(Resource::As).current.unwrap_or(u64::MAX)
    }

    /// The processor time that this thread has had. It stands still while the thread waits.
    pub fn thread_time() -> Duration {
        clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn memory() -> u64 {
        u64::MAX
    }

    pub fn address_space() -> u64 {
        u64::MAX
    }

    pub fn thread_time() -> super::Duration {
        super::Duration::ZERO
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        cgroup_memory(groups, root.path())
    }

    #[test]
    fn the_lowest_cgroup_limit_on_the_way_to_the_root_counts() {
        let nested = [("a/memory.max", "500\n"), ("a/b/memory.max", "max\n")];
        assert_eq!(limit("0::/a/b\n", &nested), 500);
        assert_eq!(limit("0::/c\n", &nested), u64::MAX);
        assert_eq!(limit("", &nested), u64::MAX);

        let version_1 = [
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/a/memory.limit_in_bytes", "700\n"),
            ("memory/b/memory.limit_in_bytes", "1\n"),
        ];
        assert_eq!(limit("5:cpu,cpuacct:/b\n4:memory:/a\n0::/\n", &version_1), 700);

        let container = [("memory/memory.limit_in_bytes", "900\n")];
        assert_eq!(limit("4:memory:/docker/1234\n", &container), 900);
    }
}
