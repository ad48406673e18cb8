from billing.admin.display import url_of
from tests import cast


def test_a_viewer_reads_an_account(viewer):
    account = cast.open_account()
    assert viewer.get("/admin/").status_code == 200
    assert "Made-up Freight" in viewer.get("/admin/accounts/account/").text
    assert "Jan 15, 2025" in viewer.get(url_of(account)).text
