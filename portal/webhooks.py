from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from billing.services import cards
from billing.services.cards.gateway import Rejected, Unavailable


@csrf_exempt
@require_POST
def stripe(request: HttpRequest) -> HttpResponse:
    """Stripe sends an event again until it gets a 200."""
    if not cards.is_enabled():
        raise Http404
    try:
        cards.receive_event(request.body, request.headers.get("Stripe-Signature", ""))
    except Rejected as error:
        return HttpResponse(str(error), "text/plain", 400)
    except Unavailable as error:
        return HttpResponse(str(error), "text/plain", 503)
    return HttpResponse()
