#!/bin/bash
# What scripts/trials/boot runs inside the machine: guest.sh first|second|third UUID. It follows docs/recorders.md.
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

# commits FOLDER
commits() {
    limefs info "$1" | grep Commits
}

# record FOLDER: leaves a service running that has written the film and has it open, with none of it committed.
record() {
    local before size
    install -d -o nobody "$1"
    sync "$1"
    before=$(commits "$1")
    size=$(film | wc -c)
    systemd-run --quiet --uid nobody "${@:2}" bash -c "$(declare -f film); exec >$1/film.ts; film; exec sleep 1d"
    until [[ -e $1/film.ts && $(stat -c %s "$1/film.ts") == "$size" ]]; do sleep 1; done
    [[ $(commits "$1") == "$before" ]]
}

# commits_for FOLDER COMMAND...: the command must bring a film that is being recorded to the disk, and the mount must
# live on.
commits_for() {
    local before
    record "$1" --unit "$2"
    before=$(commits "$1")
    "${@:2}"
    [[ $(commits "$1") != "$before" ]]
    film | cmp - "$1/film.ts"
    systemctl stop "$2"
}

suspend_and_wake() {
    echo +30 >/sys/class/rtc/rtc0/wakealarm
    systemctl start suspend.target
    dmesg | grep 'PM: suspend'
    [[ $(</sys/power/suspend_stats/success) == 1 ]]
}

run_out_of_memory() {
    local daemon flags no_io_flag=0x80000
    daemon=$(limefs info --json /srv/video | grep -oP '"pid": *\K[0-9]+')
    flags=$(cut -d ' ' -f 9 "/proc/$daemon/stat")
    [[ $(<"/proc/$daemon/oom_score_adj") == -1000 ]]
    ((flags & no_io_flag))

    # Each takes less than the daemon holds, which would otherwise go first.
    systemd-run --quiet --unit hog --property OOMPolicy=kill \
        bash -c 'while :; do { head -c 12M /dev/zero; sleep 1d; } | tail & sleep 0.1; done'
    until grep -q '^oom_kill [1-9]' /proc/vmstat; do sleep 1; done
    systemctl stop hog.service
    dmesg | grep 'Out of memory: Killed process'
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

    systemctl start srv-video.mount
    commits_for /srv/video/asleep suspend_and_wake
    commits_for /srv/video/starved run_out_of_memory

    # With that commit interval, only the shutdown can save the two films. systemd unmounts the first volume.
    record /srv/video/recordings --property RequiresMountsFor=/srv/video

    # The second one's daemon belongs to a service, and gets SIGTERM while the film is still open.
    systemd-run --quiet --unit by-hand --property Type=oneshot --property RemainAfterExit=yes \
        --property After=srv-spare.mount \
        limefs mount -o commit=3600 /dev/vda2 /srv/spare
    systemctl start by-hand.service
    record /srv/spare/recordings --property Before=by-hand.service
}

second_boot() {
    local volume round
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
    for round in {1..80}; do
        dd if=/dev/urandom of="/srv/spare/$((round % 2)).ts" bs=256K count=1 oflag=append conv=notrunc,fsync status=none
    done
    cksum /srv/spare/*.ts >/tmp/before
    mkdir /etc/systemd/system/limefs-clean@srv-spare.timer.d
    printf '[Timer]\nOnActiveSec=1\nRandomizedDelaySec=0\nAccuracySec=1\n' \
        >/etc/systemd/system/limefs-clean@srv-spare.timer.d/now.conf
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

third_boot() {
    # shellcheck source=tests/boot/outages.sh
    source /outages.sh
}

uname -srm
"$1_boot"
echo "The $1 boot went well."
