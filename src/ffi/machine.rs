//! The size of the machine, for the default limits.

use std::fs::read_to_string;

/// Assumed where the system does not say.
const FALLBACK_MEMORY: usize = 4 << 30;

/// The cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The physical memory, or the container's limit if that is lower.
pub fn memory() -> usize {
    let physical = read_to_string("/proc/meminfo").ok().and_then(|text| {
        let kibibytes = text.strip_prefix("MemTotal:")?.split_whitespace().next()?;
        kibibytes.parse::<usize>().ok()?.checked_mul(1024)
    });
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let limits = limits.iter().filter_map(|path| read_to_string(path).ok()?.trim().parse().ok());
    limits.fold(physical.unwrap_or(FALLBACK_MEMORY), usize::min)
}
