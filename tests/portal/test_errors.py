import pytest
from django.test import Client


def test_the_page_for_a_fault_needs_no_database():
    """The database is closed to this test, so the sign-in page fails as it would in an outage."""
    response = Client(raise_request_exception=False).get("/auth/sign-in/")
    assert response.status_code == 500
    assert "The fault is ours" in response.text


def test_an_unknown_host_is_refused(client):
    response = client.get("/", headers={"Host": "elsewhere.example.com"})
    assert (response.status_code, "could not read" in response.text) == (400, True)


def test_a_form_without_its_token_changes_nothing(owner):
    client = Client(enforce_csrf_checks=True)
    client.force_login(owner)
    response = client.post("/accounts/1001/settings/", {"email": "pay@example.com"})
    assert (response.status_code, "has expired" in response.text) == (403, True)
    assert owner.accounts().get().email == "freight@example.com"


@pytest.mark.parametrize(
    "path", ["%00/", "1001/bills/%00/", f"1001/calls/{'9' * 30}/", f"1001/calls/?line={'9' * 30}"]
)
def test_an_address_that_names_nothing_is_not_found(client, owner, path):
    client.force_login(owner)
    assert client.get(f"/accounts/{path}").status_code == 404
