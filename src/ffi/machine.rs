//! The size of the machine, for the default limits.

use super::system;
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

/// The lowest limit on the way from our own groups, as `/proc/self/cgroup` lists them, to the root.
fn cgroup_limit(mount: &Path, groups: &str) -> Option<usize> {
    let mut files = Vec::new();
    for line in groups.lines().chain(["0::/", "0:memory:/"]) {
        let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (root, name) = match controllers {
            "" => (mount.to_path_buf(), "memory.max"),
            _ if controllers.split(',').any(|own| own == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => continue,
        };
        let groups = Path::new(path.trim_start_matches('/')).ancestors();
        files.extend(groups.map(|group| root.join(group).join(name)));
    }
    files.iter().filter_map(|file| read_to_string(file).ok()?.trim().parse().ok()).min()
}

#[cfg(test)]
mod tests {
    use super::cgroup_limit;
    use std::fs;

    #[test]
    fn an_outer_group_limits_an_inner_one() {
        let mount = std::env::temp_dir().join(format!("mapita-cgroup-{}", std::process::id()));
        for (file, limit) in [
            ("a/b/memory.max", "max"),
            ("a/memory.max", "700"),
            ("other/memory.max", "5"),
            ("memory/c/memory.limit_in_bytes", "300"),
        ] {
            fs::create_dir_all(mount.join(file).parent().unwrap()).unwrap();
            fs::write(mount.join(file), format!("{limit}\n")).unwrap();
        }
        let limits =
            ["0::/a/b\n", "4:cpu,memory:/c/d\n0::/a\n", ""].map(|own| cgroup_limit(&mount, own));
        fs::remove_dir_all(&mount).unwrap();
        assert_eq!(limits, [Some(700), Some(300), None]);
    }
}
