#!/bin/sh
# Runs Mosquitto, and has it reload whenever `crashcall enrol` or `crashcall secrets` changes a file.
#
# The mounted secrets/ belongs to the operator, and Mosquitto gives up root before it reads
# them. So it gets its own copies in private/, and the originals stay unreadable to others.
set -eu
umask 077

fingerprint() {
    sha256sum secrets/passwords secrets/acl secrets/server.pem || true
}

hand_over() {
    [ "$(id -u)" != 0 ] || chown mosquitto:mosquitto "$@"
}

copy_files() {
    for file in config/mosquitto.conf secrets/passwords secrets/acl secrets/server.pem; do
        cp "$file" private/new
        hand_over private/new
        mv private/new "private/${file#*/}"
    done
}

mkdir -p private data
hand_over private data
loaded=$(fingerprint)
copy_files

while sleep 1 && kill -0 $$ 2>/dev/null; do
    found=$(fingerprint)
    if [ "$found" != "$loaded" ] && copy_files; then
        loaded=$found
        kill -HUP $$
    fi
done &

exec mosquitto -c private/mosquitto.conf
