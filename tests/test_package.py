"""The package as a whole: what an import costs, where it can be installed, how it is layered."""

import ast
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import coalgraph as cg

PACKAGE = Path(cg.__file__).parent
MAY_IMPORT = {
    "meters": set(),
    "games": set(),
    "reading": {"meters"},
    "datasets": {"meters"},
    "simulate": {"meters"},
    "graphs": {"meters"},
    "contracts": {"meters"},
    "allocation": {"games", "graphs"},
    "formation": {"meters", "graphs", "contracts", "games", "allocation"},
    "markets": {"meters", "contracts", "games", "allocation"},
    "delivery": {"meters", "contracts", "games", "allocation", "formation", "markets"},
    "billing": {"meters", "games", "allocation", "markets"},
}
ON_TOP = {"plot", "cli", "__main__"}
MODULES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
}


def imports_of(source, package):
    """The package's modules that some source imports: anywhere, relatively or absolutely."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            named = (f"{base}.{alias.name}" for alias in node.names)
            found.update(name if name in MODULES else base for name in named)
    return found & MODULES.keys()


@pytest.fixture(scope="module")
def imports():
    return {
        name: imports_of(
            file.read_text("utf-8"), ".".join(file.parent.relative_to(PACKAGE.parent).parts)
        )
        for name, file in MODULES.items()
    }


def python(script, **options):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def test_the_import_loads_no_heavy_library():
    loaded = python("import sys, coalgraph; print(*sys.modules)").split()
    assert not {"numba", "scipy", "sklearn", "matplotlib", "pvlib", "pandas"} & set(loaded)


@pytest.mark.parametrize("module", [cg, cg.plot, cg.simulate, cg.datasets])
def test_every_public_name_loads_and_is_documented_with_an_example(module):
    manual = (Path(__file__).parents[1] / "docs" / "api.rst").read_text(encoding="utf-8").split()
    prefix = module.__name__.removeprefix("coalgraph").lstrip(".")
    for name in set(module.__all__) - {"plot", "simulate", "datasets"}:
        assert ">>>" in getattr(module, name).__doc__, name
        assert f"{prefix}.{name}".lstrip(".") in manual


@pytest.mark.parametrize(
    "line",
    [
        "import coalgraph.markets",
        "from coalgraph import markets",
        "from .. import markets",
        "def late():\n    from coalgraph.markets import __doc__",
    ],
)
def test_every_way_to_import_is_seen(line):
    assert imports_of(line, "coalgraph.games") == {"coalgraph.markets"}


def test_imports_run_one_way(imports):
    def layer(module):
        return module.removeprefix("coalgraph.").partition(".")[0]

    wrong = [
        (module, imported)
        for module in imports
        if layer(module) not in ON_TOP
        for imported in imports[module]
        if not layer(imported).startswith("_")
        and layer(imported) not in {layer(module), *MAY_IMPORT.get(layer(module), ())}
    ]
    assert not wrong


def test_no_files_import_each_other_in_a_circle(imports):
    assert not list(nx.simple_cycles(nx.DiGraph(imports)))


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file in each cache folder's place stops even root from writing there.
    shutil.copytree(PACKAGE, tmp_path / "coalgraph", ignore=shutil.ignore_patterns("__pycache__"))
    for marker in (tmp_path / "coalgraph").rglob("__init__.py"):
        (marker.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    script = (
        "import pandas as pd, coalgraph as cg\n"
        "print(cg.__file__, cg.ContractGame(pd.DataFrame({'a': range(100)})).value(['a']))"
    )
    output = python(script, cwd=tmp_path, env=os.environ | blocked)
    assert output.split() == [str(tmp_path / "coalgraph" / "__init__.py"), "10.0"]
    assert not list(tmp_path.rglob("*.nbi"))
