import pytest

from analognet.engines.native import codegen, kernel


@pytest.fixture(params=["interpreted", "compiled", "compiled in halves"])
def tier(request, monkeypatch):
    """Run the test on each way to execute a program."""
    monkeypatch.setattr(kernel, "PASSES_BEFORE_COMPILING", 10**15 if request.param == "interpreted" else 0)
    monkeypatch.setattr(codegen, "vector_width", lambda: 4 if "halves" in request.param else 8)
