/* The folders of an installation, its manual pages, and the tarball. check-install builds anew and
 * follows the tutorial; these use what is built already. */
#include "support/program.h"

static void make(const char *words)
{
    shell_ok("MAKEFLAGS= make -s -C \"$root\" BUILD=\"$build\" -o all "
             "-o \"$build/libebb-ross.so\" %s",
             words);
}

static const char *ask_pkg_config(const char *libdir, const char *question)
{
    return shell_ok("PKG_CONFIG_PATH=\"$PWD/%s/pkgconfig\" pkg-config %s", libdir, question);
}

#define STAGED "DESTDIR=\"$PWD/staged\" prefix=/usr libdir=/usr/lib/x86_64-linux-gnu"

TEST(a_system_prefix_gets_no_rpath_and_its_libraries_go_to_libdir)
{
    make("install " STAGED);
    ck_assert_str_eq(shell_ok("ls staged staged/usr/lib"),
                     "staged:\nusr\n\nstaged/usr/lib:\nx86_64-linux-gnu\n");
    const char *libdir = "staged/usr/lib/x86_64-linux-gnu";
    shell_ok("test -f %s/libebb.so",
             strtok((char *)ask_pkg_config(libdir, "--variable=libdir ebb"), "\n"));
    shell_ok("test -f %s/ebb.h",
             strtok((char *)ask_pkg_config(libdir, "--variable=includedir ebb"), "\n"));
    ck_assert_str_eq(shell("grep -rI 'rpath,[^/]*\\(libdir\\|prefix\\)' %s", libdir).out, "");
    ck_assert_str_eq(shell_ok("find -L staged -type l"), "");
    ck_assert_str_eq(shell("grep -rI '@[A-Z]\\+@' staged --exclude-dir=doc").out, "");
    make("uninstall " STAGED);
    ck_assert_str_eq(shell_ok("find staged ! -type d"), "");
}

TEST(each_folder_can_lie_outside_the_prefix)
{
    make("install prefix=\"$PWD/p\" libdir=\"$PWD/l/64\" bindir=\"$PWD/b/in\" "
         "includedir=\"$PWD/p/inc\"");
    EXPECT_CONTAINS(ask_pkg_config("l/64", "--libs ebb"), "-Wl,-rpath,/");
    scratch_write("user.c",
                  "#include <ebb.h>\nint main(void) { ebb_destroy(ebb_create(0, 0, 0, 0)); }\n");
    scratch_write("CMakeLists.txt", "cmake_minimum_required(VERSION 3.16)\nproject(user C)\n"
                                    "find_package(ebb REQUIRED)\nadd_executable(user user.c)\n"
                                    "target_link_libraries(user ebb::ebb)\n");
    shell_ok("export CC=\"${EBB_CC:-cc}\" PKG_CONFIG_PATH=l/64/pkgconfig && "
             "$CC user.c $(pkg-config --cflags --libs ebb) && ./a.out && "
             "cmake -B out -Debb_DIR=\"$PWD/l/64/cmake/ebb\" && MAKEFLAGS= cmake --build out && "
             "out/user && b/in/ebb-sweep --help");
    shell_ok(
        "for flags in \"$(l/64/ebb-ross/bin/ross-config --cflags --ldflags --libs)\" "
        "  \"$(PKG_CONFIG_PATH=l/64/ebb-ross/lib/pkgconfig pkg-config --cflags --libs ross)\"; "
        "do ${EBB_CC:-cc} -O0 \"$root/tests/ross/models/legacy.c\" $flags && "
        "  ldd a.out | grep 'l/64/.*libebb-ross' || exit; done; "
        "test -f l/64/ebb-ross/include/ross.h");
}

TEST(each_command_has_a_manual_page_and_a_tools_page_has_all_its_options)
{
    make("install PREFIX=\"$PWD/my prefix\"");
    const char *lacking = shell_ok(
        "cd 'my prefix/bin' && for name in *; do"
        "  tr -d '\\\\' <../share/man/man1/$name.1 >../page || exit;"
        "  [ $name = ebb ] || ./$name --help | sed -n 's/^  \\(--[a-z-]*\\).*/\\1/p' |"
        "    while read -r option; do grep -qe $option ../page || echo $name $option; done; done");
    ck_assert_str_eq(lacking, "");
}

TEST(each_subcommand_has_help_of_its_own_and_then_does_nothing)
{
    EXPECT_CONTAINS(shell_ok("$ebb new shop --help"), "Usage: ebb new NAME");
    EXPECT_CONTAINS(shell_ok("$ebb build shop.c --help"), "Usage: ebb build FILE");
    ck_assert_str_eq(shell_ok("ls"), "");
}

TEST(a_build_without_metis_says_so_and_keeps_the_traffic_model)
{
    const char *plan = shell_ok("MAKEFLAGS= make -n -C \"$root\" BUILD=\"$PWD/b\" METIS=no");
    EXPECT_CONTAINS(plan, "Building without METIS");
    EXPECT_CONTAINS(plan, "models/traffic/");
    ck_assert(!strstr(plan, "-lmetis") && !strstr(plan, "HAVE_METIS"));
}

TEST(the_tarball_is_the_same_from_any_clone_and_from_itself)
{
    const char *sums = shell_ok(
        "dist() { (cd $1 && scripts/packaging/make-tarball ebb ../$1.tar.gz); } && mkdir a && "
        "(cd \"$root\" && tar -c Makefile COPYING README.md .ci .clang-* .gitignore config "
        "  core/include docs/api.md models/phold scripts/packaging tests/packaging) | tar -xC a && "
        "git -C a init -q && git -C a add -A && "
        "git -C a -c user.name=a -c user.email=a@example.org -c commit.gpgSign=false commit -qm a "
        "&& "
        "(umask 077 && git clone -q a b) && touch -d 2001-01-01 b/COPYING b/models/stray.c && "
        "dist a && dist b && tar -xzf a.tar.gz && dist ebb && "
        "for each in a b ebb; do cksum <$each.tar.gz; done | uniq -c");
    EXPECT_CONTAINS(sums, " 3 ");
    shell_ok("test -x ebb/.ci/run -a -f ebb/README.md -a -f ebb/models/phold/phold.c");
}
