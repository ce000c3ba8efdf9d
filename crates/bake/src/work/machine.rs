//! What the operating system says of memory and disks.

use std::fs;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, System};

use crate::Error;

/// The memory that this process may use: the machine's, or its control group's limit if that is less.
pub(crate) fn memory() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let machine = Some(system.total_memory()).filter(|&bytes| bytes > 0)?;
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    Some(group_limit(Path::new("/sys/fs/cgroup"), &groups).map_or(machine, |limit| limit.min(machine)))
}

/// The least limit of the process's groups and their ancestors, under either version of the interface.
///
/// `sysinfo` has such a figure too, but gives none unless it can also read each group's usage and statistics.
fn group_limit(mount: &Path, groups: &str) -> Option<u64> {
    let files = groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some((mount.to_path_buf(), group, "memory.max")),
        [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
            Some((mount.join("memory"), group, "memory.limit_in_bytes"))
        }
        _ => None,
    });
    let limits = files.flat_map(|(root, group, file)| {
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(move |group| fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok())
    });
    limits.min()
}

/// The most memory that this process has had resident. Only Linux tells.
pub(crate) fn peak_memory() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(kibibytes.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// Has the allocator keep freed blocks of up to `bytes` for the next task, which saves a tenth of a bake in page faults.
///
/// glibc raises its thresholds for returning memory to the size of the largest mapped block that it has seen freed
/// (mallopt(3)). The block is never touched, and other allocators ignore it.
pub(crate) fn keep_freed_blocks(bytes: u64) {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(bytes as usize)));
}

/// Like [`keep_freed_blocks`], for a process whose thresholds may be fixed. It sets them as glibc itself would have.
///
/// Dask starts its workers with `MALLOC_TRIM_THRESHOLD_=65536`. Every block of over 128 KiB is then mapped anew, and each of
/// its pages costs a fault.
#[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), allow(unused_variables))]
pub(crate) fn insist_on_freed_blocks(bytes: u64) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    if let Ok(bytes @ 1..) = libc::c_int::try_from(bytes) {
        // SAFETY: `mallopt` takes no pointer, holds the allocator's lock, and ignores a value that is out of range.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, bytes);
            libc::mallopt(libc::M_TRIM_THRESHOLD, bytes.saturating_mul(2));
        }
    }
}

/// Fails if `folder`'s disk is known to have less than `needed` bytes free.
pub(crate) fn require_disk(folder: &Path, needed: u64) -> Result<(), Error> {
    match fs4::statvfs(folder) {
        // A file system that gives no size at all keeps no count.
        Ok(disk) if disk.total_space() > 0 && disk.available_space() < needed => {
            Err(Error::Disk { folder: folder.into(), needed, free: disk.available_space() })
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_limits_a_group() {
        let mount = tempfile::tempdir().unwrap();
        fs::create_dir_all(mount.path().join("a/b")).unwrap();
        fs::create_dir_all(mount.path().join("memory")).unwrap();
        fs::write(mount.path().join("a/memory.max"), "5000\n").unwrap();
        fs::write(mount.path().join("a/b/memory.max"), "max\n").unwrap();
        fs::write(mount.path().join("memory/memory.limit_in_bytes"), "700\n").unwrap();
        assert_eq!(group_limit(mount.path(), "0::/a/b\n"), Some(5000));
        assert_eq!(group_limit(mount.path(), "3:cpu:/a\n4:memory:/docker/x\n"), Some(700));
        assert_eq!(group_limit(mount.path(), "0::/\n"), None);
    }

    #[test]
    fn the_machine_tells_its_memory() {
        let memory = memory().unwrap();
        assert!(memory >= 64 << 20 && peak_memory().is_none_or(|peak| peak <= memory), "{memory}");
    }

    #[test]
    fn a_disk_that_is_too_small_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        assert!(require_disk(folder.path(), 1).is_ok());
        assert!(matches!(require_disk(folder.path(), u64::MAX), Err(Error::Disk { .. })));
    }
}
