"""Programs that some tests need. Without one they skip, unless REQUIRE_PROGRAMS is set."""

import glob
import os
import shutil

import pytest


def program(name):
    folders = [os.environ["PATH"], "/usr/sbin", *glob.glob("/usr/lib/postgresql/*/bin")]
    if found := shutil.which(name, path=os.pathsep.join(folders)):
        return found
    give_up = pytest.fail if os.environ.get("REQUIRE_PROGRAMS") else pytest.skip
    return give_up(f"{name} is not installed")
