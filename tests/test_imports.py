"""No module imports itself by way of others, not even inside a function or for its types."""

from graphlib import CycleError, TopologicalSorter

import grimp


def find_circle(*packages):
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_there_is_no_import_circle():
    assert find_circle("daq", "processing", "simulators") is None


def test_a_circle_through_a_function_is_found(tmp_path, monkeypatch):
    package = tmp_path / "circular"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "a.py").write_text("import circular.b")
    (package / "b.py").write_text("def late():\n    import circular.a")
    monkeypatch.syspath_prepend(tmp_path)
    assert set(find_circle("circular")) == {"circular.a", "circular.b"}
