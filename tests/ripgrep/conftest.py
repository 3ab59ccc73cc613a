import pytest
from trees import RIPGREPS, Tree


@pytest.fixture(params=RIPGREPS or ["ripgrep is not installed"])
def ripgrep(request):
    assert RIPGREPS
    return request.param


@pytest.fixture
def tree(tmp_path, ripgrep):
    """Not yet indexed. Only src/a.c holds "needle"."""
    made = Tree(tmp_path, ripgrep)
    made.write("src/a.c", "a needle\n")
    for name in ["src/b.c", "src/deep/c.c", "doc/d.txt", "doc/e.txt", "f.txt"]:
        made.write(name, f"hay in {name}\n")
    return made
