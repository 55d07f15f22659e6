# shellcheck shell=bash
# The third boot of guest.sh. It follows docs/outages.md.

plug_in() {
    echo 'Monitor: device_add usb-storage,drive=usb,id=stick,serial=LIME0001' >/dev/console
}

pull_out() {
    echo 'Monitor: device_del stick' >/dev/console
    while compgen -G '/sys/block/sd*' >/dev/null; do sleep 1; done
}

# Numbered lines, synced now and then. After an error it starts a new file.
recorder() {
    local line
    exec >"/srv/stick/$BASHPID.ts"
    for ((line = 1; ; line++)); do
        echo "$line" || exit
        ((line % 20)) || sync "/srv/stick/$BASHPID.ts" || exit
        sleep 0.1
    done
}

records_on() {
    local before deadline=$((SECONDS + 60))
    before=$(cat /srv/stick/*.ts | wc -l)
    until (($(cat /srv/stick/*.ts | wc -l) > before + 25)); do
        systemctl is-active --quiet srv-stick.mount
        ((SECONDS < deadline))
        sleep 1
    done
}

# has_code FOLDER CODE
has_code() {
    [[ $(limefs status --json "$1" || true) == *"\"$2\""* ]]
}

survive_outages() {
    local clip
    plug_in
    udevadm wait --timeout 300 /dev/sda
    mkfs -t limefs -L stick /dev/sda
    udevadm wait --timeout 120 /dev/disk/by-label/stick
    echo "$(declare -f recorder); recorder" >/recorder.sh
    systemd-run --quiet --unit recorder --property RequiresMountsFor=/srv/stick --property Restart=always \
        bash /recorder.sh
    until compgen -G '/srv/stick/*.ts' >/dev/null; do sleep 1; done
    records_on

    pull_out
    until has_code /srv/stick disk_away; do sleep 1; done
    sleep 5
    plug_in
    records_on
    has_code /srv/stick disconnect

    dpkg --force-depends --install /limefs.deb 2>/dev/null
    has_code /srv/stick daemon_outdated
    limefs restart /srv/stick
    records_on
    shows recorder.service NRestarts 0

    kill -KILL "$(limefs info --json /srv/stick | grep -oP '"pid": *\K[0-9]+')"
    sleep 5
    records_on
    has_code /srv/stick crash
    limefs status /srv/stick || true
    findmnt /srv/stick
    systemctl stop srv-stick.mount
    fsck.limefs -f -n /dev/disk/by-label/stick
    mount /srv/stick
    for clip in /srv/stick/*.ts; do
        seq "$(wc -l <"$clip")" | cmp - "$clip"
    done
    umount /srv/stick
}

# holds_film DEVICE [COMMAND...]: the command runs between two halves of a recording.
holds_film() {
    local disk
    mkfs -t limefs -f "$1" >/dev/null
    mount -t limefs -o commit=1h "$1" /srv/video
    film >/srv/video/film.ts
    "${@:2}"
    film >>/srv/video/film.ts
    sync /srv/video/film.ts
    echo 3 >/proc/sys/vm/drop_caches
    { film; film; } | cmp - /srv/video/film.ts
    limefs status /srv/video
    disk=$(limefs info --json /srv/video | grep -oP '"image": *"\K[^"]+')
    umount /srv/video
    fsck.limefs -f -n "$disk"
}

fail_half_of_mirror() {
    mdadm /dev/md0 --fail /dev/vda2
}

export_over_nfs() {
    mkdir -p /var/lib/nfs/{v4recovery,sm} /srv/client
    touch /var/lib/nfs/{etab,rmtab}
    # The package's own script, which has not run, would add this user.
    echo '_rpc:x:199:65534::/run/rpcbind:/usr/sbin/nologin' >>/etc/passwd
    install -d -o _rpc /run/rpcbind
    printf '[nfsd]\nvers3=n\n' >/etc/nfs.conf
    echo '/srv/video 127.0.0.1(rw,no_root_squash,no_subtree_check,fsid=1)' >/etc/exports
    systemctl start nfs-server.service
    mount -t nfs -o vers=4 127.0.0.1:/srv/video /srv/client
    film >/srv/client/remote.ts
    limefs restart /srv/video
    echo 3 >/proc/sys/vm/drop_caches
    film | cmp - /srv/client/remote.ts
    umount /srv/client
    systemctl stop nfs-server.service
    limefs status --clear /srv/video
}

# usb_disk: its name, once udev has seen it.
usb_disk() {
    until compgen -G '/dev/sd?' >/dev/null; do sleep 1; done
    udevadm settle
    echo /dev/sd?
}

# replug COMMAND...: the command brings the layers above the disk back.
replug() {
    local syncing
    pull_out
    sync /srv/video/film.ts &
    syncing=$!
    until has_code /srv/video disk_away; do sleep 1; done
    plug_in
    usb_disk
    "$@"
    wait "$syncing"
    limefs status --clear /srv/video
}

open_luks() {
    cryptsetup open --key-file /tmp/key "$(usb_disk)" "$1"
}

stack_devices() {
    printf ',64M\n,64M\n' | sfdisk --quiet --wipe-partitions always --label gpt /dev/vda
    udevadm settle
    mdadm --create /dev/md0 --run --level 1 --raid-devices 2 --assume-clean /dev/vda{1,2}
    holds_film /dev/md0 fail_half_of_mirror
    holds_film /dev/md0 export_over_nfs

    echo secret >/tmp/key
    cryptsetup luksFormat --batch-mode --pbkdf pbkdf2 --pbkdf-force-iterations 1000 "$(usb_disk)" /tmp/key
    open_luks first
    holds_film /dev/mapper/first replug open_luks second
    cryptsetup close first
    cryptsetup close second

    wipefs --quiet --all "$(usb_disk)"
    vgcreate --quiet cameras "$(usb_disk)"
    lvcreate --quiet --yes --size 96M --name video cameras
    holds_film /dev/cameras/video replug lvchange --refresh cameras/video
}

# The boot has gone on without the disk.
[[ $(systemctl is-active srv-stick.mount || true) != active ]]
mkdir -p /var/lib/dpkg /srv/video
survive_outages
stack_devices
