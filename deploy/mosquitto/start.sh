#!/bin/sh
# Runs Mosquitto, and has it reload whenever `crashcall enrol` or `crashcall secrets` changes a file.
#
# The mounted secrets/ belongs to the operator, and Mosquitto gives up root before it reads
# them. So it gets its own copies in private/, and the originals stay unreadable to others.
set -eu
umask 077

secrets="secrets/passwords secrets/acl secrets/server.pem"

fingerprint() {
    sha256sum $secrets || true
}

hand_over() {
    [ "$(id -u)" != 0 ] || chown mosquitto:mosquitto "$@"
}

copy_files() {
    for file; do
        cp "$file" private/new
        hand_over private/new
        mv private/new "private/${file#*/}"
    done
}

# On a reload, Mosquitto takes the ACL file's rights from every session that it restored from disk
# and whose client is still away, and then drops that client's messages (its issue 2934). The
# dynamic security plugin goes by the user name alone, so it is told what each user may read. It
# decides nothing else, and reads its file only at the start, which is when sessions are restored.
keep_restored_sessions() {
    plugin=$(find /usr/lib /usr/local/lib -maxdepth 2 -name mosquitto_dynamic_security.so | head -n 1)
    if [ -z "$plugin" ]; then
        echo "no dynamic security plugin: an enrolment can lose an absent client's messages" >&2
        return
    fi
    awk -f config/readers.awk private/acl >private/readers.json
    printf '\nplugin %s\nplugin_opt_config_file private/readers.json\n' "$plugin" >>private/mosquitto.conf
    hand_over private/readers.json
}

mkdir -p private data
hand_over private data
loaded=$(fingerprint)
copy_files config/mosquitto.conf $secrets
keep_restored_sessions

while sleep 1 && kill -0 $$ 2>/dev/null; do
    found=$(fingerprint)
    if [ "$found" != "$loaded" ] && copy_files $secrets; then
        loaded=$found
        kill -HUP $$
    fi
done &

exec mosquitto -c private/mosquitto.conf
