import pytest

from anemo_pipeline.defs.instance import open_instance


@pytest.fixture
def instance(folder):
    with open_instance(folder) as opened:
        yield opened
