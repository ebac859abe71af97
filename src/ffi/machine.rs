//! The size of the machine, for the default limits.

use super::system;
use crate::control::cgroup_limit;
use std::fs::read_to_string;
use std::path::Path;

/// Assumed where the system does not say.
const FALLBACK_MEMORY: usize = 4 << 30;

/// The cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The physical memory, or what a control group or a resource limit leaves of it.
pub fn memory() -> usize {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [cgroup_limit(Path::new("/sys/fs/cgroup"), &groups), room()];
    limits
        .into_iter()
        .flatten()
        .fold(system::physical_memory().unwrap_or(FALLBACK_MEMORY), usize::min)
}

/// What the resource limits leave to be allocated now, if any is set.
pub fn room() -> Option<usize> {
    let limits = system::resource_limits().into_iter().zip(["VmSize:", "VmData:"]);
    let left = |(limit, field): (Option<usize>, &str)| {
        let limit = limit?;
        let status = read_to_string("/proc/self/status").unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix(field));
        let used = line.and_then(|line| line.split_whitespace().next()?.parse::<usize>().ok());
        Some(limit.saturating_sub(used.map_or(limit / 2, |kibibytes| kibibytes << 10)))
    };
    limits.filter_map(left).min()
}
