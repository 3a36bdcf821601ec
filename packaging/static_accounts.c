/* Linked into the static binary only. */
#include <nss.h>

/* Any other source of accounts would load the host's libraries into a different C library. */
__attribute__((constructor)) static void read_accounts_from_files_only(void)
{
    __nss_configure_lookup("passwd", "files");
    __nss_configure_lookup("group", "files");
    __nss_configure_lookup("initgroups", "files");
}
