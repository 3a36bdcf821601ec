#include "child/account.h"

#include <grp.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/capability.h>
#include <unistd.h>

const struct passwd *account_find(const char *name, struct failure *failure)
{
    const struct passwd *account = getpwnam(name);
    char *end;
    unsigned long number = strtoul(name, &end, 10);

    if (!account && !*end && number < UINT32_MAX)
        account = getpwuid((uid_t)number);
    if (!account)
        fail(failure, "there is no such user; 'getent passwd' lists them");
    return account;
}

int account_enter(const struct passwd *account)
{
    uid_t uid = account->pw_uid;
    gid_t gid = account->pw_gid;

    if (setenv("HOME", account->pw_dir, 1) < 0 || setenv("USER", account->pw_name, 1) < 0 ||
        setenv("LOGNAME", account->pw_name, 1) < 0 || initgroups(account->pw_name, gid) < 0 ||
        setresgid(gid, gid, gid) < 0 || setresuid(uid, uid, uid) < 0)
        return -1;
    /* Only leaving root clears them by itself, and numatrace need not be root. */
    cap_t none = cap_init();
    int result = uid ? cap_set_proc(none) : 0;

    cap_free(none);
    return result;
}
