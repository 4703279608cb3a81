#!/usr/bin/env bash
# Unpacks Debian's kernel into FOLDER, for the guest in tests/hardware. Nothing is installed.
set -euo pipefail

folder=${1:?Usage: scripts/kernel.sh FOLDER}
[[ -e $folder/vmlinuz ]] && exit

package=$(apt-cache depends linux-image-amd64 2>/dev/null | awk '/Depends:/ { print $2; exit }') || true
if [[ -z $package ]]; then
    echo "apt knows no linux-image-amd64, so the tests in a guest cannot run." >&2
    exit
fi

scratch=$(mktemp --directory)
trap 'rm -rf "$scratch"' EXIT
((EUID)) || chown _apt "$scratch" # as root, apt downloads as this user
(cd "$scratch" && apt-get download -qq "$package")

mkdir -p "$folder/modules"
dpkg-deb --fsys-tarfile "$scratch"/*.deb | tar -x -C "$scratch" --wildcards \
    '*/vmlinuz-*' '*/scsi/s[cgt]*' '*/virtio*' '*/9p/*' '*/netfs/*' '*/kernel/fs/*cache*'
find "$scratch" -name '*.ko*' -exec mv -t "$folder/modules" {} +
mv "$scratch"/boot/vmlinuz-* "$folder/vmlinuz"
