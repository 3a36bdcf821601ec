#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "util/cgroup_identity.h"
#include "util/memory.h"

#include <cmocka.h>

#define ID "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"
#define UID "0f3a9c1e-7b2d-4e55-9a10-6c8d2e4f7a91"
#define POD_SLICE "kubepods-burstable-pod0f3a9c1e_7b2d_4e55_9a10_6c8d2e4f7a91.slice"
#define STATIC_UID "9c1e7b2d4e559a106c8d2e4f7a910f3a"

static void paths_of_each_runtime_and_driver(void **state)
{
    static const char *const cases[][4] = {
        {NULL, "", "", ""},
        {"/", "", "", ""},
        {"/system.slice", "", "", ""},
        {"/system.slice/getty@tty1.service/child", "getty@tty1.service", "", ""},
        {"/user.slice/user@1000.service/app.slice/db.service", "db.service", "", ""},
        {"/system.slice/docker-" ID ".scope", "docker-" ID ".scope", ID, ""},
        {"/docker/" ID, "", ID, ""},
        {"/machine.slice/libpod-" ID ".scope/container", "libpod-" ID ".scope", ID, ""},
        {"/libpod_parent/libpod-" ID, "", ID, ""},
        {"/machine.slice/libpod-conmon-" ID ".scope", "libpod-conmon-" ID ".scope", "", ""},
        {"/kubepods/besteffort/pod" UID "/" ID, "", ID, UID},
        {"/kubepods/pod" STATIC_UID "/crio-" ID, "", ID, STATIC_UID},
        {"/kubepods.slice/" POD_SLICE "/crio-" ID ".scope", "crio-" ID ".scope", ID, UID},
        {"/system.slice/containerd.service/" POD_SLICE ":cri-containerd:" ID, "containerd.service",
         ID, UID},
        {"/podman/pod12/a" ID, "", "", ""},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct cgroup_identity identity = cgroup_identify(cases[i][0]);

        assert_string_equal(identity.unit, cases[i][1]);
        assert_string_equal(identity.container_id, cases[i][2]);
        assert_string_equal(identity.pod_uid, cases[i][3]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(paths_of_each_runtime_and_driver)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
