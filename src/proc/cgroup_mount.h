/* Where the cgroup v2 file system is. */
#ifndef NUMATRACE_PROC_CGROUP_MOUNT_H
#define NUMATRACE_PROC_CGROUP_MOUNT_H

/* NULL if it is not mounted. The caller frees it. */
char *cgroup_mount_point(void);

#endif
