"""One kernel's parts, wired as in the server, with a scripted link in place of a kernel."""

import pytest
from support.bench import Bench


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def bench(tmp_path, anyio_backend):
    bench = Bench(tmp_path)
    await bench.open()
    yield bench
    await bench.store.close()
    assert bench.faults.notices == []
