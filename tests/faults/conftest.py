"""Real processes and real servers. `make faults` runs these; `make test` does not."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.faults import workload
from tests.faults.servers import Postgres, Redis
from tests.faults.site import Site


def pytest_itemcollected(item):
    if Path(__file__).parent in item.path.parents:
        item.add_marker(pytest.mark.faults)


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    server.start()
    yield server
    server.crash()
    shutil.rmtree(server.folder)


@pytest.fixture
def redis():
    server = Redis()
    server.start()
    yield server
    server.crash()


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    accounts = workload.write_accounts(folder / "accounts.csv")
    return SimpleNamespace(accounts=accounts, calls=workload.write_calls(folder / "calls.csv"))


@pytest.fixture(scope="session")
def stages(tmp_path_factory, request, files):
    """Make a site that has reached a stage. Each stage is built once, and then copied."""
    steps = {
        "migrated": ["migrate"],
        "opened": ["import_accounts", files.accounts],
        "imported": ["import_calls", files.calls],
        "billed": ["run_billing", "--date", workload.END],
    }
    built = {}

    def copy(database, stage=None):
        model = stage and build(database, stage)
        url = ""
        if database == "postgres":
            original = model.env["DATABASE_URL"] if model else "template0"
            url = request.getfixturevalue("postgres").new_database(original)
        site = Site(tmp_path_factory.mktemp("site"), url)
        if model:
            site.copy_data_from(model)
        return site

    def build(database, stage):
        if (database, stage) not in built:
            site = copy(database, [None, *steps][list(steps).index(stage)])
            site.run(*steps[stage])
            built[database, stage] = site
        return built[database, stage]

    return copy


@pytest.fixture
def new_site(stages):
    sites = []

    def new_site(database, stage=None):
        sites.append(stages(database, stage))
        return sites[-1]

    yield new_site
    for site in sites:
        site.close()


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.param


@pytest.fixture(scope="session")
def check_books(stages):
    """Assert that a site's books are those of an undisturbed run, and verify."""
    undisturbed = stages("sqlite", "billed")
    assert undisturbed.count("call") == workload.CALLS
    assert undisturbed.count("bill") == 2 * workload.ACCOUNTS
    expected = undisturbed.books()

    def check_books(site):
        for found, wanted in zip(site.books(), expected, strict=True):
            assert (len(found), sorted({*found} ^ {*wanted})[:4]) == (len(wanted), [])
        assert site.count("billingfailure") == 0
        site.run("verify_books")

    return check_books
