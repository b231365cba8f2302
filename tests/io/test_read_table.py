"""Mortality tables as people save them."""

import zipfile

import numpy as np
import pytest

import lifecopula as lc

MALE, FEMALE = [0.01, 0.025, 0.5, 1], [0.008, 0.02, 0.25, 1]
CLEAN = "age,male,female\n60,0.01,0.008\n61,0.025,0.02\n62,0.5,0.25\n63,1,1\n"
INDONESIAN = "usia;laki_laki;perempuan\n60;0,01;0,008\n61;0,025;0,02\n62;0,5;0,25\n63;1;1\n"
HMD = """Sweden, Life tables (period 1x1), Females\tLast modified: 01 Jan 2020

  Year    Age     mx       qx    ax      lx      dx      Lx      Tx     ex
  2018     60  0.009  0.00900  0.50  100000     900   99550  300000   3.00
  2018    61+  1.100  1.00000  0.90   99100   99100   90000   90000   0.90
  2019     60  0.008  0.00800  0.50  100000     800   99600  300000   3.00
  2019     61  0.020  0.02000  0.50   99200    1984   98208  200000   2.00
  2019     62  0.280  0.25000  0.50   97216   24304   85064  150000   1.50
  2019    63+  1.100  1.00000  0.90   72912   72912   66000   66000   0.90
"""
FORMS = {
    "clean": CLEAN,
    "indonesian": INDONESIAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "stray spaces": CLEAN.replace(",", " , ").upper(),
    "title and notes": f"Tabel, menurut usia\n\n{INDONESIAN};;\nSumber: AAJI; 2011\n* bulat",
    "separator hint": "sep=;\n" + INDONESIAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n"),
    "quoted": 'umur,pria,wanita\n60,"0,01","0,008"\n61,"0,025","0,02"\n62,"0,5","0,25"\n63,1,1',
    "per mille": "x;qx pria (‰);qx wanita (‰)\n60;10;8\n61;25;20\n62;500;250\n63;1.000;1.000",
    "per cent": "age,male (%),female (%)\n60,1,0.8\n61,2.5,2\n62,50,25\n63,100,100",
    "per cent signs": "age,male,female\n60,1%,0.8%\n61,2.5%,2%\n62,50%,25%\n63+,100%,100%",
    "p": "age,px male,px female\n60,.99,.992\n61,.975,.98\n62,.5,.75\n63,0,0",
    "l": "x;lx pria;lx wanita\n60;1.000.000;1.000.000\n61;990.000;992.000\n62;965.250;972.160\n"
    "63;482.625;729.120\n64;0;0",
    "long": "sex,age,qx\n"
    + "".join(f"{s},{60 + k},{q[k]}\n" for k in range(4) for s, q in [("M", MALE), ("F", FEMALE)]),
    "two header rows": ",Male,,Female,\nAge,qx,ex,qx,ex\n60,.01,3,.008,3\n61,.025,2,.02,2\n"
    "62,.5,1,.25,1\n63,1,.5,1,.5",
    "descending": "age,male,female\n" + "\n".join(CLEAN.split()[:0:-1]),
    "savetxt": "# age male female\n"
    + "".join(f"{60 + k:e} {MALE[k]:e} {FEMALE[k]:e}\n" for k in range(4)),
}


def assert_reads_both(path, **options):
    for column, q in [("male", MALE), ("perempuan", FEMALE)]:
        table = lc.read_table(path, column, **options)
        assert table.start_age == 60
        np.testing.assert_allclose(table.q, q, rtol=1e-13)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore:.*the open group of ages")
