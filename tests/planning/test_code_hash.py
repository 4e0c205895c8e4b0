import pytest

from ictalflow.atomic import write_text
from ictalflow.code_hash import syntax_hash
from ictalflow.detectors.registry import from_file

SOURCE = """
class Band:
    low_hz: float = 0.5
    high_hz: float | None = None

    def name(self, digits=2, *, unit=u"µV"):
        return f"{self.low_hz:.{digits}f}{unit!r:>{digits}}" "-" f"{digits=}", {**vars(self),1:b""}
"""


def test_the_hash_is_the_one_that_python_3_11_to_3_14_give():
    assert syntax_hash(SOURCE.encode()) == "58236e1bdab764e5"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("x = 1", "x = 1.0"),
        ("x = 1", "x = True"),
        ("x = 1", "x = '1'"),
        ("x: int", "x: int = None"),
        ("x = a[1:]", "x = a[:1]"),
        ("x = (a + b) * c", "x = a + b * c"),
        ("x = f'{a} '", "x = f'{a}'"),
        ("x = '# text'", "x = '# other'"),
        ("if a:\n  b()\n  c()", "if a:\n  b()\nc()"),
        ("def f(a, *, b): ...", "def f(a, b): ..."),
    ],
)
def test_code_that_does_something_else_has_another_hash(one, other):
    assert syntax_hash(one.encode()) != syntax_hash(other.encode())


def test_a_users_method_changes_with_its_code_and_not_with_its_comments(tmp_path):
    def options(body):
        (tmp_path / "mine.py").write_text(f"def features(windows, sampling_rate):\n    {body}\n")
        return from_file(str(tmp_path / "mine.py")).options

    first = options("return windows * 2")
    assert options('"""Twice."""\n    return (windows*2)  # why not') == first
    assert options("return windows * 3") != first


@pytest.mark.parametrize(
    ("statement", "files"),
    [
        ("import filters", {"filters.py": "GAIN = {}"}),
        ("from lab.eeg import x", {"lab/eeg.py": "import shared", "shared.py": "GAIN = {}"}),
        ("import lab", {"lab/__init__.py": "from . import eeg", "lab/eeg.py": "GAIN = {}"}),
    ],
)
def test_a_users_method_changes_with_the_files_that_it_imports(tmp_path, statement, files):
    def options(gain, unused):
        for name, text in {**files, "unused.py": unused}.items():
            write_text(tmp_path / name, text.format(gain))
        return from_file(str(tmp_path / "mine.py")).options

    write_text(tmp_path / "mine.py", f"def features(windows, sampling_rate):\n    {statement}\n")
    assert options(1, "a = 1") == options("1  # as before", "a = 2") != options(2, "a = 2")


@pytest.mark.parametrize("second", ["mine", "another"])
def test_a_users_method_runs_the_helper_as_it_has_since_been_edited(tmp_path, second):
    text = f"from lab_{second} import gain\nfeatures = lambda *_: gain.GAIN\n"
    for name, gain in (("mine", 1), (second, 22)):
        write_text(tmp_path / f"{name}.py", text)
        write_text(tmp_path / f"lab_{second}" / "gain.py", f"GAIN = {gain}")
        assert from_file(str(tmp_path / f"{name}.py")).features(None, 1) == gain
