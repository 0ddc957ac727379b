import json

from roboalloc_ros.views import text


def test_control_characters_are_made_visible():
    assert text.plain("a\x1b[2J\n\u202eü") == "a\\x1b[2J\\n\\u202eü"


def test_markup_is_printed_as_typed(capsys):
    rows = [["[/bold] :smile: \x1b[31m"]]
    text.console().print(text.table(["[red]name"], rows, title="[link=x]title"), "[/oops]")
    shown = capsys.readouterr().out
    for typed in ("[/bold] :smile: \\x1b[31m", "[red]name", "[link=x]title", "[/oops]"):
        assert typed in shown


def test_json_is_laid_out_as_the_standard_library_does():
    value = {"a": {"ü": 1.5, "b": None}, "c": [[], {}, (1, "x, y"), [{"d": True}]], "e": ""}
    assert text.json_text(value) == json.dumps(value, indent=2)


def test_a_long_table_keeps_every_row_whole_and_in_line():
    rows = [("x" * 300, "1 ms"), *((f"南{n}\x1b", "10 ms") for n in range(300))]
    table = text.long_table(("name", "time"), rows, title="Plan", right=("time",))
    title, *lines = text.rendered([table]).splitlines()
    assert (title, len(lines), lines[2]) == ("Plan", 303, "x" * 300 + "    1 ms")
    assert lines[3] == "南0\\x1b" + " " * 296 + "10 ms"
