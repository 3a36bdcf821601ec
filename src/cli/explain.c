/* numatrace explain: asks the engine about a policy. */
#include "cli/commands.h"
#include "cli/destination.h"
#include "cli/explain_options.h"
#include "cli/status.h"
#include "explain/print.h"

static int give_answer(const struct machine *machine, const struct explain_options *options,
                       struct failure *failure)
{
    const char *path = options->json_path;
    struct destination json = {0};
    struct explain_answer answer;

    if (path && destination_open(&json, path, failure) < 0)
        return -1;
    explain_answer_build(machine, &options->question, &answer);
    if (!path || strcmp(path, "-") != 0)
        explain_print_text(machine, &options->question, &answer, stdout);
    if (path) {
        destination_begin(&json);
        explain_print_json(machine, &options->question, &answer, json.stream);
    }
    explain_answer_free(&answer);
    return path ? destination_close(&json, failure) : 0;
}

int explain_main(int argc, char **argv)
{
    struct explain_options options;
    struct explain_machine machine;
    struct failure failure;
    int status;

    if (!explain_options_read(&options, argc, argv, &status))
        return status;
    if (!options.has_mode) {
        fail(&failure, "no policy to explain; give one such as --membind=0 or --mode default");
        return complain(&failure);
    }
    if (explain_question_prepare(&options, &machine, &failure) < 0 ||
        give_answer(&machine.topology.machine, &options, &failure) < 0)
        status = complain(&failure);
    explain_machine_free(&machine);
    return status;
}
