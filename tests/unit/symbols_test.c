#include <dirent.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "symbols/symbols.h"
#include "toucher/snapshot.h"
#include "util/vector.h"

#include <cmocka.h>

size_t __sanitizer_get_current_allocated_bytes(void);

static struct symbols *symbols;
static struct snapshot snapshot;
static char copy[64];

static int set_up(void **state)
{
    (void)state;
    symbols = symbols_new();
    snprintf(copy, sizeof(copy), "/tmp/numatrace-symbols-%d", getpid());
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    symbols_free(symbols);
    unlink(copy);
    return 0;
}

static const char *fixture(const char *variant)
{
    static char path[PATH_MAX + 64];
    char self[PATH_MAX];

    assert_non_null(realpath("/proc/self/exe", self));
    snprintf(path, sizeof(path), "%s/toucher-%s", dirname(self), variant);
    return path;
}

static void copy_fixture(const char *variant)
{
    int from = open(fixture(variant), O_RDONLY),
        to = open(copy, O_WRONLY | O_CREAT | O_TRUNC, 0700);

    assert_true(sendfile(to, from, NULL, INT_MAX) > 0);
    close(from);
    close(to);
}

static void take_snapshot(const char *program)
{
    FILE *file = tmpfile();
    pid_t child = fork();
    int status;

    if (child == 0) {
        dup2(fileno(file), STDOUT_FILENO);
        execl(program, program, NULL);
        _exit(127);
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    assert_int_equal(pread(fileno(file), &snapshot, sizeof(snapshot), 0), sizeof(snapshot));
    fclose(file);
}

static void announce_file(const char *path, struct object_key key)
{
    struct object_event event = {.head.type = EVENT_OBJECT, .object = key};
    char *rest = xstrdup(path);

    for (char *slash; (slash = strrchr(rest, '/')); *slash = '\0')
        event.length += sprintf(event.names + event.length, "%s", slash + 1) + 1;
    free(rest);
    symbols_observe(symbols, &event.head);
}

static void announce_code(uint32_t space)
{
    for (size_t i = 0; i < snapshot.code_count; i++) {
        struct mapping_event event = {{EVENT_MAPPING, .space = space}, .vma = snapshot.code[i].vma};

        announce_file(snapshot.code[i].path, event.vma.object);
        symbols_observe(symbols, &event.head);
    }
}

static uint32_t site_in(uint32_t space)
{
    snapshot.stack.head.space = space;
    return symbols_site_of(symbols, &snapshot.stack);
}

static const struct call_site *look_up(uint32_t site)
{
    struct site_source source = symbols_source(symbols);

    return source.look_up(source.context, site);
}

static const struct call_site *site_of_variant(const char *variant)
{
    static uint32_t space;

    take_snapshot(fixture(variant));
    announce_code(++space);
    return look_up(site_in(space));
}

static void expect_the_touch(const struct call_site *site)
{
    assert_non_null(site);
    assert_non_null(site->function);
    assert_string_equal(site->function, "fill_pool");
    assert_non_null(strstr(site->file, "toucher.c"));
    assert_int_equal(site->line, snapshot.line);
}

static size_t open_descriptors(void)
{
    DIR *listing = opendir("/proc/self/fd");
    size_t count = 0;

    while (listing && readdir(listing))
        count++;
    assert_true(listing && closedir(listing) == 0);
    return count;
}

static void the_inlined_caller_of_libc_is_found(void **state)
{
    (void)state;
    expect_the_touch(site_of_variant("plain"));
    expect_the_touch(site_of_variant("clang"));
    expect_the_touch(site_of_variant("static"));
    expect_the_touch(site_of_variant("split"));
    assert_null(look_up(0));
}

static void debug_information_is_let_go_and_its_names_stay(void **state)
{
    (void)state;
    const struct call_site *site = site_of_variant("plain");
    size_t with_debug_info = __sanitizer_get_current_allocated_bytes();

    symbols_shed_debug_info(symbols, 0);
    assert_int_equal(__sanitizer_get_current_allocated_bytes(), with_debug_info);
    symbols_shed_debug_info(symbols, UINT64_MAX);
    assert_true(__sanitizer_get_current_allocated_bytes() < with_debug_info);
    expect_the_touch(site);
}

static void a_stripped_program_gives_module_and_offset(void **state)
{
    (void)state;
    const struct call_site *plain = site_of_variant("plain");
    const struct call_site *site = site_of_variant("stripped");

    assert_non_null(strstr(site->module, "/toucher-stripped"));
    assert_int_equal(site->offset, plain->offset);
    assert_null(site->function);
    assert_null(site->file);
}

static void without_a_stack_the_innermost_frame_serves(void **state)
{
    (void)state;
    take_snapshot(fixture("plain"));
    announce_code(1);
    snapshot.stack.length = 0;
    snapshot.stack.lr = 0;
    const struct call_site *site = look_up(site_in(1));

    assert_non_null(strstr(site->module, "libc"));
    /* Not even where the C library's debug information is installed. */
    assert_null(site->file);
}

static void code_follows_fork_unmap_and_exit(void **state)
{
    (void)state;
    take_snapshot(fixture("plain"));
    announce_code(1);
    symbols_observe(symbols, &(struct fork_event){{EVENT_FORK, .space = 2}, 0, 1}.head);
    uint32_t site = site_in(1);

    symbols_observe(symbols, &(struct range_event){{EVENT_UNMAP, .space = 1}, .end = -1}.head);
    assert_int_equal(site_in(1), 0);
    assert_int_equal(site_in(2), site);
    symbols_observe(symbols, &(struct event){EVENT_SPACE_END, .space = 2});
    assert_int_equal(site_in(2), 0);
    expect_the_touch(look_up(site));
}

static void a_site_survives_its_deleted_file_and_many_others(void **state)
{
    (void)state;
    size_t before = open_descriptors();

    copy_fixture("plain");
    take_snapshot(copy);
    announce_code(1);
    unlink(copy);
    uint32_t site = site_in(1);
    struct snapshot first = snapshot;

    take_snapshot(fixture("plain"));
    for (uint32_t other = 2; other < 1000; other++) {
        snapshot.code[0].vma.object.device = other;
        announce_code(other);
    }
    assert_in_range(open_descriptors() - before, 1, 512);
    snapshot = first;
    expect_the_touch(look_up(site));
}

static void an_overwritten_file_lends_no_wrong_names(void **state)
{
    (void)state;
    copy_fixture("plain");
    take_snapshot(copy);
    announce_code(1);
    uint32_t old_site = site_in(1);

    copy_fixture("static");
    take_snapshot(copy);
    announce_code(2);
    expect_the_touch(look_up(site_in(2)));
    assert_null(look_up(old_site)->function);
}

static void a_fifo_or_another_inode_at_the_path_is_not_read(void **state)
{
    (void)state;
    copy_fixture("plain");
    take_snapshot(copy);
    snapshot.code[0].vma.object.inode++;
    announce_code(1);
    assert_null(look_up(site_in(1))->function);

    struct stat fifo;

    unlink(copy);
    assert_int_equal(mkfifo(copy, 0600), 0);
    assert_int_equal(stat(copy, &fifo), 0);
    snapshot.code[0].vma.object = (struct object_key){.inode = fifo.st_ino, .device = 2};
    announce_code(2);
    assert_string_equal(look_up(site_in(2))->module, copy);
}

static void memory_stays_bounded_over_many_processes(void **state)
{
    (void)state;
    size_t settled = 0;

    take_snapshot(fixture("plain"));
    announce_code(1);
    for (uint32_t space = 2; space < 100000; space++) {
        symbols_observe(symbols, &(struct fork_event){{EVENT_FORK, .space = space}, 0, 1}.head);
        announce_file("/data", (struct object_key){.inode = space, .device = 9});
        assert_int_equal(site_in(space), 1);
        symbols_observe(symbols, &(struct event){EVENT_SPACE_END, .space = space});
        if (space == 32000)
            settled = __sanitizer_get_current_allocated_bytes();
    }
    assert_in_range(__sanitizer_get_current_allocated_bytes(), 0, settled + (1 << 20));
    expect_the_touch(look_up(site_in(1)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_inlined_caller_of_libc_is_found, set_up, tear_down),
        cmocka_unit_test_setup_teardown(debug_information_is_let_go_and_its_names_stay, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_stripped_program_gives_module_and_offset, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(without_a_stack_the_innermost_frame_serves, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(code_follows_fork_unmap_and_exit, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_site_survives_its_deleted_file_and_many_others, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(an_overwritten_file_lends_no_wrong_names, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_fifo_or_another_inode_at_the_path_is_not_read, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(memory_stays_bounded_over_many_processes, set_up,
                                        tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
