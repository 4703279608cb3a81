#!/usr/bin/env bash
# Installs Debian packages for the tests, without starting the servers in them, now or at boot.
# Some would listen on every address, and the tests start their own on loopback. Run it as root.
set -euo pipefail

policy=/usr/sbin/policy-rc.d
forbidden=101

if [[ ! -e $policy ]]; then
    trap 'rm -f $policy' EXIT
    printf '#!/bin/sh\nexit %s\n' $forbidden >$policy
    chmod +x $policy
fi
answer=0
$policy tgt start || answer=$?
if ((answer != forbidden)); then
    echo "$policy would let services start. Install these yourself: $*" >&2
    exit 1
fi

enabled() {
    compgen -G '/etc/systemd/system/*.target.wants/*' | sort || true
}

before=$(enabled)
apt-get update -qq
apt-get install -qq --yes --no-install-recommends "$@"
comm -13 <(echo "$before") <(enabled) |
    { grep -E '/(tgt|nginx|rabbitmq-server|epmd|postgresql|redis-server|clamav-[a-z]+)\.' || true; } |
    xargs --no-run-if-empty --max-args=1 basename |
    xargs --no-run-if-empty systemctl disable
