from collections.abc import Callable

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

Handler = Callable[[HttpRequest], HttpResponse]


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", settings.CONTENT_SECURITY_POLICY)
        return response

    return middleware


def staff_two_factor(get_response: Handler) -> Handler:
    """Where two-factor is required, staff without it can reach only the pages that set it up."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if (
            settings.STAFF_TWO_FACTOR
            and not request.path.startswith("/auth/")
            and request.user.is_staff
            and not is_mfa_enabled(request.user, ["totp"])
        ):
            if not messages.get_messages(request):
                messages.info(request, "Staff must set up two-factor sign-in before going on.")
            return redirect("mfa_activate_totp")
        return get_response(request)

    return middleware
