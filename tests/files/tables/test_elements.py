import os
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdop.files import FileError, FileNotice, limits
from sdop.files.cells.distributions import Distribution
from tests.files.helpers import items, notices, repeatable

CLEAN = "name,weight,value\nCafé,4,1200.5\nDock,3,-7\n"
READ = (["Café", "Dock"], [4, 3], [1200.5, -7])
HEADER = "name,weight,value\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n,,,\r\n \r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("é", "e\u0301\x00"),
        'name,weight,value\n"Café"  ,4,"1200.5" \n"Dock" ,3,-7',
        "sep=;\n" + CLEAN.replace(",", ";"),
        "name;weight;value\nCafé;4;1.200,50 €\nDock;3;-7 €",
        ' VALUE ($), "Weight (kg)", Name \n"$1,200.50", "4", Café \n($7),3.0,Dock\n',
    ],
)
def test_saved_forms_read_as_the_clean_file(save, content):
    assert items(save(content)) == READ


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (CLEAN.encode("cp1252"), "row 2: .*cp1252.*Café"),
        (
            "Projects; a, b\n\nName,Ada\nVersion,2\n" + CLEAN,
            "row 5: this is the header; passed over 'Projects",
        ),
        ("name,note,weight,value\nCafé,new,4,1200.5\nDock,,3,-7\n", "passed over column 'note'"),
    ],
)
def test_what_is_assumed_or_passed_over_is_noticed(save, content, notice):
    with pytest.warns(FileNotice, match=notice) as caught:
        assert items(save(content)) == READ
    assert "helpers.py" in caught[0].filename


def test_western_punctuation_is_not_taken_for_another_script(save):
    with pytest.warns(FileNotice, match="cp1252"):
        assert items(save((HEADER + "«\xa0Été\xa0»,4,5\xa0€").encode("cp1252")))[0] == ["«\xa0Été\xa0»"]


def test_another_script_needs_its_code_page(save):
    path = save((HEADER + "Мост,4,5\n").encode("cp1251"))
    with pytest.raises(FileError, match="row 2: .*--encoding"):
        items(path)
    assert items(path, encoding="cp1251")[0] == ["Мост"]
    with pytest.raises(ValueError, match="unknown encoding"):
        items(path, encoding="klingon")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "table.csv: the file is empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "old .xls"),
        (HEADER, "row 1: there are no rows"),
        ("name,wieght,value\na,1,2", "no column is headed 'weight'; the headings are 'name', 'wieght'"),
        ("name,weight\na,1", "have no values"),
        ("name,weight,low,likely\na,1,2,3", "no column is headed 'high'"),
        ("name,weight,value,Value\na,1,2,3", "'value', 'Value' mean the same"),
        ("name,weight,weight,value\na,1,2,3", "repeated"),
        ("name,weight,cost,profit\na,1,2,3", "'cost', 'profit' could each be the objective"),
        (HEADER + "a,1,2\n\nb,1,\n", "table.csv, row 4, column 'value': the cell is empty"),
        (HEADER + '"a\nb",1,2\nc,1,n/a\n', "row 4, column 'value': 'n/a' is not a finite number"),
        (HEADER + "a,1,2\n a ,1,2\n", "row 3, column 'name': the name 'a' is repeated from row 2"),
        (HEADER + ",kg,EUR\na,1,2\n", "row 2, .*units"),
        (HEADER + "a,1,2\nb,3,4\nTotal,4,6\n", "row 4, .*sum of the rows above"),
        (HEADER + "a,1,1,200\n", "row 2: the row has 4 cells"),
        ("name,weight,value,note\na,1,2,\nb,1,1,200,\n", "row 3: the row has 5 cells"),
        ("name,weight,value,note\nb,1,1,200\n", "row 2, column 'value': '1,200' may be one number"),
        ("name,weight,value,owner\na,1,2,Sales\nb,1,200,5\n", "row 3, column 'weight': '1,200' may be"),
        ("name,weight,value,owner\na,1,2\nb,1,$1,200.50\n", "row 3, column 'value': .*column 'owner'"),
        (HEADER + '"a,1,2\nb,3,4\n', "row 2: .*quotation mark"),
        (HEADER + "a,-1,2\n", "column 'weight': the weight -1 is negative"),
        (HEADER + "a,normal(1, 2),2\n", "a weight must be a number"),
        (HEADER + "a,1,$2\nb,1,€2\n", "row 3, .*another currency"),
        (HEADER + "a,1,normal(1, -2)\n", "row 2, column 'value': normal"),
        (HEADER + "a,1,__import__('os').getcwd()\n", "is not a finite number"),
        (
            "name;weight;value\na;1;2,5\nb;1;2.5\n",
            r"row 3, .*decimal comma of this table \(row 2 has '2,5'\)",
        ),
        ("name,weight,low,likely,high\na,1,5,4,6\n", "row 2, column 'likely': .*low <= likely"),
        ("name,weight,low,likely,high\na,1,5,,6\n", "column 'likely': the cell is empty"),
        ("name,weight,value,low,likely,high\na,1,9,4,5,6\n", "both"),
    ],
)
def test_faults_are_placed_and_named(save, content, message):
    with pytest.raises(FileError, match=message):
        items(save(content))


def test_a_missing_file_is_a_file_error(tmp_path):
    with pytest.raises(FileError, match=r"absent\.csv: cannot be read"):
        items(tmp_path / "absent.csv")


