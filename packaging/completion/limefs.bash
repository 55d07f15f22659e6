# shellcheck shell=bash
# Written by scripts/dev/update-reference from the commands' own help.

_limefs() {
    local current=$2 previous=$3 command=limefs word subcommands='' options=''
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        case "$command $word" in
            'limefs mkfs') command+=" $word" ;;
            'limefs mount') command+=" $word" ;;
            'limefs umount') command+=" $word" ;;
            'limefs restart') command+=" $word" ;;
            'limefs fsck') command+=" $word" ;;
            'limefs status') command+=" $word" ;;
            'limefs timeline') command+=" $word" ;;
            'limefs scrub') command+=" $word" ;;
            'limefs info') command+=" $word" ;;
            'limefs label') command+=" $word" ;;
            'limefs uuid') command+=" $word" ;;
            'limefs grow') command+=" $word" ;;
            'limefs replace') command+=" $word" ;;
            'limefs spool') command+=" $word" ;;
            'limefs spool add') command+=" $word" ;;
            'limefs spool drain') command+=" $word" ;;
            'limefs spool remove') command+=" $word" ;;
            'limefs upgrade') command+=" $word" ;;
            'limefs retain') command+=" $word" ;;
            'limefs hold') command+=" $word" ;;
            'limefs clean') command+=" $word" ;;
            'limefs inspect') command+=" $word" ;;
            'limefs inspect ls') command+=" $word" ;;
            'limefs inspect stat') command+=" $word" ;;
            'limefs inspect blocks') command+=" $word" ;;
            'limefs inspect journal') command+=" $word" ;;
            'limefs inspect owner') command+=" $word" ;;
            'limefs extract') command+=" $word" ;;
            'limefs analyze') command+=" $word" ;;
            'limefs calibrate') command+=" $word" ;;
            'limefs trace') command+=" $word" ;;
            'limefs age') command+=" $word" ;;
            'limefs age pvr') command+=" $word" ;;
            'limefs age git') command+=" $word" ;;
            'limefs age snapshots') command+=" $word" ;;
            'limefs age mixed') command+=" $word" ;;
            'limefs age replay') command+=" $word" ;;
            'limefs age plot') command+=" $word" ;;
            'limefs sim') command+=" $word" ;;
        esac
    done
    case $command in
        'limefs') subcommands='mkfs mount umount restart fsck status timeline scrub info label uuid grow replace spool upgrade retain hold clean inspect extract analyze calibrate trace age sim' options='--version --help' ;;
        'limefs mkfs') subcommands='' options='--mode --size --sparse -L --label -U --uuid -d --directory -f --force --json --help' ;;
        'limefs mount') subcommands='' options='-o --options --foreground --help' ;;
        'limefs umount') subcommands='' options='--help' ;;
        'limefs restart') subcommands='' options='--json --help' ;;
        'limefs fsck') subcommands='' options='-n -a -p -y -f --force --json --help' ;;
        'limefs status') subcommands='' options='--recording --within --any-file --history --clear --timeout --json --prometheus --help' ;;
        'limefs timeline') subcommands='' options='--since --until --gap --match --html --json --help' ;;
        'limefs scrub') subcommands='' options='--when-charging --json --help' ;;
        'limefs info') subcommands='' options='--json --udev --help' ;;
        'limefs label') subcommands='' options='--json --help' ;;
        'limefs uuid') subcommands='' options='--json --help' ;;
        'limefs grow') subcommands='' options='--json --help' ;;
        'limefs replace') subcommands='' options='-f --force -y --yes --json --help' ;;
        'limefs spool') subcommands='add drain remove' options='--json --help' ;;
        'limefs spool add') subcommands='' options='--size -f --force --json --help' ;;
        'limefs spool drain') subcommands='' options='--help' ;;
        'limefs spool remove') subcommands='' options='-f --force --help' ;;
        'limefs upgrade') subcommands='' options='--json --help' ;;
        'limefs retain') subcommands='' options='--max-size --max-age --keep-free --min-age --match --namesakes --order --off --dry-run --yes --json --help' ;;
        'limefs hold') subcommands='' options='--from --to --note --for --files --null --release --id --dry-run --yes --json --help' ;;
        'limefs clean') subcommands='' options='--file --worst --strategy --free --memory --when-charging --dry-run --json --help' ;;
        'limefs inspect') subcommands='ls stat blocks journal owner' options='--help' ;;
        'limefs inspect ls') subcommands='' options='--json --help' ;;
        'limefs inspect stat') subcommands='' options='--json --help' ;;
        'limefs inspect blocks') subcommands='' options='--json --help' ;;
        'limefs inspect journal') subcommands='' options='--json --help' ;;
        'limefs inspect owner') subcommands='' options='--sector --json --help' ;;
        'limefs extract') subcommands='' options='--json --help' ;;
        'limefs analyze') subcommands='' options='--top --all --min-size --extents --disk --json --csv --html --help' ;;
        'limefs calibrate') subcommands='' options='--json --help' ;;
        'limefs trace') subcommands='' options='--disk --json --help' ;;
        'limefs age') subcommands='pvr git snapshots mixed replay plot' options='--help' ;;
        'limefs age pvr') subcommands='' options='--preset --scale --files --writers --readers --keep-free --delete --write-size --sync-every --seed --size --verify --name --remove --sample-every --disk --record --json --block-maps --csv --html --svg --help' ;;
        'limefs age git') subcommands='' options='--commits --sync-every --fresh --drop-caches --name --remove --sample-every --disk --record --json --block-maps --csv --html --svg --help' ;;
        'limefs age snapshots') subcommands='' options='--days --short-lived --sync-every --seed --size --take --name --remove --sample-every --disk --record --json --block-maps --csv --html --svg --help' ;;
        'limefs age mixed') subcommands='' options='--preset --scale --sync-every --seed --name --remove --sample-every --disk --record --json --block-maps --csv --html --svg --help' ;;
        'limefs age replay') subcommands='' options='--name --remove --sample-every --disk --record --json --block-maps --csv --html --svg --help' ;;
        'limefs age plot') subcommands='' options='--json --block-maps --csv --html --svg --help' ;;
        'limefs sim') subcommands='' options='--workload --allocator --size --from --preset --scale --files --writers --readers --keep-free --delete --write-size --sync-every --seed --commits --days --short-lived --sample-every --disk --record --json --block-maps --csv --html --svg --help' ;;
    esac

    local words=$subcommands
    [[ $current == -* ]] && words=$options
    case "$command $previous" in
        'limefs mkfs --mode') words='extent log' ;;
        'limefs retain --order') words='made recorded' ;;
        'limefs clean --strategy') words='auto compact defragment plug' ;;
        'limefs analyze --disk') words='desktop-2006 microdrive ssd video' ;;
        'limefs trace --disk') words='desktop-2006 microdrive ssd video' ;;
        'limefs age pvr --preset') words='frigate moonfire mythtv pvrsim tvheadend vdr' ;;
        'limefs age pvr --delete') words='oldest popularity' ;;
        'limefs age pvr --disk') words='desktop-2006 microdrive ssd video' ;;
        'limefs age git --disk') words='desktop-2006 microdrive ssd video' ;;
        'limefs age snapshots --disk') words='desktop-2006 microdrive ssd video' ;;
        'limefs age mixed --preset') words='coarse medium small standard' ;;
        'limefs age mixed --disk') words='desktop-2006 microdrive ssd video' ;;
        'limefs age replay --disk') words='desktop-2006 microdrive ssd video' ;;
        'limefs sim --workload') words='git mixed pvr replay snapshots' ;;
        'limefs sim --preset') words='coarse frigate medium moonfire mythtv pvrsim small standard tvheadend vdr' ;;
        'limefs sim --delete') words='oldest popularity' ;;
        'limefs sim --disk') words='desktop-2006 microdrive ssd video' ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _limefs limefs
