/* The subcommands. Each gets the arguments from its own name on, and returns the exit status. */
#ifndef NUMATRACE_CLI_COMMANDS_H
#define NUMATRACE_CLI_COMMANDS_H

int run_main(int argc, char **argv);
int trace_main(int argc, char **argv);
int check_main(int argc, char **argv);
int report_main(int argc, char **argv);
int top_main(int argc, char **argv);
int serve_main(int argc, char **argv);
int explain_main(int argc, char **argv);
int rules_main(int argc, char **argv);
int doctor_main(int argc, char **argv);

#endif
