import pytest


@pytest.fixture(params=["whole", "split"])
def splitting(request, monkeypatch):
    """Small inputs are one part, so the way of large ones has to be asked for."""
    if request.param == "split":
        monkeypatch.setattr("chasepipe.chase.steps.cases.FEW_FACTS", 0)
        monkeypatch.setattr("chasepipe.chase.cases.tableau.WITNESSES_BEFORE_REUSE", 0)
