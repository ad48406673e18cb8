from django.urls import include, path, register_converter
from django.urls.converters import StringConverter

from portal.pages import home, overview


class Name(StringConverter):
    regex = r"[^/\x00]+"  # PostgreSQL cannot so much as look for a NUL.


register_converter(Name, "name")

account_pages = [
    path("", overview.overview, name="overview"),
]

app_name = "portal"
urlpatterns = [
    path("", home.home, name="home"),
    path("accounts/<name:number>/", include(account_pages)),
]
