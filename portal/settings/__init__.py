"""Settings, a module per topic. With no variable set, everything works on one machine."""

from portal.settings.api import *  # noqa: F403
from portal.settings.auth import *  # noqa: F403
from portal.settings.base import *  # noqa: F403
from portal.settings.cards import *  # noqa: F403
from portal.settings.jobs import *  # noqa: F403
from portal.settings.web import *  # noqa: F403
