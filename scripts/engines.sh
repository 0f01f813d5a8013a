#!/bin/sh
# Installs Debian's PostgreSQL, MariaDB, LibreOffice Calc, Firefox, Chromium, and Java for Spark and PMML.
# Where it may not, it prints the command.
# The tests start servers of their own, and never touch those that the packages set up.
set -eu
PATH=$PATH:/usr/sbin
# Debian has no driver for Firefox.
if ! command -v geckodriver >/dev/null && [ ! -x .venv/geckodriver/bin/geckodriver ]; then
    if ! command -v micromamba >/dev/null; then
        echo "Put Mozilla's geckodriver on the PATH, or install micromamba, which fetches it. Then try again." >&2
        exit 1
    fi
    micromamba create --yes --quiet --prefix "$PWD/.venv/geckodriver" --channel conda-forge geckodriver
fi

missing=
ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || command -v initdb >/dev/null || missing="$missing postgresql"
command -v mariadbd >/dev/null || missing="$missing mariadb-server"
command -v localc >/dev/null || missing="$missing libreoffice-calc"
command -v java >/dev/null || missing="$missing default-jre-headless"
command -v firefox-esr >/dev/null || command -v firefox >/dev/null || missing="$missing firefox-esr"
command -v chromedriver >/dev/null || missing="$missing chromium chromium-driver"
command -v pdftotext >/dev/null || missing="$missing poppler-utils"
[ -n "$missing" ] || exit 0

install="apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends$missing"
if ! command -v apt-get >/dev/null; then
    echo "Install these with your package manager, then try again:$missing" >&2
    exit 1
fi
sh "$(dirname "$0")/as_root.sh" "$install"
