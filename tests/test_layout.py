"""The shape of the source. import-linter holds the layers, and the folders free of circles."""

import graphlib
from collections import Counter

import grimp
import pytest


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("forecast", cache_dir=None)


def test_no_files_import_each_other_in_a_circle_even_through_a_package(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)


def test_no_folder_has_more_than_15_modules(graph):
    files = [module for module in graph.modules if not graph.find_children(module)]
    counts = Counter(module.rpartition(".")[0] for module in files)
    assert {folder: count for folder, count in counts.items() if count + 1 > 15} == {}
