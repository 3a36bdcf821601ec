#include "util/cgroup_identity.h"

#include <stdbool.h>
#include <string.h>

#include "util/memory.h"

#define HEX_DIGITS "0123456789abcdef"
#define CONTAINER_ID_LENGTH 64
#define UUID_LENGTH 36
/* A static pod is named by a hash of its manifest. */
#define STATIC_POD_UID_LENGTH 32

static bool ends_with(const char *text, const char *suffix)
{
    size_t length = strlen(text), tail = strlen(suffix);

    return length > tail && strcmp(text + length - tail, suffix) == 0;
}

static void find_unit(const char *name, struct cgroup_identity *identity)
{
    static const char *const types[] = {".service", ".scope", ".socket", ".mount", ".swap"};

    /* systemd puts an underscore before a name that could clash with a control file. */
    name += name[0] == '_';
    for (size_t i = 0; i < ARRAY_SIZE(types); i++)
        if (ends_with(name, types[i]))
            memcpy(identity->unit, name, strlen(name) + 1);
}

/* "ID", "RUNTIME-ID", "RUNTIME-ID.scope" or "SLICE:RUNTIME:ID". */
static void find_container(const char *name, struct cgroup_identity *identity)
{
    size_t length = strlen(name) - (ends_with(name, ".scope") ? strlen(".scope") : 0);

    /* conmon watches a container from outside it. */
    if (length < CONTAINER_ID_LENGTH || strstr(name, "conmon-"))
        return;
    const char *id = name + length - CONTAINER_ID_LENGTH;

    if (strspn(id, HEX_DIGITS) == CONTAINER_ID_LENGTH && (id == name || strchr("-:", id[-1])))
        memcpy(identity->container_id, id, CONTAINER_ID_LENGTH);
}

/* "podUID", or with systemd's driver "kubepods-burstable-podUID.slice" and "_" for "-". */
static void find_pod(const char *name, struct cgroup_identity *identity)
{
    for (const char *pod = name; (pod = strstr(pod, "pod")); pod++) {
        const char *uid = pod + strlen("pod");
        size_t length = strspn(uid, HEX_DIGITS "-_");

        if ((pod != name && pod[-1] != '-') || (uid[length] && uid[length] != '.') ||
            (length != UUID_LENGTH && length != STATIC_POD_UID_LENGTH))
            continue;
        for (size_t i = 0; i < length; i++)
            identity->pod_uid[i] = uid[i] == '_' ? '-' : uid[i];
        identity->pod_uid[length] = '\0';
    }
}

struct cgroup_identity cgroup_identify(const char *path)
{
    struct cgroup_identity identity = {0};
    char name[sizeof(identity.unit)];

    while (path && *(path += strspn(path, "/"))) {
        size_t length = strcspn(path, "/");

        if (length < sizeof(name)) {
            memcpy(name, path, length);
            name[length] = '\0';
            find_unit(name, &identity);
            find_container(name, &identity);
            find_pod(name, &identity);
        }
        path += length;
    }
    return identity;
}
