import re
import shutil
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt
from setuptools import find_namespace_packages, setup
from setuptools.command.build_py import build_py

PACKAGE = "orangecontrib.rulelists"
DOC = Path("doc")
# Orange reads the index with a strict parser, so every tag is closed.
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8" /><title>{title}</title><style>
body {{ font: 15px/1.5 sans-serif; max-width: 62em; margin: 1.5em auto; padding: 0 1em; color: #222; background: #fff }}
img {{ max-width: 100% }} table {{ border-collapse: collapse }} td, th {{ border: 1px solid #ccc; padding: 3px 9px }}
pre {{ background: #f4f4f4; padding: .7em; overflow-x: auto }}
</style></head><body>{body}</body></html>
"""


def write_help(folder: Path) -> None:
    """The manual as plain HTML inside the package, so that F1 works offline."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(DOC / "widgets" / "images", folder / "widgets" / "images")
    markdown, links = MarkdownIt("commonmark").enable("table"), {"widgets": "", "": ""}
    for source in sorted(set(DOC.rglob("*.md")) - {DOC / "index.md"}):
        text, name = source.read_text(encoding="utf-8"), source.relative_to(DOC).with_suffix(".html")
        title = escape(text.splitlines()[0].removeprefix("# "))
        body = re.sub(r'(href="[^":]+)\.md', r"\1.html", markdown.render(text))
        (folder / name).write_text(PAGE.format(title=title, body=body), encoding="utf-8")
        links[name.parent.name] += f'<li><a href="{name.as_posix()}">{title}</a></li>'
    body = f'<h1>Rule Lists</h1><div id="widgets"><ul>{links["widgets"]}</ul></div><ul>{links[""]}</ul>'
    (folder / "index.html").write_text(PAGE.format(title="Rule Lists", body=body), encoding="utf-8")


class BuildWithHelp(build_py):
    def run(self):
        super().run()
        write_help(Path("." if self.editable_mode else self.build_lib, *PACKAGE.split("."), "help"))


setup(
    name="Orange3-RuleLists",
    version="0.5.0",
    description="Learn, read, edit and export short rule lists and scorecards in Orange, with nothing to tune.",
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license_expression="GPL-3.0-or-later",
    keywords=[
        "orange3 add-on",
        "rule list",
        "scorecard",
        "minimum description length",
        "interpretable machine learning",
    ],
    python_requires=">=3.11",
    packages=[
        *find_namespace_packages(include=[f"{PACKAGE}*"], exclude=["*.help*", "*.__pycache__"]),
        f"{PACKAGE}.tutorials",
    ],
    package_dir={f"{PACKAGE}.tutorials": "tutorials"},
    package_data={"": ["*.svg", "*.ows", "page.*", "*.js"]},
    install_requires=[
        "Orange3>=3.39",
        "AnyQt>=0.2",
        "pyqtgraph>=0.13",
        "numpy>=2.0",
        "scipy>=1.13",
        "pandas>=2.2",
        "scikit-learn>=1.5",
        "joblib>=1.4",
        "xlsxwriter",  # Orange brings it.
        "numba>=0.61",
        "numba<0.63; sys_platform == 'darwin' and platform_machine == 'x86_64'",  # The last for Intel Macs.
    ],
    extras_require={
        "qt": ["PyQt6", "PyQt6-WebEngine"],
        "doc": ["sphinx", "myst-parser"],
        "benchmark": ["matplotlib", "psutil", "tqdm"],
        "peers": ["statsmodels", "dcurves"],  # Tests compare with these. One needs a package that has no wheel.
        "test": [
            *("pytest", "pytest-qt", "pytest-xdist", "hypothesis", "ruff", "mypy"),
            *("build", "duckdb", "dask[distributed]"),
            *("polars", "pyarrow", "formulas", "sqlglot", "pg8000", "pymysql"),
        ],
    },
    entry_points={
        "orange3.addon": [f"rulelists = {PACKAGE}"],
        "orange.widgets": [f"Rule Lists = {PACKAGE}.widgets"],
        "orange.widgets.tutorials": [f"rulelists = {PACKAGE}.tutorials"],
        "orange.canvas.help": [f"html-index = {PACKAGE}.widgets:WIDGET_HELP_PATH"],
    },
    cmdclass={"build_py": BuildWithHelp},
)
