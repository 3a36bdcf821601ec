#include "symbols/code_files.h"

#include <inttypes.h>
#include <limits.h>
#include <sys/resource.h>
#include <unistd.h>

#include "event/decode.h"

#define MOST_OPEN 512
#define MOST_NAMED 32768

struct code_file {
    struct object_key key;
    char *path; /* NULL if no event has named it */
    struct module *module;
    bool is_code;
    uint64_t last_used;
};

uint64_t code_file_label(const struct object_key *key)
{
    return hash_bytes(key, sizeof(*key));
}

static struct code_file *find(const struct code_files *files, uint64_t label)
{
    return table_find(&files->by_label, label, NULL, 0);
}

static void close_module(struct code_files *files, struct code_file *file)
{
    if (!file->module)
        return;
    module_name_all_sites(file->module);
    module_free(file->module);
    file->module = NULL;
    for (size_t i = 0; i < files->open.count; i++)
        if (files->open.items[i] == file)
            vector_remove(&files->open, i, 1);
}

static void drop(struct code_files *files, struct code_file *file)
{
    close_module(files, file);
    table_remove(&files->by_label, code_file_label(&file->key), file);
    free(file->path);
    free(file);
}

/* Most named files are data. Those that were ever code go last. */
static int least_wanted_first(const void *a, const void *b)
{
    const struct code_file *one = *(struct code_file *const *)a;
    const struct code_file *other = *(struct code_file *const *)b;

    if (one->is_code != other->is_code)
        return one->is_code ? 1 : -1;
    return one->last_used < other->last_used ? -1 : 1;
}

static void drop_a_quarter(struct code_files *files)
{
    VECTOR(struct code_file *) all = {0};

    table_for_each (struct code_file, file, &files->by_label)
        *vector_append(&all) = file;
    if (!all.count)
        return;
    qsort(all.items, all.count, vector_item_size(&all), least_wanted_first);
    for (size_t i = 0; i < all.count / 4; i++)
        drop(files, all.items[i]);
    vector_free(&all);
}

static struct code_file *find_or_add(struct code_files *files, const struct object_key *key)
{
    struct code_file *file = find(files, code_file_label(key));

    if (!file) {
        if (files->by_label.count >= MOST_NAMED)
            drop_a_quarter(files);
        file = xcalloc(1, sizeof(*file));
        file->key = *key;
        table_add(&files->by_label, code_file_label(key), file);
    }
    file->last_used = ++files->clock;
    return file;
}

void code_files_name(struct code_files *files, const struct object_event *event)
{
    struct code_file *file = find_or_add(files, &event->object);

    free(file->path);
    file->path = event_object_path(event);
}

void code_files_forget(struct code_files *files, const struct object_key *key)
{
    struct code_file *file = find(files, code_file_label(key));

    if (file)
        drop(files, file);
}

static void make_room(struct code_files *files)
{
    struct rlimit descriptors;
    size_t most = MOST_OPEN;

    if (getrlimit(RLIMIT_NOFILE, &descriptors) == 0 && descriptors.rlim_cur / 4 < most)
        most = descriptors.rlim_cur / 4;
    while (files->open.count && files->open.count >= most) {
        struct code_file *oldest = files->open.items[0];

        vector_for_each (file, &files->open)
            if ((*file)->last_used < oldest->last_used)
                oldest = *file;
        close_module(files, oldest);
    }
}

/* The process's own view finds a file that is in a container, renamed or already deleted. */
static struct module *load(const struct code_file *file, uint32_t pid,
                           const struct labelled_range *mapping)
{
    const char *path = file->path ? file->path : "";
    char *places[] = {
        xstrdup(path),
        xasprintf("/proc/%u/root%s", pid, path),
        xasprintf("/proc/%u/map_files/%" PRIx64 "-%" PRIx64, pid, mapping->start, mapping->end),
        xasprintf("/proc/%u/exe", pid),
    };
    struct elf_file elf = {0};
    char linked[PATH_MAX] = "";

    for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
        if (!elf.elf && elf_file_open(&elf, places[i], &file->key) && !file->path &&
            readlink(places[i], linked, sizeof(linked) - 1) > 0)
            path = linked;
        free(places[i]);
    }
    return module_new(code_file_label(&file->key), *path ? path : "[unknown]", elf);
}

static void open_module(struct code_files *files, struct code_file *file, uint32_t pid,
                        const struct labelled_range *mapping)
{
    make_room(files);
    file->module = load(file, pid, mapping);
    *vector_append(&files->open) = file;
}

void code_files_hold(struct code_files *files, const struct object_key *key, uint32_t pid,
                     const struct labelled_range *mapping)
{
    struct code_file *file = find_or_add(files, key);

    file->is_code = true;
    if (file->module && module_is_current(file->module))
        return;
    close_module(files, file);
    open_module(files, file, pid, mapping);
}

struct module *code_files_module(struct code_files *files, uint32_t pid,
                                 const struct labelled_range *mapping)
{
    struct code_file *file = find(files, mapping->label);

    if (!file)
        return NULL;
    file->last_used = ++files->clock;
    if (!file->module)
        open_module(files, file, pid, mapping);
    return file->module;
}

void code_files_shed_debug_info(struct code_files *files, uint64_t now)
{
    vector_for_each (file, &files->open)
        module_shed_debug_info((*file)->module, now);
}

void code_files_free(struct code_files *files)
{
    table_for_each (struct code_file, file, &files->by_label) {
        if (file->module)
            module_free(file->module);
        free(file->path);
        free(file);
    }
    table_free(&files->by_label);
    vector_free(&files->open);
}
