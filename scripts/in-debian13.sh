#!/usr/bin/env bash
# Runs a command on this checkout inside a Debian 13 tree with Debian's own DOLFINx, which it builds
# on first use. Needs root and debootstrap. The tree keeps its own .venv.
#
#     sudo scripts/in-debian13.sh /srv/debian13 make test
set -euo pipefail

if [ $# -lt 2 ] || [ "$(id -u)" != 0 ]; then
    echo "Usage, as root: $0 TREE COMMAND..." >&2
    exit 2
fi
# In a mount namespace of its own, nothing stays mounted afterwards.
[ -n "${FEGEL_UNSHARED:-}" ] || FEGEL_UNSHARED=1 exec unshare --mount bash "$0" "$@"

tree=$(realpath -m "$1")
shift
checkout=$(realpath "$(dirname "$0")/..")

inside() {
    chroot "$tree" env -i -C "$1" HOME=/root LANG=C.UTF-8 TERM="${TERM:-dumb}" \
        PATH=/fegel/.venv/bin:/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive \
        OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
        OMPI_MCA_btl=self,sm PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe \
        PIP_CERT=/etc/ssl/certs/host.crt "${@:2}"
}

[ -x "$tree/usr/bin/apt-get" ] || debootstrap --variant=minbase trixie "$tree"
mkdir -p "$tree"/{fegel,srv/venv,etc/ssl/certs} "$checkout/.venv"
cp /etc/hosts /etc/resolv.conf "$tree/etc/"
cp /etc/ssl/certs/ca-certificates.crt "$tree/etc/ssl/certs/host.crt"
mount -t proc proc "$tree/proc"
mount --rbind /dev "$tree/dev"
mount --rbind /sys "$tree/sys"
mount --bind "$checkout" "$tree/fegel"
mount --bind "$tree/srv/venv" "$tree/fegel/.venv"

if [ ! -e "$tree/srv/installed" ]; then
    inside / apt-get update
    inside / apt-get install -y --no-install-recommends ca-certificates gcc git make \
        python3-dev python3-dolfinx python3-gmsh python3-venv libegl1 libgl1-mesa-dri
    touch "$tree/srv/installed"
fi
inside /fegel "$@"
