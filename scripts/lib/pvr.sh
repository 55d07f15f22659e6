# shellcheck shell=bash
# The PVR workload at 1/100 scale. Source it after volumes.sh.
# shellcheck disable=SC2154 # build_limefs sets $limefs, and volumes.sh $work.

pvr_volume_bytes=2500000000
pvr_options=(--scale 1/100 --files 600 --writers 4 --sync-every 10 --keep-free 5)

# age_pvr KIND SEED REPORT: leaves the volume mounted as "aged". A volume that filled up says so in its report.
age_pvr() {
    make_volume aged "$1" "$pvr_volume_bytes"
    "$limefs" age pvr "${pvr_options[@]}" --seed "$2" --name "$1" --json --block-maps "$work/aged" >"$3" || [[ -s $3 ]]
}
