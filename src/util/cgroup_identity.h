/* What a cgroup's path says about whose it is. */
#ifndef NUMATRACE_UTIL_CGROUP_IDENTITY_H
#define NUMATRACE_UTIL_CGROUP_IDENTITY_H

/* Each is empty if the path does not give it. */
struct cgroup_identity {
    char unit[256];        /* the innermost systemd service or scope; untrusted bytes */
    char container_id[65]; /* of Docker, containerd, CRI-O or Podman */
    char pod_uid[37];      /* of Kubernetes */
};

/* Accepts NULL. */
struct cgroup_identity cgroup_identify(const char *path);

#endif
