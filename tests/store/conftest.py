import pytest


@pytest.fixture(params=["local", "s3"])
def store(request, tmp_path):
    """Where a store can be made."""
    root = request.getfixturevalue("s3") if request.param == "s3" else tmp_path
    return f"{root}/my [store] #1 100%"
