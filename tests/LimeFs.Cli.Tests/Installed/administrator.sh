#!/usr/bin/env bash
# An administrator's first day with an installed LimeFs, likely mistakes included, using only the system's own commands.
# Run as root, in an empty folder and a mount namespace of its own: it replaces /dev and /run there.
set -euo pipefail
trap 'echo "Failed at line $LINENO: $BASH_COMMAND" >&2' ERR

# refused PHRASE COMMAND...: the command fails, and says so in a line that holds the phrase.
refused() {
    local output
    if output=$("${@:2}" 2>&1); then
        echo "Not refused: ${*:2}" >&2
        return 1
    fi
    echo "\$ ${*:2}"$'\n'"$output"
    [[ $output == *"$1"* && $output != *"Internal error"* ]]
}

as_recorder() {
    setpriv --reuid=nobody --regid=nogroup --clear-groups "$@"
}

# What udevd does when a disk changes.
run_udev_rules() {
    udevadm test --action=change "/sys/class/block/${1#/dev/}" >udev.log 2>&1
    if grep -i 'limefs.rules:[0-9]* .*\(invalid\|ignoring\)' udev.log; then return 1; fi
}

chmod 755 .
truncate --size 64M disk.img other.img
mkfs.ext4 -q -L photos other.img
disk=$(losetup --find --show --sector-size 4096 disk.img)
other=$(losetup --find --show other.img)
video="$PWD/my videos, 2026"
trap 'umount --lazy --quiet "$video" ext4 || true; losetup --detach "$disk" "$other"' EXIT

mkdir dev ext4 "$video"
mount -t tmpfs none dev
cp -a /dev/{null,zero,urandom,fuse,loop-control,fd,stdin,stdout,stderr} "$disk" "$other" dev/
mount --move dev /dev
mount -t tmpfs none /run
export LIBMOUNT_FSTAB=$PWD/fstab FSTAB_FILE=$PWD/fstab

echo "== The wrong device, and no permission"
before=$(sha256sum <other.img)
refused "lsblk" mkfs -t limefs /dev/sdz9
refused "lsblk" mkfs -t limefs --size 16M /dev/sdz9
refused "holds ext4 (labelled 'photos')" mkfs -t limefs "$other"
refused "holds ext4" mount -t limefs "$other" "$video"
refused "holds ext4" fsck.limefs "$other"
mount -o ro "$other" ext4
refused "in use" mkfs -t limefs -f other.img
umount ext4
refused "sudo" as_recorder mkfs -t limefs -f "$other"
refused "Did you mean '--label'" mkfs -t limefs --lable video "$disk"
[[ $(sha256sum <other.img) == "$before" ]]

echo "== A labelled volume in fstab"
mkfs -t limefs -L 'my video' "$disk"
run_udev_rules "$disk"
uuid=$(limefs info --udev "$disk" | sed -n 's/^ID_FS_UUID=//p')
[[ /dev/disk/by-uuid/$uuid -ef $disk ]]
printf '%s %s limefs %s 0 2\n' 'LABEL=my\040video' "${video// /\\040}" \
    defaults,nofail,_netdev,relatime,lazytime,x-systemd.device-timeout=5 >fstab
echo "/dev/sdz9 $PWD/ext4 limefs nofail 0 2" >>fstab
refused "comit" mount -o comit=1 "$video"
mount --fake -snv "$video"
if findmnt "$video"; then false; fi
mount -a
mount -a
[[ $(findmnt -no SOURCE "$video") == "$disk" ]]
[[ $(df --output=source "$video" | tail -n 1) == "$disk" ]]

echo "== Recorded to by an unprivileged user"
refused "Permission denied" as_recorder touch "$video/file"
install -d -o nobody "$video/recordings"
head -c 40M /dev/urandom >film
as_recorder dd of="$video/recordings/first.ts" bs=18800 status=none <film
refused "in use" mkfs -t limefs -f disk.img
refused "already mounted" mount -t limefs -o ro disk.img ext4
mount -t limefs -o allow_suid,allow_dev "$disk" ext4
[[ $(findmnt -no VFS-OPTIONS ext4) == rw,noatime && $(findmnt -no VFS-OPTIONS "$video") == rw,nosuid,nodev,noatime ]]
cmp film ext4/recordings/first.ts
umount ext4
[[ $(limefs grow "$disk") == *"already fills"* ]]
run_udev_rules "$disk"
[[ /dev/disk/by-uuid/$uuid -ef $disk ]]
mount -o remount,ro "$video"
refused "Read-only" touch "$video/file"
umount "$video"

echo "== Checked, grown, and mounted by its UUID"
fsck -t limefs -f -n "$disk"
fsck -A -p
# As at boot: only the device, and the environment that the generator gives the check.
mkdir units
SYSTEMD_FSTAB=$PWD/fstab /usr/lib/systemd/system-generators/limefs-fsck-generator "$PWD/units"
at_boot=$(sed -n 's/^Environment="\(.*\)"$/\1/p' units/systemd-fsck@*.d/limefs.conf)
[[ $(env "$at_boot" fsck -a -T -M "$disk") == *": clean"* ]]
truncate --size 128M disk.img
losetup --set-capacity "$disk"
limefs grow "$disk"
sed -i "1s/^[^ ]*/UUID=$uuid/" fstab
mount "$video"
as_recorder dd of="$video/recordings/second.ts" bs=18800 status=none <film
limefs clean "$video"
umount "$video"
fsck -t limefs -f -n "$disk"

echo "== Write-protected"
blockdev --setro "$disk"
mounted=0
mount "$video" || mounted=$?
blockdev --setrw "$disk"
((mounted == 0))
[[ ,$(findmnt -no OPTIONS "$video"), == *,ro,* ]]
cmp film "$video/recordings/first.ts"
cmp film "$video/recordings/second.ts"
umount "$video"
echo "Every byte is there."
