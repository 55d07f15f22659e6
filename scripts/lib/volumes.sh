# shellcheck shell=bash
# Scratch volumes for a script, unmounted and removed when it ends. Source it after common.sh and build_limefs.
# shellcheck disable=SC2154 # build_limefs sets $limefs.

work=$(mktemp -d "${TMPDIR:-/var/tmp}/limefs.XXXXXX")

# make_volume NAME KIND SIZE [MOUNT_OPTIONS]: formats $work/NAME.img anew, and mounts it on $work/NAME.
# KIND is limefs, limefs-extent (the same), limefs-log, ext4, xfs or btrfs, each with its defaults.
make_volume() {
    local folder=$work/$1 image=$work/$1.img
    mkdir -p "$folder"
    rm -f "$image"
    truncate --size "$3" "$image"
    case $2 in
        limefs) "$limefs" mkfs "$image" ;;
        limefs-*) "$limefs" mkfs --mode "${2#limefs-}" "$image" ;;
        *) "mkfs.$2" -q "$image" ;;
    esac >/dev/null
    case $2 in
        limefs*) "$limefs" mount -o "${4:-rw}" "$image" "$folder" ;;
        *) mount -o "loop,${4:-rw}" "$image" "$folder" ;;
    esac
}

# unmount_folder FOLDER: whatever is on it, if anything is.
unmount_folder() {
    case $(findmnt --noheadings --output FSTYPE --mountpoint "$1" || true) in
        "") ;;
        *.limefs) "$limefs" umount "$1" ;;
        *) umount "$1" ;;
    esac
}

# drop_volume NAME
drop_volume() {
    unmount_folder "$work/$1"
    rmdir "$work/$1"
    rm "$work/$1.img"
}

remove_work() {
    local folder
    for folder in "$work"/*/; do
        unmount_folder "$folder" || fusermount3 -uz "$folder" || umount --lazy "$folder"
    done
    rm -rf --one-file-system "$work"
}
trap remove_work EXIT
# With a handler, the shell first waits for the command that keeps a volume busy.
trap 'exit 130' INT TERM
