"""The home page: what needs attention."""

from typing import Any

from billing.admin.pages import Page
from billing.admin.site import site


@site.page
class Home(Page):
    name, title = "index", "Today"
    template_name = "admin/home.html"

    @classmethod
    def route(cls) -> str:
        return ""

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(attention=site.needing_attention(self.today))