@pytest.mark.parametrize(("delimiter", "cell"), [(";", "1.234"), ("\t", "1,234")])
def test_a_doubtful_mark_needs_the_option_or_another_cell(save, delimiter, cell):
    text = f"name|weight|value\na|1|{cell}\n".replace("|", delimiter)
    with pytest.raises(FileError, match="row 2, column 'value': .*could be.*--decimal"):
        items(save(text))
    other = "," if "." in cell else "."
    assert items(save(text), decimal=cell[1])[2] == [1.234]
    assert items(save(text), decimal=other)[2] == [1234]
    assert items(save(text + f"b|0{other}5|2".replace("|", delimiter)))[2] == [1234, 2]


@pytest.mark.parametrize(
    ("content", "value"), [(HEADER + 'a,1,"1,234"', 1234), ("name;weight;value\na;1;1,234", 1.234)]
)
def test_a_mark_presumed_from_the_delimiter_is_noticed(save, content, value):
    with pytest.warns(FileNotice, match=f"read '1,234' as {value};"):
        assert items(save(content))[2] == [value]


def test_rows_mix_numbers_distributions_and_three_points(save):
    path = save(
        "name,weight,value,low,likely,high\n"
        'a,1,7\nb,1,normal(10, 2)\nc,1,"normal(10, 2)",,,\nd,1,,1,2,4\ne,1,,3,3,3\n'
        "f (x),1,discrete(4: 0.5, 9: 0.5),,,\n"
    )
    normal, triangle = Distribution("normal", (10, 2)), Distribution("triangular", (1, 2, 4))
    assert items(path)[2] == [7, normal, normal, triangle, 3, Distribution("discrete", (4, 9), (0.5, 0.5))]


def test_unquoted_semicolons_in_a_distribution(save):
    assert items(save("name;value;weight\na;normal(10,5; 2);1,5"))[1:] == (
        [1.5],
        [Distribution("normal", (10.5, 2))],
    )


def test_an_element_may_be_named_total(save):
    with pytest.warns(FileNotice, match="'Total' was read as an element"):
        assert items(save(HEADER + "a,1,2\nTotal,5,9\n"))[0] == ["a", "Total"]


@pytest.mark.parametrize("name", ["Total (EUR)", "Total cost", "Sum of all"])
def test_a_last_row_of_sums_with_a_longer_name(save, name):
    with pytest.raises(FileError, match="row 4, .*sum of the rows above"):
        items(save(HEADER + f"a,1,10\nb,2,12\n{name},3,22\n"))


def test_a_name_may_start_with_total(save):
    assert len(items(save(HEADER + "a,1,10\nb,2,12\nTotal Energies,5,9\n"))[0]) == 3
    with pytest.warns(FileNotice, match="was read as an element"):
        assert len(items(save(HEADER + "a,1,10\nb,2,12\nTotal Energies,3,9\n"))[0]) == 3


@pytest.mark.parametrize(
    "rows",
    ['a,1,2,"\nb,3,4,\nc,5,6,"', 'a,1,2,"\nb,3,4,"', 'a,1,2,"big\nb,3,normal(4, 1),6"', '"a,1,2,x\nb",3,4,y'],
)
def test_rows_between_stray_quotes_are_an_error(save, rows):
    with pytest.raises(FileError, match="row 2: a quoted cell .* the row 'b,3,"):
        items(save(f"name,weight,value,note\n{rows}\n"))


def test_a_note_may_have_several_lines(save):
    with notices():
        path = save('name,weight,value,note\na,1,2,"Ask:\nAnn, Bo, Cy, Di"\nb,3,4,\n')
        assert items(path)[0] == ["a", "b"]


@pytest.mark.parametrize(("limit", "size"), [("MAX_BYTES", 20), ("MAX_ELEMENTS", 1), ("MAX_LINE", 10)])
def test_limits(save, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(FileError, match=f"limit of {size} "):
        items(save(CLEAN))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert items(pipe) == READ


@repeatable
@given(
    st.lists(st.sampled_from([*'ab12,,,;."()\n\n \t\x00', "normal"]), max_size=25).map("".join),
    st.binary(max_size=2),
)
def test_any_content_gives_a_file_error_or_whole_elements(save, text, tail):
    try:
        with notices():
            names, weights, values = items(save((HEADER + "c,1,2\n" + text).encode() + tail))
    except FileError:
        return
    assert names[0] == "c"
    assert len(set(names)) == len(weights) == len(values)


@pytest.mark.parametrize("rooms", [("101", "202", "303"), ("101", "", "12")])
def test_an_unused_column_of_numbers_is_not_taken_for_thousands(save, rooms):
    with pytest.warns(FileNotice, match="passed over column 'room'"):
        assert items(save("name,weight,value,room\na,1,2,{}\nb,1,3,{}\nc,1,4,{}\n".format(*rooms)))[2] == [
            2,
            3,
            4,
        ]


@pytest.mark.parametrize("heading", ["Must finish", "Quantity", "Chance of success", "probability"])
def test_a_column_that_bears_on_the_answer_is_not_passed_over(save, heading):
    with pytest.raises(FileError, match=f"column '{heading}'"):
        items(save(f"name,weight,value,{heading}\na,1,2,0.5\n"))
