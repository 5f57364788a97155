#include "support/program.h"

#define DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"

static const char CLEAN[] =
    DECLARATION "<!-- caf\xc3\xa9 -->\n<run model=\"phold\">\n"
                "  <option name=\"end\" value=\"5\"/>\n  <option name=\"lps\" value=\"40\"/>\n"
                "  <option name=\"pattern\" value=\"ring\"/>\n</run>\n";

static const char *const SAVINGS[] = {
    "cat",
    "sed 's/$/\\r/'",
    "tr '\\n' '\\r'",
    "(printf '\\357\\273\\277'; cat)",
    "iconv -f UTF-8 -t UTF-16",
    "iconv -f UTF-8 -t UTF-16BE",
    "iconv -f UTF-8 -t UTF-32",
    "iconv -f UTF-8 -t CP1252",
    "sed s/UTF-8/ISO-8859-1/ | iconv -f UTF-8 -t ISO-8859-1",
    "sed s/UTF-8/UTF-16/",
    "(printf '\\n \\n'; sed G)",
    "sed '3,$ s/.*/\\U&/'",
    "sed \"s/\\\"/'/g; s/value='/value = ' /\"",
    "sed '2 a <!DOCTYPE run SYSTEM \"run.dtd\">'",
    "sed 's|<run|& xmlns:xsi=\"urn:x\" xsi:noNamespaceSchemaLocation=\"run.xsd\"|'",
};

TEST_EACH(a_run_file_reads_the_same_however_it_was_saved, COUNT_OF(SAVINGS))
{
    scratch_write("clean", CLEAN);
    const char *expected = shell_ok("$ebb phold --end=5 --lps=40 --pattern=ring --json=-");
    const char *got =
        shell_ok("cat clean | %s >run.xml; $ebb --config=run.xml --json=-", SAVINGS[_i]);
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
}

static const struct {
    const char *text, *complaint;
} BROKEN[] = {
    {"", "run.xml:1: the file is empty"},
    {"\n\n<run model='phold'>\n<option name='lsp' value='1'/></run>",
     "run.xml:4: there is no option --lsp; did you mean --lps?"},
    {"<run model='phold'>\r\n\r\n<option name='lps' value='x'/></run>",
     "run.xml:3: --lps takes a whole number"},
    {"<run model='phold'>\n<option name='lps' value='1'>\n</run>",
     "run.xml:3: not well-formed XML"},
    {"<run model='phold'>\n<option name='lps' value='1'/>", "not well-formed XML"},
    {"<run model='phold'>\n<option name='lps'/></run>", "run.xml:2: <option> needs name"},
    {"<run model='phold'>\n<option name='lps' value='1'>2</option></run>",
     "run.xml:2: text does not belong"},
    {"<run model='phold'>\n<optoin/></run>", "run.xml:2: <optoin> does not belong"},
    {"<run modle='phold'/>", "not modle"},
    {"\n<run model='phlod'/>", "run.xml:2: there is no model 'phlod'; did you mean phold?"},
    {"<run/>", "run.xml:1: <run> has no model"},
    {"<run model='phold' format='2'/>", "a newer ebb"},
    {"<run model='phold'><option name='end' value='1'/>\n<option name='End' value='2'/></run>",
     "run.xml:2: --end is set a second time"},
    {"<run model='phold'><option name='config' value='run.xml'/></run>", "cannot name another"},
    {"<run model='phold'>\n<option name='output' value='caf\xe9'/></run>",
     "run.xml:2: this line is not UTF-8"},
    {"<!DOCTYPE run [<!ENTITY e SYSTEM 'other'>]><run model='phold'>&e;</run>",
     "may not declare entities"},
    {"{\"model\": \"phold\"}", "run.xml:1: not well-formed XML"},
};

TEST_EACH(a_broken_run_file_is_refused_with_its_line, COUNT_OF(BROKEN))
{
    scratch_write("run.xml", BROKEN[_i].text);
    const struct outcome got = shell("$ebb --config run.xml");
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, BROKEN[_i].complaint);
    ck_assert_int_eq(count_occurrences(got.err, "\n"), 1);
}

TEST(a_file_that_cannot_be_a_run_file_is_refused_quickly)
{
    EXPECT_CONTAINS(shell("$ebb --config=/dev/zero").err, "larger than 1 MiB");
    EXPECT_CONTAINS(shell("$ebb --config=absent").err, "cannot read absent: No such file");
    EXPECT_CONTAINS(shell("$ebb --config=.").err, "Is a directory");
}

TEST(any_run_writes_the_run_file_that_repeats_it)
{
    build_plug_in("cells", "$root/tests/test_models/cells.c");
    const char *first = shell_ok("$mpi 2 $ebb ./cells.so --cells=50 --seed=3 --end 9 "
                                 "--output='<a&\"b>' --save-config=saved.xml --json=-");
    const char *again =
        shell_ok("xmllint --noout --schema $root/config/run.xsd saved.xml && mkdir elsewhere && "
                 "cd elsewhere && $ebb --config=../saved.xml && test -e '<a&\"b>'");
    ck_assert_str_eq(json_value(again, "digest"), json_value(first, "digest"));
    EXPECT_NEAR(json_number(shell_ok("$ebb --end=4 --config=saved.xml"), "time"), 4, 0);
    EXPECT_CONTAINS(shell("$ebb --config=saved.xml --json=saved.xml").err, "would overwrite");
}

TEST(a_plug_in_is_found_beside_its_run_file)
{
    build_plug_in("cells", "$root/tests/test_models/cells.c");
    shell_ok("mkdir there; mv cells.so there; echo '<run model=\"cells.so\"/>' >there/run.xml; "
             "$ebb --config=there/run.xml");
}

TEST(every_model_has_an_example_that_fits_the_schema_and_runs)
{
    shell_ok(
        "set -e; for model in $($ebb --list | grep -o '^[a-z]*'); do file=$root/config/$model.xml; "
        "xmllint --noout --schema $root/config/run.xsd $file; $ebb --config=$file --wall-time=0.1; "
        "done");
}

TEST_EACH(a_saved_value_reads_back_or_is_refused, 6)
{
    const char *const names[] = {"a&#38;b",       "a\tb\r\nc", "\xc2\x85]]>",
                                 "a\xef\xbf\xbf", "caf\xe9",   "a "};
    scratch_write("name", names[_i]);
    const struct outcome got =
        shell("$ebb phold --end=1 --output=\"$(cat name)\" --save-config=saved.xml");
    ck_assert_int_eq(got.status, _i < 3 ? 0 : 2);
    shell_ok(_i < 3 ? "rm \"$(cat name)\" && $ebb --config=saved.xml && [ -e \"$(cat name)\" ]"
                    : "[ $(ls) = name ]");
}
