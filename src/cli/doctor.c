/* numatrace doctor: says what this machine supports. */
#include "cli/commands.h"
#include "cli/destination.h"
#include "cli/options.h"
#include "cli/status.h"
#include "doctor/print.h"

static int doctor(const char *json_path)
{
    struct examination examination = {0};
    struct destination json = {0};
    struct failure failure;

    if (json_path && destination_open(&json, json_path, &failure) < 0)
        return complain(&failure);
    examine(&examination);
    if (!json.is_standard_output)
        doctor_print_text(&examination, stdout);
    fflush(stdout);
    if (json_path) {
        destination_begin(&json);
        doctor_print_json(&examination, json.stream);
    }
    int status = destination_close(&json, &failure) < 0 ? complain(&failure)
                 : examination.diagnosis.capture        ? STATUS_OK
                                                        : STATUS_FINDING;

    examination_free(&examination);
    return status;
}

static int set_json(void *settings, const char *value, struct failure *failure)
{
    (void)failure;
    *(const char **)settings = value ? value : "-";
    return 0;
}

int doctor_main(int argc, char **argv)
{
    static const struct option_spec options[] = {
        {"json", .value_name = "FILE", .value_is_optional = true, .set = set_json,
         .help = "print JSON instead of text, or also write it to FILE"},
        {0},
    };
    const char *json_path = NULL;
    const struct syntax syntax = {
        .name = "doctor",
        .usage = "[options]",
        .description =
            "Shows the nodes, whether and how numatrace can trace here, and the settings\n"
            "that affect placement, each with a remedy where it matters.",
        .epilogue = "Exit status: 1 if tracing does not work, 2 for an error, and else 0.\n\n"
                    "Examples:\n"
                    "  sudo numatrace doctor\n"
                    "  sudo numatrace doctor --json machine.json",
        .operands = OPERANDS_NONE,
        .groups = &(struct option_group){"Output", options, &json_path},
        .group_count = 1,
    };
    int status;

    return options_read(&syntax, argc, argv, &status) ? doctor(json_path) : status;
}
