"""Example workflows, shipped as `orangecontrib.rulelists.tutorials`."""
