/* Set-up, with stand-ins for apt-get and sudo, and a pkg-config that finds nothing. */
#include "support/program.h"

static struct outcome set_up_with(const char *apt_get)
{
    shell_ok("mkdir bin");
    scratch_write("bin/apt-get", apt_get);
    scratch_write("bin/sudo", "#!/bin/sh\nexec \"$@\"\n");
    scratch_write("bin/sleep", "#!/bin/sh\n");
    scratch_write("bin/pkg-config", "#!/bin/sh\nexit 1\n");
    return shell("chmod +x bin/* && PATH=\"$PWD/bin:$PATH\" \"$root/scripts/setup\"");
}

TEST(set_up_waits_for_a_busy_apt)
{
    const struct outcome got =
        set_up_with("#!/bin/sh\necho $2 >>calls\n[ $(grep -c $2 calls) -lt 3 ] || exit 0\n"
                    "echo 'E: Could not get lock /var/lib/dpkg/lock-frontend.' >&2; exit 100\n");
    ck_assert_int_eq(got.status, 0);
    EXPECT_CONTAINS(got.out, "Another program is using apt");
    ck_assert_str_eq(scratch_read("calls"), "update\nupdate\nupdate\ninstall\ninstall\ninstall\n");
}

TEST(any_other_failure_of_apt_is_told_at_once)
{
    const struct outcome got =
        set_up_with("#!/bin/sh\necho $2 >>calls; echo 'E: No space left' >&2; exit 100\n");
    ck_assert_int_eq(got.status, 1);
    EXPECT_CONTAINS(got.err, "E: No space left\nebb needs these");
    ck_assert_str_eq(scratch_read("calls"), "update\ninstall\n");
}

TEST(a_library_that_is_optional_and_cannot_be_installed_is_only_named)
{
    scratch_write("cc", "#!/bin/sh\n! grep metis.h\n");
    const struct outcome got =
        shell("chmod +x cc && METIS= CC=./cc \"$root/scripts/setup\" --check");
    ck_assert_int_eq(got.status, 0);
    EXPECT_CONTAINS(got.err, "that need them: libmetis-dev\n");
}
