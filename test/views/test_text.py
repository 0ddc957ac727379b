from roboalloc_ros.views import text


def test_control_characters_are_made_visible():
    assert text.plain("a\x1b[2J\n\u202eü") == "a\\x1b[2J\\n\\u202eü"


def test_markup_is_printed_as_typed(capsys):
    rows = [["[/bold] :smile: \x1b[31m"]]
    text.console().print(text.table(["[red]name"], rows, title="[link=x]title"), "[/oops]")
    shown = capsys.readouterr().out
    for typed in ("[/bold] :smile: \\x1b[31m", "[red]name", "[link=x]title", "[/oops]"):
        assert typed in shown
