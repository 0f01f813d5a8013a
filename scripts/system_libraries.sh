#!/bin/sh
# Installs what Qt needs from a Linux system. Where it may not, it prints the command.
set -eu
PYTHON=${PYTHON:-python3}
"$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.12")'
[ "$(uname)" = Linux ] || exit 0

# A library, its Debian package, and its Arch package. Fedora finds a package by the library's name.
LIBRARIES='
libEGL.so.1 libegl1 libglvnd
libGL.so.1 libgl1 libglvnd
libxkbcommon.so.0 libxkbcommon0 libxkbcommon
libxkbcommon-x11.so.0 libxkbcommon-x11-0 libxkbcommon-x11
libxkbfile.so.1 libxkbfile1 libxkbfile
libfontconfig.so.1 libfontconfig1 fontconfig
libglib-2.0.so.0 libglib2.0-0 glib2
libgssapi_krb5.so.2 libgssapi-krb5-2 krb5
libnss3.so libnss3 nss
libgbm.so.1 libgbm1 mesa
libasound.so.2 libasound2 alsa-lib
libdbus-1.so.3 libdbus-1-3 dbus
libXcomposite.so.1 libxcomposite1 libxcomposite
libXdamage.so.1 libxdamage1 libxdamage
libXrandr.so.2 libxrandr2 libxrandr
libXtst.so.6 libxtst6 libxtst
libXi.so.6 libxi6 libxi
libxcb-cursor.so.0 libxcb-cursor0 xcb-util-cursor
libxcb-icccm.so.4 libxcb-icccm4 xcb-util-wm
libxcb-image.so.0 libxcb-image0 xcb-util-image
libxcb-keysyms.so.1 libxcb-keysyms1 xcb-util-keysyms
libxcb-render-util.so.0 libxcb-render-util0 xcb-util-renderutil
libxcb-shape.so.0 libxcb-shape0 libxcb
libxcb-xinerama.so.0 libxcb-xinerama0 libxcb
'
present=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p)
missing=$(echo "$LIBRARIES" | while read -r library debian arch; do
    case $present in *"$library"*) ;; *) echo "$library $debian $arch" ;; esac
done)
"$PYTHON" -c 'import ensurepip' 2>/dev/null || missing="$missing
python3 python3-venv python"
[ -n "$missing" ] || exit 0
field() { echo "$missing" | awk "NF { printf \" %s\", \$$1 }"; }

if command -v apt-get >/dev/null; then
    packages=$(field 2)
    # Debian 13 and Ubuntu 24.04 renamed two of them.
    if dpkg -l | grep -q 't64'; then packages=$(echo "$packages" | sed -E 's/libasound2|libglib2.0-0/&t64/g'); fi
    install="apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends$packages"
elif command -v dnf >/dev/null; then
    install="dnf install -y$(field 1 | sed -E 's/lib[^ ]+/"&()(64bit)"/g')"
elif command -v pacman >/dev/null; then
    install="pacman -S --needed --noconfirm$(field 3)"
else
    echo "Install these with your package manager, then try again:$(field 1)" >&2
    exit 1
fi

sh "$(dirname "$0")/as_root.sh" "$install"
