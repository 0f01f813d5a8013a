#!/bin/sh
# Runs an install command as root or, where that would need a password, prints it.
set -eu
if [ "$(id -u)" = 0 ]; then
    sh -c "$1"
elif sudo -n true 2>/dev/null; then
    sudo sh -c "$1"
else
    printf "Some system packages are missing. Run this, then try again:\n\n  sudo sh -c '%s'\n\n" "$1" >&2
    exit 1
fi
