#include "cli/recording_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/status.h"
#include "host/privilege.h"
#include "util/clock.h"

#define OWNER_ONLY (S_IRUSR | S_IWUSR)
#define OPEN_FLAGS (O_WRONLY | O_CLOEXEC | O_NOCTTY)
#define RETRY_INTERVAL NANOSECONDS_PER_SECOND
/* A file ends between policy calls if it can, and this leaves it room to wait for that. */
#define ROOM_TO_END ((uint64_t)4 << 10)
#define MOST_EVENTS_PAST_FULL 256

/* An empty file, as mktemp(1) makes, a pipe or a device loses nothing by being written to. */
static bool may_write_into(const struct stat *file)
{
    if (S_ISREG(file->st_mode))
        return !file->st_size && file->st_uid == geteuid() && file->st_nlink == 1;
    return S_ISCHR(file->st_mode) || (S_ISFIFO(file->st_mode) && file->st_uid == geteuid());
}

static int open_existing(const char *path)
{
    struct stat file;
    int fd = -1;

    if (stat(path, &file) == 0 && may_write_into(&file))
        fd = open(path, OPEN_FLAGS | (S_ISREG(file.st_mode) ? O_NOFOLLOW : 0));
    /* The name may lead elsewhere by now. */
    if (fd >= 0 && fstat(fd, &file) == 0 && may_write_into(&file) && !isatty(fd) &&
        (!S_ISREG(file.st_mode) || fchmod(fd, OWNER_ONLY) == 0))
        return fd;
    if (fd >= 0)
        close(fd);
    errno = EEXIST;
    return -1;
}

static int open_single(struct recording_file *file, struct failure *failure)
{
    const char *path = file->options.path;

    file->fd = open(path, OPEN_FLAGS | O_CREAT | O_EXCL, OWNER_ONLY);
    file->created = file->fd >= 0;
    if (file->fd < 0 && errno == EEXIST)
        file->fd = open_existing(path);
    if (file->fd < 0 && errno == EEXIST)
        return fail(failure, "%.300s exists, and -o replaces nothing; remove it or name a new file",
                    path);
    return 0;
}

static int open_first_of_series(struct recording_file *file, struct failure *failure)
{
    struct recording_options *options = &file->options;

    options->rotate_size = options->rotate_size ? options->rotate_size : DEFAULT_ROTATE_SIZE;
    options->rotate_count = options->rotate_count ? options->rotate_count : DEFAULT_ROTATE_COUNT;
    file->full_size = options->rotate_size - ROOM_TO_END;
    file->series = series_open(options->path, failure);
    if (!file->series)
        return -1;
    file->fd = series_add_file(file->series);
    file->owes_pruning = true;
    return 0;
}

/* For a descriptor that has just been opened, or has failed to. Returns an errno. */
static int start_recorder(struct recording_file *file)
{
    if (file->fd < 0)
        return errno;
    file->recorder = recorder_new(file->fd);
    return recorder_error(file->recorder);
}

int recording_file_open(struct recording_file *file, const struct recording_options *options,
                        struct failure *failure)
{
    *file = (struct recording_file){.options = *options};
    if (!options->path)
        return options->rotates ? fail(failure, "there is no recording to rotate; add -o FILE") : 0;
    if ((options->rotates ? open_first_of_series : open_single)(file, failure) < 0)
        return -1;
    int error = start_recorder(file);

    if (!error)
        return 0;
    recording_file_close(file);
    return fail(failure,
                "cannot record to %.300s: %s; name a file in a writable directory with room",
                options->path, strerror(error));
}

unsigned recording_file_needs(const struct recording_file *file)
{
    return file->series && !series_is_open_to_user(file->series) ? NEED_OTHERS_DIRECTORY : 0;
}

void recording_file_begin(struct recording_file *file, const struct analysis *analysis,
                          struct site_source sites)
{
    file->analysis = analysis;
    file->sites = sites;
}

static void note_error(struct recording_file *file, int error)
{
    struct failure failure;

    if (!error || file->is_failing)
        return;
    if (file->series)
        fail(&failure,
             "cannot record to %.300s: %s; the files so far stay, and recording goes on when "
             "there is room for another",
             series_newest(file->series), strerror(error));
    else
        fail(&failure,
             "cannot record to %.300s: %s; it is readable up to here, but needs more room",
             file->options.path, strerror(error));
    complain(&failure);
    file->has_failed = file->is_failing = true;
}

