"""What a user's editor and type checker see."""

import ast
from pathlib import Path

import psidex
from mypy import api
from psidex import _native


def test_the_stub_names_what_the_module_has():
    def compare(stub, real):
        kinds = (ast.ClassDef, ast.FunctionDef)
        parts = {each.name: each for each in stub.body if isinstance(each, kinds)}
        public = {name for name in vars(real) if not name.startswith("_")}
        values = {each.target.id for each in stub.body if isinstance(each, ast.AnnAssign)}
        assert (parts.keys() | values) - {"__init__"} == public
        for name in public - values:
            if isinstance(parts[name], ast.ClassDef):
                compare(parts[name], getattr(real, name))

    stub = Path(psidex.__file__).with_name("_native.pyi")
    compare(ast.parse(stub.read_text()), _native)


def test_everything_public_has_a_docstring():
    things = [getattr(psidex, name) for name in psidex.__all__]
    for owner in (psidex.Index, psidex.SuffixTree):
        things += [each for name, each in vars(owner).items() if name[0] != "_"]
    assert [each for each in things if not each.__doc__] == []


def test_mypy_finds_a_wrong_keyword():
    program = """import psidex
total: int = psidex.Index("index").count("x", ignore_case=True)
psidex.build("index", documents=[("name", "text")], memory="1G")
psidex.Index("index").count("x", ignorecase=True)
"""
    said = api.run(["--strict", "--command", program])[0].splitlines()
    [fault] = [line for line in said if ": error: " in line]
    assert fault.startswith("<string>:4: error: Unexpected keyword argument")