def test_each_form_gives_the_clean_result(file, form):
    assert_reads_both(file(FORMS[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(file, encoding):
    assert_reads_both(file("Mortalité\n" + FORMS["per mille"], encoding=encoding))


def test_workbooks(workbook):
    rows = [
        [None, "Usia", "Pria", "Wanita"],
        *([None, 60 + k, MALE[k], FEMALE[k]] for k in range(4)),
    ]
    assert_reads_both(
        workbook(cover=[["TMI"]], data=[["Tabel 1"], [], *rows, [], ["Sumber: AAJI"]])
    )
    path = workbook(old=rows[:3], new=rows)
    with pytest.raises(lc.InputError, match="pass sheet="):
        lc.read_table(path, "male")
    assert_reads_both(path, sheet="new")


@pytest.mark.filterwarnings("ignore:.*the open group of ages")
def test_the_human_mortality_database(file):
    assert list(lc.read_table(file(HMD), year=2019).q) == FEMALE
    with pytest.raises(lc.InputError, match="2018 to 2019: pass year="):
        lc.read_table(file(HMD))


@pytest.mark.parametrize(
    ("text", "message", "options", "q"),
    [
        (CLEAN, "pass column=", {"column": "male"}, MALE),
        ("age,qx\n0,5\n1,2\n2,30", 'unit="per-mille"', {"unit": "per-mille"}, [0.005, 0.002, 0.03]),
        (
            "age,q\n0,.1\n1,.1\n3,.4",
            "age 2 is missing",
            {"gaps": "interpolate"},
            [0.1, 0.1, 0.2, 0.4],
        ),
        ("age,q\n0,.1\n1,.2\n1,.3", "rows 3 and 4", {"duplicates": "last"}, [0.1, 0.3]),
        ("age,q\n0-4,.40951\n5+,1", "5-year groups", {"gaps": "spread"}, [0.1] * 5 + [1]),
        ("age,mx\n0,.1", 'kind="m"', {"kind": "m"}, [1 - np.exp(-0.1)]),
        ("age,tmi\n0,.99\n1,.9", 'kind="p"', {"kind": "p"}, [0.01, 0.1]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the open group of ages")
def test_an_ambiguity_names_the_argument_that_settles_it(file, text, message, options, q):
    with pytest.raises(lc.InputError, match=message):
        lc.read_table(file(text))
    np.testing.assert_allclose(lc.read_table(file(text), **options).q, q)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("age,qx\n", "no rates"),
        ("0,0.1\n1,0.2", "no header"),
        ("age,qx\n0,0.1\n1,abc", "row 3: qx must be a number"),
        ("age,qx\n0,0.1\n1,-0.2", "row 3"),
        ("age,qx\n#REF!,0.1\n1,0.2", "row 2: the age"),
        ("age,qx\n0,0.1\nover one,0.2", "row 3: the age"),
        ("age,qx\n0,0,1\n1,0,2", "decimal comma"),
        ("age,lx\n0,100\n1,101", "row 3"),
        (b"\xd0\xcf\x11\xe0 old", ".xls"),
        (b"PK\x03\x04 cut off", "damaged"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><XTbML>&b;</XTbML>', "entities"),
    ],
)
def test_bad_files(file, content, message):
    with pytest.raises(lc.InputError, match=f"data.csv: .*{message}"):
        lc.read_table(file(content))


def test_limits(file, workbook, tmp_path):
    with pytest.raises(lc.InputError, match="no such file"):
        lc.read_table(tmp_path / "absent.csv")
    with pytest.raises(lc.InputError, match="limit of 25 MB"):
        lc.read_table(file(b" " * 26_000_000))
    for extra, message in [(b" " * 30_000_000, "unpacks to 30 MB"), (b"<!DOCTYPE a>", "entities")]:
        path = workbook(data=[["age", "qx"], [0, 0.1]])
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/extra.xml", extra)
        with pytest.raises(lc.InputError, match=message):
            lc.read_table(path)


def test_a_unit_in_the_title(file):
    assert list(lc.read_table(file("Deaths per 1,000\nage,qx\n0,5\n1,0.5")).q) == [0.005, 0.0005]
    with pytest.raises(lc.InputError, match="no rate is above 1"):
        lc.read_table(file("Deaths per 1,000\nage,qx\n0,0.5\n1,0.4"))


def test_survivors_with_a_thousands_mark_and_bare_l_and_p(file):
    assert list(lc.read_table(file("x\tlx\n0\t100.000\n1\t90.000\n2\t0")).q) == [0.1, 1]
    assert list(lc.read_table(file("usia;L;P\n0;0,1;0,2\n1;1;1"), "wanita").q) == [0.2, 1]


def test_cells_shown_as_percentages_and_formulas_without_results(workbook):
    import openpyxl

    path = workbook(data=[["age", "qx (%)"], [0, 0.005], [1, 0.25]])
    book = openpyxl.load_workbook(path)
    book.active["B2"].number_format = book.active["B3"].number_format = "0.0%"
    book.save(path)
    assert list(lc.read_table(path).q) == [0.005, 0.25]
    with pytest.raises(lc.InputError, match="row 3: .*=B2"):
        lc.read_table(workbook(data=[["age", "qx"], [0, 0.1], [1, "=B2*2"]]))


def test_another_code_page(file):
    path = file("age,мужчины,женщины\n0,0.1,0.2", encoding="cp1251")
    assert list(lc.read_table(path, "женщины", encoding="cp1251").q) == [0.2]
    with pytest.raises(lc.InputError, match="unknown encoding"):
        lc.read_table(path, encoding="windows")
