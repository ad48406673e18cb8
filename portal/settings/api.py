"""The REST API and its OpenAPI schema."""

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["portal.api.access.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["portal.api.access.WithinScope"],
    "DEFAULT_THROTTLE_CLASSES": ["portal.api.access.PerToken"],
    "DEFAULT_THROTTLE_RATES": {"token": "1200/min", "advice": "30/min", "schema": "60/min"},
    "DEFAULT_PARSER_CLASSES": ["portal.api.parsing.JsonBody"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "portal.api.parsing.AnyAccept",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "portal.api.paging.Keyset",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "portal.api.errors.handle",
    "NUM_PROXIES": 0,
}

SPECTACULAR_SETTINGS = {
    "TITLE": "Trueup API",
    "VERSION": "1",
    "DESCRIPTION": (
        "Send a token as `Authorization: Bearer …`. An account's token sees that account; a staff "
        "token sees them all. Money is a string with two decimals. A list is "
        '`{"results": […], "next": …}`: follow `next` until it is null.'
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    # Without the hook that names enums, each stays where it is used and no two names can clash.
    "POSTPROCESSING_HOOKS": ["portal.api.errors.document"],
}
