#!/bin/sh
# A container's command: `start main`, or `start site NAME`.
# The environment fills a new home. After that, the home's own files count.
set -eu
umask 077
cd "$STRONGROOM_HOME"

if [ -n "${DATABASE_URL:-}" ] && [ ! -e database.url ]; then
    printf '%s\n' "$DATABASE_URL" >database.url
fi
if [ -n "${OPTIONS:-}" ] && [ ! -e strongroom.toml ]; then
    printf '%s\n' "$OPTIONS" >strongroom.toml
fi

case "${1:-}" in
main)
    strongroom init --if-missing >&2
    # Standard output would put the first admin's password in the container's log.
    exec strongroom serve --bind "${BIND:-0.0.0.0:8000}" >/dev/null
    ;;
site)
    strongroom worker join "${2:?Name the site.}" >&2
    exec strongroom worker
    ;;
*)
    echo "Usage: start main | start site NAME" >&2
    exit 2
    ;;
esac
