//! The memory limit of a control group.

use mapita::control::cgroup_limit;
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
        ["0::/a/b\n", "4:cpu,memory:/c/d\n0::/a\n", ""].map(|groups| cgroup_limit(&mount, groups));
    fs::remove_dir_all(&mount).unwrap();
    assert_eq!(limits, [Some(700), Some(300), None]);
}
