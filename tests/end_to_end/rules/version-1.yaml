# Every key of version 1 of the format. Later releases must read this file as they do now.
version: 1
rules:
  - name: database
    match:
      comm: postgres*
      executable: [/usr/lib/postgresql/*/bin/postgres, pg_*]
      cgroup: /system.slice/postgresql.service
    nodes: 0-1
    mode: [interleave, weighted-interleave]
    memory: [shmem, hugetlb]
    spread: even
    tolerance: 5%

  - name: cache
    match: {comm: redis-server}
    nodes: [2, 3]
    mode: bind
    spread: 25%
    tolerance: 1.5G

  - name: everything else
    nodes: "!2-3"