/* Returns an errno. */
static int drop_recorder(struct recording_file *file)
{
    int error = recorder_error(file->recorder);

    recorder_free(file->recorder);
    file->recorder = NULL;
    return close(file->fd) < 0 && !error ? errno : error;
}

static void end_file(struct recording_file *file)
{
    recorder_finish(file->recorder);
    note_error(file, drop_recorder(file));
}

static int undo_single(const struct recording_file *file)
{
    return file->created ? unlink(file->options.path) : ftruncate(file->fd, 0);
}

static void take_back(struct recording_file *file)
{
    if (file->series)
        series_remove_newest(file->series);
    else
        undo_single(file);
    drop_recorder(file);
}

static void add_to_checkpoint(void *context, const struct event *event)
{
    struct recording_file *file = context;

    recorder_add_event(file->recorder, event, file->sites);
}

/* Otherwise each file would end as soon as it had begun. */
static void make_room_beyond_checkpoint(struct recording_file *file)
{
    uint64_t least = 2 * recorder_written(file->recorder);
    struct failure line;

    file->full_size = MAX(file->options.rotate_size - ROOM_TO_END, least);
    if (least <= file->options.rotate_size || file->has_outgrown)
        return;
    file->has_outgrown = true;
    fail(&line,
         "the state that each file starts from takes %s, so files will be twice that size; "
         "raise --rotate-size",
         format_bytes(least / 2).text);
    complain(&line);
}

static void prune(struct recording_file *file)
{
    series_prune(file->series, file->options.rotate_count);
    file->owes_pruning = false;
}

static void begin_next_file(struct recording_file *file)
{
    struct failure line;

    file->next_attempt = monotonic_time() + RETRY_INTERVAL;
    file->fd = series_add_file(file->series);
    int error = start_recorder(file);

    if (!error) {
        analysis_save(file->analysis, (struct event_sink){add_to_checkpoint, file});
        recorder_flush(file->recorder);
        error = recorder_error(file->recorder);
    }
    note_error(file, error);
    if (error) {
        if (file->recorder)
            take_back(file);
        return;
    }
    prune(file);
    make_room_beyond_checkpoint(file);
    file->events_past_full = 0;
    fail(&line, "recording again, to %.300s", series_newest(file->series));
    if (file->is_failing)
        complain(&line);
    file->is_failing = false;
}

static bool should_end_file(struct recording_file *file)
{
    return file->series && recorder_has_reached(file->recorder, file->full_size) &&
           (analysis_is_at_rest(file->analysis) ||
            ++file->events_past_full > MOST_EVENTS_PAST_FULL);
}

void recording_file_add(struct recording_file *file, const struct event *event)
{
    if (file->recorder && should_end_file(file)) {
        end_file(file);
        if (!file->is_failing)
            begin_next_file(file);
    }
    if (file->recorder)
        recorder_add_event(file->recorder, event, file->sites);
}

/* An earlier file is removed only for one that has taken its place, never to make room. */
static void tend_series(struct recording_file *file)
{
    uint64_t now = monotonic_time();

    /* An unreadable file would count among those to keep, in place of a readable one. */
    if (file->recorder && file->is_failing && !recorder_has_block(file->recorder))
        take_back(file);
    else if (file->recorder && file->is_failing)
        drop_recorder(file);
    if (file->recorder && file->owes_pruning && recorder_has_block(file->recorder))
        prune(file);
    if (file->recorder || now < file->next_attempt || !analysis_is_at_rest(file->analysis))
        return;
    file->next_attempt = now + RETRY_INTERVAL;
    if (series_has_room(file->series, file->full_size + ROOM_TO_END))
        begin_next_file(file);
}

void recording_file_flush(struct recording_file *file)
{
    if (file->recorder) {
        recorder_flush_if_due(file->recorder);
        note_error(file, recorder_error(file->recorder));
    }
    if (file->series)
        tend_series(file);
}

bool recording_file_works(const struct recording_file *file)
{
    return file->recorder && !recorder_error(file->recorder);
}

bool recording_file_close(struct recording_file *file)
{
    if (file->recorder && file->analysis)
        end_file(file);
    else if (file->recorder)
        take_back(file);
    series_free(file->series);
    file->series = NULL;
    return !file->has_failed;
}
