import os
import tempfile

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("QT_QUICK_BACKEND", "software")  # Without OpenGL, Qt 5 aborts on showing a web page.
if hasattr(os, "geteuid") and os.geteuid() == 0:  # As root, Qt WebEngine's sandbox kills the process.
    os.environ["QTWEBENGINE_DISABLE_SANDBOX"] = "1"

import pytest
from AnyQt import importhooks  # noqa: F401
from AnyQt.QtCore import QSettings
from hypothesis import HealthCheck, settings
from Orange.data import Table
from Orange.widgets.tests import base  # noqa: F401 (it loads Qt WebEngine, which must precede the application)

from benchmarks import reference

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

_SETTINGS = tempfile.TemporaryDirectory()  # The developer's own Orange settings stay as they are.
QSettings.setDefaultFormat(QSettings.IniFormat)
QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, _SETTINGS.name)


@pytest.fixture(scope="session")
def shared():
    """The reference folder beside the checkout."""
    if not reference.FOLDER.is_dir():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("the reference folder ../shared is missing")
    return reference


@pytest.fixture(scope="session")
def zoo():
    return Table("zoo")


@pytest.fixture(scope="session")
def heart():
    return Table("heart_disease")


@pytest.fixture(scope="session")
def housing():
    return Table("housing")
