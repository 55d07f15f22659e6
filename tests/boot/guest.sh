#!/bin/bash
# What scripts/try-boot runs inside the machine: guest.sh first|second UUID. It follows docs/recorders.md.
set -Eeuo pipefail
trap 'echo "Failed at line $LINENO: $BASH_COMMAND" >&2; ((BASH_SUBSHELL)) || journalctl --lines 40 >&2' ERR
export PATH=/usr/sbin:/usr/bin SYSTEMD_PAGER=
spare_uuid=$2

film() {
    seq 1000000 2999999
}

# shows UNIT PROPERTY VALUE
shows() {
    systemctl show --property "$2" "$1" | grep -Fx "$2=$3"
}

# record FOLDER: leaves a service running that has written the film and has it open, with none of it committed.
record() {
    local commits size
    install -d -o nobody "$1"
    sync "$1"
    commits=$(limefs info "$1" | grep Commits)
    size=$(film | wc -c)
    systemd-run --quiet --uid nobody "${@:2}" bash -c "$(declare -f film); exec >$1/film.ts; film; exec sleep 1d"
    until [[ -e $1/film.ts && $(stat -c %s "$1/film.ts") == "$size" ]]; do sleep 1; done
    [[ $(limefs info "$1" | grep Commits) == "$commits" ]]
}

first_boot() {
    # The other packages are unpacked, but dpkg does not know of them.
    mkdir -p /var/lib/dpkg /srv/video /srv/spare
    dpkg --force-depends --install /limefs.deb 2>/dev/null
    udevadm settle
    printf ',256M\n,\n' | sfdisk --quiet --label gpt /dev/vda
    udevadm settle
    mkfs -t limefs -L video /dev/vda1
    mkfs -t limefs --mode log -U "$spare_uuid" /dev/vda2
    udevadm wait --timeout 120 /dev/disk/by-label/video "/dev/disk/by-uuid/$spare_uuid"

    echo 'LABEL=video /srv/video limefs defaults,nofail,commit=3600 0 2' >/etc/fstab
    systemctl daemon-reload
    mount /srv/video
    df -h /srv/video
    umount /srv/video

    # With that commit interval, only the shutdown can save the two films. systemd unmounts the first volume.
    systemctl start srv-video.mount
    record /srv/video/recordings --property RequiresMountsFor=/srv/video

    # The second one's daemon belongs to a service, and gets SIGTERM while the film is still open.
    systemd-run --quiet --unit by-hand --property Type=oneshot --property RemainAfterExit=yes --property After=srv-spare.mount \
        limefs mount -o commit=3600 /dev/vda2 /srv/spare
    systemctl start by-hand.service
    record /srv/spare/recordings --property Before=by-hand.service
}

second_boot() {
    local volume turn
    for volume in /srv/video /srv/spare; do
        findmnt "$volume"
        film | cmp - "$volume/recordings/film.ts"
    done
    journalctl --identifier systemd-fsck
    [[ $(journalctl --identifier systemd-fsck | grep -c ': clean') == 2 ]]

    systemctl enable --now "limefs-clean@$(systemd-escape --path /srv/video).timer"
    systemctl list-timers 'limefs*'
    shows limefs-clean@srv-video.timer SubState waiting

    # Two files that take turns in the log give the cleaner work. Its timer is brought forward.
    for turn in {1..80}; do
        dd if=/dev/urandom of="/srv/spare/$((turn % 2)).ts" bs=256K count=1 oflag=append conv=notrunc,fsync status=none
    done
    cksum /srv/spare/*.ts >/tmp/before
    mkdir /etc/systemd/system/limefs-clean@srv-spare.timer.d
    printf '[Timer]\nOnActiveSec=1\nRandomizedDelaySec=0\nAccuracySec=1\n' >/etc/systemd/system/limefs-clean@srv-spare.timer.d/now.conf
    systemctl start limefs-clean@srv-spare.timer
    until [[ $(journalctl --unit limefs-clean@srv-spare.service) =~ Finished|Failed|skipped ]]; do sleep 1; done
    journalctl --output cat --unit limefs-clean@srv-spare.service | grep -C 9 ^Moved:
    shows limefs-clean@srv-spare.service Result success
    echo 3 >/proc/sys/vm/drop_caches
    cksum /srv/spare/*.ts | cmp - /tmp/before

    limefs analyze /srv/video
    umount /srv/video /srv/spare
    fsck -f -n /srv/video /srv/spare
}

uname -srm
"$1_boot"
echo "The $1 boot went well."
