import sys
from types import SimpleNamespace

from cpmodel.engine.problem import Progress
from cpmodel.searching.progress import progress_line


def search(seconds):
    with progress_line(60, lambda cost: cost / 60) as show:
        show(Progress(seconds, None, 0))
        show(Progress(seconds + 1, 6000, 4500))


def test_a_terminal_shows_a_slow_search_and_is_wiped_after(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    search(0)
    assert capsys.readouterr().err == ""
    search(2)
    *lines, wipe, last = capsys.readouterr().err.split("\r")
    assert "2 of 60 s: no timetable yet, bound 0.0" in lines
    assert lines[-1] == "3 of 60 s: best 100.0, bound 75.0, gap 25.0%"
    assert (wipe + last).isspace() and len(wipe) >= len(lines[-1])


def test_a_log_gets_nothing(capsys):
    search(2)
    assert capsys.readouterr() == ("", "")


def test_a_notebook_gets_one_display_that_is_updated(monkeypatch):
    shown = []

    def display(bundle, **options):
        shown.append((bundle["text/plain"][:1], "display_id" in options))
        return SimpleNamespace(update=display)

    kernel = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()))
    monkeypatch.setitem(sys.modules, "IPython", kernel)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    search(2)
    assert shown == [("2", True), ("3", False), ("", False)]
